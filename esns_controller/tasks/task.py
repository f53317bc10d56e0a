"""One task: evaluates its quantity each cycle and writes the rows that the kernel shapes."""

import dataclasses
import functools
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from esns_controller.arrays import Array
from esns_controller.robot import JointLimits, Robot
from esns_controller.settings import declared
from esns_controller.tasks import _kernel
from esns_controller.tasks.drawing import Drawing
from esns_controller.tasks.registry import quantity_class
from esns_controller.tasks.settings import TaskSettings
from esns_controller.tasks.spaces import Poses
from esns_controller.tasks.targets import SOURCES, Reference, Target, Trajectory
from esns_controller.tasks.task_limits import TaskLimits

_AXES_LENGTH = 0.08


class Task:
    """`target` and `limits` are None where the task has none."""

    def __init__(
        self,
        name: str,
        settings: TaskSettings,
        robot: Robot,
        joint_limits: JointLimits,
        folder: Path | None = None,
    ) -> None:
        self.name, self.settings, self.priority = name, settings, settings.priority
        self.quantity = quantity_class(settings.quantity)(robot, settings, folder)
        self._joint_limits = joint_limits
        self.target: Target | None = None
        self.limits: TaskLimits | None = None
        if settings.target is not None:
            self._adopt(SOURCES[settings.target.source](self.quantity, settings.target))
        if settings.limits is not None:
            with self.quantity.reading("limits"):
                self.limits = TaskLimits(self.quantity, settings.limits)
            self.quantity.warnings += self.limits.warnings(self.quantity, joint_limits)
        self.tracked_rows = self.quantity.tracked_rows if self.target else 0
        self.bounded_rows = len(self.quantity.labels) if self.limits else 0
        self._second_order = True
        # Starting now, wherever the robot is, shows a target that does not fit at load.
        self.start()

    def attach(self, tracked: _kernel.Tracked, first: int, second_order: bool) -> None:
        """Gives the task its tracked rows in the kernel, from row `first` on."""
        rows, settings = slice(first, first + self.tracked_rows), self.settings
        self._second_order = second_order
        self._with_drift = second_order or bool(self.limits and self.limits.needs_drift)
        stiffness = settings.stiffness or settings.gain**2
        damping = settings.damping or 2 * math.sqrt(stiffness)
        tracked.gain[rows] = stiffness / damping if second_order else settings.gain
        tracked.damping[rows] = damping
        self._jacobian = tracked.jacobian.reshape(-1, self.quantity.robot.size)[rows]
        self._part = tracked.part[rows]
        angles = np.array([self.quantity.is_angle(row) for row in range(self.tracked_rows)])
        mixed = isinstance(self.quantity.space, Poses) and angles.any() and not angles.all()
        self._parts = (2 * first + 1 + angles) if mixed else 0
        self._drift, self._error = tracked.drift[rows], tracked.error[rows]
        self._velocity, self._acceleration = tracked.velocity[rows], tracked.acceleration[rows]

    def start(self, old: "Task | None" = None) -> None:
        """Begins from the robot's current state, or goes on from `old` in all that is unchanged."""
        if old is not None:
            self.quantity.take_over(old.quantity)
        if old is None or _subject(old.settings) != _subject(self.settings):
            old = None
            self.quantity.start()
        self._motion = self.quantity.evaluate(False)
        if old is not None and old.target and old.settings.target == self.settings.target:
            self._adopt(old.target)
        elif self.target is not None:
            with self.quantity.reading("target"):
                self.target.start(self._motion.value)
        if self.target is not None:
            self.target.second_order = self._second_order
        if self.limits is not None:
            self.limits.start(old.limits if old else None)

    def update(self, dt: float, scale: float, hindered: bool) -> bool:
        """Writes this cycle's rows. Returns whether a target, limit or obstacle has moved."""
        quantity, target = self.quantity, self.target
        moved = quantity.advance(dt)
        self._motion = motion = quantity.evaluate(self._with_drift)
        if target is not None:
            target.hindered = hindered
            moved |= target.update(motion, dt, scale)
            self._part[...] = self._parts if getattr(target, "twisting", False) else 0
            rows = quantity.track(motion, target.reference)
            self._jacobian[...] = rows.jacobian
            self._error[...] = rows.error
            self._velocity[...] = rows.velocity
            if self._second_order:
                self._drift[...] = rows.drift
                self._acceleration[...] = rows.acceleration
        if self.limits is not None:
            moved |= self.limits.update(quantity.bound(motion, self._with_drift), dt)
        return moved

    @property
    def value(self) -> Array:
        """The quantity in the last cycle. For a frame: x y z and a quaternion x y z w."""
        return self._motion.value.copy()

    @property
    def jacobian(self) -> Array:
        """Of the tracked rows, in the last cycle."""
        return self._jacobian

    @functools.cached_property
    def usual_rank(self) -> int:
        """The rank of its Jacobian away from singularities."""
        robot = self.quantity.robot.twin()
        robot.update(np.sin(1.0 + np.arange(robot.size)), np.zeros(robot.size))
        quantity = type(self.quantity)(robot, self.settings, self.quantity.folder)
        motion = quantity.evaluate(False)
        rows = quantity.track(motion, Reference(motion.value, quantity.space.rate_size))
        return int(np.linalg.matrix_rank(rows.jacobian, tol=1e-6))

    def errors(self) -> tuple[float, float | None]:
        """The last cycle's tracking error and, for a pose, its orientation error apart.

        For a task without a target: how far it is past its position limits.
        """
        if self.target is None and self.limits is not None:
            return float(self.limits.excess().max(initial=0.0)), None
        return self.quantity.errors(self._error)

    def drawings(self) -> Iterator[Drawing]:
        unlimited = np.full(len(self.quantity.labels), np.inf)
        lower, upper = self.limits.range() if self.limits else (-unlimited, unlimited)
        for drawing in (*self.quantity.drawings(lower, upper), *self._target_drawings()):
            yield dataclasses.replace(drawing, name=f"{self.name}/{drawing.name}")

    def _target_drawings(self) -> Iterator[Drawing]:
        target, place = self.target, self.quantity.in_root_frame
        if target is None or (pose := place(target.reference.position)) is None:
            return
        yield Drawing("target", "target", "axes", pose, (_AXES_LENGTH,))
        if isinstance(target, Trajectory):
            base = place(np.array([0.0, 0, 0, 0, 0, 0, 1]))
            assert base is not None
            yield Drawing("path", "path", "line", base, points=target.path[:, :3])

    def _adopt(self, target: Target) -> None:
        self.target, target.quantity = target, self.quantity
        if isinstance(target, Trajectory):
            target.limits = self._joint_limits


def _subject(settings: TaskSettings) -> dict[str, object]:
    """The settings that say what is measured."""
    own = declared(settings).keys() - declared(TaskSettings).keys()
    return {key: getattr(settings, key) for key in (*own, "quantity")}
