"""The angle between a frame's axis and a direction, or the line of sight to a point."""

import math
from typing import Any

import numpy as np
import pinocchio as pin

from esns_controller.arrays import Array
from esns_controller.errors import StackError
from esns_controller.settings import Direction, setting
from esns_controller.tasks.magnitude import ZERO, Magnitude, Polar
from esns_controller.tasks.plausible import refuse_degrees_beyond
from esns_controller.tasks.points import POINT, FrameSettings, perpendicular_to, point_motion
from esns_controller.tasks.quantity import Motion

_FAR_OUT = 1.5 * math.pi  # a target that is nearer to the range just goes to its end
_NEAREST_POINT = 1e-3  # m; a nearer point has no usable line of sight


class AxisAngle(Magnitude):
    """The angle in rad from an axis of the frame to a `direction`, or to the way to a `point`.

    It keeps a cup upright or a camera on target, and leaves the turn about the axis free.
    """

    class Settings(FrameSettings):
        axis: tuple[float, ...] = setting(Direction(), "In the frame.", default=(0.0, 0.0, 1.0))
        direction: tuple[float, ...] | None = setting(
            Direction(), "In `relative_to`.", default=None
        )
        point: tuple[float, ...] | None = setting(POINT, "In `relative_to`.", default=None)

    unit = "rad"
    dimensions, greatest = 2, math.pi

    def setup(self) -> list[str]:
        settings = self.settings
        if (settings.direction is None) == (settings.point is None):
            raise StackError("needs either a direction or a point. Give one of them.", "direction")
        self.find_frames()
        self._axis = np.array(settings.axis)
        # Seen from the frame, the axis stands still and only the aim moves.
        at_point = pin.SE3(np.eye(3), np.array(settings.point or (0.0, 0.0, 0.0)))
        frame = self.robot.frame(settings.frame, settings.offset.placement())
        self._aim = self.robot.frame(settings.relative_to or self.robot.root_frame, at_point, frame)
        return ["angle"]

    def goal(self, base: Array, position: Any, orientation: Any = None, frame: str = "") -> Array:
        goal = super().goal(base, position, orientation, frame)
        refuse_degrees_beyond(goal[0], -_FAR_OUT, _FAR_OUT, "the angle", "position")
        return goal

    def polar(self, with_drift: bool) -> Polar:
        aim = self._direction(with_drift) if self.settings.direction else self._sight(with_drift)
        normal = pin.skew(self._axis) @ aim.value
        sine, cosine = float(np.linalg.norm(normal)), float(self._axis @ aim.value)
        across = normal / sine if sine > ZERO else perpendicular_to(aim.value)
        directions = np.array([pin.skew(across) @ aim.value, across])
        return Polar(math.atan2(sine, cosine), aim, directions, cosine / max(sine, ZERO))

    def _direction(self, with_drift: bool) -> Motion:
        unit = self._aim.pose().rotation @ self.settings.direction
        rows, crossed = self._aim.refresh(with_drift), -pin.skew(unit)
        turning = rows.jacobian[3:]
        spin = turning @ self.robot.v
        drift = pin.skew(spin) @ crossed @ spin + crossed @ rows.drift[3:]
        return Motion(unit, crossed @ turning, drift)

    def _sight(self, with_drift: bool) -> Motion:
        """The unit vector to the point; only its rates across itself are right, or used."""
        point = point_motion(self._aim, with_drift)
        length = float(np.linalg.norm(point.value))
        unit = point.value / length if length > ZERO else self._axis
        length, velocity = max(length, _NEAREST_POINT), point.jacobian @ self.robot.v
        drift = point.drift - 2 * (unit @ velocity) * velocity / length
        return Motion(unit, point.jacobian / length, drift / length)
