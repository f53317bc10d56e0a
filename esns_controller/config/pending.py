"""Takes into use all the changed parameters that make sense, and holds back the rest.

Parameters arrive one by one, so a stack is often wrong for a while, or for good after a slip.
They are therefore sorted into parts, each of which is used whole or waits whole.
"""

from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import takewhile
from typing import Any, Generic, NamedTuple, TypeVar

from esns_controller.config.parameters import find_settings
from esns_controller.errors import StackError

T = TypeVar("T")
Values = Mapping[str, Any]  # by dotted name
Part = frozenset[str]

# These say what a task's numbers stand for, so a new target or range may be meant for them alone.
_MEANING = ("quantity", "frame", "relative_to", "axes", "joints")
_APART_FROM_MEANING = ("enabled", "limits.velocity", "limits.acceleration")
_MOST_NAMED = 4


class Held(NamedTuple):
    names: Part
    error: Exception

    def __str__(self) -> str:
        names = sorted(self.names)
        more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
        return f"{', '.join(names[:_MOST_NAMED])}{more}: not in use yet, because {self.error}"


@dataclass(frozen=True)
class Settled(Generic[T]):
    built: T
    values: dict[str, Any]  # those that it was built from
    held: list[Held]


def settle(
    in_use: Values,
    wanted: Values,
    build: Callable[[Values], T],
    defaults: Values | None = None,
    together: Iterable[Collection[str]] = (),
) -> Settled[T]:
    """As much of `wanted` as `build` accepts, with the values `in_use` for the rest.

    `defaults` are in force where `in_use` is silent. Names `together` are never parted.
    """
    current = {**(defaults or {}), **in_use}
    changed = [n for n in {**in_use, **wanted} if not _same(n, current.get(n), wanted.get(n))]
    parts = _merged([*_parts(changed, current), *(set(g) & set(changed) for g in together)])

    def without(held: Iterable[Part]) -> Settled[T]:
        names = {name for part in held for name in part}
        values = {n: v for n, v in wanted.items() if n not in names}
        values |= {n: v for n, v in in_use.items() if n in names}
        return Settled(build(values), values, [])

    # Building is slow, so errors lead the way: hold back what is nearest to each.
    held: dict[Part, Exception] = {}
    while True:
        try:
            settled = without(held)
            break
        except Exception as error:  # another package's quantity may raise anything
            if not (free := [part for part in parts if part not in held]):
                raise next(iter(held.values()), error) from None
            held |= dict.fromkeys(_nearest(free, getattr(error, "key", "")), error)
    # Some were only near an error. This also gives each of the others its own reason.
    while len(held) > 1:
        count = len(held)
        for part in list(held):
            try:
                settled = without(held.keys() - {part})
                del held[part]
            except Exception as error:
                held[part] = error
        if len(held) == count:
            break
    return Settled(settled.built, settled.values, [Held(*item) for item in held.items()])


def applies(name: str, values: Values) -> bool:
    """Whether the setting belongs to the quantity and the target source that `values` choose."""
    with suppress(StackError):
        return bool(find_settings(name, values))
    return False


def _same(name: str, old: Any, new: Any) -> bool:
    """A file that is loaded again may spell a value in another way."""
    if old is None or new is None or old == new:
        return old == new
    with suppress(StackError):
        kind = find_settings(name)[0].kind
        return bool(kind.parse(old) == kind.parse(new))
    return False


def _parts(changed: list[str], current: Values) -> list[set[str]]:
    redefined = {
        task for task, key in map(_task_and_key, changed) if task is not None and key in _MEANING
    }
    parts: dict[str, set[str]] = {}
    for name in changed:
        task, key = _task_and_key(name)
        words, is_new = _whole(name).split("."), f"tasks.{task}.quantity" not in current
        if task is None:
            depth = 2 if words[0] == "outputs" or name.startswith("robot.payload.") else len(words)
        elif key.startswith("obstacles."):
            depth = 4
        elif is_new or (task in redefined and key not in _APART_FROM_MEANING):
            depth = 2
        elif key.startswith("target."):
            depth = 3
        else:
            depth = 4 if key.startswith("limits.motion.") else len(words)
        parts.setdefault(".".join(words[:depth]), set()).add(name)
    return list(parts.values())


def _whole(name: str) -> str:
    """`point` for `point.x`."""
    parent = name.rpartition(".")[0]
    with suppress(StackError):
        if any(entry.kind.components() for entry in find_settings(parent)):
            return parent
    return name


def _task_and_key(name: str) -> tuple[str | None, str]:
    section, _, rest = name.partition(".")
    task, _, key = rest.partition(".")
    return (task, key) if section == "tasks" else (None, name)


def _merged(groups: Iterable[set[str]]) -> list[Part]:
    parts: list[Part] = []
    for group in filter(None, groups):
        joined = frozenset(group).union(*(part for part in parts if part & group))
        parts = [*(part for part in parts if not part & group), joined]
    return parts


def _nearest(parts: list[Part], key: str) -> list[Part]:
    def shared_words(part: Part) -> int:
        pairs = (zip(name.split("."), key.split("."), strict=False) for name in part)
        return max(len(list(takewhile(lambda pair: pair[0] == pair[1], p))) for p in pairs)

    most = max(map(shared_words, parts))
    return [part for part in parts if shared_words(part) == most]
