"""Writes docs/stack_reference.md from the declarations that validate a stack."""

import inspect
from collections.abc import Collection, Iterator, Mapping
from dataclasses import MISSING
from typing import Any

from esns_controller.config import yaml_file
from esns_controller.config.schema import MOST_PRIORITIES, MOST_ROWS, MOST_TASKS, Stack
from esns_controller.robot import description, joints, xml_text
from esns_controller.settings import Named, Section, Setting, Variant, declared
from esns_controller.tasks import TaskSettings, quantity_class
from esns_controller.tasks.link_bodies import MOST_BODIES
from esns_controller.tasks.registry import built_in_quantities
from esns_controller.tasks.targets import SOURCES, TargetSettings
from esns_controller.tasks.targets.paths import MOST_RAYS
from esns_controller.tasks.targets.trajectory import TrajectorySettings

INTRODUCTION = """\
# Stack reference

<!-- Made by `make docs` from the declarations in the code. Edit those, not this file. -->

This page lists every key of a stack. [How a stack works](concepts.md) explains the terms.

A stack is a ROS 2 parameter file. Its top key is `esns_controller` or `/**`, and everything else
goes under `ros__parameters`. A dot in a key stands for one level of nesting. `<name>` stands for a
name of your choice, which may contain anything except a dot. Units are m, rad, kg and s. You may
write a list of one number as just that number. An unknown key is an error. *Second order* means
acceleration and torque level.

ROS's own parameter parser is stricter than `esns`. For `--params-file` and `ros2 param load`, quote
`"y"`, do not mix `0` and `0.5` in one list, and do not put lists or maps in a list. The launch
files and `-p stack:=FILE` read the stack as `esns` does, so these rules do not apply to them.

## Points and orientations

| what | forms |
| --- | --- |
| a point or direction | `[0.5, 0.2, 0.4]`, `[0.5 0.2 0.4]`, `{x: 0.5, y: 0.2, z: 0.4}` |
| an orientation | a quaternion, `[0, 1, 0, 0]` in the order x y z w or \
`{x: 0, y: 1, z: 0, w: 0}`; \
`{roll: 0, pitch: 3.1416, yaw: 0}`, about fixed axes as in URDF; a rotation matrix, as 3 rows of 3 |
| several of either | a list of those, or all their numbers in one list |

A map needs all its keys, and each key is a ROS parameter of its own, such as `orientation.x`.
Python also takes NumPy arrays, Pinocchio's and SciPy's rotations, ROS's `Point`, `Vector3` and
`Quaternion`, and a `Twist` as a velocity. A plain list of three angles or nine numbers is refused
as an orientation, because its order would be ambiguous.

## General keys
"""


def reference() -> str:
    top = declared(Stack)
    parts = [INTRODUCTION, _table(_rows(Stack, hidden=("robot", "control", "outputs", "tasks")))]
    for name in ("robot", "control", "outputs"):
        kind = top[name].kind
        section = kind.each if isinstance(kind, Named) else kind
        assert isinstance(section, Section)
        title = f"{name}.<name>" if isinstance(kind, Named) else name
        parts += _part(f"## `{title}`", section.group, section.group)
    parts += _part("## `tasks.<name>`", TaskSettings, TaskSettings)
    parts.append("## Quantities\n\nEach quantity adds its own keys to those of the task.\n")
    for name in sorted(built_in_quantities()):
        quantity = quantity_class(name)
        parts += _part(f"### `{name}`", quantity, quantity.Settings, declared(TaskSettings))
    parts.append(
        "## Targets\n\nThe keys under `target` depend on its `source`. The sources `line`, "
        "`circle`, `star` and `waypoints` are trajectories, which start at the quantity's present "
        "value. These four have the following keys in common:\n"
    )
    parts.append(_table(_rows(TrajectorySettings, hidden=("source",))))
    for name, source in SOURCES.items():
        common = TrajectorySettings if issubclass(source.Settings, TrajectorySettings) else None
        parts += _part(f"### `{name}`", source, source.Settings, declared(common or TargetSettings))
    return "\n".join([*parts, _size_limits()])


def _part(title: str, described: type, group: type, hidden: Collection[str] = ()) -> list[str]:
    return [f"{title}\n\n{inspect.getdoc(described)}\n", _table(_rows(group, hidden=hidden))]


def _rows(group: type, prefix: str = "", hidden: Collection[str] = ()) -> Iterator[list[str]]:
    for name, entry in declared(group).items():
        if name in hidden:
            continue
        kind, key = entry.kind, prefix + name
        if isinstance(kind, Named):
            kind, key = kind.each, f"{key}.<name>"
        if isinstance(kind, Section):
            if entry.doc:
                yield [f"`{key}`", "a section", "", entry.doc]
            yield from _rows(kind.group, f"{key}.")
        else:
            value = "see [targets](#targets)" if isinstance(kind, Variant) else kind.describe()
            yield [f"`{key}`", value, _default(entry), entry.doc]


def _default(entry: Setting) -> str:
    value: Any = entry.default
    if value is MISSING:
        return "required"
    if value is None or value == "" or isinstance(value, Mapping):
        return ""
    if isinstance(value, tuple):
        return f"`[{', '.join(map(str, value))}]`"
    return f"`{str(value).lower()}`"


def _table(rows: Iterator[list[str]]) -> str:
    lines = [["key", "value", "default", "meaning"], ["---"] * 4, *rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def _size_limits() -> str:
    return f"""\
## Files and sizes

Stacks and URDFs may be UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, and with any
line ends. Values that are chosen from a list ignore letter case. An angle from 20 to 360 in a limit
or a starting position is assumed to be in degrees, and is refused. Anything larger than these sizes
is refused too:

| what | limit |
| --- | --- |
| stack file | {yaml_file.MOST_BYTES // 1024} KiB, {yaml_file.MOST_DEPTH} levels of nesting, \
{yaml_file.MOST_VALUES} values with aliases expanded |
| stack | {MOST_TASKS} tasks, {MOST_PRIORITIES} priorities, {MOST_ROWS} rows, \
{MOST_RAYS} rays in all its stars |
| URDF | {xml_text.MOST_BYTES // 1024**2} MiB, {xml_text.MOST_DEPTH} levels of nesting, \
{xml_text.MOST_ELEMENTS} elements, no XML entities |
| robot | {description.MOST_LINKS} links, {joints.MOST_JOINTS} controlled joints, \
{MOST_BODIES} collision shapes in one task |

A xacro file is a program, and runs as one, so use only those you trust.
[Robot descriptions](robots.md) has the limits on its time and memory.
"""


if __name__ == "__main__":
    print(reference(), end="")
