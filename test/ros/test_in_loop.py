"""The node beside a core that `esns_sim_robot` hosts: the interface, and a loop that misbehaves."""

import json
import time

import numpy as np
import pytest
from sensor_msgs.msg import JointState
from std_msgs.msg import String
from support.ros_cell import Cell, shifted
from visualization_msgs.msg import MarkerArray

from esns_controller.ros.beside.link import STATUS_QOS

STACK = {"node.in_loop": True, "node.loop_name": "arm_loop", "control.rate": 100}
FLOOR = {"priority": 1, "quantity": "frame", "frame": "tool", "axes": "z"}
STACK |= {f"tasks.floor.{key}": value for key, value in FLOOR.items()}
STACK |= {"tasks.hand.priority": 2, "tasks.posture.priority": 3}
HEIGHT = "tasks.floor.limits.position.lower"


@pytest.fixture(scope="module")
def cell(tmp_path_factory):
    with Cell(tmp_path_factory.mktemp("loop"), "iiwa_teleop", STACK | {HEIGHT: 0.1}) as cell:
        cell.loop = {}
        cell.probe.create_subscription(
            String, "arm_loop/status", lambda m: cell.loop.update(json.loads(m.data)), STATUS_QOS
        )
        cell.node, cell.watchdog = cell.start("node"), cell.start("watchdog")
        cell.first_summary = cell.wait_for_summary("waiting")
        cell.robot = cell.start("sim_robot")
        cell.wait_for_summary("running")
        cell.wait_for(lambda: cell.loop, "the loop's status")
        yield cell


def move(cell, offset):
    goal = shifted(cell.pose(), offset)
    cell.send_pose("hand", goal)
    return goal


def change(cell, values):
    swaps = cell.node.output.count("changed stack is in use")
    cell.set(values)
    return lambda: cell.wait_for(
        lambda: cell.node.output.count("changed stack is in use") > swaps, "swap"
    )


def resume(cell):
    cell.wait_for(lambda: cell.trigger("resume").success, "resumption")


def test_the_node_waits_for_the_loop_by_name_and_then_reports_its_cycles(cell):
    assert f"no loop publishes {cell.namespace}/arm_loop/status" in cell.first_summary
    cell.wait_for(lambda: "nothing to watch" in cell.watchdog.output, "watchdog")
    cell.wait_for_summary("running")
    values = {pair.key: pair.value for pair in cell.diagnostics["controller"].values}
    assert float(values["rate (Hz)"]) > 0
    assert 0 < float(values["cycle time, mean (ms)"]) <= float(values["cycle time, worst (ms)"])
    assert not cell.probe.count_publishers(f"{cell.namespace}/{cell.model.outputs[0].topic}")


def test_a_wall_raised_in_motion_holds_is_named_and_the_target_stays(cell):
    markers = []
    cell.listen(MarkerArray, "esns_controller/markers", markers.append)
    change(cell, {"tasks.hand.gain": 2.0})()
    goal = move(cell, [0, 0.05, -0.3])
    height = goal.translation[2] + 0.03
    change(cell, {HEIGHT: height, "tasks.hand.gain": 10.0})()
    cell.wait_for(lambda: "floor z lower" in cell.diagnostics["priority 2"].message, "the reason")
    cell.wait_for_rest(within=1e-4)
    assert cell.pose().translation == pytest.approx([*goal.translation[:2], height], abs=5e-3)
    markers.clear()
    shown = cell.wait_for(lambda: markers, "markers")[-1].markers
    (target,) = (marker.pose.position for marker in shown if marker.ns == "hand/target")
    assert [target.x, target.y, target.z] == pytest.approx(goal.translation)
    cell.wait_for_pose(move(cell, [0, 0, 0.2]))


def test_a_stop_holds_until_it_is_resumed_and_deactivation_answers_at_rest(cell):
    start = cell.q
    move(cell, [0, -0.3, 0])
    cell.wait_for(lambda: np.abs(cell.q - start).max() > 0.02, "motion")
    assert cell.trigger("stop").success
    cell.wait_for_summary("stopped: ~/stop was called")
    move(cell, [0, 0.1, 0])
    cell.wait_for_summary("refused ~/hand/pose: the controller is stopped")
    resume(cell)

    start = cell.q
    move(cell, [0, 0.3, 0])
    cell.wait_for(lambda: np.abs(cell.q - start).max() > 0.02, "motion")
    assert cell.transition("deactivate")
    answered = time.time()
    cell.wait_for_summary("inactive")
    assert cell.transition("activate")
    cell.wait_for_summary("running")
    assert np.ptp(cell.states_since(answered), axis=0).max() < 1e-9


def test_a_lost_state_is_the_loops_fault_and_a_refused_resume_does_not_act_later(cell):
    cell.set_robot(silent_joints="a3")
    cell.wait_for_summary("stopped: no state")
    assert "no state" in cell.trigger("resume").message
    cell.set_robot(silent_joints="")
    cell.watch(0.2)
    cell.wait_for_summary("stopped: no state")
    resume(cell)


def test_a_change_waits_for_a_loop_that_is_inactive(cell):
    cell.set_robot(loop="inactive")
    cell.wait_for_summary("waiting: the controller in the loop is inactive")
    before, swapped = cell.loop["accepted"], change(cell, {"tasks.hand.gain": 8.0})
    cell.wait_for_summary("not in use yet: the controller in the loop is inactive")
    assert cell.loop["accepted"] == before
    cell.set_robot(loop="active")
    swapped()
    assert "not in use" not in cell.wait_for_summary("running")
    assert cell.loop["id"] != before


def test_a_paused_loop_refuses_what_it_has_no_room_for_but_keeps_a_stop(cell):
    cell.set_robot(loop="paused")
    cell.wait_for_summary("the loop is paused")

    def flood():
        for _ in range(4):  # as many as the topic keeps
            cell.send("posture/joints", JointState(name=["a1"], position=[0.0]))

    cell.wait_for(lambda: "not taking requests" in cell.loop["refusal"], "a full queue", flood)
    swapped = change(cell, {"tasks.hand.gain": 9.0})
    cell.wait_for_summary("not in use yet: the loop refused them: the loop is not taking requests")
    answer = cell.trigger("stop")
    assert not answer.success and "paused" in answer.message
    cell.set_robot(loop="active")
    swapped()
    cell.wait_for_summary("stopped: ~/stop was called")
    resume(cell)


def test_a_loop_that_starts_again_gets_the_nodes_stack_and_its_stop(cell):
    change(cell, {"tasks.hand.gain": 7.0})()
    cell.wait_for_summary("running")
    own = cell.loop["accepted"]
    cell.robot.kill()
    cell.wait_for_summary("the loop has fallen silent")
    assert not cell.trigger("stop").success
    cell.loop.clear()
    cell.robot = cell.start("sim_robot")
    assert "~/stop was called" in cell.wait_for_summary("the loop has been started again")
    cell.wait_for(lambda: cell.loop.get("id") == own, "the node's stack")
    starts = cell.loop["starts"]
    resume(cell)  # which starts the loop afresh only if it was stopped
    cell.wait_for(lambda: cell.loop["starts"] > starts, "a fresh start")
    cell.wait_for_pose(move(cell, [0, 0.02, 0]))


def test_a_loop_of_another_level_is_named_and_keeps_its_stack(cell):
    before = cell.loop["accepted"]
    assert cell.transition("deactivate")
    cell.set({"control.level": "acceleration"})
    assert cell.transition("activate")
    cell.wait_for_summary("waiting: the loop has another robot, level or outputs")
    cell.wait_for(lambda: cell.trigger("stop").success, "a stop")
    assert cell.loop["accepted"] == before
