"""A frame's pose."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pinocchio as pin

from esns_controller.arrays import Array
from esns_controller.errors import StackError
from esns_controller.robot import Frame, JointLimits
from esns_controller.robot.encoding import Fields
from esns_controller.robot.limits import refuse_degrees
from esns_controller.settings import Axes, Number, Numbers, Quaternions, setting
from esns_controller.settings.values import AXES
from esns_controller.tasks.drawing import WALL_SIZE, Drawing
from esns_controller.tasks.plausible import Span
from esns_controller.tasks.points import FrameQuantity, FrameSettings
from esns_controller.tasks.spaces import Poses

_ORIENTATION, _TWIST = Quaternions(single=True), Numbers(length=6)


class FramePose(FrameQuantity):
    """A frame's position in m and orientation in rad, along the axes of `relative_to`.

    Give a target's position as x y z, or as one number for each linear axis in `axes`. Limits on
    rx, ry and rz apply to the rotation vector from the frame's orientation at the task's start.
    """

    class Settings(FrameSettings):
        axes: tuple[str, ...] = setting(Axes(), "The axes to track or bound.", default=AXES)
        angular_tolerance: float = setting(
            Number(0, np.pi, positive=True),
            "rad. Like `tolerance`, for the orientation.",
            default=0.01,
        )

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.space = Poses()

    def setup(self) -> list[str]:
        self.find_frames()
        self._axes = [AXES.index(axis) for axis in self.settings.axes]
        self._linear = [axis for axis in self._axes if axis < 3]
        return self.settings.axes

    def fields(self) -> Fields:
        return self.frame_fields() | {"axes": self._axes}

    def span(self, limits: JointLimits) -> Span:
        most = np.array(
            [np.pi if self.is_angle(row) else np.inf for row in range(len(self.labels))]
        )
        return Span(-most, most, np.where(most < np.inf, limits.velocity.sum(), np.inf))

    def is_angle(self, row: int) -> bool:
        return self.labels[row].startswith("r")

    def errors(self, error: Array) -> tuple[float, float | None]:
        if len(self._linear) in (0, len(self._axes)):
            return super().errors(error)
        turning = np.array([self.is_angle(row) for row in range(len(error))])
        return float(np.linalg.norm(error[~turning])), float(np.linalg.norm(error[turning]))

    def goal(self, base: Array, position: Any, orientation: Any = None, frame: str = "") -> Array:
        goal = self.space.unchanged()
        if position is not None:
            goal[:3] = self._position(position, goal[:3], "position")
        if orientation is not None:
            with self.reading("orientation"):
                goal[3:] = _ORIENTATION.parse(orientation)
        return goal

    def given_in(self, frame: str) -> Frame | None:
        if not frame:
            return None
        with self.reading("frame"):
            return self.robot.frame(frame)

    def offset(self, displacement: Any, frame: str = "", key: str = "by") -> Array:
        return np.append(self._position(displacement, np.zeros(3), key), np.zeros(3))

    def rate(self, velocity: Any, frame: str = "", key: str = "velocity") -> Array:
        with self.reading(key):
            twist = _TWIST.parse(velocity)
        refuse_degrees(max(twist[3:], key=abs), "the turn", key)
        return np.array(twist)

    def drawings(self, lower: Array, upper: Array) -> Iterator[Drawing]:
        ends = {AXES.index(a): (lower[row], upper[row]) for row, a in enumerate(self.labels)}
        centre = self.frame.pose().translation.copy()
        spans = np.full(3, WALL_SIZE[0])
        for axis in self._linear:
            if np.isfinite(ends[axis]).all():
                centre[axis], spans[axis] = np.mean(ends[axis]), np.ptp(ends[axis])
        for axis in self._linear:
            for side, end in zip(("lower", "upper"), ends[axis], strict=True):
                if np.isfinite(end):
                    across = np.arange(3) == axis
                    pose = self.drawn_at(np.where(across, end, centre))
                    size = tuple(np.where(across, WALL_SIZE[2], spans).tolist())
                    yield Drawing(f"{AXES[axis]} {side}", "wall", "box", pose, size)

    def in_root_frame(self, value: Array) -> Array:
        return pin.SE3ToXYZQUAT(self.base.pose() * pin.XYZQUATToSE3(value))

    def _position(self, given: Any, others: Array, key: str) -> Array:
        with self.reading(key):
            numbers = Numbers().parse(given)
        if len(numbers) not in (3, len(self._linear)):
            raise StackError(f"has {len(numbers)} numbers. Give x, y and z.", key)
        position = others.copy()
        position[self._linear if len(numbers) < 3 else slice(None)] = numbers
        return position
