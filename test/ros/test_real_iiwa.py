"""The default stack for a real iiwa, against a simulated robot with its driver's habits."""

import math
import signal
import time

import numpy as np
import pinocchio as pin
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import TransformStamped
from std_msgs.msg import Float64MultiArray
from support.ros_cell import LENIENT, NODE, TIMEOUT, Cell, shifted
from visualization_msgs.msg import MarkerArray

HABITS = {
    "sim__position_lag": 0.095,  # a tenth of the error in each 10 ms cycle
    "sim__delay": 3,
    "sim__speed_guard": True,
    "sim__shuffle": True,
    "sim__velocities": "'nan'",
    "sim__extra_joints": "[finger, wheel]",
}
PERIOD, SPEED_LIMIT, LONGEST_STEP = 0.01, 0.25, 0.025


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    with Cell(tmp_path_factory.mktemp("real"), "iiwa_real", LENIENT) as cell:
        cell.robot, cell.node = cell.start("sim_robot", **HABITS), cell.start("node")
        cell.wait_for(lambda: cell.commands and cell.states, "first command")
        yield cell


@pytest.fixture
def cell(started):
    started.resume()
    started.wait_for_rest(within=1e-4)
    yield started
    assert "guard tripped" not in started.robot.output


def test_first_command_equals_the_state_and_nothing_moves_unasked(started):
    start = started.model.initial_position
    started.wait_for(lambda: len(started.commands) > 5, "commands")
    assert np.abs([command.values - start for command in started.commands[:5]]).max() < 1e-12


def test_a_pose_is_reached_within_a_millimetre_without_ringing(cell):
    step, start, began = np.array([-0.03, 0.03, 0.02]), cell.pose(), time.time()
    cell.send_pose("hand", shifted(start, step))
    cell.wait_for_pose(shifted(start, step))
    cell.watch(0.3)
    path = np.array(
        [cell.pose(q=q).translation - start.translation for q in cell.states_since(began)]
    )
    along = path @ step / np.linalg.norm(step)
    assert np.diff(along).min() > -1e-5
    assert along.max() < np.linalg.norm(step) + 1e-4
    steps = np.abs(np.diff(cell.commands_since(began), axis=0))
    assert 0 < steps.max() <= SPEED_LIMIT * cell.longest_step(began, LONGEST_STEP) + 1e-9


def test_a_pose_in_a_frame_of_the_robot_is_taken_where_that_frame_stands(cell):
    offset = pin.SE3(np.eye(3), np.array([0.0, 0.0, 0.005]))
    goal = cell.pose() * offset
    cell.send_pose("hand", offset, frame="tool")
    cell.wait_for_pose(goal)


def test_a_pose_may_be_given_in_a_frame_of_tf2(cell):
    tf2_ros = pytest.importorskip("tf2_ros", reason="tf2 is not installed")
    camera = TransformStamped(child_frame_id="camera")
    camera.header.frame_id = cell.model.robot.root_frame
    camera.transform.translation.x = 1.0
    camera.transform.rotation.z = camera.transform.rotation.w = 0.5**0.5
    tf2_ros.StaticTransformBroadcaster(cell.probe).sendTransform(camera)
    placement = pin.SE3(pin.rpy.rpyToMatrix(0, 0, math.pi / 2), np.array([1.0, 0, 0]))
    goal = shifted(cell.pose(), [0.01, 0, 0])
    cell.wait_for_pose(goal, each=lambda: cell.send_pose("hand", placement.actInv(goal), "camera"))
    start = cell.pose().translation
    cell.wait_for(
        lambda: cell.pose().translation[1] > start[1] + 0.005,
        "motion along the camera's x",
        lambda: cell.send_twist("hand", [0.03, 0, 0], "camera"),
    )
    assert cell.pose().translation[0] == pytest.approx(start[0], abs=1e-3)


def test_twists_move_the_hand_until_their_sender_dies(cell):
    start = cell.pose().translation
    travel = lambda: cell.pose().translation - start  # noqa: E731
    cell.wait_for(
        lambda: travel()[1] < -0.02, "motion", lambda: cell.send_twist("hand", [0, -0.05, 0])
    )
    cell.wait_for_rest(within=1e-4)
    assert np.abs(travel()[[0, 2]]).max() < 1e-3
    assert travel()[1] > -0.08
    assert "stopped" not in cell.summary


def test_bad_targets_are_refused_and_reported_and_the_last_good_one_stays(cell):
    before = cell.pose()
    for reason, send in {
        "position: is nan": lambda: cell.send_pose("hand", [math.nan, 0, 1, 0, 0, 0, 1]),
        "all zeros": lambda: cell.send_pose("hand", [0.3, 0, 1, 0, 0, 0, 0]),
        "no frame 'tol'": lambda: cell.send_pose("hand", [0.3, 0, 1, 0, 0, 0, 1], frame="tol"),
        "s old": lambda: cell.send_twist("hand", [0.1, 0, 0], stamp=1),
    }.items():
        cell.wait_for(lambda reason=reason: reason in cell.summary, reason, send)
        assert cell.diagnostics["controller"].level == DiagnosticStatus.WARN
    assert np.linalg.norm(cell.pose().translation - before.translation) < 1e-3


def test_diagnostics_name_the_limit_that_slows_a_priority_and_markers_show_its_target(cell):
    arrays, goal = [], shifted(cell.pose(), [0, 0.5, 0])
    subscription = cell.listen(MarkerArray, f"{NODE}/markers", arrays.append)
    cell.diagnostics.clear()
    cell.send_pose("hand", goal)
    cell.wait_for(
        lambda: "velocity limit" in getattr(cell.diagnostics.get("priority 1"), "message", ""),
        "named limit",
    )
    priority, node = (
        {pair.key: pair.value for pair in cell.diagnostics[part].values}
        for part in ("priority 1", "controller")
    )
    assert float(priority["scale"]) < 0.9
    assert 0.1 < float(priority["error.hand"]) <= 0.501
    assert 0 <= float(node["state age (s)"]) < TIMEOUT
    assert 0 < float(node["cycle time, mean (ms)"]) <= float(node["cycle time, worst (ms)"])
    arrays.clear()
    (marker,) = cell.wait_for(lambda: arrays, "markers")[-1].markers
    cell.probe.destroy_subscription(subscription)
    assert (marker.ns, marker.header.frame_id) == ("hand/target", cell.model.robot.root_frame)
    assert marker.pose.position.y == pytest.approx(goal.translation[1])
    assert cell.trigger("stop").success


def test_silent_joints_stop_the_robot_by_name_until_it_is_resumed(cell):
    cell.send_pose("hand", shifted(cell.pose(), [0, -0.5, 0]))
    cell.set_robot(silent_joints="a5 a6 a7")
    assert "a5, a6, a7 is stale" in cell.wait_for_summary("stopped")
    assert cell.diagnostics["controller"].level == DiagnosticStatus.ERROR
    cell.wait_for(lambda: "no state for a5" in cell.trigger("resume").message, "refusal")
    cell.set_robot(silent_joints="")
    back = time.time()
    cell.send_pose("hand", shifted(cell.pose(), [0, 0.1, 0]))
    cell.watch(0.3)
    assert np.ptp(cell.commands_since(back), axis=0).max() == 0
    cell.wait_for_rest()
    held = cell.q
    cell.resume()
    cell.watch(0.2)
    assert np.abs(cell.commands[-1].values - held).max() < 1e-4, "the old target was kept"


def test_a_node_that_thaws_holds_its_last_position_and_does_not_drive_on(cell):
    cell.send_pose("hand", shifted(cell.pose(), [0, 0, -0.2]))
    cell.wait_for_commands(20)
    cell.node.freeze()
    cell.watch(TIMEOUT + 0.1)
    last, thawed = cell.commands[-1].values, time.time()
    cell.node.send_signal(signal.SIGCONT)
    cell.wait_for_summary("stopped")
    cell.wait_for_commands(10)
    # It may have been frozen in the middle of a cycle, which it then finishes.
    assert np.abs(cell.commands_since(thawed) - last).max() <= SPEED_LIMIT * LONGEST_STEP + 1e-9


def test_a_blocked_joint_stops_the_robot_on_its_following_error(cell):
    cell.set_robot(blocked_joints="a1")
    side = -np.sign(cell.q[0]) or 1.0
    turn = pin.SE3(pin.rpy.rpyToMatrix(0, 0, side * 0.8), np.zeros(3))
    cell.send_pose("hand", turn * cell.pose())
    assert "joint 'a1'" in cell.wait_for_summary("max_following_error")
    cell.wait_for(lambda: np.ptp([c.values for c in cell.commands[-5:]], axis=0).max() == 0, "hold")
    assert abs(cell.commands[-1].values[0] - cell.q[0]) < 0.1 + SPEED_LIMIT**2 / 2 + 0.02
    cell.resume()
    cell.set_robot(blocked_joints="")


def test_after_being_moved_by_hand_while_inactive_it_starts_from_there_without_old_targets(cell):
    cell.send_pose("hand", shifted(cell.pose(), [0, 0, -0.2]))
    cell.wait_for_commands(20)
    assert cell.transition("deactivate")
    inactive = time.time()
    cell.watch(0.2)
    assert len(cell.commands_since(inactive)) == 0
    by_hand = cell.commands[-1].values + np.eye(7)[0] * 0.5 * (-np.sign(cell.q[0]) or 1.0)
    cell.set_robot(speed_guard=False, position_lag=0.0)
    hand = cell.publisher(Float64MultiArray, cell.model.outputs[0].topic)
    move = lambda: hand.publish(Float64MultiArray(data=by_hand.tolist()))  # noqa: E731
    cell.wait_for(lambda: (cell.q == by_hand).all(), "move by hand", move)
    cell.set_robot(speed_guard=True, position_lag=HABITS["sim__position_lag"])
    active = time.time()
    assert cell.transition("activate")
    cell.wait_for_commands(20)
    assert np.abs(cell.commands_since(active) - by_hand).max() < 1e-9


def test_the_node_needs_under_200_megabytes(cell):
    assert 20 < cell.node.resident_megabytes < 200
