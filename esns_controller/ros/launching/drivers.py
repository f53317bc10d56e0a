"""Fits a stack to the two drivers of a real iiwa: lbr_fri_ros2_stack and iiwa_ros2."""

import re
from pathlib import Path
from typing import Any

import yaml

from esns_controller.config import Stack, stack_to_parameters
from esns_controller.errors import StackError
from esns_controller.files import read_text, resolve, share_directory
from esns_controller.ros.launching import controllers
from esns_controller.ros.launching.stacks import changed, rewired

MODELS = ("iiwa7", "iiwa14")
LBR_TORQUE_CONTROLLER = "lbr_torque_command_controller"
_FRI_RATES = (100, 200, 500, 1000)  # the periods that the pendant offers: 10, 5, 2 and 1 ms
_LEAST_TORQUE_RATE = 200
_LARGEST_SYSTEM_CONFIG = 256 * 1024  # bytes
# iiwa_ros2 waits for the cabinet in every cycle, so its manager must try to run a little faster.
_IIWA_ROS2_HEADROOM = 1.125


def for_lbr(stack: Stack, model: str, robot_name: str, torque_topic: str) -> Stack:
    with stack.locating_errors("control"):
        if stack.command == "velocity":
            raise StackError("lbr_fri_ros2_stack takes no velocities. Use position.", "command")
        least = _LEAST_TORQUE_RATE if stack.command == "effort" else 0
        rates = [rate for rate in _FRI_RATES if rate >= least]
        if stack.control.rate not in rates:
            raise StackError(
                f"is {stack.control.rate:g}, but must match the FRI period chosen on the pendant. "
                f"For {stack.command} commands give rate:= one of {rates}.",
                "rate",
            )
    if stack.command == "effort":
        return _for_arm(stack, model, f"{robot_name}_A", "lbr_torque", torque_topic)
    return _for_arm(stack, model, f"{robot_name}_A", "forward", _forward_topic(stack))


def lbr_controller(stack: Stack) -> str:
    if stack.node.in_loop:
        return stack.node.loop_name
    is_torque = stack.command == "effort"
    return LBR_TORQUE_CONTROLLER if is_torque else controllers.forward_controller("position")


def lbr_controllers(stack: Stack, drivers_own: str, robot_name: str) -> controllers.Tree:
    """The driver's own controllers file, whose broadcasters differ by release, at our rate."""
    rate = controllers.parameters("controller_manager", update_rate=round(stack.control.rate))
    return controllers.merged(_renamed(drivers_own, robot_name), rate)


def lbr_system(
    stack: Stack, drivers_own: str, robot_name: str, users_file: Path | None = None
) -> controllers.Tree:
    """The FRI settings, the user's or else the driver's, in the command mode that the stack needs.

    Older releases keep them under `hardware`, and newer ones at the top.
    """
    system = _renamed(drivers_own, robot_name)
    nested = "hardware" in system
    if users_file is not None:
        system = _users_system(users_file, robot_name, nested)
    settings = system["hardware"] if nested else system
    if stack.command != "effort":
        settings["client_command_mode"] = "position"
    elif "joint_position_tau" in settings:
        settings |= controllers.bundled("lbr_torque_system.yaml")
    else:
        raise StackError(
            "this lbr_fri_ros2_stack is too old for torque commands: while it reports measured "
            "positions, the anchor of the cabinet's spring does not follow the arm. Install a "
            "release whose lbr_system_config.yaml has joint_position_tau, or command position."
        )
    return system


def _users_system(file: Path, robot_name: str, nested: bool) -> controllers.Tree:
    def refusal(problem: str) -> StackError:
        remedy = "Start from a copy of the installed driver's lbr_system_config.yaml."
        return StackError(f"{problem} {remedy}", "system_config", str(file))

    try:
        system = _renamed(read_text(file, _LARGEST_SYSTEM_CONFIG), robot_name)
    except yaml.YAMLError as error:
        raise refusal(f"is not YAML ({' '.join(str(error).split())}).") from None
    if not isinstance(system, dict):
        raise refusal("has no settings.")
    if nested and not isinstance(system.get("hardware"), dict):
        raise refusal("has no `hardware:` level, under which this driver reads its settings.")
    if not nested and "hardware" in system:
        raise refusal("has a `hardware:` level, which this driver no longer reads.")
    return system


def for_iiwa_ros2(stack: Stack, model: str) -> Stack:
    return _for_arm(stack, model, "joint_a", "forward", _forward_topic(stack))


def iiwa_ros2_controllers(stack: Stack) -> controllers.Tree:
    update_rate = _IIWA_ROS2_HEADROOM * stack.control.rate
    forward = controllers.forward_controllers(stack.command, _joints("joint_a"), update_rate)
    return controllers.merged(forward, controllers.bundled("iiwa_ros2.yaml"))


def _for_arm(stack: Stack, model: str, joint_prefix: str, kind: str, topic: str) -> Stack:
    if _uses_bundled_iiwa(stack):
        stack = changed(stack, _with_drivers_names(stack, model, joint_prefix))
    return rewired(
        stack,
        {
            "control.include_gravity": False,  # the cabinet adds it, through either driver
            "outputs.arm.kind": kind,
            "outputs.arm.topic": topic,
            "outputs.arm.joints": _joints(joint_prefix),
        },
    )


def _uses_bundled_iiwa(stack: Stack) -> bool:
    bundled = [share_directory() / "urdf" / f"{model}.urdf.xacro" for model in MODELS]
    description = stack.robot.description
    return bool(description) and resolve(description, None).resolve() in bundled


def _with_drivers_names(stack: Stack, model: str, joint_prefix: str) -> dict[str, Any]:
    """The changes that let a stack written for the simulated iiwa run on the real one."""
    names = dict(zip(_joints("a"), _joints(joint_prefix), strict=True))
    changes: dict[str, Any] = {
        key: [names.get(joint, joint) for joint in value]
        for key, value in stack_to_parameters(stack).items()
        if key.endswith(".joints")
    }
    changes["robot.description"] = f"package://esns_controller/urdf/{model}.urdf.xacro"
    changes["robot.xacro_arguments.joint_prefix"] = joint_prefix
    return changes


def _joints(prefix: str) -> list[str]:
    return [f"{prefix}{number}" for number in range(1, 8)]


def _forward_topic(stack: Stack) -> str:
    return f"{controllers.forward_controller(stack.command)}/commands"


def _renamed(text: str, robot_name: str) -> controllers.Tree:
    """One of the LBR stack's files, which spell out its default robot name, for another name."""
    return yaml.safe_load(re.sub(r"\blbr(?=_A\d|_link_|\b)", robot_name, text))
