"""A point's distance to another."""

from collections.abc import Iterator

import numpy as np

from esns_controller.arrays import Array
from esns_controller.robot.encoding import Fields
from esns_controller.settings import setting
from esns_controller.tasks.drawing import Drawing
from esns_controller.tasks.points import (
    ORIGIN,
    POINT,
    FrameSettings,
    Magnitude,
)


class PointDistance(Magnitude):
    """The distance in m from a point to the frame's origin. A limit is a sphere."""

    class Settings(FrameSettings):
        point: tuple[float, ...] = setting(POINT, "The point, in `relative_to`.", default=ORIGIN)

    dimensions = 3

    def setup(self) -> list[str]:
        self.find_frames()
        self._point = np.array(self.settings.point)
        return ["distance"]

    def fields(self) -> Fields:
        return self.frame_fields() | {"point": self._point}

    def drawings(self, lower: Array, upper: Array) -> Iterator[Drawing]:
        for side, radius in (("lower", lower[0]), ("upper", upper[0])):
            if 0 < radius < np.inf:
                yield Drawing(side, "wall", "sphere", self.drawn_at(self._point), (radius,))
