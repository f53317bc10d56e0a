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
from esns_controller.tasks.targets.segments import Arc, Straight, cosine, trapezoid
from esns_controller.tasks.targets.trajectory import Trajectory, TrajectorySettings

MOST_RAYS = 10_000  # in a whole stack; each is planned before the robot starts
_TIME = Number(1e-3)


class RampedSettings(TrajectorySettings):
    ramp: float = setting(
        Number(1e-3, 0.5), "The share of the time for speeding up, and for slowing.", default=0.25
    )


class Line(Trajectory):
    """A straight line with a trapezoidal speed."""

    class Settings(RampedSettings):
        to: tuple[float, ...] | None = setting(Numbers(), "The end.", default=None)
        by: tuple[float, ...] | None = setting(Numbers(), "Or the way to the end.", default=None)
        orientation: tuple[float, ...] | None = setting(
            Quaternions(single=True), "A frame's orientation at the end.", default=None
        )
        duration: float = setting(_TIME, "s.")

    def plan(self, start: Array) -> list[Straight]:
        given, quantity = self.settings, self.quantity
        if (given.to and given.by) or not (given.to or given.by or given.orientation):
            raise StackError("a line needs either `to` or `by`. Give one of them.", "to")
        end = _goal(self, start, given.to, given.orientation, "to")
        difference = quantity.space.difference(end, start)
        if given.by:
            difference += quantity.offset(given.by, given.frame)
        lines = [Straight(quantity.space, start, difference, given.duration, trapezoid(given.ramp))]
        return _closed(self, lines)


class Waypoints(Trajectory):
    """Straight lines through points, with a stop at each."""

    class Settings(RampedSettings):
        positions: tuple[float, ...] = setting(Rows(), "One point after another.")
        orientations: tuple[float, ...] | None = setting(
            Quaternions(), "A frame's orientation at each point.", default=None
        )
        durations: tuple[float, ...] = setting(Numbers(_TIME), "s. One for all, or one a point.")
        relative: bool = setting(Flag(), "Positions count from the start.", default=False)

    def plan(self, start: Array) -> list[Straight]:
        given, quantity, space = self.settings, self.quantity, self.quantity.space
        points = self._points()
        count = len(points)
        if given.orientations and len(given.orientations) != 4 * count:
            raise StackError(f"needs {count} quaternions, one a point.", "orientations")
        durations = per_row(given.durations, [f"point {i + 1}" for i in range(count)], "durations")
        lines, here, profile = [], start, trapezoid(given.ramp)
        for index, position in enumerate(points):
            orientation = given.orientations and given.orientations[4 * index : 4 * index + 4]
            if given.relative:
                turned = _goal(self, start, None, orientation, "positions")
                end = space.advance(
                    turned, quantity.offset(position, given.frame, "positions"), 1.0
                )
            else:
                end = _goal(self, here, position, orientation, "positions")
            duration = float(durations[index])
            lines.append(Straight(space, here, space.difference(end, here), duration, profile))
            here = end
        return _closed(self, lines)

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
    """Whole turns from the start, anticlockwise about `normal`, with a trapezoidal speed."""

    class Settings(RampedSettings):
        to_center: tuple[float, ...] = setting(
            Numbers(length=3), "m. From the start to the centre; its length is the radius."
        )
        normal: tuple[float, ...] = setting(Direction(), "The axis.", default=(0.0, 0.0, 1.0))
        turns: int = setting(Integer(1), "How many.", default=1)
        duration: float = setting(_TIME, "s, for all turns.")

    def plan(self, start: Array) -> list[Straight]:
        given = self.settings
        normal, inward = np.array(given.normal), np.array(given.to_center)
        _check_plane(self, inward, normal, "to_center")
        ways = (inward, np.cross(inward, normal))
        to_centre, sideways = (self.quantity.offset(way, given.frame) for way in ways)
        timing = (given.duration, trapezoid(given.ramp))
        return [
            Arc(self.quantity.space, start, to_centre, *timing, sideways, math.tau * given.turns)
        ]


class Star(Trajectory):
    """The paper's star: out along each ray and back to the start, with a sinusoidal speed."""

    class Settings(TrajectorySettings):
        rays: int = setting(Integer(1, 1000), "How many.", default=8)
        length: float = setting(Number(positive=True), "m, of each ray.", default=0.24)
        period: float = setting(_TIME, "s, out and back along one ray.", default=1.5)
        first_ray: tuple[float, ...] = setting(Direction(), "", default=(0.0, 0.0, -1.0))
        normal: tuple[float, ...] = setting(
            Direction(), "The rays follow anticlockwise about it.", default=(1.0, 0.0, 0.0)
        )

    def plan(self, start: Array) -> list[Straight]:
        given, space = self.settings, self.quantity.space
        normal, first = np.array(given.normal), given.length * np.array(given.first_ray)
        _check_plane(self, first, normal, "first_ray")
        lines = []
        for index in range(given.rays):
            turn = pin.exp3(normal * math.tau * index / given.rays)
            ray = self.quantity.offset(turn @ first, given.frame)
            lines.append(Straight(space, start, ray, given.period / 2, cosine))
            lines.append(
                Straight(space, space.advance(start, ray, 1.0), -ray, given.period / 2, cosine)
            )
        return lines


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
) -> Array:
    try:
        return target.quantity.goal(base, position, orientation, target.settings.frame)
    except StackError as error:
        error.key = key if error.key == "position" else error.key
        raise


def _closed(target: Trajectory, lines: list[Straight]) -> list[Straight]:
    """A path that repeats must end where it starts; if not, it goes back at its last pace."""
    last = lines[-1]
    end = last.at(1.0)[0]
    back = last.space.difference(lines[0].start, end)
    if not target.settings.repeat or np.abs(back).max() < 1e-9:
        return lines
    return [*lines, Straight(last.space, end, back, last.duration, last.profile)]


def _check_plane(target: Trajectory, way: Array, normal: Array, key: str) -> None:
    if target.quantity.space.position_size != 3:
        raise StackError("needs a quantity in space, such as a frame. Use waypoints.", "source")
    if abs(way @ normal) >= 1e-3 * np.linalg.norm(way):
        raise StackError("must be non-zero and at right angles to `normal`. Correct one.", key)
