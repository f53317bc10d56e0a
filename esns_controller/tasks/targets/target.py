"""The interface of a target, and the simplest one. core/targets/ follows them."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any, ClassVar, Protocol

from esns_controller import _core
from esns_controller.arrays import Array
from esns_controller.robot import Frame
from esns_controller.robot.encoding import Fields
from esns_controller.settings import Flag, FrameName, Numbers, Quaternions, Settings, Text, setting
from esns_controller.settings.sections import digest
from esns_controller.tasks.rows import Reference
from esns_controller.tasks.spaces import Vectors


class Subject(Protocol):
    """What a target needs of its quantity, whose methods of these names say more."""

    settings: Any
    space: Vectors

    def goal(
        self, base: Array, position: Any, orientation: Any = ..., frame: str = ...
    ) -> Array: ...
    def offset(self, displacement: Any, frame: str = ..., key: str = ...) -> Array: ...
    def rate(self, velocity: Any, frame: str = ..., key: str = ...) -> Array: ...
    def given_in(self, frame: str) -> Frame | None: ...


def detour_setting() -> Any:
    """For the sources whose target can stand still."""
    return setting(
        Flag(),
        "Whether a task that is stuck may leave the straight path, and [swing round to its "
        "target](reaching.md).",
        default=False,
    )


class TargetSettings(Settings):
    source: str = setting(Text(), "Where the target comes from.")


class PlacedSettings(TargetSettings):
    frame: str = setting(
        FrameName(),
        "The frame that the target is given in, taken at its pose when the task starts. Default: "
        "the task's `relative_to`.",
        default="",
    )


class Target(ABC):
    Settings: ClassVar[type[TargetSettings]] = TargetSettings
    compiled: Any  # the core's, once the program runs

    def __init__(self, quantity: Subject, settings: Any) -> None:
        self.quantity, self.settings = quantity, settings

    @abstractmethod
    def fields(self, value: Array) -> Fields:
        """`value` is the quantity's, for checks. Raises `StackError` if the settings do not fit."""

    def program(self, value: Array) -> Fields:
        frame = self.quantity.given_in(getattr(self.settings, "frame", ""))
        placed = {"frame": frame and frame.fields(), "settings": digest(self.identity())}
        return self.fields(value) | placed

    def identity(self) -> Any:
        """The settings that cannot change without the target starting anew."""
        return self.settings

    def attach(self, compiled: _core.Target | None) -> None:
        self.compiled = compiled

    @property
    def reference(self) -> Reference:
        return self.compiled.reference

    @property
    def is_under_way(self) -> bool:
        """Whether its reference has further to go."""
        return bool(self.reference.velocity.any())


class FixedTarget(Target):
    """A constant value. Any part that you leave out keeps the value that it had at the start."""

    class Settings(PlacedSettings):
        position: tuple[float, ...] | None = setting(
            Numbers(), "The value to hold. For a frame, it is x y z.", default=None
        )
        orientation: tuple[float, ...] | None = setting(
            Quaternions(single=True), "The orientation that a frame holds.", default=None
        )
        detour: bool = detour_setting()

    def fields(self, value: Array) -> Fields:
        given, goal = self.settings, self.quantity.space.unchanged()
        if given.position is not None or given.orientation is not None:
            goal = self.quantity.goal(value, given.position, given.orientation, given.frame)
        return {"source": "fixed", "goal": goal, "detour": given.detour}

    def identity(self) -> Any:
        return replace(self.settings, detour=False)
