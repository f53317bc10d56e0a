"""The trajectories that a stack can name."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pinocchio as pin

from esns_controller.arrays import Array
from esns_controller.errors import StackError
from esns_controller.settings import (
    Direction,
    Flag,
    Integer,
    Number,
    Numbers,
    Quaternions,
    Rows,
    per_row,
    setting,
)
from esns_controller.settings.vectors import XYZ, ByName, ByRow
from esns_controller.tasks.targets.trajectory import COSINE, Leg, Trajectory, TrajectorySettings

MOST_RAYS = 10_000  # in a whole stack; each is planned before the robot starts
_TIME = Number(1e-3)


class RampedSettings(TrajectorySettings):
    ramp: float = setting(
        Number(1e-3, 0.5),
        "The share of the duration that is spent speeding up, and again slowing down.",
        default=0.25,
    )


class Line(Trajectory):
    """A straight line with a trapezoidal speed profile."""

    class Settings(RampedSettings):
        to: tuple[float, ...] | None = setting(Numbers(), "The end point.", default=None)
        by: tuple[float, ...] | None = setting(
            Numbers(),
            "The offset from the start to the end point. Give this or `to`.",
            default=None,
        )
        orientation: tuple[float, ...] | None = setting(
            Quaternions(single=True), "A frame's orientation at the end.", default=None
        )
        duration: float = setting(_TIME, "s. How long the line takes.")

    def plan(self, value: Array) -> list[Leg]:
        given, quantity = self.settings, self.quantity
        if (given.to and given.by) or not (given.to or given.by or given.orientation):
            raise StackError("a line needs either `to` or `by`. Give one of them.", "to")
        goal = _goal(self, value, given.to, given.orientation, "to")
        offset = quantity.offset(given.by, given.frame) if given.by else None
        return [Leg(given.duration, given.ramp, goal, offset)]


class Waypoints(Trajectory):
    """Straight lines that stop at each point. See [an example](concepts.md#waypoints)."""

    class Settings(RampedSettings):
        positions: tuple[float, ...] = setting(Rows(), "The points, in the order of the visits.")
        orientations: tuple[float, ...] | None = setting(
            Quaternions(), "A frame's orientation at each point.", default=None
        )
        durations: tuple[float, ...] = setting(
            Numbers(_TIME), "s. The time to reach each point. Give one number, or one per point."
        )
        relative: bool = setting(
            Flag(), "Take each position as an offset from the start.", default=False
        )

    def plan(self, value: Array) -> list[Leg]:
        given, quantity = self.settings, self.quantity
        points = self._points()
        count = len(points)
        if given.orientations and len(given.orientations) != 4 * count:
            raise StackError(f"needs {count} quaternions, one per point.", "orientations")
        durations = per_row(given.durations, [f"point {i + 1}" for i in range(count)], "durations")
        legs = []
        for index, position in enumerate(points):
            orientation = given.orientations and given.orientations[4 * index : 4 * index + 4]
            goal = _goal(
                self, value, None if given.relative else position, orientation, "positions"
            )
            offset = quantity.offset(position, given.frame, "positions") if given.relative else None
            legs.append(Leg(float(durations[index]), given.ramp, goal, offset, given.relative))
        return legs

    def _points(self) -> Sequence[Sequence[float]]:
        positions, size = self.settings.positions, self.quantity.space.position_size
        if isinstance(positions, ByName):
            return [positions]
        if isinstance(positions, ByRow):
            length = len(positions.rows[0])
            axes = [axis for axis in getattr(self.quantity.settings, "axes", ()) if axis in XYZ]
            # Rows of one number could as well be one point, written as a column.
            if length != size and not 1 < length == len(axes):
                raise StackError(f"has {length} numbers a point. Give {size}.", "positions")
            return positions.rows
        if len(positions) % size:
            raise StackError(f"has {len(positions)} numbers. Give {size} a point.", "positions")
        return [positions[start : start + size] for start in range(0, len(positions), size)]


class Circle(Trajectory):
    """Whole turns from the start, anticlockwise about `normal`. The speed is trapezoidal."""

    class Settings(RampedSettings):
        to_center: tuple[float, ...] = setting(
            Numbers(length=3),
            "m. The offset from the start to the centre. Its length is the radius.",
        )
        normal: tuple[float, ...] = setting(
            Direction(), "The circle's axis.", default=(0.0, 0.0, 1.0)
        )
        turns: int = setting(Integer(1), "The number of turns.", default=1)
        duration: float = setting(_TIME, "s. The time for all turns together.")

    def plan(self, value: Array) -> list[Leg]:
        given = self.settings
        normal, inward = np.array(given.normal), np.array(given.to_center)
        _check_plane(self, inward, normal, "to_center")
        ways = (inward, np.cross(inward, normal))
        to_centre, sideways = (self.quantity.offset(way, given.frame) for way in ways)
        angle = math.tau * given.turns
        return [Leg(given.duration, given.ramp, offset=to_centre, angle=angle, sideways=sideways)]


class Star(Trajectory):
    """The paper's star: out along each ray and back to the start, with a sinusoidal speed."""

    class Settings(TrajectorySettings):
        rays: int = setting(Integer(1, 1000), "The number of rays.", default=8)
        length: float = setting(Number(positive=True), "m. The length of a ray.", default=0.24)
        period: float = setting(_TIME, "s. The time to go out and back along one ray.", default=1.5)
        first_ray: tuple[float, ...] = setting(
            Direction(), "The direction of the first ray.", default=(0.0, 0.0, -1.0)
        )
        normal: tuple[float, ...] = setting(
            Direction(),
            "The star's axis. The rays go anticlockwise about it.",
            default=(1.0, 0.0, 0.0),
        )

    def plan(self, value: Array) -> list[Leg]:
        given = self.settings
        normal, first = np.array(given.normal), given.length * np.array(given.first_ray)
        _check_plane(self, first, normal, "first_ray")
        legs = []
        for index in range(given.rays):
            turn = pin.exp3(normal * math.tau * index / given.rays)
            for offset in (self.quantity.offset(turn @ first, given.frame), None):
                legs.append(Leg(given.period / 2, COSINE, offset=offset, from_origin=True))
        return legs


def check_ray_count(tasks: Mapping[str, Any]) -> None:
    """Refuses, before anything is planned, a stack whose stars would take too long to plan."""
    count = 0
    for name, task in tasks.items():
        count += task.target.rays if task.enabled and isinstance(task.target, Star.Settings) else 0
        if count > MOST_RAYS:
            problem = f"takes the stack's stars past the limit of {MOST_RAYS} rays. Use fewer."
            raise StackError(problem, f"tasks.{name}.target.rays")


def _goal(
    target: Trajectory, base: Array, position: object, orientation: object, key: str
) -> Array | None:
    if position is None and orientation is None:
        return None
    try:
        return target.quantity.goal(base, position, orientation, target.settings.frame)
    except StackError as error:
        error.key = key if error.key == "position" else error.key
        raise


def _check_plane(target: Trajectory, way: Array, normal: Array, key: str) -> None:
    if target.quantity.space.position_size != 3:
        raise StackError("needs a quantity in space, such as a frame. Use waypoints.", "source")
    if abs(way @ normal) >= 1e-3 * np.linalg.norm(way):
        raise StackError("must be non-zero and at right angles to `normal`. Correct one.", key)
