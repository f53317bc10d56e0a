"""The interface of a quantity: any function of the joints that has a Jacobian."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import numpy as np

from esns_controller.arrays import Array
from esns_controller.errors import StackError, StackWarning
from esns_controller.robot import JointLimits, Robot
from esns_controller.robot.limits import refuse_degrees
from esns_controller.settings import Numbers, per_row
from esns_controller.tasks.drawing import Drawing
from esns_controller.tasks.movable import Movable
from esns_controller.tasks.plausible import Span
from esns_controller.tasks.settings import TaskSettings
from esns_controller.tasks.spaces import Vectors
from esns_controller.tasks.targets import Reference


class Motion(NamedTuple):
    """A quantity x at the current state, one row a component.

        x'  = jacobian @ v + rate
        x'' = jacobian @ a + drift

    `rate` is for quantities that change by themselves, such as the distance to a moving obstacle.
    """

    value: Array
    jacobian: Array
    drift: Array | float = 0.0
    rate: Array | float = 0.0


class Tracking(NamedTuple):
    """The rows that bring a quantity to its reference, and the reference's motion in them."""

    jacobian: Array
    drift: Array | float
    error: Array
    velocity: Array
    acceleration: Array


class Quantity(ABC):
    """Subclass this: declare `Settings`, name the rows in `setup`, and write `evaluate`.

    The other methods have defaults that suit any vector-valued quantity.
    """

    Settings: ClassVar[type[TaskSettings]] = TaskSettings
    unit = ""  # "rad" lets limits be checked for degrees

    def __init__(self, robot: Robot, settings: Any, folder: Path | None = None) -> None:
        self.robot, self.settings, self.folder = robot, settings, folder
        self.movables: dict[str, Movable] = {}
        self.warnings: list[StackWarning] = []  # with keys within the task
        self.labels = list(self.setup())
        self.space = Vectors(len(self.labels))
        self.tracked_rows = len(self.labels)

    @abstractmethod
    def setup(self) -> Sequence[str]:
        """Looks up frames and joints, and returns a name for each row."""

    @abstractmethod
    def evaluate(self, with_drift: bool) -> Motion:
        """The quantity at the robot's current state. Drift may be left out unless asked for.

        The arrays may be reused by the next call.
        """

    def track(self, motion: Motion, reference: Reference) -> Tracking:
        error, velocity = reference.position - motion.value, reference.velocity - motion.rate
        return Tracking(motion.jacobian, motion.drift, error, velocity, reference.acceleration)

    def bound(self, motion: Motion, with_drift: bool) -> Motion:
        """The rows that limits apply to, one a label."""
        return motion

    @property
    def tracked_axes(self) -> Array:
        """1 for each entry of a velocity that counts, and 0 for one that the task leaves free."""
        return np.ones(self.space.rate_size)

    @property
    def needed_rank(self) -> int:
        """How many joints it takes to follow any target."""
        return self.tracked_rows

    def lead(self, goal: Array, value: Array) -> Array:
        """The difference from `value` to `goal`, without what the task leaves free."""
        return self.space.difference(goal, value)

    def span(self, limits: JointLimits) -> Span:
        unlimited = np.full(len(self.labels), np.inf)
        return Span(-unlimited, unlimited, unlimited)

    def start(self) -> None:  # noqa: B027 optional
        """Called when the task starts, with the robot up to date."""

    def advance(self, dt: float) -> bool:
        """Called before `evaluate` in each cycle. Returns whether it has changed by itself."""
        moved = False
        for movable in self.movables.values():
            moved |= movable.advance(dt)
        return moved

    def take_over(self, old: "Quantity") -> None:
        """Keeps what `old`, of the task that this one replaces, has learnt while running."""
        for name, movable in self.movables.items():
            if name in old.movables and (old.movables[name].placed_at == movable.placed_at).all():
                self.movables[name] = old.movables[name]

    def tightened(self, lower: Array) -> Array:
        """The lower position limits to keep, one a label, given those that the stack asks for."""
        return lower

    def notes(self) -> list[str]:
        """What `esns check` says about how the settings were taken."""
        return []

    def is_angle(self, row: int) -> bool:
        return self.unit == "rad"

    def errors(self, error: Array) -> tuple[float, float | None]:
        """The size of a tracking error and, apart from it, of its orientation part."""
        return float(error @ error) ** 0.5, None

    def goal(self, base: Array, position: Any, orientation: Any = None, frame: str = "") -> Array:
        """The value `base` with the parts that a user gave in place of its own."""
        if orientation is not None:
            raise StackError("only a frame has an orientation. Remove it.", "orientation")
        return (
            base.copy() if position is None else self._read_rows(position, base, "position", frame)
        )

    def offset(self, displacement: Any, frame: str = "", key: str = "by") -> Array:
        """A user's change of position, as a difference in the quantity's space."""
        return self.rate(displacement, frame, key)

    def rate(self, velocity: Any, frame: str = "", key: str = "velocity") -> Array:
        """A user's velocity, in the quantity's space."""
        rate = self._read_rows(velocity, per_row([0.0], self._position_labels(), key), key, frame)
        for row, label in enumerate(self._position_labels()):
            if self.is_angle(row):
                refuse_degrees(rate[row], label, key)
        return rate

    def rate_of(self, motion: Motion) -> Array:
        """How fast the quantity moves now, in its space."""
        return motion.jacobian @ self.robot.v + motion.rate

    def drawings(self, lower: Array, upper: Array) -> Iterator[Drawing]:
        """What to draw, given the position limits. Names need only be unique in the task."""
        return iter(())

    def in_root_frame(self, value: Array) -> Array | None:
        """A value as a pose to draw, if it is one."""
        return None

    @contextmanager
    def reading(self, key: str) -> Iterator[None]:
        """Gives errors raised inside the key of the setting being used."""
        try:
            yield
        except StackError as error:
            raise error.under(key) from None

    def _position_labels(self) -> list[str]:
        return self.labels[: self.space.position_size]

    def _read_rows(self, given: Any, others: Array, key: str, frame: str) -> Array:
        """One number for all rows, one each, or some rows by name."""
        if frame:
            raise StackError("only a frame's target can be given in a frame. Remove it.", "frame")
        names = self._position_labels()
        if isinstance(given, Mapping):
            if unknown := [name for name in given if name not in names]:
                raise StackError(f"has '{unknown[0]}', which is none of {', '.join(names)}.", key)
            given = [given.get(name, other) for name, other in zip(names, others, strict=True)]
        with self.reading(key):
            return per_row(Numbers().parse(given), names, "")
