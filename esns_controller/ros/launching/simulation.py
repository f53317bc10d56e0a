"""Puts a stack's robot under ros2_control, on mock hardware or in Gazebo."""

from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement

from esns_controller.config import Stack
from esns_controller.errors import StackError
from esns_controller.robot.description import add_joint
from esns_controller.robot.joints import BASE_JOINTS
from esns_controller.ros.launching import controllers, hardware
from esns_controller.ros.launching.gazebo import in_gazebo as in_gazebo
from esns_controller.ros.launching.hardware import Simulation as Simulation
from esns_controller.ros.launching.stacks import rewired

BASE_CONTROLLER = "base_controller"


class _Drive(NamedTuple):
    """ros2_controllers' controller for one kind of base."""

    file: str
    command_topic: str
    odometry_topic: str
    wheels: tuple[str, ...]


_DRIVES = {
    "omnidirectional": _Drive(
        "mobile_base.yaml",
        "reference",
        "odometry",
        ("front_left_wheel", "front_right_wheel", "rear_left_wheel", "rear_right_wheel"),
    ),
    "differential": _Drive(
        "differential_base.yaml", "cmd_vel", "odom", ("left_wheel", "right_wheel")
    ),
}


def on_mock_hardware(stack: Stack) -> Simulation:
    """A `base_twist` output gets mock wheels. All other joints share one controller."""
    if stack.control.command == "effort":
        with stack.locating_errors("control.command"):
            raise StackError("effort does not move mock hardware. Use position, or Gazebo.")
    command = stack.control.command or "position"
    base, drive = _base_joints(stack), _DRIVES[stack.robot.drive]
    robot = hardware.controller_at_start(rewired(stack, {"control.command": command})).robot
    arms = [name for name in robot.joint_names if name not in base]
    controller = controllers.forward_controller(command)
    outputs = _outputs_with_base(base, drive, arms, controller) if base else {}
    stack = rewired(stack, {"control.command": command, **outputs})

    urdf = hardware.without_drivers(robot)
    system = hardware.add_system(urdf, "mock_components/GenericSystem", calculate_dynamics="true")
    hardware.add_interfaces(system, robot, arms, command)
    tree = controllers.forward_controllers(command, arms, stack.control.rate)
    to_spawn = [controllers.commander(stack)] if arms or stack.node.in_loop else []
    if base:
        chassis = robot.joints[robot.joint_index(base[-1])].child or robot.description.root
        _add_wheels(urdf, system, chassis, drive)
        frames = controllers.parameters(
            BASE_CONTROLLER, odom_frame_id=robot.root_frame, base_frame_id=chassis
        )
        tree = controllers.merged(tree, controllers.bundled(drive.file), frames)
        to_spawn.insert(0, BASE_CONTROLLER)  # the plugin can only claim it once it is active
    return hardware.simulation(stack, robot, urdf, tree, to_spawn)


def _base_joints(stack: Stack) -> tuple[str, ...]:
    usual = tuple(joint.name for joint in BASE_JOINTS)
    for output in stack.outputs.values():
        if output.kind == "base_twist":
            return output.joints or stack.robot.joints or usual
    return usual if stack.robot.mobile_base else ()


def _outputs_with_base(
    base: tuple[str, ...], drive: _Drive, arms: list[str], controller: str
) -> dict:
    outputs = {
        "outputs.base.kind": "base_twist",
        "outputs.base.joints": base,
        "outputs.base.topic": f"{BASE_CONTROLLER}/{drive.command_topic}",
        "outputs.base.odometry_topic": f"{BASE_CONTROLLER}/{drive.odometry_topic}",
    }
    if arms:
        outputs |= {"outputs.arms.joints": arms, "outputs.arms.topic": f"{controller}/commands"}
    return outputs


def _add_wheels(urdf: Element, system: Element, chassis: str, drive: _Drive) -> None:
    """Wheels without a shape or a place: the base controller only reads their speeds back."""
    for wheel in drive.wheels:
        name = f"mock_{wheel}"
        SubElement(urdf, "link", name=f"{name}_link")
        add_joint(urdf, name, "continuous", chassis, f"{name}_link")
        hardware.add_interface(system, name, "velocity", position=0.0, velocity=0.0)
