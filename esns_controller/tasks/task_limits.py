"""A task's limits, and the rows that they bound."""

import math
from collections.abc import Iterator

import numpy as np

from esns_controller.arrays import Array
from esns_controller.errors import StackError, StackWarning
from esns_controller.robot import JointLimits
from esns_controller.robot.limits import refuse_degrees
from esns_controller.settings import per_row
from esns_controller.tasks import _kernel
from esns_controller.tasks.plausible import idle_limits
from esns_controller.tasks.quantity import Motion, Quantity
from esns_controller.tasks.settings import LimitSettings
from esns_controller.tasks.targets import SOURCES, Target


class TaskLimits:
    """`lower`, `upper`, `velocity` and `acceleration` have one entry for each of `labels`."""

    def __init__(self, quantity: Quantity, settings: LimitSettings) -> None:
        self.labels, self._robot, self._settings = quantity.labels, quantity.robot, settings

        def read(key: str, given: tuple[float, ...] | None, absent: float) -> Array:
            return per_row(given or [absent], self.labels, key)

        self.lower = quantity.tightened(read("position.lower", settings.position.lower, -math.inf))
        self.upper = read("position.upper", settings.position.upper, math.inf)
        self.velocity = read("velocity", settings.velocity, math.inf)
        self.acceleration = read("acceleration", settings.acceleration, math.inf)
        self.limits_acceleration = settings.acceleration is not None
        self.needs_drift = self.limits_acceleration or settings.velocity is not None
        for row, label in enumerate(self.labels):
            lower, upper = self.lower[row], self.upper[row]
            if lower > upper or lower == math.inf or upper == -math.inf:
                problem = (
                    f"has lower {lower:g} and upper {upper:g} for {label}. Swap or correct it."
                )
                raise StackError(problem, "position")
            if quantity.is_angle(row):
                refuse_degrees(lower, label, "position.lower")
                refuse_degrees(upper, label, "position.upper")
                refuse_degrees(self.velocity[row], label, "velocity")
        self.motion: Target | None = None
        if settings.motion is not None:
            if getattr(settings.motion, "slow_clock", False):
                raise StackError("a limit waits for nothing. Remove it.", "motion.slow_clock")
            self._shifts = _Shifts(quantity.robot, self.labels)
            self.motion = SOURCES[settings.motion.source](self._shifts, settings.motion)

    def warnings(self, quantity: Quantity, limits: JointLimits) -> Iterator[StackWarning]:
        span, given = quantity.span(limits), self._settings
        rows = self.labels, [quantity.is_angle(row) for row in range(len(self.labels))]
        if given.motion is None:
            yield from idle_limits("position.lower", given.position.lower, span.least, *rows)
            yield from idle_limits("position.upper", given.position.upper, span.most, *rows)
        yield from idle_limits("velocity", given.velocity, span.speed, *rows)

    def attach(self, bounded: _kernel.Bounded, first: int, hold_acceleration: bool) -> None:
        """Gives the limits their rows in the kernel, from row `first` on."""
        rows = slice(first, first + len(self.labels))
        self._least, self._most = bounded.least[rows], bounded.most[rows]
        self._least[...], self._most[...] = self.lower, self.upper
        bounded.max_velocity[rows] = self.velocity
        bounded.max_acceleration[rows] = self.acceleration if hold_acceleration else math.inf
        bounded.usable_acceleration[rows] = bounded.max_acceleration[rows]
        self._jacobian = bounded.jacobian.reshape(-1, self._robot.size)[rows]
        self.value, self._drift = bounded.value[rows], bounded.drift[rows]
        self.value[...] = math.inf  # out of play until the first cycle
        self._shift_velocity = bounded.shift_velocity[rows]
        self._shift_acceleration = bounded.shift_acceleration[rows]

    def start(self, old: "TaskLimits | None") -> None:
        if old and self._settings.motion == old._settings.motion and self.labels == old.labels:
            self.motion = old.motion
        elif self.motion is not None:
            with self._shifts.reading("limits.motion"):
                self.motion.start(np.zeros(len(self.labels)))

    def update(self, rows: Motion, dt: float) -> bool:
        """Writes this cycle's rows, and returns whether the limits have moved."""
        self.value[...] = rows.value
        self._jacobian[...] = rows.jacobian
        self._drift[...] = rows.drift
        # A quantity that moves by itself is the same as limits that move the other way.
        self._shift_velocity[...] = -rows.rate
        if self.motion is None:
            return False
        moved, shift = self.motion.update(rows, dt, 1.0), self.motion.reference
        self._least[...], self._most[...] = self.lower + shift.position, self.upper + shift.position
        self._shift_velocity += shift.velocity
        self._shift_acceleration[...] = shift.acceleration
        return moved

    def range(self) -> tuple[Array, Array]:
        """The position limits as they stand now."""
        return self._least.copy(), self._most.copy()

    def rate(self, joint_velocity: Array) -> Array:
        """How fast a joint velocity moves each row, at the last cycle's state."""
        return self._jacobian @ joint_velocity

    def excess(self) -> Array:
        """How far each row was past its position limits in the last cycle; 0 inside them."""
        value = np.where(np.isinf(self.value), np.nan, self.value)
        return np.fmax(np.fmax(self._least - value, value - self._most), 0.0)


class _Shifts(Quantity):
    """The space in which limits move: one plain number a row."""

    def setup(self) -> list[str]:
        return self.settings

    def evaluate(self, with_drift: bool) -> Motion:
        raise NotImplementedError("a shift is no function of the joints")
