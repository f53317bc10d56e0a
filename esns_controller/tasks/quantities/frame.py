"""A frame's pose."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pinocchio as pin

from esns_controller.arrays import Array
from esns_controller.errors import StackError
from esns_controller.robot import JointLimits
from esns_controller.robot.limits import refuse_degrees
from esns_controller.settings import Axes, Numbers, Quaternions, setting
from esns_controller.settings.values import AXES
from esns_controller.tasks import _kernel
from esns_controller.tasks.drawing import WALL_SIZE, Drawing
from esns_controller.tasks.plausible import Span
from esns_controller.tasks.points import FrameQuantity, FrameSettings
from esns_controller.tasks.quantity import Motion, Quantity, Tracking
from esns_controller.tasks.spaces import Poses
from esns_controller.tasks.targets import Reference

_STEP = 1e-6  # s, for the rate of change of the logarithm's Jacobian


class FramePose(FrameQuantity):
    """A frame's position in m and orientation in rad, along the axes of `relative_to`.

    A target's position is x y z, or one number for each of those that `axes` has. Limits on
    rx, ry and rz apply to the rotation vector from the orientation that the task started with.
    """

    class Settings(FrameSettings):
        axes: tuple[str, ...] = setting(Axes(), "The components that count.", default=AXES)

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.space = Poses()

    def setup(self) -> list[str]:
        self.find_frames()
        rows = [AXES.index(axis) for axis in self.settings.axes]
        self._linear = [row for row in rows if row < 3]
        self._turning = sum(1 << (row - 3) for row in rows if row >= 3)
        in_order = rows == list(range(rows[0], rows[-1] + 1))
        self._selected = slice(rows[0], rows[-1] + 1) if in_order else np.array(rows)
        # The frame rewrites its rows in place, so slices of them are taken only once.
        self._whole = Motion(*self.frame.rows)
        self._views = self._select(self._whole) if in_order else None
        self._start, self._error = np.eye(3), np.zeros(6)
        return self.settings.axes

    def start(self) -> None:
        self._start = self.frame.pose().rotation.copy()

    def take_over(self, old: Quantity) -> None:
        if isinstance(old, FramePose):
            self._start = old._start

    def evaluate(self, with_drift: bool) -> Motion:
        """All six rows, with the pose as its value; `track` and `bound` select from them."""
        self.frame.refresh(with_drift)
        return self._whole

    def track(self, motion: Motion, reference: Reference) -> Tracking:
        rows, selection = self._selected, self._views or self._select(motion)
        _kernel.pose_difference(reference.position, motion.value, self._turning, self._error)
        return Tracking(
            selection.jacobian,
            selection.drift,
            self._error[rows],
            reference.velocity[rows],
            reference.acceleration[rows],
        )

    def bound(self, motion: Motion, with_drift: bool) -> Motion:
        if self._turning:
            return self._select(self._with_rotation_vector(motion))
        return self._views or self._select(motion)

    def _select(self, motion: Motion) -> Motion:
        rows = self._selected
        return Motion(motion.value[rows], motion.jacobian[rows], np.asarray(motion.drift)[rows])

    def _with_rotation_vector(self, motion: Motion) -> Motion:
        turn = self.frame.pose().rotation @ self._start.T
        spin = motion.jacobian[3:] @ self.robot.v
        # Jlog3 of the inverse takes an angular velocity in fixed axes to the vector's rate.
        now, before, after = (pin.Jlog3((pin.exp3(t * spin) @ turn).T) for t in (0, -_STEP, _STEP))
        drift = np.array(motion.drift)
        drift[3:] = now @ drift[3:] + (after - before) @ spin / (2 * _STEP)
        value = np.concatenate([motion.value[:3], pin.log3(turn)])
        return Motion(value, np.vstack([motion.jacobian[:3], now @ motion.jacobian[3:]]), drift)

    @property
    def tracked_axes(self) -> Array:
        return np.isin(AXES, self.labels).astype(float)

    def lead(self, goal: Array, value: Array) -> Array:
        _kernel.pose_difference(goal, value, self._turning, result := np.empty(6))
        return result * self.tracked_axes

    def span(self, limits: JointLimits) -> Span:
        most = np.array(
            [np.pi if self.is_angle(row) else np.inf for row in range(len(self.labels))]
        )
        return Span(-most, most, np.where(most < np.inf, limits.velocity.sum(), np.inf))

    def is_angle(self, row: int) -> bool:
        return self.labels[row].startswith("r")

    def errors(self, error: Array) -> tuple[float, float | None]:
        if not (self._linear and self._turning):
            return super().errors(error)
        turning = np.array([self.is_angle(row) for row in range(len(error))])
        return float(np.linalg.norm(error[~turning])), float(np.linalg.norm(error[turning]))

    def goal(self, base: Array, position: Any, orientation: Any = None, frame: str = "") -> Array:
        given_in = self._pose_of(frame)
        goal = pin.SE3ToXYZQUAT(given_in.actInv(pin.XYZQUATToSE3(base)))
        if position is not None:
            goal[:3] = self._position(position, goal[:3], "position")
        if orientation is not None:
            with self.reading("orientation"):
                goal[3:] = Quaternions(single=True).parse(orientation)
        return pin.SE3ToXYZQUAT(given_in * pin.XYZQUATToSE3(goal))

    def offset(self, displacement: Any, frame: str = "", key: str = "by") -> Array:
        linear = self._position(displacement, np.zeros(3), key)
        return self.space.translation(self._pose_of(frame).rotation @ linear)

    def rate(self, velocity: Any, frame: str = "", key: str = "velocity") -> Array:
        with self.reading(key):
            twist = np.array(Numbers(length=6).parse(velocity)).reshape(2, 3)
        refuse_degrees(max(twist[1], key=abs), "the turn", key)
        return (twist @ self._pose_of(frame).rotation.T).ravel()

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

    def _pose_of(self, frame: str) -> pin.SE3:
        if not frame:
            return pin.SE3.Identity()
        with self.reading("frame"):
            return self.robot.frame(frame, relative_to=self.base).pose()

    def _position(self, given: Any, others: Array, key: str) -> Array:
        with self.reading(key):
            numbers = Numbers().parse(given)
        if len(numbers) not in (3, len(self._linear)):
            raise StackError(f"has {len(numbers)} numbers. Give x, y and z.", key)
        position = others.copy()
        position[self._linear if len(numbers) < 3 else slice(None)] = numbers
        return position
