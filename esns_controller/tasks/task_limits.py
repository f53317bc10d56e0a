"""A task's limits, and the rows that they bound."""

import math
from collections.abc import Iterator

import numpy as np

from esns_controller import _core
from esns_controller.arrays import Array
from esns_controller.errors import StackError, StackWarning
from esns_controller.robot import JointLimits
from esns_controller.robot.encoding import Fields
from esns_controller.robot.limits import refuse_degrees
from esns_controller.settings import per_row
from esns_controller.tasks.plausible import idle_limits
from esns_controller.tasks.quantity import Quantity
from esns_controller.tasks.rows import Motion
from esns_controller.tasks.settings import SPEEDS, LimitSettings
from esns_controller.tasks.targets import SOURCES, Target


class TaskLimits:
    """`lower`, `upper`, `velocity` and `acceleration` have one entry for each of `labels`.

    `speeds` has the limits on a frame's speed, by key. Each adds three rows in the core.
    """

    def __init__(self, quantity: Quantity, settings: LimitSettings) -> None:
        self.labels, self._robot, self._settings = quantity.labels, quantity.robot, settings

        def read(key: str, given: tuple[float, ...] | None, absent: float) -> Array:
            return per_row(given or [absent], self.labels, key)

        self.lower = quantity.tightened(read("position.lower", settings.position.lower, -math.inf))
        self.upper = read("position.upper", settings.position.upper, math.inf)
        self.velocity = read("velocity", settings.velocity, math.inf)
        self.acceleration = read("acceleration", settings.acceleration, math.inf)
        self.limits_acceleration = settings.acceleration is not None
        self.speeds: dict[str, float] = {
            key: most for key in SPEEDS if (most := getattr(settings, key)) is not None
        }
        refuse_degrees(self.speeds.get("angular_speed", 0.0), "the turn", "angular_speed")
        self.rows = len(self.labels) + 3 * len(self.speeds)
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

    def program(self) -> Fields:
        fields = {key: getattr(self, key) for key in ("lower", "upper", "velocity", "acceleration")}
        if self.motion is not None:
            with self._shifts.reading("motion"):
                fields["motion"] = self.motion.program(np.zeros(len(self.labels)))
        return fields | self.speeds

    def speed_of(self, row: int) -> str | None:
        """The key of the speed limit that a row in the core belongs to, if any."""
        beyond = row - len(self.labels)
        return list(self.speeds)[beyond // 3] if beyond >= 0 else None

    def attach(self, task: _core.Task, bounded: _core.Bounded) -> None:
        """Takes live views of its rows in the core."""
        rows = slice(task.first_bounded_row, task.first_bounded_row + len(self.labels))
        self.value, self._least, self._most = (
            bounded.value[rows],
            bounded.least[rows],
            bounded.most[rows],
        )
        self.jacobian = bounded.jacobian.reshape(-1, self._robot.size)[rows]
        if self.motion is not None:
            self.motion.attach(task.shift)

    def range(self) -> tuple[Array, Array]:
        """The position limits as they stand now."""
        return self._least.copy(), self._most.copy()

    def rate(self, joint_velocity: Array) -> Array:
        """How fast a joint velocity moves each row, at the last cycle's state."""
        return self.jacobian @ joint_velocity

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
