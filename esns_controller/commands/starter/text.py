"""A draft as a commented ROS 2 parameter file."""

import math
import textwrap
from collections.abc import Iterable, Iterator

import yaml

from esns_controller.commands.starter.draft import Draft

_STACK = """\
# A stack for esns_controller, and a ROS 2 parameter file. Units are m, rad and s.
# `esns check` validates it, `esns run --tour` moves it, and `esns view` lets you drag the hand.
{notes}
/**:
  ros__parameters:
    robot:
      # The node needs an absolute path or package://. Without one it reads robot_description.
      description: {description}
{arguments}\
      # In the order of the commands. The positions of other joints are read from joint_states.
      joints: [{joints}]
      # For simulation only: away from singularities and limits, but not checked for collisions.
      initial_position: {initial_position}
      limits:  # one number, or one per joint; they tighten the URDF's, or supply what it lacks
{limits}
    control:
      level: velocity  # or acceleration, or torque
      rate: 500  # Hz; the rate of your robot's joint_states
      # command: position  # or velocity, or at torque level effort
      # command_topic: forward_position_controller/commands
    tasks:
      hand:
        priority: 1  # the most important; only the joint limits outrank it
        quantity: frame
        frame: {tip}
        axes: {axes}  # leave some out to free joints for the tasks below
        gain: 10.0  # 1/s; higher is stiffer
        # Holds still until a target comes from ~/hand/pose, ~/hand/twist or set_target.
        target: {{source: input}}
        # To see it move by itself, use this target instead:
        # target: {{source: circle, to_center: [-0.03, 0.0, 0.0], duration: 4.0}}
      posture:
        priority: 2  # uses only the freedom that the hand leaves
        quantity: joints
        gain: 2.0
        target: {{source: fixed}}  # where it started
"""


def render_stack(draft: Draft) -> str:
    notes = (
        textwrap.fill(note, 100, initial_indent="# Note: ", subsequent_indent="#       ")
        for note in draft.notes
    )
    pairs = ", ".join(f"{_quoted(k)}: {_quoted(v)}" for k, v in draft.xacro_arguments.items())
    return _STACK.format(
        notes="\n".join(notes),
        description=_quoted(draft.description),
        arguments=f"      xacro_arguments: {{{pairs}}}\n" if pairs else "",
        joints=_wrapped(map(_quoted, draft.joints), indent=len("      joints: [")),
        initial_position=_numbers(draft.initial_position),
        limits=textwrap.indent("\n".join(_limits(draft)), 8 * " "),
        tip=_quoted(draft.tip),
        axes=draft.axes,
    )


def _limits(draft: Draft) -> Iterator[str]:
    limits, guessed = draft.limits, "# GUESSED; .inf leaves the URDF's limit"
    if limits.position.lower and limits.position.upper:
        yield f"position:  {guessed}"
        yield f"  lower: {_numbers(limits.position.lower)}"
        yield f"  upper: {_numbers(limits.position.upper)}"
    if limits.velocity:
        yield f"velocity: {_numbers(limits.velocity)}  {guessed}"
    yield f"acceleration: {_numbers(limits.acceleration or ())}"


def _quoted(text: str) -> str:
    """On one line, and text whatever it looks like."""
    return yaml.safe_dump(text, default_style='"', allow_unicode=True, width=math.inf).strip()


def _numbers(values: Iterable[float]) -> str:
    """All with a decimal point, since ROS refuses a list of mixed types."""
    rounded = [round(float(value), 3) + 0.0 for value in values]
    return yaml.safe_dump(rounded, default_flow_style=True, width=math.inf).strip()


def _wrapped(items: Iterable[str], indent: int) -> str:
    lines: list[list[str]] = [[]]
    for item in items:
        if lines[-1] and indent + len(", ".join([*lines[-1], item])) >= 100:
            lines.append([])
        lines[-1].append(item)
    return (",\n" + indent * " ").join(", ".join(line) for line in lines)
