"""The compiled core; core/bindings/ has the code. Matrices are flat, row after row."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Array = NDArray[np.float64]
_Mount = tuple[int, _Array]
_LimitRows = list[tuple[int, int, int, int]]  # priority, row, side, kind of limit

VERSION: str

class ProgramError(ValueError): ...

class Kernel:
    def __init__(self, n: int, warm_start: bool, /) -> None: ...
    def solve(self, levels: Sequence[Any], H: ArrayLike | None, u_ref: ArrayLike | None) -> Any: ...
    def validate(
        self, levels: Sequence[Any], H: ArrayLike | None, u_ref: ArrayLike | None
    ) -> None: ...
    def reset(self) -> None: ...

class Kinematics:
    q: _Array
    v: _Array
    model_q: _Array
    model_v: _Array
    mechanics: Any
    def __init__(self, program: str, bodies: Any, /) -> None: ...
    def update(self, q: ArrayLike, v: ArrayLike, /) -> None: ...
    def share_reported(self, other: Kinematics, /) -> None: ...
    def report(self, index: int, position: float, velocity: float | None, /) -> None: ...
    def inertia(self) -> _Array: ...
    def bias(self) -> _Array: ...
    def gravity(self) -> _Array: ...

class FrameMotion:
    def __init__(self, robot: Kinematics, frame: _Mount, base: _Mount, /) -> None: ...
    def update(self, with_drift: bool, /) -> tuple[_Array, _Array, _Array]: ...

class BodyPairs:
    least: _Array
    def __init__(self, robot: Kinematics, program: str, /) -> None: ...
    def distances(self, posture: _Array, reach: float, /) -> _Array: ...

class Motion:
    value: _Array
    jacobian: _Array
    drift: _Array
    rate: _Array

class Tracking(Motion):
    wanted: _Array
    acceleration: _Array

class Reference:
    position: _Array
    velocity: _Array
    acceleration: _Array

class Bounded:
    least: _Array
    most: _Array
    value: _Array
    jacobian: _Array

class Quantity:
    motion: Motion
    def __init__(self, robot: Kinematics, program: str, /) -> None: ...
    def start(self) -> None: ...
    def take_over(self, old: Quantity, /) -> None: ...
    def evaluate(self, with_drift: bool, /) -> None: ...
    def bound(self) -> Motion: ...
    def track(self, position: _Array, velocity: _Array, acceleration: _Array, /) -> Tracking: ...
    def move(
        self,
        index: int,
        frame: _Mount,
        position: ArrayLike,
        orientation: ArrayLike | None,
        velocity: ArrayLike | None,
        /,
    ) -> None: ...
    def movable_pose(self, index: int, /) -> _Array: ...

MOST_BLOCKS: int
MOST_SHAPES: int
LONGEST_NAME: int

class Cloud:
    resolution: float
    padding: float
    def blocks(self) -> _Array: ...

class Sieve:
    def sift(self, points: ArrayLike, /) -> tuple[Cloud | None, bool]: ...

class Scene(Quantity):
    crowded: bool
    dropped: int
    awaits_cloud: bool
    cells: int
    def edit(self, edits: str, /) -> None: ...
    def see(self, cloud: Cloud, age: float, /) -> None: ...
    def sieve(
        self, sensor: _Mount, postures: list[_Array], padding: float, reach: float, side: float, /
    ) -> Sieve: ...
    def shapes(self) -> list[tuple[bytes, int, _Array, _Array, bool]]: ...
    def pair(self, row: int, /) -> tuple[int, int, _Array]: ...

class Target:
    reference: Reference

class InputTarget(Target):
    def follow(
        self,
        id: int,
        times: _Array,
        places: _Array,
        velocities: _Array,
        accelerations: _Array,
        frame: _Mount | None,
        /,
    ) -> None: ...
    def halt(self, id: int, /) -> None: ...
    def progress(self) -> tuple[float, int, float, float]: ...
    def set(self, goal: _Array | None, rate: _Array | None, frame: _Mount | None, /) -> None: ...

class Trajectory(Target):
    time: float
    duration: float
    def outline(self) -> _Array: ...

class Task:
    tracking: Tracking
    quantity: Quantity
    target: Target | None
    shift: Target | None
    first_bounded_row: int
    def error(self) -> _Array: ...  # from the target itself, not from a place on the way there

class Core:
    started: bool
    solved: bool
    braked: bool
    stopped: tuple[int, int, float]  # cause, index, amount
    measured: tuple[_Array, _Array]  # the joints' positions and velocities
    stray_period: float
    speed_override: float
    speed_scaling: float
    cycles_out_of_work: int
    iterations: int
    def __init__(
        self,
        program: str,
        robot: Kinematics,
        callbacks: list[Any],
        solver: Any,
        command: type,
        hidden: int,
        /,
    ) -> None: ...
    def try_step(self, q: Any, v: Any, dt: Any, /) -> Any: ...
    def reset(self, q: _Array, v: _Array | None, /) -> None: ...
    def step_blind(self, dt: float, /) -> None: ...
    def stop(self, deceleration: _Array | None, /) -> None: ...
    def stop_from(self, q: _Array, v: _Array | None, deceleration: _Array | None, /) -> None: ...
    def take_over(self, old: Core, /) -> bool: ...
    def command(self) -> Any: ...
    def holding_command(self) -> Any: ...
    def task(self, index: int, /) -> Task: ...
    def bounded(self, priority: int, /) -> Bounded: ...
    def detour(self, task: int, /) -> int: ...
    def problem(self) -> Any: ...
    def explain(self) -> list[tuple[float, _LimitRows, _LimitRows, _LimitRows, _Array, bool]]: ...
    def mirror(self, state: ArrayLike, /) -> None: ...

class Host:
    state_names: list[str]
    command_names: list[str]
    reference_names: list[str]
    commands: _Array
    def __init__(self, setup: str, bodies: Any, /) -> None: ...
    def activate(self, time: float, states: ArrayLike, commands: ArrayLike, /) -> None: ...
    def update(
        self, time: float, period: float, states: ArrayLike, references: ArrayLike | None, /
    ) -> bool: ...
    def deactivate(self) -> None: ...
    def report_odometry(
        self, base: int, stamp: float, pose: ArrayLike, twist: ArrayLike, /
    ) -> None: ...
    def receive(self, request: str, /) -> str: ...
    def status(self) -> str: ...
