"""The angle between a frame's axis and a direction, or the line of sight to a point."""

import math
from typing import Any

import numpy as np
import pinocchio as pin

from esns_controller.arrays import Array
from esns_controller.errors import StackError
from esns_controller.robot.encoding import Fields
from esns_controller.settings import Direction, setting
from esns_controller.tasks.plausible import refuse_degrees_beyond
from esns_controller.tasks.points import (
    ORIGIN,
    POINT,
    FrameSettings,
    Magnitude,
)

_FAR_OUT = 1.5 * math.pi  # a target that is nearer to the range just goes to its end


class AxisAngle(Magnitude):
    """The angle in rad between an axis of the frame and a `direction`, or the line to a `point`.

    Use it to keep a cup upright or a camera on target. The rotation about the axis stays free.
    """

    class Settings(FrameSettings):
        axis: tuple[float, ...] = setting(
            Direction(), "The axis, in the frame's coordinates.", default=(0.0, 0.0, 1.0)
        )
        direction: tuple[float, ...] | None = setting(
            Direction(), "The direction to measure from, in `relative_to`.", default=None
        )
        point: tuple[float, ...] | None = setting(
            POINT, "A point to aim at, in `relative_to`. Give this or `direction`.", default=None
        )

    unit = "rad"
    dimensions, greatest = 2, math.pi

    def setup(self) -> list[str]:
        settings = self.settings
        if (settings.direction is None) == (settings.point is None):
            raise StackError("needs either a direction or a point. Give one of them.", "direction")
        self.find_frames()
        return ["angle"]

    def goal(self, base: Array, position: Any, orientation: Any = None, frame: str = "") -> Array:
        goal = super().goal(base, position, orientation, frame)
        refuse_degrees_beyond(goal[0], -_FAR_OUT, _FAR_OUT, "the angle", "position")
        return goal

    def fields(self) -> Fields:
        """Seen from the frame, the axis stands still and only the aim moves."""
        given = self.settings
        at_point = pin.SE3(np.eye(3), np.array(given.point or ORIGIN))
        aim = self.robot.frame(given.relative_to or self.robot.root_frame, at_point)
        seen = {"frame": aim.fields(), "base": self.frame.fields()}
        return seen | {"axis": given.axis, "direction": given.direction}
