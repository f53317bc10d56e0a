"""A simulated robot's `ros2_control` element, and all else that its launch needs."""

from collections.abc import Sequence
from dataclasses import dataclass
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from esns_controller.config import Stack
from esns_controller.control import Controller
from esns_controller.robot import Robot
from esns_controller.ros.launching import controllers


@dataclass(frozen=True)
class Simulation:
    stack: Stack  # for the node and the plugin
    urdf: str  # for robot_state_publisher, and through it for the controller manager
    controllers: controllers.Tree
    to_spawn: tuple[str, ...]
    root_frame: str
    world: str = ""  # for Gazebo, unless the user named one
    notes: tuple[str, ...] = ()  # for the user


def simulation(
    stack: Stack, robot: Robot, urdf: Element, tree: controllers.Tree, to_spawn: Sequence[str]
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


def controller_at_start(stack: Stack) -> Controller:
    controller = Controller(stack)
    controller.robot.update(controller.initial_position, np.zeros(controller.robot.size))
    return controller


def without_drivers(robot: Robot) -> Element:
    """The robot's URDF, less any driver that it names: a simulation must not reach a real arm."""
    urdf = ElementTree.fromstring(robot.description.urdf)
    for system in urdf.findall("ros2_control"):
        urdf.remove(system)
    for gazebo in urdf.findall("gazebo"):
        for plugin in gazebo.findall("plugin"):
            if any(name in plugin.get("filename", "") for name in ("ros2_control", "ros_control")):
                gazebo.remove(plugin)
    return urdf


def add_system(urdf: Element, plugin: str, **parameters: str) -> Element:
    system = SubElement(urdf, "ros2_control", name="simulated_robot", type="system")
    hardware = SubElement(system, "hardware")
    SubElement(hardware, "plugin").text = plugin
    for name, value in parameters.items():
        SubElement(hardware, "param", name=name).text = value
    return system


def add_interfaces(system: Element, robot: Robot, commanded: list[str], command: str) -> None:
    for name, position, weight in zip(
        robot.joint_names, robot.q, robot.gravity_effort(), strict=True
    ):
        if name in commanded:
            # Gazebo applies the initial effort until the first command, so the arm does not fall.
            held = {"effort": weight} if command == "effort" else {}
            add_interface(system, name, command, position=position, velocity=0.0, **held)
    for name, position in robot.roles.locked.items():
        joint = robot.description.joints.get(name)
        if joint is not None and joint.mimic is None:
            add_interface(system, name, "position", position=position, velocity=0.0)


def add_interface(
    system: Element, name: str, command: str | None, **initial_state: float
) -> Element:
    joint = SubElement(system, "joint", name=name)
    if command:
        SubElement(joint, "command_interface", name=command)
    for state, value in initial_state.items():
        interface = SubElement(joint, "state_interface", name=state)
        SubElement(interface, "param", name="initial_value").text = repr(float(value))
    return joint
