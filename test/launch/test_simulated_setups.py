"""What mock.launch.py and gazebo.launch.py hand to their processes. Needs no ROS."""

import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pinocchio as pin
import pytest

from esns_controller.controller import Controller
from esns_controller.errors import StackError
from esns_controller.ros.launching import stacks
from esns_controller.ros.launching.simulation import in_gazebo, on_mock_hardware

CONTROLLERS_FILE = Path("/robot/controllers.yaml")
GRIPPER = """<robot name="gripper">
  <link name="palm"/><link name="hand"/><link name="finger"/>
  <joint name="wrist" type="revolute"><parent link="palm"/><child link="hand"/>
    <limit lower="-1" upper="1" velocity="1" effort="1"/></joint>
  <joint name="grip" type="prismatic"><parent link="hand"/><child link="finger"/>
    <limit lower="0.01" upper="0.04" velocity="1" effort="1"/></joint>
  <ros2_control name="real" type="system"><hardware><plugin>vendor/RealArm</plugin></hardware>
  </ros2_control>
</robot>"""
GRIPPER_STACK = """/**:
  ros__parameters:
    robot: {description: gripper.urdf, joints: [wrist]}
    control: {command_topic: real_arm/commands}
    tasks: {hold: {priority: 1, quantity: joints, target: {source: fixed}}}
"""
TO_SDF = """#include <iostream>
#include <sdf/parser.hh>
int main(int, char** argv) {
  const auto model = sdf::readFile(argv[1]);
  if (!model) return 1;
  std::cout << model->ToString();
}"""


def gazebo(stack, **arguments):
    return in_gazebo(stacks.read_stack(stack, **arguments), CONTROLLERS_FILE, "/cell")


def settings(simulation, node):
    return simulation.controllers[f"/**/{node}"]["ros__parameters"]


def interfaces(simulation):
    joints = ElementTree.fromstring(simulation.urdf).findall("ros2_control/joint")
    return {j.get("name"): [c.get("name") for c in j.findall("command_interface")] for j in joints}


def initial(simulation, state):
    path = f"ros2_control/joint/state_interface[@name='{state}']/param"
    return np.array([float(p.text) for p in ElementTree.fromstring(simulation.urdf).findall(path)])


@pytest.fixture
def gripper_stack(tmp_path):
    (tmp_path / "gripper.urdf").write_text(GRIPPER)
    (tmp_path / "stack.yaml").write_text(GRIPPER_STACK)
    return tmp_path / "stack.yaml"


@pytest.fixture(scope="module")
def to_sdf(tmp_path_factory):
    """The command that prints a URDF as Gazebo reads it."""
    if shutil.which("gz"):
        return ["gz", "sdf", "--print"]
    if not (shutil.which("pkg-config") and shutil.which("c++")):
        pytest.skip("needs Gazebo, or libsdformat-dev with pkg-config and a compiler")
    known = subprocess.check_output(["pkg-config", "--list-all"], text=True).splitlines()
    library = next((line.split()[0] for line in known if line.startswith("sdformat")), None)
    if library is None:
        pytest.skip("needs Gazebo or libsdformat-dev")
    flags = subprocess.check_output(["pkg-config", "--cflags", "--libs", library], text=True)
    program = str(tmp_path_factory.mktemp("sdf") / "to_sdf")
    command = ["c++", "-std=c++17", "-x", "c++", "-", "-o", program, *flags.split()]
    subprocess.run(command, input=TO_SDF, text=True, check=True, timeout=120)
    return [program]


@pytest.mark.parametrize(
    ("level", "command", "expected", "is_watched"),
    [
        ("", "", "position", False),
        ("acceleration", "velocity", "velocity", True),
        ("torque", "", "effort", True),
    ],
)
@pytest.mark.parametrize("stack", ["iiwa_teleop", "dual_arm_teleop"])
def test_node_controller_and_gazebo_agree_on_joints_and_command(
    stack, level, command, expected, is_watched
):
    simulation = gazebo(stack, level=level, command=command)
    (output,) = Controller(simulation.stack).outputs
    controller = output.topic.removesuffix("/commands")
    assert simulation.to_spawn == (controller, "joint_state_broadcaster")
    assert settings(simulation, controller) == {
        "interface_name": expected,
        "joints": list(output.joints),
    }
    assert output.command == expected
    assert interfaces(simulation) == {joint: [expected] for joint in output.joints}
    assert initial(simulation, "position") == pytest.approx(simulation.stack.robot.initial_position)
    assert stacks.needs_watchdog(simulation.stack) == is_watched


def test_in_gazebo_effort_carries_the_weight_from_before_the_first_command():
    simulation = gazebo("iiwa_real", level="torque", rate="1000")  # its file leaves gravity out
    model = pin.buildModelFromXML(simulation.urdf)
    weight = pin.computeGeneralizedGravity(
        model, model.createData(), initial(simulation, "position")
    )
    assert initial(simulation, "effort") == pytest.approx(weight)
    assert simulation.stack.control.include_gravity
    assert settings(simulation, "controller_manager")["update_rate"] == 1000


def test_in_gazebo_the_controller_drops_the_real_arms_rotors():
    stack = stacks.changed(stacks.read_stack("iiwa_real"), {"robot.rotor_inertia": 0.05})
    assert not Controller(in_gazebo(stack, CONTROLLERS_FILE, "/").stack).robot.model.armature.any()


def test_in_gazebo_a_joint_that_starts_at_its_limit_is_clear_of_its_end_stop():
    simulation = gazebo("dual_arm")
    assert pin.buildModelFromXML(simulation.urdf).lowerPositionLimit[1] < -0.01
    assert Controller(simulation.stack).robot.description.joints["base_y"].lower == 0


@pytest.mark.parametrize(
    ("stack", "level"), [("iiwa_teleop", "torque"), ("dual_arm_teleop", "velocity")]
)
def test_gazebos_parser_keeps_every_joint_and_the_plugin_without_a_warning(
    to_sdf, tmp_path, stack, level
):
    simulation = gazebo(stack, level=level)
    (tmp_path / "robot.urdf").write_text(simulation.urdf)
    result = subprocess.run(
        [*to_sdf, str(tmp_path / "robot.urdf")], capture_output=True, text=True, timeout=60
    )
    assert (result.returncode, result.stderr) == (0, "")
    model = ElementTree.fromstring(result.stdout).find("model")
    moving = {j.get("name") for j in model.findall("joint") if j.get("type") != "fixed"}
    assert moving == set(interfaces(simulation))
    assert "world" in [joint.findtext("parent") for joint in model.findall("joint")]
    assert all(float(link.findtext("inertial/mass")) > 0 for link in model.findall("link"))
    assert model.findtext("plugin/parameters") == str(CONTROLLERS_FILE)
    assert model.findtext("plugin/ros/namespace") == "/cell"


def test_on_mock_hardware_a_base_gets_wheels_and_the_arms_a_forward_controller():
    simulation = on_mock_hardware(stacks.read_stack("dual_arm_teleop"))
    outputs = {output.kind: output for output in Controller(simulation.stack).outputs}
    wheels = [v for k, v in settings(simulation, "base_controller").items() if "_joint_" in k]
    assert interfaces(simulation) == {
        **{joint: ["position"] for joint in outputs["forward"].joints},
        **{wheel: ["velocity"] for wheel in wheels},
    }
    assert outputs["base_twist"].joints == ("base_x", "base_y", "base_yaw")
    assert stacks.needs_watchdog(simulation.stack)


def test_on_mock_hardware_a_differential_base_gets_two_wheels():
    simulation = on_mock_hardware(stacks.read_stack("iiwa_cart"))
    base, given = simulation.stack.outputs["base"], settings(simulation, "base_controller")
    assert (base.topic, base.odometry_topic) == ("base_controller/cmd_vel", "base_controller/odom")
    wheels = [name for name, kinds in interfaces(simulation).items() if kinds == ["velocity"]]
    assert wheels == given["left_wheel_names"] + given["right_wheel_names"]


def test_on_mock_hardware_torque_level_commands_position_and_effort_is_refused():
    assert on_mock_hardware(stacks.read_stack("iiwa_teleop", "torque")).stack.command == "position"
    with pytest.raises(StackError, match=r"control\.command: effort does not move mock hardware"):
        on_mock_hardware(stacks.read_stack("iiwa_teleop", "torque", "effort"))


def test_a_real_robots_stack_on_mock_hardware_reaches_neither_its_driver_nor_its_topic(
    gripper_stack,
):
    simulation = on_mock_hardware(stacks.read_stack(str(gripper_stack)))
    assert "vendor/RealArm" not in simulation.urdf
    assert Controller(simulation.stack).outputs[0].topic == "forward_position_controller/commands"
    assert list(initial(simulation, "position")) == [0, 0.01]  # the finger is published too


def test_a_relative_description_is_made_absolute_for_the_node(gripper_stack, monkeypatch):
    monkeypatch.chdir(gripper_stack.parent)
    stack = stacks.read_stack("stack.yaml")
    assert stack.robot.description == str(gripper_stack.with_name("gripper.urdf"))


def test_a_robot_that_is_not_joined_to_the_world_is_fixed_there_for_gazebo(gripper_stack):
    simulation = gazebo(str(gripper_stack))
    assert pin.buildModelFromXML(simulation.urdf).frames[1].name == "world"
    assert "'palm', is fixed at the origin" in simulation.notes[-1]


def test_a_wrong_frame_is_refused_with_its_line_before_anything_starts(gripper_stack):
    gripper_stack.write_text(GRIPPER_STACK.replace("joints, target", "frame, frame: hnad, target"))
    with pytest.raises(StackError, match=r"stack\.yaml:5: tasks\.hold\.frame: .*'hand'"):
        stacks.check(stacks.read_stack(str(gripper_stack)))
