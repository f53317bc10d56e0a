"""The kinds that hold several numbers: lists, points, directions and rows of them."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from esns_controller.arrays import Array
from esns_controller.errors import StackError
from esns_controller.settings.notation import plain
from esns_controller.settings.scalars import LARGEST_NUMBER, Kind, Number

XYZ = ("x", "y", "z")
_TWIST = ("linear", "angular")
_ANY_NUMBER = Number()
_PLAIN_NUMBERS = frozenset((float, int, np.float64))


class ByName(tuple[float, ...]):
    """Numbers that were given as a map. Parameters keep its keys, as in `position.x`."""

    given: Mapping[str, float]


class ByRow(tuple[float, ...]):
    """Numbers that were given in rows, whose length only their user can check."""

    rows: Sequence[tuple[float, ...]]


def by_name(values: Iterable[float], given: Mapping[str, float]) -> ByName:
    named = ByName(values)
    named.given = given
    return named


def as_parameter(values: tuple[Any, ...]) -> Any:
    """A form that ROS parameters can hold, and that says all that the user said."""
    if isinstance(values, ByName):
        return values.given
    if isinstance(values, ByRow):  # ROS has no lists of lists, so each row becomes a text
        return [str(as_parameter(row)).replace("'", "") for row in values.rows]
    return list(values)


@dataclass(frozen=True)
class Numbers(Kind):
    """A list of numbers; a lone number counts as a list of one. Three may be named x, y and z."""

    each: Number = _ANY_NUMBER
    length: int | None = None

    def parse(self, raw: Any) -> tuple[float, ...]:
        values = (self.each is _ANY_NUMBER and ordinary_numbers(raw)) or self._read(raw)
        if not values or self.length not in (None, len(values)):
            raise StackError(f"has {len(values)} numbers. Give {self.describe()}.")
        return values

    def _read(self, raw: Any) -> tuple[float, ...]:
        given = raw.given if isinstance(raw, ByName) else plain(raw)
        if isinstance(given, list) and len(given) == 1 and isinstance(given[0], list | dict):
            given = given[0]  # a matrix of one row
        if isinstance(given, dict):
            return self._from_map(given)
        if not isinstance(given, list):
            if given is raw and not isinstance(given, str | float | int | np.number):
                raise self.refuse(raw)
            given = [given]
        if all(isinstance(item, list) and len(item) == 1 for item in given):
            given = [item[0] for item in given]  # a matrix of one column
        if any(isinstance(item, list | dict) for item in given):
            raise StackError(
                f"is {raw!r:.60}. Give {self.describe()} in one list, with a comma after each."
            )
        return tuple(map(self.each.parse, given))

    def _from_map(self, given: dict[str, Any]) -> tuple[float, ...]:
        if self.length == 6:
            check_keys(given, _TWIST, self)
            return tuple(x for key in _TWIST for x in Numbers(self.each, 3).parse(given[key]))
        named = read_components(given, XYZ, self.each, self)
        return by_name(named.values(), named)

    def components(self) -> tuple[tuple[str, ...], ...]:
        return (XYZ,) if self.length in (None, 3) else ()

    def describe(self) -> str:
        return f"{self.length or 'one or more'} numbers{self.each.range_in_words()}"


@dataclass(frozen=True)
class Rows(Kind):
    """Points or other rows of equal length: a list of them, or all their numbers in one list."""

    def parse(self, raw: Any) -> tuple[float, ...]:
        if isinstance(raw, ByName | ByRow):
            return raw
        given = plain(raw)
        if not isinstance(given, list) or not any(isinstance(row, list | dict) for row in given):
            return Numbers().parse(given)
        rows = read_each(given, Numbers())
        for number, row in enumerate(rows, 1):
            if len(row) != len(rows[0]):
                raise StackError(
                    f"has {len(rows[0])} numbers in entry 1 but {len(row)} in entry {number}. "
                    "Give each as many, as in [[0.5, 0.2, 0.4], [0.5, 0.0, 0.4]]."
                )
        values = ByRow(x for row in rows for x in row)
        values.rows = rows
        return values

    def components(self) -> tuple[tuple[str, ...], ...]:
        return (XYZ,)

    def describe(self) -> str:
        return "a list of points, or their numbers in one list"


@dataclass(frozen=True)
class Direction(Kind):
    """A unit vector, given as three numbers or as an axis such as `-z`."""

    def parse(self, raw: Any) -> tuple[float, ...]:
        word = "y" if raw is True else str(raw).strip().lower().replace("\u2212", "-")
        if match := re.fullmatch(r"([-+]?)([xyz])", word):
            return tuple(float(match[1] + "1") if axis == match[2] else 0.0 for axis in XYZ)
        if isinstance(raw, str) and not re.search(r"\d", raw):
            raise self.refuse(raw)
        return normalised(Numbers(length=3).parse(raw))

    def components(self) -> tuple[tuple[str, ...], ...]:
        return (XYZ,)

    def describe(self) -> str:
        return "3 numbers, or an axis such as z or -x"


def per_row(values: Sequence[float], labels: Sequence[str], key: str) -> Array:
    """`values` spread over the rows that `labels` name: one for all, or one each."""
    if isinstance(values, ByName):
        if sorted(labels) != sorted(values.given):
            problem = f"has x, y and z. Give a list, with one each for {', '.join(labels[:20])}."
            raise StackError(problem, key)
        values = [values.given[label] for label in labels]
    if len(values) not in (1, len(labels)):
        names = ", ".join(labels[:20])
        each = f", or {len(labels)}: one each for {names}" if len(labels) > 1 else ""
        raise StackError(f"has {len(values)} numbers. Give one{each}.", key)
    return np.full(len(labels), values, dtype=float)


def ordinary_numbers(raw: Any) -> tuple[float, ...]:
    """A flat list or array of moderate numbers, or else nothing. Targets come here every cycle."""
    if type(raw) is np.ndarray:
        raw = raw.tolist()
    is_flat = type(raw) in (list, tuple) and _PLAIN_NUMBERS.issuperset(map(type, raw))
    # NaN fails the comparison too.
    return tuple(map(float, raw)) if is_flat and sum(map(abs, raw)) <= LARGEST_NUMBER else ()


def check_keys(given: Mapping[str, Any], names: Sequence[str], kind: Kind) -> None:
    if set(given) != set(names):
        extra = [key for key in given if key not in names]
        missing = [name for name in names if name not in given]
        problem = f"has the key '{extra[0]}'" if extra else f"lacks {', '.join(missing)}"
        form = ", ".join(f"{name}: ..." for name in names)
        raise StackError(f"{problem}. Give {kind.describe()}, as a list or as {{{form}}}.")


def read_components(
    given: Mapping[str, Any], names: Sequence[str], each: Number, kind: Kind
) -> dict[str, float]:
    """The number under each of `names`, in their order. The map must have those keys alone."""
    check_keys(given, names, kind)
    values = {}
    for name in names:
        try:
            values[name] = each.parse(given[name])
        except StackError as error:
            raise error.under(name) from None
    return values


def read_each(entries: list[Any], kind: Kind) -> list[tuple[float, ...]]:
    values = []
    for number, entry in enumerate(entries, 1):
        try:
            values.append(kind.parse(entry))
        except StackError as error:
            raise StackError(f"entry {number}: {error}") from None
    return values


def normalised(vector: tuple[float, ...]) -> tuple[float, ...]:
    length = math.hypot(*vector)
    if length < 1e-9:
        raise StackError("is all zeros, which has no direction. Give a non-zero value.")
    # Leaving unit vectors as they are lets a stack survive a round trip through parameters.
    if abs(length - 1) < 1e-12:
        return vector
    unit = tuple(x / length for x in vector)
    return by_name(unit, vector.given) if isinstance(vector, ByName) else unit
