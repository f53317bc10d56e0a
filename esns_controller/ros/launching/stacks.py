"""Reads the stack that a launch file was given, and fits it to the robot that is launched."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from esns_controller.config import Stack, load_stack, stack_from_parameters, stack_to_parameters
from esns_controller.config.outputs import COMMAND_OF_KIND
from esns_controller.control import Controller
from esns_controller.files import resolve


def read_stack(
    name: str, level: str = "", command: str = "", rate: str = "", in_loop: bool = False
) -> Stack:
    """The stack, with each launch argument that is not empty in place of the file's value."""
    given = {"control.level": level, "control.command": command, "control.rate": rate}
    given["node.in_loop"] = "true" if in_loop else ""
    source = resolve(name, Path.cwd()) if "://" in name else name
    stack = load_stack(source, {key: value for key, value in given.items() if value})
    return changed(stack, _absolute_paths(stack))


def _absolute_paths(stack: Stack) -> dict[str, str]:
    """The node is not told where the stack file lies, so it cannot follow a path from there."""
    paths = {}
    for key, value in stack_to_parameters(stack).items():
        is_path = key == "robot.description" or key.endswith(".srdf")
        if is_path and value and not value.startswith("package://esns_controller/"):
            with stack.locating_errors(key):
                paths[key] = str(resolve(value, stack.file.parent if stack.file else None))
    return paths


def changed(stack: Stack, changes: Mapping[str, Any]) -> Stack:
    """`stack` with settings replaced by dotted name. None restores a default."""
    with stack.locating_errors():
        result = stack_from_parameters({**stack_to_parameters(stack), **changes})
    return dataclasses.replace(result, file=stack.file, lines=stack.lines)


def rewired(stack: Stack, changes: Mapping[str, Any]) -> Stack:
    """`changed`, after dropping the file's outputs: they name another set-up's controllers."""
    outputs = [name for name in stack_to_parameters(stack) if name.startswith("outputs.")]
    return changed(stack, {**dict.fromkeys([*outputs, "control.command_topic"]), **changes})


def check(stack: Stack) -> None:
    """Raises the `StackError` that the node would, unless the robot comes from the topic."""
    if stack.robot.description:
        Controller(stack)


def needs_watchdog(stack: Stack) -> bool:
    """Whether the robot would go on moving if the node died."""
    if stack.node.in_loop:
        return False
    if not stack.outputs:
        return stack.command != "position"
    return any(
        (COMMAND_OF_KIND.get(output.kind) or output.command or stack.command) != "position"
        for output in stack.outputs.values()
    )
