"""A point's height above a plane."""

from collections.abc import Iterator

import numpy as np

from esns_controller.arrays import Array
from esns_controller.robot.encoding import Fields
from esns_controller.settings import Direction, setting
from esns_controller.tasks.drawing import WALL_SIZE, Drawing
from esns_controller.tasks.points import ORIGIN, POINT, FrameQuantity, FrameSettings


class PlaneDistance(FrameQuantity):
    """The signed distance in m from a plane to the frame's origin. A lower limit is a wall."""

    class Settings(FrameSettings):
        point: tuple[float, ...] = setting(POINT, "A point on the plane.", default=ORIGIN)
        normal: tuple[float, ...] = setting(
            Direction(), "The normal. Distances are positive on its side."
        )

    def setup(self) -> list[str]:
        self.find_frames()
        self._point, self._normal = np.array(self.settings.point), np.array(self.settings.normal)
        return ["distance"]

    def fields(self) -> Fields:
        return self.frame_fields() | {"point": self._point, "normal": self._normal}

    def drawings(self, lower: Array, upper: Array) -> Iterator[Drawing]:
        normal, here = self._normal, self.frame.pose().translation
        foot = here - normal * (normal @ (here - self._point))
        for side, height in (("lower", lower[0]), ("upper", upper[0])):
            if np.isfinite(height):
                pose = self.drawn_at(foot + height * normal, normal)
                yield Drawing(side, "wall", "box", pose, WALL_SIZE)
