"""Where targets live: plain vectors, or poses. Trajectories are written once for both."""

import numpy as np

from esns_controller.arrays import Array
from esns_controller.tasks import _kernel


class Vectors:
    """`position_size` numbers give a place in the space, and `rate_size` a velocity."""

    def __init__(self, size: int) -> None:
        self.position_size = self.rate_size = size
        self.parts = [slice(row, row + 1) for row in range(size)]  # each moves on its own

    def difference(self, goal: Array, start: Array) -> Array:
        return goal - start

    def advance(self, start: Array, difference: Array, share: float) -> Array:
        return start + share * difference

    def translation(self, offset: Array) -> Array:
        """The difference that moves the position by `offset` and turns nothing."""
        return np.concatenate([offset, np.zeros(self.rate_size - self.position_size)])


class Poses(Vectors):
    """A value is x y z and a quaternion x y z w; a difference is x y z and a rotation vector."""

    def __init__(self) -> None:
        self.position_size, self.rate_size = 3, 6
        self.parts = [slice(0, 3), slice(3, 6)]

    def difference(self, goal: Array, start: Array) -> Array:
        _kernel.pose_difference(goal, start, 0b111, result := np.empty(6))
        return result

    def advance(self, start: Array, difference: Array, share: float) -> Array:
        _kernel.pose_advance(start, difference, share, result := np.empty(7))
        return result
