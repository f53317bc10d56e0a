"""Tells limits that can never act, and angles that can only be degrees."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from esns_controller.arrays import Array
from esns_controller.errors import StackError, StackWarning

_MOST_DEGREES = 720.0  # larger numbers are the usual way to say "no limit" or "all the way"
_LEAST_DEGREES = 4.0


class Span(NamedTuple):
    """What each row of a quantity can do at most, whatever the stack says."""

    least: Array
    most: Array
    speed: Array


def refuse_degrees_beyond(value: float, least: float, most: float, what: str, key: str) -> None:
    if (value < least or value > most) and abs(value) <= _MOST_DEGREES:
        problem = f"{value:g} for {what} can only be degrees. Give radians: "
        raise StackError(f"{problem}{math.radians(value):.4g}.", key)


def idle_limits(
    key: str, given: tuple[float, ...] | None, ends: Array, labels: list[str], angles: list[bool]
) -> Iterator[StackWarning]:
    """Warns of a limit that lies beyond `ends`. One number for all rows need act on only one."""
    if given is None:
        return
    values = np.broadcast_to(given, len(labels))
    beyond = values < ends if key.endswith("lower") else values > ends
    rows = np.flatnonzero(beyond & (np.abs(values) <= _MOST_DEGREES))
    if not rows.size or (len(given) == 1 and not beyond.all()):
        return
    row, value = rows[0], values[rows[0]]
    remedy = "Tighten or remove it."
    if angles[row] and abs(value) >= _LEAST_DEGREES:
        remedy = f"If it is in degrees, give radians: {math.radians(value):.4g}."
    problem = f"{value:g} can never act, as {labels[row]} goes no further than {ends[row]:.4g}."
    yield StackWarning(f"{problem} {remedy}", f"limits.{key}")
