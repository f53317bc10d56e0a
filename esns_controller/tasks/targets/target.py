"""The interface of a target, and the simplest one."""

from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from esns_controller.arrays import Array
from esns_controller.settings import FrameName, Numbers, Quaternions, Settings, Text, setting

if TYPE_CHECKING:
    from esns_controller.tasks.quantity import Motion, Quantity


class TargetSettings(Settings):
    source: str = setting(Text(), "Where the target comes from.")


class PlacedSettings(TargetSettings):
    frame: str = setting(
        FrameName(),
        "The frame that these numbers are in, as it stands at the start. Default: the task's own.",
        default="",
    )


class Reference:
    """Where the quantity should be now, and how that place moves."""

    def __init__(self, position: Array, rate_size: int) -> None:
        self.position = position
        self.velocity, self.acceleration = np.zeros(rate_size), np.zeros(rate_size)


class Target:
    """Keeps `reference` up to date."""

    Settings: ClassVar[type[TargetSettings]] = TargetSettings
    reference: Reference
    hindered = False  # whether the last cycle fell short of the reference
    second_order = True  # if not, the reference's acceleration is not kept up

    def __init__(self, quantity: "Quantity", settings: Any) -> None:
        self.quantity, self.settings = quantity, settings

    def start(self, value: Array) -> None:
        """Begins anew from the quantity's value. Raises `StackError` if the settings do not fit."""
        self.reference = Reference(value.copy(), self.quantity.space.rate_size)

    def update(self, motion: "Motion", dt: float, scale: float) -> bool:
        """Sets this cycle's reference and returns whether it moved. `scale` is last cycle's."""
        return False


class FixedTarget(Target):
    """A constant value. What is left out stays as it was at the start."""

    class Settings(PlacedSettings):
        position: tuple[float, ...] | None = setting(Numbers(), "The value.", default=None)
        orientation: tuple[float, ...] | None = setting(
            Quaternions(single=True), "For a frame.", default=None
        )

    def start(self, value: Array) -> None:
        given = self.settings
        super().start(self.quantity.goal(value, given.position, given.orientation, given.frame))
