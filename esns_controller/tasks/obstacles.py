"""The obstacles that a stack can name."""

from typing import Any, NamedTuple

import numpy as np

from esns_controller import _core
from esns_controller.arrays import Array
from esns_controller.errors import StackError
from esns_controller.robot import Frame
from esns_controller.settings import Choice, Flag, Number, Numbers, Quaternions, Settings, setting
from esns_controller.tasks.points import POINT, UNTURNED

_SIZES = {"sphere": ("radius",), "box": ("x", "y", "z"), "capsule": ("radius", "length")}


class ObstacleSettings(Settings):
    """A shape in the root frame."""

    shape: str = setting(Choice(*_SIZES), "A capsule lies along its z axis.")
    size: tuple[float, ...] = setting(
        Numbers(Number(positive=True)),
        "m. A sphere's radius, a box's three sides, or a capsule's radius and length.",
    )
    position: tuple[float, ...] = setting(POINT, "m. The centre, in the root frame.")
    orientation: tuple[float, ...] = setting(
        Quaternions(single=True), "In the root frame.", default=UNTURNED
    )
    movable: bool = setting(
        Flag(), "Whether `move_obstacle` or its topic may move it.", default=False
    )

    def __post_init__(self) -> None:
        if len(self.size) != len(parts := _SIZES[self.shape]):
            problem = f"has {len(self.size)} numbers. Give a {self.shape}'s {', '.join(parts)}."
            raise StackError(problem, "size")

    def pose(self) -> Array:
        return np.array(self.position + self.orientation)


class Report(NamedTuple):
    """Where an obstacle is said to be."""

    position: tuple[float, ...]
    orientation: tuple[float, ...] | None
    velocity: tuple[float, ...] | None

    @classmethod
    def of(cls, position: Any, orientation: Any, velocity: Any) -> "Report":
        return cls(
            POINT.parse(position),
            None if orientation is None else Quaternions(single=True).parse(orientation),
            None if velocity is None else POINT.parse(velocity),
        )


class MovableObstacle:
    """Between reports it carries on at the velocity that they imply. Turning is not predicted."""

    def __init__(self, quantity: _core.Quantity, index: int) -> None:
        self._quantity, self._index = quantity, index

    @property
    def pose(self) -> Array:
        return self._quantity.movable_pose(self._index)

    def move(self, report: Report, given_in: Frame) -> None:
        self._quantity.move(self._index, given_in.mount, *report)
