"""Checks the timed points that a user sends, and makes a `Course` of them."""

import itertools
import secrets
from collections.abc import Mapping
from typing import Any

import numpy as np

from esns_controller.arrays import Array
from esns_controller.errors import StackError
from esns_controller.tasks.quantity import Quantity
from esns_controller.tasks.slopes import estimated_velocities
from esns_controller.tasks.spaces import Poses
from esns_controller.tasks.targets.course import Course

MOST_POINTS, MOST_NUMBERS = 10_000, 100_000  # the second counts positions
LONGEST, LEAST_GAP = 86_400.0, 1e-6  # s
_LARGEST = 1e9
_LEAST_QUATERNION = 1e-3
# An earlier process's trajectory may still be in a loop, and must not be taken for one of these.
_ids = itertools.count((1 + secrets.randbits(18)) << 30)


def check_size(points: int, columns: int) -> None:
    if points > MOST_POINTS or points * columns > MOST_NUMBERS:
        raise StackError(
            f"the trajectory has {points:,} points of {columns} numbers, past the limit of "
            f"{MOST_POINTS:,} points or {MOST_NUMBERS:,} numbers. Thin it out, or send it in parts."
        )


def read_course(
    quantity: Quantity,
    now: Array,
    times: Any,
    positions: Any = None,
    velocities: Any = None,
    accelerations: Any = None,
) -> Course:
    """`now` is the quantity's value. Raises `StackError`."""
    space, is_pose = quantity.space, isinstance(quantity.space, Poses)
    times = _times(times)
    names = [] if is_pose else quantity.labels[: space.value_size]
    widths = (3, 7) if is_pose else (space.value_size,)
    check_size(len(times), len(positions) if isinstance(positions, Mapping) else max(widths))
    places = _table(positions, "positions", len(times), names, widths)
    given = ~np.isnan(places[0])
    if is_pose:
        places[:, 3:] = _normalised(places[:, 3:])
    else:
        for extreme in (places.min(axis=0), places.max(axis=0)):
            quantity.goal(now, np.where(given, extreme, now))

    def rates(values: Any, key: str) -> Array:
        table = _table(values, key, len(times), names, (3, 6) if is_pose else widths)
        if (np.isnan(table[0]) == given[: space.rate_size]).any():
            raise StackError("must be for the same entries as the positions.", key)
        return np.nan_to_num(table)

    if velocities is None and accelerations is not None:
        raise StackError("need velocities too. Give both, or neither.", "accelerations")
    if velocities is None:
        velocities = estimated_velocities(times, places, None if is_pose else now, is_pose)
    else:
        velocities = rates(velocities, "velocities")
        _refuse_degrees(quantity, times, places, velocities)
    accelerations = np.empty(0) if accelerations is None else rates(accelerations, "accelerations")
    return Course(next(_ids), times, places, velocities, accelerations)


def _refuse_degrees(quantity: Quantity, times: Array, places: Array, velocities: Array) -> None:
    """Any speed is taken that the points bear out. Another would make the curve swing wide."""
    given = np.abs(velocities).max(axis=0)
    own = estimated_velocities(times, places, None, isinstance(quantity.space, Poses))
    quantity.rate(np.where(given > 10 * np.abs(own).max(axis=0), given, 0), key="velocities")


def _numbers(values: Any, key: str, largest: float = _LARGEST) -> Array:
    try:
        numbers = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise StackError("must be numbers, and as many for each point.", key) from None
    if (wrong := np.argwhere(~(np.abs(np.atleast_1d(numbers)) < largest))).size:
        value = np.atleast_1d(numbers)[tuple(wrong[0])]
        raise StackError(f"has {value:g} at point {wrong[0, 0]}. Give finite numbers in SI.", key)
    return numbers


def _times(values: Any) -> Array:
    check_size(len(values) if isinstance(values, list | tuple) else np.size(values), 1)
    times = _numbers(values, "times", np.inf)
    if times.ndim != 1 or not times.size:
        raise StackError("must be a list with one time for each point, and at least one.", "times")
    if not np.abs(times).max() <= LONGEST:
        raise StackError(f"must lie within {LONGEST:g} s of now. Count them from now.", "times")
    if (late := np.flatnonzero(np.diff(times) < LEAST_GAP)).size:
        before, after = times[late[0] : late[0] + 2]
        problem = f"must increase, but point {late[0] + 1} is at {after:g} s, after {before:g} s."
        raise StackError(problem, "times")
    if times[-1] < 0:
        raise StackError(f"end {-times[-1]:.3g} s in the past. Send it sooner.", "times")
    return times


def _table(values: Any, key: str, points: int, names: list[str], widths: tuple[int, ...]) -> Array:
    """As wide as the last of `widths`, with NaN for what is left out."""
    table = np.full((points, widths[-1]), np.nan)
    if isinstance(values, Mapping) and names and values:
        for name, column in values.items():
            if name not in names:
                raise StackError(f"has '{name}', which is none of {', '.join(names)}.", key)
            if (numbers := _numbers(column, key)).shape != (points,):
                raise StackError(f"of '{name}' must be {points} numbers, one for each time.", key)
            table[:, names.index(name)] = numbers
        return table
    numbers = _numbers(values, key)
    numbers = numbers[:, None] if numbers.ndim == 1 and widths == (1,) else numbers
    if numbers.shape not in [(points, width) for width in widths]:
        wanted = " or ".join(map(str, widths))
        problem = (
            f"have the shape {numbers.shape}. Give {points} rows, one for each time, of {wanted}."
        )
        raise StackError(problem, key)
    table[:, : numbers.shape[1]] = numbers
    return table


def _normalised(quaternions: Array) -> Array:
    lengths = np.linalg.norm(quaternions, axis=1)
    if (short := np.flatnonzero(lengths < _LEAST_QUATERNION)).size:
        problem = f"have a zero quaternion at point {short[0]}. No turn is x y z w = 0 0 0 1."
        raise StackError(problem, "positions")
    return quaternions / lengths[:, None]
