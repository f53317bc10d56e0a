"""Timed points for an input target. core/targets/course.hpp has the curve through them."""

from enum import IntEnum
from typing import NamedTuple

from esns_controller.arrays import Array


class Course(NamedTuple):
    """A row a point. A column of `places` that is NaN stays where it is."""

    id: int
    times: Array
    places: Array
    velocities: Array
    accelerations: Array  # empty if none were given


class Phase(IntEnum):
    """As core/targets/follower.hpp has them."""

    NONE = 0
    RUNNING = 1
    HALTING = 2
    FINISHED = 3
    DROPPED = 4


class Progress(NamedTuple):
    """How the last trajectory stands."""

    id: int
    phase: Phase
    time: float  # s on its own clock, which is slowed when the robot cannot keep up
    blocked_for: float  # s that the robot has stood short of it
