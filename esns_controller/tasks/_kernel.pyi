"""The compiled shaping kernel. kernel/rows.hpp explains the buffers; matrices are flat."""

import numpy as np
from numpy.typing import NDArray

from esns_controller.arrays import Array

_LimitRow = tuple[int, int, int, int]  # priority, row, side, kind of limit

class Tracked:
    gain: Array
    damping: Array
    jacobian: Array
    drift: Array
    error: Array
    velocity: Array
    acceleration: Array
    part: NDArray[np.int32]
    A: Array
    b: Array
    b_drift: Array

class Bounded:
    least: Array
    most: Array
    max_velocity: Array
    max_acceleration: Array
    usable_acceleration: Array
    jacobian: Array
    drift: Array
    value: Array
    shift_velocity: Array
    shift_acceleration: Array
    lower: Array
    upper: Array
    lower_limit: NDArray[np.int32]
    upper_limit: NDArray[np.int32]

class Shaper:
    preferred_velocity: Array
    u_ref: Array
    shares: Array

    def __init__(
        self,
        joints: int,
        rows: list[tuple[int, int]],
        second_order: bool,
        plan: bool,
        limit_gain: float,
        limit_damping: float,
        null_damping: float,
    ) -> None: ...
    def bounded(self, priority: int, /) -> Bounded: ...
    def tracked(self, priority: int, /) -> Tracked: ...
    def reset(self) -> None: ...
    def shape(self, q: Array, v: Array, dt: float, targets_moved: bool, /) -> None: ...
    def restraints(
        self, priority: int, /
    ) -> tuple[bool, list[float], list[_LimitRow], _LimitRow | None]: ...

def pose_difference(goal: Array, pose: Array, turning_axes: int, result: Array, /) -> None: ...
def pose_advance(pose: Array, difference: Array, share: float, result: Array, /) -> None: ...
