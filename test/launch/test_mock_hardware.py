"""The launch files, with the real controller_manager on mock hardware."""

import os
import signal
import subprocess

import numpy as np
import pytest

launch_pytest = pytest.importorskip("launch_pytest", reason="needs ROS 2's launch_pytest")

from launch.actions import GroupAction  # noqa: E402
from launch_ros.actions import Node  # noqa: E402
from launch_ros.parameter_descriptions import ParameterValue  # noqa: E402
from std_msgs.msg import Float64MultiArray  # noqa: E402
from support.launched import (  # noqa: E402
    Observer,
    Processes,
    isolate,
    moved,
    needs,
    needs_plugin,
    patient_stack,
)

from esns_controller.ros.launching.simulation import on_mock_hardware  # noqa: E402
from esns_controller.ros.launching.stacks import read_stack  # noqa: E402

pytestmark = needs(
    "controller_manager",
    "forward_command_controller",
    "joint_state_broadcaster",
    "robot_state_publisher",
)
IIWA_START = [0.0, 0.5, 0.0, -1.2, 0.0, 0.8, 0.0]
SLOW = """/esns_controller:
  ros__parameters:
    robot: {limits: {velocity: 0.1}}
    tasks:
      floor:
        priority: 1
        quantity: frame
        frame: tool
        axes: z
        limits: {position: {lower: 0.3}}
      hand: {priority: 2}
      posture: {priority: 3}
"""
SLOWER = """/**:
  ros__parameters:
    robot: {limits: {velocity: 3e-2}}
    tasks:
      elbow: {priority: 4, quantity: frame, frame: elbow, axes: y, target: {source: fixed}}
"""


def load_parameters(robot, folder, text):
    (folder / "change.yaml").write_text(text)
    command = ["ros2", "param", "load", "--no-daemon", "--timeout", "30", "/esns_controller"]
    load = subprocess.Popen([*command, folder / "change.yaml"], stderr=subprocess.PIPE, text=True)
    try:
        robot.wait_until(lambda: load.poll() is not None, "ros2 param load ends")
    finally:
        load.kill()
    errors = load.communicate()[1]
    assert load.returncode == 0 and "failed" not in errors, errors  # a refusal still exits with 0


def bare_manager(stack):
    """A user's bring-up: mock hardware with no controller but the state broadcaster."""
    urdf = on_mock_hardware(read_stack(stack)).urdf
    description = {"robot_description": ParameterValue(urdf, value_type=str)}
    broadcaster = {"states.type": "joint_state_broadcaster/JointStateBroadcaster"}
    publisher, manager = "robot_state_publisher", "controller_manager"
    return GroupAction(
        [
            Node(package=publisher, executable=publisher, parameters=[description]),
            Node(package=manager, executable="ros2_control_node", parameters=[broadcaster]),
            Node(package=manager, executable="spawner", arguments=["states"]),
        ]
    )


def case(file, stack, description="iiwa7", marks=(), **arguments):
    name = "-".join([file.removesuffix(".launch.py"), stack, *arguments.values()])
    return pytest.param((file, stack, description, arguments), id=name, marks=marks)


def mock(stack="iiwa_teleop", description="iiwa7", marks=(), **arguments):
    return case("mock.launch.py", stack, description, marks, rate="100", **arguments)


def launched(*cases):
    def decorate(test):
        return pytest.mark.parametrize("setup", cases)(pytest.mark.launch(fixture=launch)(test))

    return decorate


@pytest.fixture
def processes(monkeypatch, tmp_path):
    isolate(monkeypatch, tmp_path)
    return Processes()


@launch_pytest.fixture
def launch(setup, processes, tmp_path):
    file, stack, _, arguments = setup
    stack = patient_stack(stack, tmp_path)
    description = processes.launch(file, stack=stack, **arguments)
    if file == "controller.launch.py" and "in_loop" in arguments:  # which brings no robot
        description.add_action(bare_manager(stack))
    elif file == "controller.launch.py":
        description.add_action(
            Node(package="esns_controller", executable="esns_sim_robot", parameters=[stack])
        )
    return description


@pytest.fixture
def robot(setup, processes):
    _, _, description, arguments = setup
    observer = Observer(description, arguments.get("namespace", ""))
    yield observer
    observer.close()


@launched(
    mock(),
    mock(command="velocity", namespace="cell/left"),
    mock(level="torque"),
    mock(in_loop="true", namespace="cell/left", marks=needs_plugin),
    case("controller.launch.py", "iiwa_real"),
    case("controller.launch.py", "iiwa_real", in_loop="true", marks=needs_plugin),
)
def test_the_iiwa_holds_still_then_reaches_a_pose_and_ends_cleanly(robot, processes, setup):
    robot.wait_until_running()
    robot.watch(0.5)
    assert [robot.positions[f"a{n}"] for n in range(1, 8)] == pytest.approx(IIWA_START, abs=1e-6)
    goal = moved(robot.pose("tool"), [-0.1, 0.2, -0.1])
    robot.send("hand", goal)
    robot.wait_until_at("tool", goal)
    assert ("esns_watchdog" in processes.pids) == ("command" in setup[-1])
    yield  # the launch is shut down
    assert processes.exit_codes["esns_node"] == 0


@launched(
    mock("dual_arm_teleop", "dual_arm", needs("mecanum_drive_controller")),
    mock(
        "dual_arm_teleop",
        "dual_arm",
        [needs("mecanum_drive_controller"), needs_plugin],
        in_loop="true",
    ),
)
def test_the_base_drives_and_turns_to_hand_poses_beyond_the_arms_reach(robot):
    robot.wait_until_running()
    robot.wait_until(lambda: "base_x" in robot.positions, "there is odometry")
    goals = {
        "left": moved(robot.pose("left_tool"), [0.8, 0.4, 0.0]),
        "right": moved(robot.pose("right_tool"), [1.1, 0.4, 0.0]),
    }
    for side, goal in goals.items():
        robot.send(f"{side}_hand", goal)
    for side, goal in goals.items():
        robot.wait_until_at(f"{side}_tool", goal)
    assert robot.positions["base_x"] > 0.5
    assert robot.positions["base_yaw"] > 0.1


@launched(mock("iiwa_real", command="velocity", marks=needs("ros2param")))
def test_ros2_param_load_changes_the_stack_of_a_moving_arm_without_a_jolt(robot, tmp_path):
    commands = []
    topic = "forward_velocity_controller/commands"
    robot.subscribe(Float64MultiArray, topic, lambda message: commands.append(message.data), 5000)
    robot.wait_until_running()
    load_parameters(robot, tmp_path, SLOW)
    robot.wait_until(lambda: robot.priorities == 3, "the first file is in use")

    # Far enough to last for longer than the command line can take to find the node.
    robot.send("hand", moved(robot.pose("tool"), [-0.9, 0.6, 0.0]))
    robot.wait_until(lambda: robot.speed > 0.09, "the arm moves")
    load_parameters(robot, tmp_path, SLOWER)
    robot.wait_until(lambda: robot.priorities == 4, "the second file is in use")
    robot.wait_until(lambda: np.abs(commands[-100:]).max() < 0.03 + 1e-6, "the new limit holds")

    speeds = np.abs(commands).max(axis=1)
    assert speeds.max() < 0.1 + 1e-6
    assert speeds[np.argmax(speeds > 0.09) :].min() > 0.02  # it never paused
    # 1 rad/s^2, over the longest step that a late cycle takes: 2.5 periods.
    assert np.abs(np.diff(commands, axis=0)).max() < 1.0 * 0.025 + 1e-6


@launched(mock("iiwa_real", command="velocity"))
def test_the_watchdog_stops_the_arm_when_the_node_is_killed(robot, processes):
    robot.wait_until_running()
    robot.watch(2.0)  # the watchdog's discovery of the node
    robot.send("hand", moved(robot.pose("tool"), [-1.1, 0.4, 0.0]))
    robot.wait_until(lambda: robot.speed > 0.2, "the arm moves")
    os.kill(processes.pids["esns_node"], signal.SIGKILL)
    robot.wait_until(lambda: robot.speed == 0, "the arm stands")
    standing = dict(robot.positions)
    robot.watch(0.5)
    assert robot.positions == standing


@launched(
    case(
        "lbr.launch.py",
        "iiwa_real",
        "iiwa14",
        needs("lbr_bringup"),
        model="iiwa14",
        mock="true",
        namespace="arm",
    ),
    case(
        "iiwa_ros2.launch.py",
        "iiwa_real",
        "iiwa14",
        needs("iiwa_bringup"),
        model="iiwa14",
        mock="true",
    ),
    case(
        "iiwa_ros2.launch.py",
        "iiwa_real",
        "iiwa14",
        needs("iiwa_bringup"),
        model="iiwa14",
        mock="true",
        command="velocity",
        namespace="arm",
    ),
)
def test_the_real_arms_stack_holds_still_then_reaches_a_pose_on_a_drivers_mock(robot):
    robot.wait_until_running()
    start = robot.pose("tool")
    robot.watch(0.5)
    assert robot.pose("tool").isApprox(start, 1e-9)
    goal = moved(start, [0.05, 0.0, -0.03])
    robot.send("hand", goal)
    robot.wait_until_at("tool", goal)
