"""Measures a task at the robot's real state, which may lag behind the controller's own."""

import math

import numpy as np
from numpy.typing import NDArray

from esns_controller.arrays import Array
from esns_controller.robot import Robot
from esns_controller.tasks import Motion, Task
from esns_controller.tasks.quantities.scene_distance import SceneDistance
from esns_controller.tasks.spaces import Poses
from esns_controller.tasks.task_limits import TaskLimits

_WRENCH = [f"{part}_{axis}" for part in ("force", "torque") for axis in "xyz"]
_PLACES = ("x", "y", "z", "target_x", "target_y", "target_z")


def range_use(value: Array, lower: Array, upper: Array) -> Array:
    """-1 at the lower limit and 1 at the upper."""
    return (2 * value - lower - upper) / (upper - lower)


def has_range(lower: Array, upper: Array) -> NDArray[np.bool_]:
    return np.isfinite(lower) & np.isfinite(upper) & (lower < upper)


class TaskProbe:
    """`read` gives a number for each of `kinds`, however many rows the task has."""

    def __init__(self, task: Task, robot: Robot) -> None:
        self._task, self._robot = task, robot
        self._quantity = type(task.quantity)(robot, task.settings, task.quantity.folder)
        self._quantity.start()
        self._quantity.take_over(task.quantity)
        self._follows_obstacles = bool(task.quantity.movables) or isinstance(
            task.quantity, SceneDistance
        )
        self._last_rate: Array | None = None
        if (limits := task.limits) is not None:
            self._ranged = np.flatnonzero(has_range(limits.lower, limits.upper))
            self._bounded = np.isfinite([limits.lower, limits.upper]).any()
            self._limits_velocity = np.isfinite(limits.velocity).any()
        self.kinds = list(self.read(0.0))

    def read(self, dt: float) -> dict[str, float]:
        """At the robot's current state, `dt` after the last reading."""
        if self._follows_obstacles:
            self._quantity.take_over(self._task.quantity)
        motion, limits = self._quantity.evaluate(False), self._task.limits
        readings = self._tracking(motion) | self._speeds(motion)
        if compliance := self._task.compliance:
            readings.update(zip(_WRENCH, compliance.measured.tolist(), strict=True))
            readings["wanted_force"] = math.hypot(*compliance.wanted[:3])
        if limits is not None:
            readings |= self._limits(limits, self._quantity.bound(motion, False), dt)
            if isinstance(self._quantity, SceneDistance):  # its rows come and go
                readings["margin"] = float(motion.value[0] - limits.lower[0])
            readings.setdefault("error", max(0.0, -readings.get("margin", 0.0)))
        return readings

    def _tracking(self, motion: Motion) -> dict[str, float]:
        quantity, target = self._quantity, self._task.target
        if target is None:
            return {}
        rows = quantity.track(motion, target.reference).error
        if compliance := self._task.compliance:
            rows = compliance.compiled.drop_slack(rows)
        error, turn = quantity.errors(rows)
        readings = {"error": error} if turn is None else {"error": error, "orientation_error": turn}
        if quantity.in_root_frame(motion.value) is not None:
            places = motion.value[:3].tolist() + target.reference.position[:3].tolist()
            readings.update(zip(_PLACES, places, strict=True))
        return readings

    def _speeds(self, motion: Motion) -> dict[str, float]:
        task = self._task
        limited = task.limits.speeds if task.limits else {}
        if not isinstance(self._quantity.space, Poses) or not (task.target or limited):
            return {}
        twist = (motion.jacobian @ self._robot.v + motion.rate).tolist()
        speeds = {"speed": math.hypot(*twist[:3]), "angular_speed": math.hypot(*twist[3:])}
        return speeds | {f"task_{key}_use": speeds[key] / most for key, most in limited.items()}

    def _limits(self, limits: TaskLimits, rows: Motion, dt: float) -> dict[str, float]:
        readings = {}
        value = np.where(np.isinf(rows.value), np.nan, rows.value)  # idle rows are infinite
        lower, upper = limits.range()
        if self._bounded:
            margins = np.fmin(value - lower, upper - value)
            readings["margin"] = float(np.fmin.reduce(margins, initial=np.inf))
        if (ranged := self._ranged).size:
            use = range_use(value[ranged], lower[ranged], upper[ranged])
            readings["task_position_use"] = _largest(use)
        if self._limits_velocity or limits.limits_acceleration:
            rate = np.where(np.isnan(value), np.nan, rows.jacobian @ self._robot.v + rows.rate)
        if self._limits_velocity:
            readings["task_velocity_use"] = _largest(rate / limits.velocity)
        if limits.limits_acceleration:
            change = (rate - self._last_rate) / dt if self._last_rate is not None and dt else 0.0
            readings["task_acceleration_use"] = _largest(change / limits.acceleration)
            self._last_rate = rate
        return readings


def _largest(uses: Array) -> float:
    """The one furthest from zero, with its sign."""
    return max((use for use in uses.tolist() if not math.isnan(use)), key=abs, default=0.0)
