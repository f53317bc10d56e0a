"""Two outputs, odometry, simulation time and the robot_description topic, all in one robot."""

import math
import signal

import numpy as np
import pytest
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import JointState
from support.ros_cell import LENIENT, Cell

from esns_controller.config import load_stack

YAW = 1.2
START = [0.2, -0.1, YAW, *load_stack("dual_arm_teleop").robot.initial_position[3:]]
STACK = LENIENT | {
    "control.rate": 100,
    "robot.initial_position": START,
    "tasks.left_hand.enabled": False,
    "tasks.right_hand.enabled": False,
    "tasks.base.priority": 1,
    "tasks.base.quantity": "joints",
    "tasks.base.joints": ["base_x", "base_y", "base_yaw"],
    "tasks.base.target.source": "input",
}


@pytest.fixture(scope="module")
def cell(tmp_path_factory):
    with Cell(tmp_path_factory.mktemp("base"), "dual_arm_teleop", STACK) as cell:
        cell.twists, cell.odometry = [], []
        cell.listen(TwistStamped, "base_controller/reference", cell.twists.append)
        cell.listen(Odometry, "base_controller/odometry", cell.odometry.append)
        cell.robot = cell.start("sim_robot", use_sim_time=True)
        from_topic = {"use_sim_time": True, "robot__description": "''"}
        cell.node, cell.watchdog = (cell.start(name, **from_topic) for name in ("node", "watchdog"))
        cell.wait_for(lambda: cell.twists and cell.odometry and cell.commands, "first commands")
        cell.wait_for(lambda: "watching" in cell.watchdog.output, "watchdog")
        yield cell


def drive_along_x(cell, distance):
    cell.resume()
    goal = cell.odometry[-1].pose.pose.position.x + distance
    cell.send("base/joints", JointState(name=["base_x"], position=[goal]))
    cell.wait_for(lambda: abs(cell.twists[-1].twist.linear.y) > 0.05, "motion")
    return goal


def test_a_turned_base_is_driven_in_its_own_frame_on_simulation_time(cell):
    goal = drive_along_x(cell, 0.1)
    message = cell.twists[-1]
    assert math.atan2(message.twist.linear.y, message.twist.linear.x) == pytest.approx(
        -YAW, abs=1e-3
    )
    assert abs(message.header.stamp.sec - cell.odometry[-1].header.stamp.sec) <= 1
    assert message.header.stamp.sec < 1000
    cell.wait_for(lambda: abs(cell.odometry[-1].pose.pose.position.x - goal) < 1e-3, "arrival")
    assert cell.odometry[-1].pose.pose.position.y == pytest.approx(START[1], abs=1e-4)
    assert cell.commands[0].values == pytest.approx(START[3:], abs=1e-12)


def test_a_paused_simulation_is_no_fault(cell):
    cell.resume()
    faults = cell.node.output.count("stopping")
    cell.robot.freeze()
    cell.watch(LENIENT["control.state_timeout"])
    cell.robot.send_signal(signal.SIGCONT)
    cell.wait_for_commands(10)
    assert cell.node.output.count("stopping") == faults
    stamps = [message.header.stamp for message in cell.odometry]
    assert np.diff([stamp.sec + 1e-9 * stamp.nanosec for stamp in stamps]).max() < 0.5


def test_lost_odometry_stops_the_base(cell):
    drive_along_x(cell, -2.0)
    cell.set_robot(silent_joints="base_x")
    cell.wait_for_summary("base_x, base_y, base_yaw is stale")
    cell.wait_for(lambda: cell.twists[-1].twist == TwistStamped().twist, "zero twist")
    cell.set_robot(silent_joints="")


def test_the_watchdog_brakes_the_base_and_leaves_the_arms_their_last_position(cell):
    drive_along_x(cell, 2.0)
    cell.node.freeze()
    cell.watch(0.1)
    arm_commands = len(cell.commands)
    cell.wait_for(lambda: cell.twists[-1].twist == TwistStamped().twist, "zero twist")
    assert len(cell.commands) == arm_commands
    cell.node.send_signal(signal.SIGCONT)
    cell.wait_for_summary("stopped")
    assert np.isfinite(cell.commands[-1].values).all()
