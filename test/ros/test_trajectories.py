"""Trajectories over DDS, with the node alone and beside a loop."""

import numpy as np
import pinocchio as pin
import pytest
from action_msgs.msg import GoalStatus
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rclpy.action import ActionClient
from rclpy.duration import Duration
from support.rig import distance_to_segment, dotted
from support.ros_cell import LENIENT, NODE, Cell, shifted
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

WALL = {"priority": 1, "quantity": "plane_distance", "frame": "tool", "normal": [0.0, 1.0, 0.0]}
TASKS = {"wall": WALL | {"limits.position.upper": 0.3}, "hand.priority": 2, "posture.priority": 3}
STACK = LENIENT | {"control.rate": 100} | dotted({"tasks": TASKS})


@pytest.fixture(scope="module", params=["alone", "in a loop"])
def cell(request, tmp_path_factory):
    settings = STACK | {"node.in_loop": request.param != "alone", "tasks.hand.enabled": False}
    with Cell(tmp_path_factory.mktemp("cell"), "iiwa_teleop", settings) as cell:
        cell.node, cell.robot = cell.start("node"), cell.start("sim_robot")
        cell.wait_for_summary("running")
        yield cell


def trajectory(times, **columns):
    points = [
        JointTrajectoryPoint(
            positions=[float(column[index]) for column in columns.values()],
            time_from_start=Duration(seconds=time).to_msg(),
        )
        for index, time in enumerate(times)
    ]
    return JointTrajectory(joint_names=list(columns), points=points)


def wait_for_joints(cell, goal):
    cell.wait_for(lambda: np.abs(cell.q - goal).max() < 1e-4, "arrival")
    cell.wait_for_rest()


class Client:
    def __init__(self, cell):
        self.action = pytest.importorskip("control_msgs.action").FollowJointTrajectory
        self.cell, self.feedback = cell, []
        self.client = ActionClient(
            cell.probe, self.action, f"{NODE}/posture/follow_joint_trajectory"
        )
        cell.wait_for(self.client.server_is_ready, "action server")

    def wait(self, future):
        self.cell.wait_for(future.done, "answer")
        return future.result()

    def send(self, points, **fields):
        goal = self.action.Goal(trajectory=points, **fields)
        return self.wait(
            self.client.send_goal_async(goal, lambda m: self.feedback.append(m.feedback))
        )

    def result(self, handle):
        answer = self.wait(handle.get_result_async())
        return answer.status, answer.result.error_code, answer.result.error_string

    def start_slowly(self):
        self.feedback.clear()
        handle = self.send(trajectory([60], a7=[2.5]))
        self.cell.wait_for(lambda: self.feedback, "feedback")
        return handle


@pytest.fixture
def client(cell):
    client = Client(cell)
    yield client
    client.client.destroy()


def test_a_long_trajectory_that_is_too_fast_is_followed_by_name_on_its_path(cell):
    start, first = cell.q, len(cell.states)
    end = start + np.array([-0.3, 0, 0.2, 0, 0, 0, 0])
    shares = np.linspace(0, 1, 5000)
    places = start + shares[:, None] * (end - start)
    cell.send("posture/joint_trajectory", trajectory(shares / 20, a3=places[:, 2], a1=places[:, 0]))
    wait_for_joints(cell, end)
    went = np.array([state.values for state in cell.states[first:]])
    assert distance_to_segment(went, start, end).max() < 2e-3


def test_bad_ones_are_refused_with_the_reason_and_the_motion_goes_on(cell):
    end = cell.q + 0.2 * np.eye(7)[4]
    cell.send("posture/joint_trajectory", trajectory([2], a5=[end[4]]))
    cell.wait_for(lambda: cell.q[4] > end[4] - 0.199, "motion")
    old, ragged = trajectory([1], a1=[0]), trajectory([1, 2], a1=[0, 0])
    old.header.stamp.sec, ragged.points[1].velocities = 1, [0.0]
    for message, words in (
        (trajectory([1], elbow=[0]), "'elbow', which is none of"),
        (trajectory([], a1=[]), "no points"),
        (ragged, "point 0 has 0 velocities"),
        (old, "of now"),
        (trajectory(range(10_001), a1=np.zeros(10_001)), "limit of 10,000 points"),
        (JointTrajectory(joint_names=["a" * 5_000_000]), "larger than 4 MiB"),
    ):
        cell.send("posture/joint_trajectory", message)
        cell.wait_for_summary(words)
    wait_for_joints(cell, end)


def test_a_goal_succeeds_with_feedback(cell, client):
    assert client.result(client.send(trajectory([1], a1=[0.1])))[:2] == (
        GoalStatus.STATUS_SUCCEEDED,
        0,
    )
    cell.wait_for(lambda: abs(cell.q[0] - 0.1) < 1e-3, "arrival")
    last = client.feedback[-1]
    assert last.joint_names == cell.joints and len(last.actual.velocities) == 7
    assert np.subtract(last.desired.positions, last.actual.positions) == pytest.approx(
        last.error.positions
    )


def test_a_goal_outlasts_a_bad_one_and_a_change_and_is_replaced_and_cancelled(cell, client):
    first = client.start_slowly()
    assert not client.send(trajectory([1, 1], a1=[0, 0])).accepted
    cell.set({"tasks.posture.gain": 10.0})
    cell.wait_for(lambda: "changed stack is in use" in cell.node.output, "swap")
    second = client.start_slowly()
    assert client.result(first) == (GoalStatus.STATUS_ABORTED, -1, "replaced by a new goal")
    assert client.wait(second.cancel_goal_async()).goals_canceling
    assert client.result(second)[0] == GoalStatus.STATUS_CANCELED
    cell.wait_for_rest()
    assert cell.q[6] < 2


def test_a_goal_is_aborted_by_a_wall_and_by_a_stop(cell, client):
    blocked = (GoalStatus.STATUS_ABORTED, -4, "blocked by wall distance upper position limit")
    assert client.result(client.send(trajectory([1], a1=[1.2]))) == blocked
    assert client.result(client.send(trajectory([1], a1=[0])))[1] == 0
    handle = client.start_slowly()
    assert cell.trigger("stop").success
    assert "~/stop was called" in client.result(handle)[2]
    assert not client.send(trajectory([1], a1=[0])).accepted
    cell.wait_for(lambda: cell.trigger("resume").success, "resumption")


def path(cell, poses, times, frame="", stamped=False):
    message = Path()
    message.header.frame_id = frame
    now = cell.probe.get_clock().now()
    if stamped:
        message.header.stamp = now.to_msg()
    for pose, time in zip(poses, times, strict=True):
        message.poses.append(item := PoseStamped())
        stamp = (now + Duration(seconds=time) if stamped else Duration(seconds=time)).to_msg()
        item.header.stamp.sec, item.header.stamp.nanosec = stamp.sec, stamp.nanosec
        at, turn = item.pose.position, item.pose.orientation
        at.x, at.y, at.z, turn.x, turn.y, turn.z, turn.w = pin.SE3ToXYZQUAT(pose).tolist()
    return message


def test_a_path_of_timed_poses_is_followed_and_replaced(cell):
    cell.set({"tasks.hand.enabled": True})
    cell.publisher(Path, f"{NODE}/hand/path")
    cell.wait_for_summary("running")
    start = cell.pose()
    cell.send("hand/path", path(cell, [shifted(start, [0, 0, -0.3])], [30], stamped=True))
    cell.wait_for(lambda: cell.pose().translation[2] < start.translation[2] - 1e-3, "motion")
    ways = [shifted(start, way) for way in ([0, -0.1, 0], [-0.1, -0.1, 0])]
    first = len(cell.states)
    cell.send("hand/path", path(cell, ways, [1, 2], frame=cell.model.robot.root_frame))
    cell.wait_for_pose(ways[1])
    went = np.array([cell.pose(q=state.values).translation for state in cell.states[first:]])
    assert np.linalg.norm(went - ways[0].translation, axis=1).min() < 2e-3
    cell.send("hand/path", path(cell, ways, [0, 0]))
    cell.wait_for_summary("times: must increase")
