"""Validate a stack and print its hierarchy."""

import argparse
from collections.abc import Iterator, Sequence

import numpy as np

from esns_controller.commands.arguments import add_stack, load_controller
from esns_controller.control import Controller
from esns_controller.settings.values import AXES
from esns_controller.tasks import Task
from esns_controller.tasks.targets import Trajectory

_MOST_ROWS_NAMED = 7


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_stack(parser)


def execute(arguments: argparse.Namespace) -> int:
    controller = load_controller(arguments)
    controller.step(controller.initial_position)
    for part in (_heading, _joint_limits, _priorities, _warnings):
        for line in part(controller):
            print(line)
    return 0


def _heading(controller: Controller) -> Iterator[str]:
    control, robot = controller.stack.control, controller.robot
    yield f"{controller.stack.file} is valid."
    yield f"robot: {robot.description.name}, {robot.size} joints, root frame {robot.root_frame}"
    yield f"control: {control.level} level, {control.rate:g} Hz, solver {control.solver}"
    if robot.drive:
        yield "base: differential. Apart from its range, the limits of base_x hold forwards."
    yield from (f"note: {note}" for note in robot.description.notes)
    for output in controller.outputs:
        yield f"output: {output.command} of {len(output.joints)} joints on {output.topic}"


def _joint_limits(controller: Controller) -> Iterator[str]:
    kinds = ["lower", "upper", "velocity", "acceleration"]
    kinds += ["jerk"] if np.isfinite(controller.limits.jerk).any() else []
    kinds += ["effort"] if controller.stack.control.level == "torque" else []
    kinds += ["effort_rate"] if np.isfinite(controller.limits.effort_rate).any() else []
    width = max(map(len, controller.joint_names))
    yield "\njoint limits, above every priority"
    yield f"  {'':{width}}" + "".join(f"{kind:>14}" for kind in kinds)
    for index, joint in enumerate(controller.joint_names):
        limits = (getattr(controller.limits, kind)[index] for kind in kinds)
        yield f"  {joint:{width}}" + "".join(f"{limit:14.5g}" for limit in limits)


def _priorities(controller: Controller) -> Iterator[str]:
    for priority in controller.priorities:
        yield f"\npriority {priority}"
        for name, settings in controller.stack.tasks.items():
            if settings.priority == priority:
                task = controller.tasks.get(name)
                yield f"  {name}: {_describe(task) if task else 'switched off'}"
                yield from (f"    {note}" for note in (task.quantity.notes() if task else ()))


def _describe(task: Task) -> str:
    frame = getattr(task.settings, "frame", "")
    parts = [" ".join(filter(None, (task.settings.quantity, frame, _rows(task.quantity.labels))))]
    if task.target is not None:
        timing = f", {task.target.duration:g} s" if isinstance(task.target, Trajectory) else ""
        parts.append(f"target: {task.target.settings.source}{timing}")
    if (limits := task.limits) is not None:
        given = {
            "position": np.append(limits.lower, limits.upper),
            "velocity": limits.velocity,
            "acceleration": limits.acceleration,
        }
        kinds = [kind for kind, values in given.items() if np.isfinite(values).any()]
        kinds += limits.speeds
        parts.append(f"limits: {', '.join(kinds) or 'none'}")
    if (compliance := task.compliance) is not None:
        axes = [axis for axis, yields in zip(AXES, compliance.yields, strict=True) if yields]
        parts.append(f"yields on {' '.join(axes)}")
    return "; ".join(parts)


def _rows(labels: Sequence[str]) -> str:
    return f"({', '.join(labels)})" if len(labels) <= _MOST_ROWS_NAMED else f"({len(labels)} rows)"


def _warnings(controller: Controller) -> Iterator[str]:
    for limit, excess in controller.status().unmet_limits.items():
        yield f"warning: the initial position is {excess:.3g} past the {limit}."
