"""Wrenches over DDS: each source, with the node alone and beside a loop, and through the client."""

import importlib.util
import time

import numpy as np
import pinocchio as pin
import pytest
from geometry_msgs.msg import WrenchStamped
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import JointState
from support.client_cell import client_cell
from support.ros_cell import NODE, Cell

from esns_controller import ControllerError

OWN = "tasks.hand.compliance"
TIMEOUT, LONG = f"{OWN}.sensor.timeout", 30.0
STACK = {"control.rate": 100, "control.state_timeout": LONG, "node.watchdog_timeout": LONG}
STACK |= {TIMEOUT: LONG, f"{OWN}.stiffness": 0.0, f"{OWN}.angular_stiffness": np.inf}
STACK |= {f"{OWN}.damping": 400.0, f"{OWN}.max_force": 30.0, f"{OWN}.max_torque": 1000.0}
# Wherever a test that is held up leaves the tool, the next has room to move it.
BOX = {"priority": 1, "quantity": "frame", "frame": "tool", "axes": "y"}
BOX |= {"limits.position.lower": -0.2, "limits.position.upper": 0.2}
STACK |= {f"tasks.box.{key}": value for key, value in BOX.items()}
STACK |= {"tasks.hand.priority": 2, "tasks.posture.priority": 3}
WEIGHED = {f"{OWN}.sensor.frame": "link_7", "robot.payload.frame": "tool"}
WEIGHED |= {"robot.payload.mass": 1.5, "robot.payload.center_of_mass": [0.02, 0.0, 0.05]}
SOURCES = {
    "topic": WEIGHED,
    "interfaces": WEIGHED | {f"{OWN}.sensor.source": "interfaces", f"{OWN}.sensor.name": "wrist"},
    "joints": {f"{OWN}.sensor.source": "joints"},
}
IN_LOOP = {"node.in_loop": True}
WAYS = {f"{source} in the loop": own | IN_LOOP for source, own in SOURCES.items()}
WAYS |= {f"{source} alone": SOURCES[source] for source in ("topic", "joints")}


def only(*ways):
    return pytest.mark.parametrize("started", ways, indirect=True)


every_way, by_topic = only(*WAYS), only("topic in the loop", "topic alone")


@pytest.fixture(scope="module")
def started(request, tmp_path_factory):
    with client_cell(tmp_path_factory.mktemp("wrench"), STACK | WAYS[request.param]) as cell:
        yield cell


def shown(cell, key="wrench.hand"):
    pairs = cell.diagnostics["controller"].values if cell.diagnostics else ()
    return next((pair.value for pair in pairs if pair.key == key), "")


def wait_for_wrench(cell, expected, key="wrench.hand", each=None, within=0.1):
    def is_shown():
        numbers = shown(cell, key).split()
        return len(numbers) == 6 and np.abs(np.array(numbers, float) - expected).max() < within

    cell.diagnostics.clear()
    cell.wait_for(is_shown, f"{key} of {expected}", each)


def resume(cell):
    cell.wait_for(lambda: cell.trigger("resume").success, "resumption")


def end_offset(cell):
    assert cell.trigger("stop").success
    cell.set_robot(sensor_offset=0.0)
    cell.wait_for(lambda: abs(cell.client.wrench("hand")[:2]).max() > 5, "the offset's end")
    assert cell.trigger("hand/zero_wrench").success
    resume(cell)
    cell.wait_for_summary("running")


def inwards(cell):
    return -1.0 if cell.pose().translation[1] > 0 else 1.0


def wait_for_travel(cell, side):
    start = cell.pose().translation
    cell.wait_for(lambda: side * (cell.pose().translation - start)[1] > 0.005, "motion")


def stamped(force, frame="", age=None):
    message = WrenchStamped()
    message.wrench.force.x, message.wrench.force.y, message.wrench.force.z = map(float, force)
    message.header.frame_id = frame
    message.header.stamp.sec = 0 if age is None else int(time.time() - age)
    return message


@every_way
def test_a_push_moves_the_tool_and_a_wanted_wrench_balances_it(started):
    cell, side = started, inwards(started)
    cell.set_robot(push=[0.0, 8 * side, 0.0])
    wait_for_travel(cell, side)
    wait_for_wrench(cell, [0, 8 * side, 0, 0, 0, 0])
    assert cell.client.wrench("hand")[1] == pytest.approx(8 * side, abs=0.1)
    cell.client.press("hand", [0, -8 * side, 0])
    cell.wait_for_rest(within=1e-4)
    cell.set_robot(push=[0.0, 0.0, 0.0])
    wait_for_travel(cell, -side)
    cell.client.press("hand", np.zeros(6))
    cell.wait_for_rest(within=1e-4)


@every_way
def test_faults_brake_and_are_named_and_zeroing_ends_an_offset(started):
    cell = started
    cell.set_robot(sensor="nan")
    assert cell.wait_for_summary("not finite").startswith("stopped: the wrench of task 'hand'")
    cell.set_robot(sensor="working", push=[0.0, 0.0, 40.0])
    wait_for_wrench(cell, [0, 0, 40, 0, 0, 0])
    cell.wait_for_summary(
        "40.0 N, past compliance.max_force (30 N)", lambda: cell.trigger("resume")
    )
    cell.set_robot(push=[0.0, 0.0, 0.0], sensor_offset=25.0)
    cell.wait_for(lambda: abs(cell.client.wrench("hand")[:2]).max() > 5, "the offset")
    cell.client.zero("hand")
    wait_for_wrench(cell, np.zeros(6))
    resume(cell)
    cell.wait_for_summary("running")
    cell.wait_for_rest(within=1e-4)
    end_offset(cell)


@by_topic
def test_a_sensors_own_topic_may_name_any_frame_and_goes_stale(started):
    cell = started
    assert cell.trigger("stop").success
    cell.set_robot(sensor="silent")
    cell.client.set({f"{OWN}.sensor.load.mass": 0.0})
    sensor = cell.publisher(WrenchStamped, f"{NODE}/hand/measured_wrench", qos_profile_sensor_data)
    for frame, meant in (("/link_4", "link_4"), ("", "link_7")):
        source, tool = cell.pose(meant), pin.SE3(np.eye(3), cell.pose().translation)
        expected = tool.actInv(source.act(pin.Force(np.array([1.0, 2, 3, 0, 0, 0])))).vector
        message = stamped([1, 2, 3], frame)
        wait_for_wrench(cell, expected, each=lambda m=message: sensor.publish(m), within=0.01)
    cell.wait_for_summary(
        "Did you mean 'link_7'", lambda: sensor.publish(stamped([0] * 3, "link7"))
    )

    resume(cell)
    old = stamped([0, 0, 0], age=2 * LONG)
    cell.wait_for_summary("is stale", lambda: sensor.publish(old))
    cell.wait_for_summary("s old, past compliance.sensor.timeout", lambda: sensor.publish(old))
    with pytest.raises(ControllerError, match="no fresh wrench"):
        cell.client.zero("hand")
    cell.wait_for_summary("has had no measured wrench", lambda: cell.trigger("resume"))

    cell.client.set({TIMEOUT: 0.2})
    wait_for_wrench(cell, np.zeros(6), each=lambda: sensor.publish(stamped([0, 0, 0])))
    cell.wait_for_summary("is stale")
    cell.client.set({TIMEOUT: LONG, f"{OWN}.sensor.load.mass": 1.5})
    cell.client.set({f"{OWN}.sensor.load.center_of_mass": [0.02, 0.0, 0.05]})
    cell.set_robot(sensor="working")
    wait_for_wrench(cell, np.zeros(6))
    resume(cell)


@by_topic
def test_a_wrong_wanted_wrench_is_refused_and_a_good_one_turns_with_its_frame(started):
    cell = started
    cell.client.set_speed_override(0)
    cell.client.press("hand", [0, 0, 5], frame="tool")
    wanted = [*cell.pose().rotation @ [0, 0, 5], 0, 0, 0]
    for wrong, words in (([0, 0, 50], "max_force"), ([0, np.nan, 0], "nan")):
        with pytest.raises(ControllerError, match=words):
            cell.client.press("hand", wrong)
    old = stamped([1, 0, 0], age=2 * LONG)
    cell.wait_for_summary("s old. Use the node's clock", lambda: cell.send("hand/wrench", old))
    wait_for_wrench(cell, wanted, "wanted wrench.hand")
    cell.send("hand/wrench", stamped([0, 0, 0], age=2 * LONG))
    wait_for_wrench(cell, np.zeros(6), "wanted wrench.hand")
    cell.client.set_speed_override(1)


@only("joints alone")
def test_external_torques_are_matched_by_name(started):
    cell = started
    assert cell.trigger("stop").success
    cell.set_robot(sensor="silent")
    cell.wait_for_rest()
    cell.pose()
    wrench = np.array([3.0, -2, 5, 0.1, 0.2, -0.3])
    torques = cell.model.robot.frame("tool").jacobian().T @ wrench
    message = JointState(name=["finger", *cell.joints[::-1]], effort=[9.0, *torques[::-1]])
    wait_for_wrench(cell, wrench, each=lambda: cell.send("hand/external_torques", message))
    short = JointState(name=["a1"], effort=[1.0])
    cell.wait_for_summary("the torque of a2", lambda: cell.send("hand/external_torques", short))
    if importlib.util.find_spec("lbr_fri_idl"):
        from lbr_fri_idl.msg import LBRState

        state = LBRState(external_torque=-torques)
        wait_for_wrench(cell, -wrench, each=lambda: cell.send("hand/lbr_state", state))
    cell.set_robot(sensor="working")
    wait_for_wrench(cell, np.zeros(6))
    resume(cell)


@only("topic alone", "interfaces in the loop")
def test_topics_and_service_come_and_go_with_the_compliance(started):
    cell, own = started, f"{started.namespace}/{NODE}/hand/"

    def offered():
        probe = cell.probe
        names = probe.get_subscriber_names_and_types_by_node(NODE, cell.namespace)
        names += probe.get_service_names_and_types_by_node(NODE, cell.namespace)
        return {name.removeprefix(own) for name, _ in names if "wrench" in name.removeprefix(own)}

    whole = {"wrench", "zero_wrench"} | (
        set() if cell.model.stack.node.in_loop else {"measured_wrench"}
    )
    cell.wait_for(lambda: offered() == whole, "topics")
    cell.client.set({"tasks.hand.enabled": False})
    cell.wait_for(lambda: not offered(), "end of the topics")
    cell.client.set({"tasks.hand.enabled": True})
    cell.wait_for(lambda: offered() == whole, "topics")
    wait_for_wrench(cell, np.zeros(6))
    assert cell.trigger("hand/zero_wrench").success
    words = "has not claimed" if cell.model.stack.node.in_loop else "only be read in the plugin"
    with pytest.raises(ControllerError, match=words):
        cell.client.set({f"{OWN}.sensor.source": "interfaces", f"{OWN}.sensor.name": "other"})
    first = cell.model.stack.tasks["hand"].compliance.sensor
    cell.client.set({f"{OWN}.sensor.source": first.source, f"{OWN}.sensor.name": first.name})


@only("topic alone")
def test_an_offset_outlasts_a_change_while_the_node_is_inactive(started):
    cell = started
    cell.set_robot(sensor_offset=25.0)
    cell.wait_for_summary("past compliance.max_force")
    assert cell.trigger("hand/zero_wrench").success and cell.transition("deactivate")
    assert "not active" in cell.trigger("hand/zero_wrench").message
    cell.set({f"{OWN}.damping": 300.0})
    assert cell.transition("activate")
    wait_for_wrench(cell, np.zeros(6))
    assert cell.summary.startswith("running")
    end_offset(cell)


def test_a_pressing_tool_stops_when_the_node_dies_and_a_new_node_names_that(tmp_path):
    stack = STACK | SOURCES["interfaces"] | IN_LOOP | {"node.watchdog_timeout": 2.0}
    with Cell(tmp_path, "iiwa_teleop", stack | {"tasks.box.enabled": False}) as cell:
        cell.start("sim_robot")
        node, wrench = cell.start("node"), stamped([0, 4, 0])
        cell.wait_for_summary("running")
        start = cell.pose().translation[1]

        def press():  # again after a stop, should the machine have held the node up
            cell.trigger("resume"), cell.send("hand/wrench", wrench)

        cell.wait_for(lambda: cell.pose().translation[1] > start + 0.005, "motion", press)
        node.kill()
        cell.wait_for_rest()
        cell.start("node")
        cell.wait_for_summary("the node fell silent while task 'hand' had a wanted wrench")
        resume(cell)
        wait_for_wrench(cell, np.zeros(6), "wanted wrench.hand")


def test_the_node_alone_refuses_interfaces_with_the_remedy(tmp_path):
    with Cell(tmp_path, "iiwa_teleop", STACK | SOURCES["interfaces"]) as cell:
        node = cell.start("node")
        cell.wait_for(lambda: node.status == 2, "refusal")
        assert f"{OWN}.sensor.source" in node.output and "in_loop:=true" in node.output
