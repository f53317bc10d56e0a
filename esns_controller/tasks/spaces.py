"""Where targets live: plain vectors, or poses. core/quantities/space.hpp has their arithmetic."""

import numpy as np

from esns_controller.arrays import Array


class Vectors:
    """A value has `value_size` numbers, its position `position_size`, a velocity `rate_size`."""

    def __init__(self, size: int) -> None:
        self.value_size = self.position_size = self.rate_size = size

    def unchanged(self) -> Array:
        """The goal that leaves every number as it is."""
        return np.full(self.value_size, np.nan)


class Poses(Vectors):
    """A value is x y z and a quaternion x y z w; a difference is x y z and a rotation vector."""

    def __init__(self) -> None:
        self.value_size, self.position_size, self.rate_size = 7, 3, 6
