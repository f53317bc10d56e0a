"""Puts a stack's robot under ros2_control, on mock hardware or in Gazebo."""

from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from esns_controller.config import Stack
from esns_controller.control import Controller
from esns_controller.errors import StackError
from esns_controller.robot import Robot
from esns_controller.robot.description import add_joint
from esns_controller.robot.joints import BASE_JOINTS
from esns_controller.ros.launching import controllers
from esns_controller.ros.launching.stacks import rewired

BASE_CONTROLLER = "base_controller"
WHEELS = ("front_left_wheel", "front_right_wheel", "rear_left_wheel", "rear_right_wheel")
# Gazebo's physics (DART) can leave a joint stuck at an end stop, so the stops are moved out by
# this much, in rad or m. The node still keeps to the description's ranges.
END_STOP_MARGIN = 0.02


@dataclass(frozen=True)
class Simulation:
    stack: Stack  # for the node
    urdf: str  # for robot_state_publisher, and through it for the controller manager
    controllers: controllers.Tree
    to_spawn: tuple[str, ...]
    root_frame: str


def on_mock_hardware(stack: Stack) -> Simulation:
    """A `base_twist` output gets four mock wheels. All other joints share one controller."""
    if stack.control.command == "effort":
        with stack.locating_errors("control.command"):
            raise StackError("effort does not move mock hardware. Use position, or Gazebo.")
    command = stack.control.command or "position"
    base = _base_joints(stack)
    robot = _robot_at_start(rewired(stack, {"control.command": command}))
    arms = [name for name in robot.joint_names if name not in base]
    controller = controllers.forward_controller(command)
    outputs = _outputs_with_base(base, arms, controller) if base else {}
    stack = rewired(stack, {"control.command": command, **outputs})

    urdf = _without_hardware(robot)
    system = _add_system(urdf, "mock_components/GenericSystem", calculate_dynamics="true")
    _add_interfaces(system, robot, arms, command)
    tree = controllers.forward_controllers(command, arms, stack.control.rate)
    to_spawn = [controller] if arms else []
    if base:
        chassis = robot.joints[robot.joint_index(base[-1])].child or robot.description.root
        _add_wheels(urdf, system, chassis)
        frames = controllers.parameters(
            BASE_CONTROLLER, odom_frame_id=robot.root_frame, base_frame_id=chassis
        )
        tree = controllers.merged(tree, controllers.bundled("mobile_base.yaml"), frames)
        to_spawn.append(BASE_CONTROLLER)
    return _simulation(stack, robot, urdf, tree, to_spawn)


def in_gazebo(stack: Stack, controllers_file: Path, namespace: str) -> Simulation:
    """All joints, a base's too, share one controller. Its plugin reads `controllers_file`."""
    # Gazebo applies the effort as it is, to the links alone: it adds no gravity and has no rotors.
    stack = rewired(stack, {"control.include_gravity": True, "robot.rotor_inertia": None})
    robot = _robot_at_start(stack)
    if robot.root_frame != "world":
        key = "robot.mobile_base" if stack.robot.mobile_base else "robot.description"
        with stack.locating_errors(key):
            raise StackError(
                f"the robot's root is '{robot.root_frame}', which Gazebo would leave loose. Join "
                "it to a link named 'world' in the URDF: fixed, or by the joints of its base."
            )
    urdf = _without_hardware(robot)
    system = _add_system(urdf, "gz_ros2_control/GazeboSimSystem")
    _add_interfaces(system, robot, robot.joint_names, stack.command)
    _widen_end_stops(urdf)
    plugin = SubElement(
        SubElement(urdf, "gazebo"),
        "plugin",
        filename="gz_ros2_control-system",
        name="gz_ros2_control::GazeboSimROS2ControlPlugin",
    )
    SubElement(plugin, "parameters").text = str(controllers_file)
    SubElement(SubElement(plugin, "ros"), "namespace").text = namespace
    tree = controllers.forward_controllers(stack.command, robot.joint_names, stack.control.rate)
    return _simulation(stack, robot, urdf, tree, [controllers.forward_controller(stack.command)])


def _simulation(
    stack: Stack, robot: Robot, urdf: Element, tree: controllers.Tree, to_spawn: list[str]
) -> Simulation:
    # Clamping would hide a wrong command, and only some ROS releases do it by default.
    unclamped = controllers.parameters("controller_manager", enforce_command_limits=False)
    ElementTree.indent(urdf)
    return Simulation(
        stack,
        ElementTree.tostring(urdf, encoding="unicode"),
        controllers.merged(tree, unclamped),
        (*to_spawn, "joint_state_broadcaster"),
        robot.root_frame,
    )


def _robot_at_start(stack: Stack) -> Robot:
    controller = Controller(stack)
    controller.robot.update(controller.initial_position, np.zeros(controller.robot.size))
    return controller.robot


def _base_joints(stack: Stack) -> tuple[str, ...]:
    usual = tuple(joint.name for joint in BASE_JOINTS)
    for output in stack.outputs.values():
        if output.kind == "base_twist":
            return output.joints or stack.robot.joints or usual
    return usual if stack.robot.mobile_base else ()


def _outputs_with_base(base: tuple[str, ...], arms: list[str], controller: str) -> dict:
    outputs = {
        "outputs.base.kind": "base_twist",
        "outputs.base.joints": base,
        "outputs.base.topic": f"{BASE_CONTROLLER}/reference",
        "outputs.base.odometry_topic": f"{BASE_CONTROLLER}/odometry",
    }
    if arms:
        outputs |= {"outputs.arms.joints": arms, "outputs.arms.topic": f"{controller}/commands"}
    return outputs


def _without_hardware(robot: Robot) -> Element:
    """The robot's URDF, less any driver that it names: a simulation must not reach a real arm."""
    urdf = ElementTree.fromstring(robot.description.urdf)
    for system in urdf.findall("ros2_control"):
        urdf.remove(system)
    for gazebo in urdf.findall("gazebo"):
        for plugin in gazebo.findall("plugin"):
            if "ros2_control" in plugin.get("filename", ""):
                gazebo.remove(plugin)
    return urdf


def _add_system(urdf: Element, plugin: str, **parameters: str) -> Element:
    system = SubElement(urdf, "ros2_control", name="simulated_robot", type="system")
    hardware = SubElement(system, "hardware")
    SubElement(hardware, "plugin").text = plugin
    for name, value in parameters.items():
        SubElement(hardware, "param", name=name).text = value
    return system


def _add_interfaces(system: Element, robot: Robot, commanded: list[str], command: str) -> None:
    for name, position, weight in zip(
        robot.joint_names, robot.q, robot.gravity_effort(), strict=True
    ):
        if name in commanded:
            # Gazebo applies the initial effort until the first command, so the arm does not fall.
            held = {"effort": weight} if command == "effort" else {}
            _add_interface(system, name, command, position=position, velocity=0.0, **held)
    for name, position in robot.roles.locked.items():
        joint = robot.description.joints.get(name)
        if joint is not None and joint.mimic is None:
            _add_interface(system, name, "position", position=position, velocity=0.0)


def _add_interface(system: Element, name: str, command: str, **initial_state: float) -> None:
    joint = SubElement(system, "joint", name=name)
    SubElement(joint, "command_interface", name=command)
    for state, value in initial_state.items():
        interface = SubElement(joint, "state_interface", name=state)
        SubElement(interface, "param", name="initial_value").text = repr(float(value))


def _add_wheels(urdf: Element, system: Element, chassis: str) -> None:
    """Wheels without a shape or a place: the base controller only reads their speeds back."""
    for wheel in WHEELS:
        name = f"mock_{wheel}"
        SubElement(urdf, "link", name=f"{name}_link")
        add_joint(urdf, name, "continuous", chassis, f"{name}_link")
        _add_interface(system, name, "velocity", position=0.0, velocity=0.0)


def _widen_end_stops(urdf: Element) -> None:
    for joint in urdf.findall("joint"):
        limit = joint.find("limit")
        if limit is not None and joint.get("type") in ("revolute", "prismatic"):
            for end, margin in (("lower", -END_STOP_MARGIN), ("upper", END_STOP_MARGIN)):
                limit.set(end, repr(float(limit.get(end, 0)) + margin))
