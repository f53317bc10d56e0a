"""Checks a measured state, in any form that a caller may give it."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from esns_controller.arrays import Array
from esns_controller.errors import StateError, TargetError, suggest

_LARGEST = 1e15  # as in the core


def positions(given: ArrayLike, joints: Sequence[str]) -> Array:
    try:
        checked = np.array(given, dtype=float)
    except (TypeError, ValueError):
        raise StateError(f"joint positions must be numbers, not {given!r:.60}") from None
    if checked.shape != (len(joints),):
        raise StateError(f"got shape {checked.shape} for the joints {', '.join(joints)}")
    if not np.abs(checked).max() < _LARGEST:
        raise _unusable(joints[int(np.argmax(np.abs(checked)))])
    return checked


def efforts(given: ArrayLike, joints: Sequence[str]) -> Array:
    try:
        return positions(given, joints)
    except StateError:
        raise StateError(f"give a finite effort for each of {', '.join(joints)}") from None


def velocities(given: ArrayLike | None, joints: Sequence[str]) -> Array | None:
    """Too few velocities cannot be matched to joints, so they count as none."""
    try:
        checked = np.array(np.nan if given is None else given, dtype=float)
    except (TypeError, ValueError):
        raise StateError(f"joint velocities must be numbers, not {given!r:.60}") from None
    return checked if checked.shape == (len(joints),) else None


def reports(
    places: Mapping[str, float], speeds: Mapping[str, float], joints: Sequence[str]
) -> list[tuple[int, float, float | None]]:
    """Each reported joint's index, position and, if it is known, velocity."""
    known_speeds, found = _by_index(speeds, joints), []
    for index, position in _by_index(places, joints).items():
        if not abs(position) < _LARGEST:
            raise _unusable(joints[index])
        speed = known_speeds.pop(index, math.nan)
        found.append((index, position, speed if abs(speed) < _LARGEST else None))
    for index in known_speeds:
        raise StateError(f"joint '{joints[index]}' has a velocity but no position. Give both.")
    return found


def _by_index(given: Mapping[str, float], joints: Sequence[str]) -> dict[int, float]:
    if not isinstance(given, Mapping):
        raise StateError("give reported joints by name, such as {'torso': 0.2}")
    values = {}
    for name, value in given.items():
        if name not in joints:
            raise StateError(
                f"'{name}' is no reported joint: it is controlled, locked, a mimic or not there. "
                f"{suggest(str(name), joints)}"
            )
        try:
            values[joints.index(name)] = float(value)
        except (TypeError, ValueError):
            raise StateError(f"joint '{name}' has {value!r:.60}. Give a number.") from None
    return values


def _unusable(joint: str) -> StateError:
    return StateError(f"the position of joint '{joint}' is not a usable number")


def share_of_speed(given: object) -> float:
    if isinstance(given, Real) and not isinstance(given, bool) and 0 <= float(given) <= 1:
        return float(given)
    raise TargetError(f"a share of the speed is from 0 to 1, not {given!r:.40}. Half is 0.5.")
