"""Which joints are commanded how and where, with every default filled in."""

from collections.abc import Sequence
from dataclasses import dataclass

from esns_controller.config.schema import OutputSettings, Stack
from esns_controller.errors import StackError, suggest

COMMAND_OF_KIND = {"lbr_torque": "effort", "base_twist": "velocity", "joint_trajectory": "position"}
_JOINTS_OF_KIND = {"lbr_torque": 7, "base_twist": 3}
# With less time than this for a point, the robot would halt whenever the next one is late.
_POINT_PERIODS, _LEAST_POINT_TIME = 2, 0.02


@dataclass(frozen=True)
class Output:
    name: str
    kind: str
    topic: str
    joints: tuple[str, ...]
    command: str
    odometry_topic: str
    time_from_start: float = 0.0


def resolve_outputs(stack: Stack, joint_names: Sequence[str]) -> tuple[Output, ...]:
    """The stack's outputs. Each controlled joint is in exactly one."""
    if stack.command == "effort" and stack.control.level != "torque":
        raise _effort_needs_torque_level(stack, "control.command")
    if stack.outputs and stack.control.command_topic:
        raise StackError("cannot be used beside `outputs`. Remove one.", "control.command_topic")
    topic = stack.control.command_topic or f"forward_{stack.command}_controller/commands"
    given = stack.outputs or {"robot": OutputSettings(topic=topic)}
    outputs = []
    for name, settings in given.items():
        with stack.locating_errors(f"outputs.{name}"):
            outputs.append(_resolve(stack, name, settings, joint_names))
    commanded = [joint for output in outputs for joint in output.joints]
    for joint in joint_names:
        if (count := commanded.count(joint)) != 1:
            raise StackError(f"has joint '{joint}' in {count} outputs. Put it in one.", "outputs")
    if len({output.command == "effort" for output in outputs}) > 1:
        raise StackError(
            "mixes effort with position or velocity commands, but the dynamics couple all joints. "
            "Command effort to all of them, or to none.",
            "outputs",
        )
    return tuple(outputs)


def _resolve(stack: Stack, name: str, given: OutputSettings, joint_names: Sequence[str]) -> Output:
    joints = given.joints or tuple(joint_names)
    for joint in joints:
        if joint not in joint_names:
            remedy = suggest(joint, joint_names)
            raise StackError(f"'{joint}' is not a controlled joint. {remedy}", "joints")
    if (needed := _JOINTS_OF_KIND.get(given.kind, len(joints))) != len(joints):
        raise StackError(f"has {len(joints)} joints. Give {needed} for {given.kind}.", "joints")
    command = COMMAND_OF_KIND.get(given.kind) or given.command or stack.command
    if given.command not in (None, command):
        raise StackError(f"{given.kind} always commands {command}. Remove this key.", "command")
    if command == "effort" and stack.control.level != "torque":
        raise _effort_needs_torque_level(stack, "command" if given.command else "kind")
    if given.kind == "lbr_torque" and stack.control.include_gravity:
        raise StackError(
            "the iiwa adds gravity itself, so it would get it twice. "
            "Set control.include_gravity to false.",
            "kind",
        )
    return Output(
        name,
        given.kind,
        given.topic,
        joints,
        command,
        given.odometry_topic,
        _point_time(stack, given),
    )


def _point_time(stack: Stack, given: OutputSettings) -> float:
    time, period = given.time_from_start, 1 / stack.control.rate
    if given.kind != "joint_trajectory":
        if time is None:
            return 0.0
        raise StackError("is only for kind joint_trajectory. Remove this key.", "time_from_start")
    if time is not None and time < period:
        raise StackError(
            f"would have the robot hurry to each point and wait there. Give at least {period:g}, "
            "a period of control.rate.",
            "time_from_start",
        )
    return time or max(_POINT_PERIODS * period, _LEAST_POINT_TIME)


def _effort_needs_torque_level(stack: Stack, key: str) -> StackError:
    return StackError(
        f"an effort command needs the robot's dynamics, which {stack.control.level} level leaves "
        "out. Set control.level to torque, or command position or velocity.",
        key,
    )
