"""Turns a file or dotted parameters into a `Stack`, and a `Stack` back into parameters."""

import dataclasses
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from esns_controller.config.schema import FORMAT, Stack, locate
from esns_controller.config.yaml_file import read_parameter_file
from esns_controller.errors import StackError, suggest
from esns_controller.files import bundled_stacks
from esns_controller.robot import Robot
from esns_controller.settings import (
    Choice,
    FrameName,
    Integer,
    JointNames,
    Kind,
    Named,
    Number,
    Section,
    Setting,
    Settings,
    Variant,
    declared,
)
from esns_controller.settings.vectors import as_parameter
from esns_controller.tasks.targets.paths import check_ray_count

_ROS_OWN = ("use_sim_time", "start_type_description_service", "qos_overrides")


def load_stack(stack: str | Path, overrides: Mapping[str, Any] | None = None) -> Stack:
    """Reads a stack file, or the bundled stack of that name.

    `overrides` replaces settings by dotted name; a value of None restores the default.
    """
    path = _find(stack)
    values, lines = read_parameter_file(path)
    overrides = overrides or {}
    lines = {name: line for name, line in lines.items() if name not in overrides}
    try:
        for name, value in values.items():
            if value is None and name not in overrides:
                raise StackError("has no value. Give one, or remove the key.", name)
        parsed = stack_from_parameters(overridden(values, overrides))
    except StackError as error:
        raise locate(error, path, lines) from None
    return dataclasses.replace(parsed, file=path.absolute(), lines=lines)


def stack_from_parameters(parameters: Mapping[str, Any], ignore_unused: bool = False) -> Stack:
    """Validates parameters given by dotted name.

    A running node cannot forget a parameter, so `ignore_unused` passes over those that belong to
    a quantity or target source other than the one chosen now.
    """
    given = {n: v for n, v in parameters.items() if v is not None and not is_ros_parameter(n)}
    try:
        newer = Integer().parse(given.get("format", FORMAT)) > FORMAT
    except StackError as error:
        raise error.under("format") from None
    if newer:
        raise StackError(f"is newer than {FORMAT}. Upgrade esns_controller.", "format")
    if ignore_unused:
        given = {name: value for name, value in given.items() if not _unused(name, given)}
    stack = Section(Stack).parse(_nested(given))
    check_ray_count(stack.tasks)
    return stack


def overridden(parameters: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`parameters` with `changes`, where a point or orientation may be in another form in each.

    `position` replaces `position.x` and its fellows; `position.x` changes one number of `position`.
    """
    result = dict(parameters)
    for name in changes:
        whole, _, part = name.rpartition(".")
        if _kinds_with_components(name):
            result = {n: value for n, value in result.items() if n.rpartition(".")[0] != name}
        elif result.get(whole) is not None and whole not in changes:
            for kind in _kinds_with_components(whole):
                if part in (names := kind.components()[0]):
                    with suppress(ValueError):  # then it stays, and is refused with its reason
                        parts = dict(zip(names, kind.parse(result[whole]), strict=True))
                        del result[whole]
                        result |= {f"{whole}.{key}": value for key, value in parts.items()}
                        break
    return result | dict(changes)


def _kinds_with_components(name: str) -> list[Kind]:
    try:
        return [entry.kind for entry in find_settings(name) if entry.kind.components()]
    except StackError:
        return []


def stack_to_parameters(stack: Stack) -> dict[str, Any]:
    """Every setting that has a value, by dotted name, in types that ROS parameters can hold."""
    return dict(_flattened(stack, ""))


def is_ros_parameter(name: str) -> bool:
    """Whether `name` is one that ROS gives every node, and so no part of a stack."""
    return name.partition(".")[0] in _ROS_OWN


def find_settings(name: str, chosen: Mapping[str, Any] | None = None) -> list[Setting]:
    """The declarations that a dotted name may stand for. Raises `StackError` if there is none.

    Without `chosen` parameters that say which quantity or source a task has, all are candidates.
    """
    found, path = [Setting(Section(Stack), "", None)], ""
    for part in name.split("."):
        children = [_children(entry, part, path, chosen or {}) for entry in found]
        found = [child for group in children for key, child in group if key == part]
        if not found:
            known = [key for group in children for key, _ in group]
            raise StackError(f"is not a known key. {suggest(part, known)}", name)
        path += f"{part}."
    return found


def check_parameter(name: str, value: Any, robot: Robot | None = None) -> None:
    """Raises `StackError` if the value is wrong in itself, whatever the other parameters are."""
    errors = []
    for entry in find_settings(name):
        try:
            _check_against(robot, entry.kind, entry.kind.parse(value))
            return
        except StackError as error:
            errors.append(error)
    raise errors[0].under(name)


def _check_against(robot: Robot | None, kind: Kind, value: Any) -> None:
    if robot is not None and isinstance(kind, FrameName) and value:
        robot.frame(value)
    if robot is not None and isinstance(kind, JointNames):
        for joint in value:
            robot.description.joint(joint)


def _children(
    parent: Setting, part: str, path: str, chosen: Mapping[str, Any]
) -> list[tuple[str, Setting]]:
    kind = parent.kind
    if isinstance(kind, Named):
        return [(part, Setting(kind.each, parent.doc, None))]
    if isinstance(kind, Section):
        return list(declared(kind.group).items())
    if not isinstance(kind, Variant):
        parts = [name for form in kind.components() for name in form]
        each = Setting(getattr(kind, "each", Number()), parent.doc, None)
        return [(part if name == part.lower() else name, each) for name in parts]
    names = kind.names()
    picked = [name for name in names if name == str(chosen.get(path + kind.selector)).lower()]
    entries = [item for name in picked or names for item in declared(kind.group(name)).items()]
    choice = Choice(*names)
    return [
        (key, dataclasses.replace(entry, kind=choice) if key == kind.selector else entry)
        for key, entry in entries
    ]


def _unused(name: str, parameters: Mapping[str, Any]) -> bool:
    find_settings(name)
    try:
        find_settings(name, parameters)
    except StackError:
        return True
    return False


def _find(stack: str | Path) -> Path:
    path, bundled = Path(stack), bundled_stacks()
    if str(stack) in bundled and not path.is_file():
        return bundled[str(stack)]
    if not path.suffix and len(path.parts) == 1 and not path.exists():
        remedy = suggest(str(stack), bundled)
        raise StackError(f"is neither a file nor a bundled stack. {remedy}", file=str(stack))
    return path


def _nested(parameters: Mapping[str, Any]) -> dict[str, Any]:
    tree: dict[str, Any] = {}
    for name, value in parameters.items():
        if (whole := name.rpartition(".")[0]) in parameters and _kinds_with_components(whole):
            raise StackError("is given both whole and by its components. Remove one.", whole)
        *sections, key = name.split(".")
        branch: Any = tree
        for section in sections:
            branch = branch.setdefault(section, {}) if isinstance(branch, dict) else None
        if not isinstance(branch, dict) or key in branch:
            raise StackError("is given both as a value and as a section. Remove one.", name)
        branch[key] = value
    return tree


def _flattened(value: Any, name: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, Settings):
        value = {key: getattr(value, key) for key in declared(value)}
    elif isinstance(value, tuple):
        value = as_parameter(value)
    if isinstance(value, Mapping):
        for key, child in value.items():
            yield from _flattened(child, f"{name}.{key}" if name else key)
    elif value is not None:
        yield name, value
