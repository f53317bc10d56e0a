"""A point's distance to a line."""

from collections.abc import Iterator

import numpy as np

from esns_controller.arrays import Array
from esns_controller.robot.encoding import Fields
from esns_controller.settings import Direction, setting
from esns_controller.tasks.drawing import Drawing
from esns_controller.tasks.points import (
    ORIGIN,
    POINT,
    FrameSettings,
    Magnitude,
)

_DRAWN = np.array([[0.0, 0.0, -0.4], [0.0, 0.0, 0.4]])


class LineDistance(Magnitude):
    """The distance in m from a line to the frame's origin.

    For a remote centre of motion, put the line on the tool (`relative_to`) and the point in the
    world (`frame` and `offset`), and track zero.
    """

    class Settings(FrameSettings):
        point: tuple[float, ...] = setting(POINT, "A point on the line.", default=ORIGIN)
        direction: tuple[float, ...] = setting(Direction(), "The line's direction.")

    dimensions = 2

    def setup(self) -> list[str]:
        self.find_frames()
        self._point, self._along = np.array(self.settings.point), np.array(self.settings.direction)
        return ["distance"]

    def fields(self) -> Fields:
        return self.frame_fields() | {"point": self._point, "direction": self._along}

    def drawings(self, lower: Array, upper: Array) -> Iterator[Drawing]:
        line = self.drawn_at(self._point, self._along)
        yield Drawing("line", "guide", "line", line, points=_DRAWN)
        point = self.drawn_at(self.frame.pose().translation)
        yield Drawing("point", "guide", "sphere", point, (0.012,))
