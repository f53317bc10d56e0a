"""Lets the core call a quantity that is written in Python (core/bindings/callbacks.hpp)."""

from typing import Any

import numpy as np

from esns_controller.arrays import Array
from esns_controller.robot.encoding import Fields
from esns_controller.tasks.quantity import Quantity
from esns_controller.tasks.rows import Motion, Place


class Callback:
    """Spreads what the quantity returns to the sizes that the core expects."""

    def __init__(self, quantity: Quantity) -> None:
        self._quantity, self._joints = quantity, quantity.robot.size
        self.start, self.advance = quantity.start, quantity.advance

    def program(self, index: int) -> Fields:
        quantity = self._quantity
        return {
            "callback": index,
            "rows": quantity.space.rate_size,
            "tracked_rows": quantity.tracked_rows,
            "bounded_rows": len(quantity.labels),
        }

    def evaluate(self, with_drift: bool) -> tuple[Array, ...]:
        self._motion, self._with_drift = self._quantity.evaluate(with_drift), with_drift
        return self._spread(self._motion, self._quantity.space.rate_size)

    def bound(self) -> tuple[Array, ...]:
        rows = self._quantity.bound(self._motion, self._with_drift)
        return self._spread(rows, len(self._quantity.labels))

    def track(self, *reference: Array) -> tuple[Array, ...]:
        jacobian, *columns = self._quantity.track(self._motion, Place(*reference))
        rows = self._quantity.tracked_rows
        return _fit(jacobian, (rows, self._joints)), *(_fit(each, (rows,)) for each in columns)

    def take_over(self, old: "Callback") -> None:
        self._quantity.take_over(old._quantity)

    def _spread(self, motion: Motion, rows: int) -> tuple[Array, ...]:
        value, drift, rate = (_fit(each, (rows,)) for each in (motion.value, *motion[2:]))
        return value, _fit(motion.jacobian, (rows, self._joints)), drift, rate


def _fit(numbers: Any, shape: tuple[int, ...]) -> Array:
    fitted = np.empty(shape)
    fitted[...] = numbers
    return fitted
