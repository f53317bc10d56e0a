"""Joints that something else moves: a torso, a rail or a finger."""

import math
from collections.abc import Mapping

import numpy as np

from esns_controller.errors import StateError, suggest


class ReportedJoints:
    """`position` and `velocity` have one number for each of `names`."""

    def __init__(self, defaults: Mapping[str, float]) -> None:
        self.names = list(defaults)
        self.position = np.array(list(defaults.values()), dtype=float)
        self.velocity = np.zeros(len(self.names))

    def checked(self, given: Mapping[str, float], finite: bool) -> dict[int, float]:
        """The given numbers by index. Raises `StateError` if one cannot be used."""
        if not isinstance(given, Mapping):
            raise StateError("give reported joints by name, such as {'torso': 0.2}")
        values = {}
        for name, value in given.items():
            if name not in self.names:
                raise StateError(
                    f"'{name}' is no reported joint: it is controlled, locked, a mimic or not "
                    f"there. {suggest(str(name), self.names)}"
                )
            try:
                number = float(value)
            except (TypeError, ValueError):
                raise StateError(f"joint '{name}' has {value!r:.60}. Give a number.") from None
            if finite and not math.isfinite(number * number):
                raise StateError(f"the position of joint '{name}' is not a usable number")
            values[self.names.index(name)] = number
        return values
