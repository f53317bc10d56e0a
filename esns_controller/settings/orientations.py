"""Orientations, from every form that has one meaning, as quaternions."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pinocchio as pin

from esns_controller.errors import StackError
from esns_controller.settings.notation import plain
from esns_controller.settings.scalars import Kind, Number
from esns_controller.settings.vectors import (
    Numbers,
    by_name,
    normalised,
    ordinary_numbers,
    read_components,
    read_each,
)

_ANGLES = ("roll", "pitch", "yaw")
_FORMS = (("x", "y", "z", "w"), ("qx", "qy", "qz", "qw"), _ANGLES)
_MATRIX_ROUNDING = 0.02  # lets through a rotation matrix that was typed with two decimals
_LARGEST_ANGLE = 6.3  # a whole turn, rounded up
_WANTED = (
    "Give a quaternion as [x, y, z, w], angles in rad as {roll: ..., pitch: ..., yaw: ...}, "
    "or a rotation matrix as 3 rows of 3"
)


@dataclass(frozen=True)
class Quaternions(Kind):
    """Unit quaternions, x y z w each, in one flat list."""

    single: bool = False

    def parse(self, raw: Any) -> tuple[float, ...]:
        if len(values := ordinary_numbers(raw)) == 4:
            return normalised(values)
        given = plain(raw)
        if isinstance(given, dict):
            return self._from_map(given)
        if not isinstance(given, list):
            raise StackError(f"is {raw!r:.60}. {_WANTED}.")
        lengths = [len(item) if isinstance(item, list) else None for item in given]
        if lengths == [3, 3, 3] and not any(isinstance(row[0], list) for row in given):
            return _from_matrix(given)
        if lengths == [1] * 4 or not any(isinstance(item, list | dict) for item in given):
            return self._from_numbers(Numbers().parse(given))
        if self.single and len(given) > 1:
            raise StackError(f"has {len(given)} entries that are no rotation. {_WANTED}.")
        return tuple(x for each in read_each(given, Quaternions(single=True)) for x in each)

    def _from_numbers(self, values: tuple[float, ...]) -> tuple[float, ...]:
        if len(values) % 4 or (self.single and len(values) != 4):
            each = "" if self.single else ", for each point"
            raise StackError(f"has {len(values)} numbers. {_WANTED}{each}.")
        starts = range(0, len(values), 4)
        return tuple(x for start in starts for x in normalised(values[start : start + 4]))

    def _from_map(self, given: dict[str, Any]) -> tuple[float, ...]:
        names = max(_FORMS, key=lambda form: len(given.keys() & form))
        if not given.keys() & names:
            raise StackError(f"has the keys {', '.join(given) or '(none)'}. {_WANTED}.")
        named = read_components(given, names, Number(), self)
        if names != _ANGLES:
            return normalised(by_name(named.values(), named))
        for name, angle in named.items():
            if abs(angle) > _LARGEST_ANGLE:
                problem = f"{angle:g} can only be degrees. Write {math.radians(angle):.4f} (rad)."
                raise StackError(problem, name)
        return by_name(_quaternion(pin.rpy.rpyToMatrix(*named.values())), named)

    def components(self) -> tuple[tuple[str, ...], ...]:
        return _FORMS

    def describe(self) -> str:
        return "an orientation, x y z w" if self.single else "orientations, x y z w each"


def _from_matrix(rows: list[Any]) -> tuple[float, ...]:
    matrix = np.array(read_each(rows, Numbers(length=3)))
    left, stretches, right = np.linalg.svd(matrix)
    if np.abs(stretches - 1).max() > _MATRIX_ROUNDING:
        problem = "its rows are not unit vectors at right angles"
    elif np.linalg.det(matrix) < 0:
        problem = "it mirrors"
    else:
        return _quaternion(left @ right)
    raise StackError(f"is a matrix but no rotation: {problem}. {_WANTED}.")


def _quaternion(rotation: Any) -> tuple[float, ...]:
    return normalised(tuple(pin.Quaternion(rotation).coeffs().tolist()))
