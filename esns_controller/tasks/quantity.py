"""The interface of a quantity: any function of the joints that has a Jacobian."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, ClassVar, Protocol

import numpy as np

from esns_controller.arrays import Array
from esns_controller.errors import StackError, StackWarning
from esns_controller.robot import Frame, JointLimits, Robot
from esns_controller.robot.limits import refuse_degrees
from esns_controller.settings import Number, Numbers, per_row
from esns_controller.tasks.drawing import Drawing
from esns_controller.tasks.plausible import Span
from esns_controller.tasks.rows import Motion, Reference, Tracking
from esns_controller.tasks.settings import TaskSettings
from esns_controller.tasks.spaces import Vectors


class Movable(Protocol):
    """An obstacle whose pose is reported from outside."""

    @property
    def pose(self) -> Array: ...
    def move(self, report: Any, given_in: Frame) -> None: ...


class Quantity(ABC):
    """Subclass this: declare `Settings`, name the rows in `setup`, and write `evaluate`.

    The other methods have defaults that suit any vector-valued quantity.
    """

    Settings: ClassVar[type[TaskSettings]] = TaskSettings
    unit = ""  # "rad" lets limits be checked for degrees

    def __init__(self, robot: Robot, settings: Any, folder: Path | None = None) -> None:
        self.robot, self.settings, self.folder = robot, settings, folder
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
    def movables(self) -> Mapping[str, Movable]:
        return {}

    @property
    def needed_rank(self) -> int:
        """How many joints it takes to follow any target."""
        return self.tracked_rows

    def span(self, limits: JointLimits) -> Span:
        unlimited = np.full(len(self.labels), np.inf)
        return Span(-unlimited, unlimited, unlimited)

    def start(self) -> None:  # noqa: B027 optional
        """Called when the task starts, with the robot up to date."""

    def advance(self, dt: float) -> bool:
        """Called before `evaluate` in each cycle. Returns whether it has changed by itself."""
        return False

    def take_over(self, old: "Quantity") -> None:  # noqa: B027 optional
        """Keeps what `old`, of the task that this one replaces, has learnt while running."""

    def tightened(self, lower: Array) -> Array:
        """The lower position limits to keep, one a label, given those that the stack asks for."""
        return lower

    def notes(self) -> list[str]:
        """What `esns check` says about how the settings were taken."""
        return []

    def label(self, row: int) -> str:
        """What a bounded row stood for in the last cycle."""
        return self.labels[row]

    def troubles(self) -> Iterator[str]:
        """Warnings while it runs. Each follows the task's name in a sentence."""
        return iter(())

    def is_angle(self, row: int) -> bool:
        return self.unit == "rad"

    def errors(self, error: Array) -> tuple[float, float | None]:
        """The size of a tracking error and, apart from it, of its orientation part."""
        return float(error @ error) ** 0.5, None

    def goal(self, base: Array, position: Any, orientation: Any = None, frame: str = "") -> Array:
        """The value that a user gave, with NaN where it stays as it is. `base` is the last goal."""
        if orientation is not None:
            raise StackError("only a frame has an orientation. Remove it.", "orientation")
        others = self.space.unchanged()
        return others if position is None else self._read_rows(position, others, "position", frame)

    def given_in(self, frame: str) -> Frame | None:
        """The frame that a user named for a target's numbers."""
        if frame:
            raise StackError("only a frame's target can be given in a frame. Remove it.", "frame")
        return None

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
        self.given_in(frame)
        names = self._position_labels()
        with self.reading(key):
            if not isinstance(given, Mapping):
                return per_row(Numbers().parse(given), names, "")
            if unknown := [name for name in given if name not in names]:
                raise StackError(f"has '{unknown[0]}', which is none of {', '.join(names)}.")
            rows = others.copy()
            for name, number in given.items():
                rows[names.index(name)] = Number().parse(number)
            return rows
