"""A differential base and an arm that takes trajectories, over DDS."""

import numpy as np
import pytest
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from support.ros_cell import LENIENT, Cell
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from esns_controller import Controller, StackError
from esns_controller.config import load_stack
from esns_controller.ros.launching.stacks import needs_watchdog
from esns_controller.ros.sim_robot.trajectories import TrajectoryFollower

START = np.array([0.2, -0.1, 1.2, *load_stack("iiwa_cart").robot.initial_position[3:]])
STACK = LENIENT | {"robot.initial_position": START.tolist()}
ARM = [f"a{number}" for number in range(1, 8)]
TRAJECTORIES = "joint_trajectory_controller/joint_trajectory"
ARM_ALONE = LENIENT | {"control.rate": 100, "outputs.arm.kind": "joint_trajectory"}
ARM_ALONE |= {"outputs.arm.topic": TRAJECTORIES, "outputs.arm.joints": ARM[::-1]}


def follow_base(cell):
    """Returns a list that gets each x, y and yaw."""

    def note(message):
        at, turn = message.pose.pose.position, message.pose.pose.orientation
        places.append([at.x, at.y, 2 * np.arctan2(turn.z, turn.w)])

    places = []
    cell.listen(Odometry, "base_controller/odom", note)
    return places


@pytest.mark.parametrize("in_loop", [False, True])
def test_the_hand_reaches_a_goal_beside_the_cart(tmp_path, in_loop):
    with Cell(tmp_path, "iiwa_cart", STACK | {"node.in_loop": in_loop}) as cell:
        places, twists = follow_base(cell), []
        cell.listen(TwistStamped, "base_controller/cmd_vel", lambda m: twists.append(m.twist))
        cell.start("sim_robot", use_sim_time=not in_loop, sim__lockstep=not in_loop)
        cell.start("node", use_sim_time=not in_loop)
        cell.wait_for_summary("running")
        cell.wait_for(lambda: places and (twists or in_loop), "odometry and twists")
        goal = cell.pose(q=START).copy()
        goal.translation += [1.0, -0.3, 0.0]
        cell.send_pose("hand", goal)

        def reached():
            hand = cell.pose(q=np.append(places[-1], cell.q[3:]))
            return np.linalg.norm(hand.translation - goal.translation) < 2e-3

        cell.wait_for(reached, "arrival")
    path = np.array(places)
    steps, headings = np.diff(path, axis=0), (path[1:, 2] + path[:-1, 2]) / 2
    sideways = np.cos(headings) * steps[:, 1] - np.sin(headings) * steps[:, 0]
    assert np.abs(sideways).sum() < 1e-3 and np.abs(path[-1] - START[:3]).max() > 0.3
    assert bool(twists) != in_loop and not any(twist.linear.y for twist in twists)


def test_the_watchdog_stops_the_cart(tmp_path):
    with Cell(tmp_path, "iiwa_cart", STACK | {"node.require_watchdog": True}) as cell:
        twists = []
        cell.listen(TwistStamped, "base_controller/cmd_vel", lambda m: twists.append(m.twist))
        _, node, _ = (cell.start(name) for name in ("sim_robot", "node", "watchdog"))
        cell.wait_for_summary("running")
        cell.send_pose("hand", [1.0, 8.0, 0.8, 0, 1, 0, 0])
        cell.wait_for(lambda: twists and twists[-1].linear.x > 0.2, "motion")
        node.kill()
        cell.wait_for(lambda: twists[-1] == TwistStamped().twist, "zero twist")
        assert not any(twist.linear.y for twist in twists)


def test_an_arm_follows_streamed_trajectories_and_stays_at_the_last(tmp_path):
    with Cell(tmp_path, "iiwa_teleop", ARM_ALONE) as cell:
        sent = []
        cell.listen(JointTrajectory, TRAJECTORIES, sent.append)
        robot, node = cell.start("sim_robot"), cell.start("node")
        cell.wait_for_summary("running")
        cell.wait_for(lambda: sent, "trajectory")
        start, goal = cell.q, cell.pose().copy()
        goal.translation += [-0.1, 0.1, -0.05]
        cell.send_pose("hand", goal)
        cell.wait_for_pose(goal)
        goal.translation += [0.0, -0.6, 0.0]
        cell.send_pose("hand", goal)
        cell.wait_for(lambda: cell.q[0] < start[0], "motion")
        node.kill()  # between two cycles, so that the robot and this test have the same last one
        cell.wait_for_rest()
        cell.wait_for(lambda: np.allclose(sent[-1].points[0].positions[::-1], cell.q), "last point")
        assert "ignored" not in robot.output and not needs_watchdog(cell.model.stack)
    for message in sent:
        (point,) = message.points
        assert message.joint_names == ARM[::-1] and message.header == JointTrajectory().header
        assert point.time_from_start == Duration(nanosec=20_000_000) and not point.velocities


def trajectory(names, *points):
    message = JointTrajectory(joint_names=names)
    for seconds, positions, *velocities in points:
        point = JointTrajectoryPoint(positions=positions, velocities=velocities)
        point.time_from_start.sec = seconds
        message.points.append(point)
    return message


@pytest.mark.parametrize(
    "wrong",
    [
        trajectory(["a"], (1, [1.0])),
        trajectory(["a", "b"]),
        trajectory(["a", "b"], (1, [1.0])),
        trajectory(["a", "b"], (1, [1.0, np.nan])),
        trajectory(["a", "b"], (1, [1.0, 1.0], 0.1, 0.0)),
        trajectory(["a", "b"], (1, [1.0, 1.0]), (1, [2.0, 2.0])),
    ],
)
def test_the_simulated_controller_goes_on_after_a_wrong_trajectory(wrong):
    follower = TrajectoryFollower(["a", "b"], np.zeros(2))
    assert follower.take(trajectory(["b", "a"], (1, [2.0, 1.0]), (3, [0.0, 1.0]))) is None
    assert follower.advance(0.5) == pytest.approx([0.5, 1])
    assert follower.take(wrong)
    assert follower.advance(1.5) == pytest.approx([1, 1])
    assert follower.advance(5) == pytest.approx([1, 0])


@pytest.mark.parametrize(
    ("settings", "error"),
    [
        ({"outputs.arm.command": "velocity"}, r"arm\.command: .*always commands position"),
        ({"outputs.arm.time_from_start": 0.005}, r"arm\.time_from_start: .*at least 0\.01"),
        ({"outputs.base.time_from_start": 0.1}, r"base\.time_from_start: is only for"),
    ],
)
def test_a_wrong_trajectory_output_is_refused(settings, error):
    with pytest.raises(StackError, match=error):
        Controller.from_file("iiwa_cart", settings)
