"""A target that runs along legs in time, and can wait for a robot that falls behind."""

from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from esns_controller.arrays import Array
from esns_controller.robot.encoding import Fields
from esns_controller.settings import Flag, Number, setting
from esns_controller.tasks.targets.target import PlacedSettings, Target

COSINE = 0.0  # in place of a ramp


class Leg(NamedTuple):
    """From rest to rest, along a line that ends at `goal` moved by `offset`.

    The goal's NaNs come from the end of the last leg or, `from_origin`, from the trajectory's
    start. With an `angle` it is an arc instead: `offset` leads to the centre, and `sideways` is the
    starting direction, as long as the radius.
    """

    duration: float
    ramp: float
    goal: Array | None = None
    offset: Array | None = None
    from_origin: bool = False
    angle: float = 0.0
    sideways: Array | None = None


class TrajectorySettings(PlacedSettings):
    repeat: bool = setting(Flag(), "Repeat the trajectory for ever.", default=False)
    slow_clock: bool = setting(
        Flag(),
        "If the robot cannot keep up, stay on the path and arrive later instead of cutting "
        "corners.",
        default=False,
    )
    clock_lead: float = setting(
        Number(positive=True),
        "m or rad. With `slow_clock`, how far the target may get ahead of the robot. Raise it for "
        "a robot that tracks loosely.",
        default=0.0005,
    )


class Trajectory(Target):
    """Starts where the quantity is. `time` is its own clock, and `path` values along it."""

    @abstractmethod
    def plan(self, value: Array) -> list[Leg]: ...

    def fields(self, value: Array) -> Fields:
        given, space, legs = self.settings, self.quantity.space, self.plan(value)
        if given.repeat:  # back to the start at the last pace; the core drops it if there is no way
            legs.append(Leg(legs[-1].duration, legs[-1].ramp, from_origin=True))
        defaults = {"goal": space.unchanged(), "offset": np.zeros(space.rate_size)}
        return {
            "source": "trajectory",
            "repeat": given.repeat,
            "clock_lead": given.clock_lead if given.slow_clock else 0.0,
            "legs": [
                defaults | {key: part for key, part in leg._asdict().items() if part is not None}
                for leg in legs
            ],
        }

    @property
    def time(self) -> float:
        return self.compiled.time

    @property
    def duration(self) -> float:
        return self.compiled.duration

    @property
    def finished(self) -> bool:
        return self.time >= self.duration

    @property
    def is_under_way(self) -> bool:
        return self.settings.repeat or not self.finished

    @property
    def path(self) -> Array:
        return self.compiled.outline().reshape(-1, self.quantity.space.value_size)
