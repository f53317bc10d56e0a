"""Puts a stack's robot under gz_ros2_control."""

import dataclasses
import math
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement

from esns_controller.config import Stack
from esns_controller.control import Controller
from esns_controller.errors import StackError
from esns_controller.robot import Robot
from esns_controller.robot.description import MOVABLE
from esns_controller.robot.joints import final_leader
from esns_controller.ros.launching import controllers, gazebo_model, gazebo_world, hardware
from esns_controller.ros.launching.hardware import Simulation
from esns_controller.ros.launching.stacks import changed, rewired

# s by which the robot lags behind position commands. That smooths those of the node that come late,
# and the plugin's first, which undoes the sag of Gazebo's first step.
_NODES_LAG, _PLUGINS_LAG = 0.02, 0.01
_LEAST_EFFORT_RATE = 50  # below it, torques that come a cycle late make the iiwa ring
_SEPARATE_MOTORS = (
    "Gazebo moves each mimic joint ({}) by a motor of its own, so its leader carries less than "
    "the controller expects, and may pass its acceleration limit."
)
_IDEAL_MOTORS = (
    "The stack has no acceleration limits (control.acceleration_limits), so no real motor could "
    "follow it. In Gazebo its joints get unlimited effort."
)


def in_gazebo(stack: Stack, controllers_file: Path, namespace: str, world: str = "") -> Simulation:
    """All joints, a base's too, share one controller. Its manager reads `controllers_file`.

    Without the name of a `world`, the result has one of its own.
    """
    if stack.robot.mobile_base:
        with stack.locating_errors("robot.mobile_base"):
            raise StackError(
                "its joints are not in the URDF, so Gazebo cannot move them. Join the robot to a "
                "link named 'world' by three joints, as dual_arm.urdf.xacro does."
            )
    # Gazebo applies the effort as it is, to the links alone: it adds no gravity and has no rotors.
    stack = rewired(stack, {"control.include_gravity": True, "robot.rotor_inertia": None})
    if stack.command == "effort" and not stack.node.in_loop:
        stack = changed(stack, {"node.hold_while_inactive": True})
    controller = hardware.controller_at_start(stack)
    robot = controller.robot
    if not stack.node.in_loop:
        _require_prompt_cycles(controller)

    urdf = hardware.without_drivers(robot)
    with stack.locating_errors("robot.description"):
        notes = gazebo_model.fit(urdf, robot.description)
    stack.robot.payload.add_to(urdf)
    if stack.control.level == "velocity" and stack.control.acceleration_limits != "always":
        gazebo_model.lift_effort_limits(urdf)
        notes.append(_IDEAL_MOTORS)
    if stack.command == "effort" and (followers := ", ".join(robot.roles.followers)):
        notes.append(_SEPARATE_MOTORS.format(followers))
    system = hardware.add_system(urdf, "gz_ros2_control/GazeboSimSystem")
    hardware.add_interfaces(system, robot, robot.joint_names, stack.command)
    _add_followers(system, robot)
    _add_plugin(urdf, controllers_file, namespace, _position_gain(stack))
    tree = controllers.forward_controllers(stack.command, robot.joint_names, stack.control.rate)
    simulation = hardware.simulation(stack, robot, urdf, tree, [controllers.commander(stack)])

    if world:
        text, remarks = "", gazebo_world.check_users_world(stack, world)
    else:
        text, remarks = gazebo_world.own_world(controller)
    return dataclasses.replace(simulation, world=text, notes=(*notes, *remarks))


def _require_prompt_cycles(controller: Controller) -> None:
    """The node's command takes effect a cycle after the state that it answers."""
    stack, control = controller.stack, controller.stack.control
    needs = {"the states would seem stale": math.floor(1 / control.state_timeout) + 1}
    if stack.command == "effort":
        needs["the node's torques would come too late"] = _LEAST_EFFORT_RATE
    else:
        # Once a cycle is shorter than the lag, a higher rate does not lessen it.
        rate = min(controller.limits.velocity.max() / control.max_following_error, 1 / _NODES_LAG)
        needs["a joint at full speed would pass control.max_following_error"] = math.ceil(rate)
    reason = max(needs, key=needs.__getitem__)
    if control.rate < needs[reason]:
        with stack.locating_errors("control.rate"):
            raise StackError(
                f"is {control.rate:g}, at which {reason}. Give rate:={needs[reason]} or more, "
                "or in_loop:=true."
            )


def _position_gain(stack: Stack) -> float:
    """The share of a position error that Gazebo closes in one cycle."""
    lag = _PLUGINS_LAG if stack.node.in_loop else _NODES_LAG
    return min(1.0, 1 / (lag * stack.control.rate))


def _add_followers(system: Element, robot: Robot) -> None:
    """gz_ros2_control moves a mimic joint if it is listed, with states alone."""
    description = robot.description
    listed = {element.get("name"): element for element in system.findall("joint")}
    for name, joint in description.joints.items():
        if joint.type not in MOVABLE or joint.mimic is None:
            continue
        if name in listed:  # the stack controls it
            listed[name].set("mimic", "false")
        elif final_leader(description, joint).leader in listed:
            hardware.add_interface(system, name, None, position=0.0, velocity=0.0)
        else:  # its leader is fixed
            held = hardware.add_interface(system, name, "position", position=0.0, velocity=0.0)
            held.set("mimic", "false")


def _add_plugin(urdf: Element, controllers_file: Path, namespace: str, gain: float) -> None:
    plugin = SubElement(
        SubElement(urdf, "gazebo"),
        "plugin",
        filename="gz_ros2_control-system",
        name="gz_ros2_control::GazeboSimROS2ControlPlugin",
    )
    SubElement(plugin, "parameters").text = str(controllers_file)
    SubElement(plugin, "position_proportional_gain").text = repr(gain)
    SubElement(SubElement(plugin, "ros"), "namespace").text = namespace
