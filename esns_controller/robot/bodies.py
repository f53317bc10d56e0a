"""Distances between the robot's collision shapes and obstacles, from Pinocchio and Coal."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import pinocchio as pin

from esns_controller.arrays import Array
from esns_controller.errors import StackError
from esns_controller.robot import _kernel
from esns_controller.robot.model import Robot
from esns_controller.robot.shapes import Shape
from esns_controller.robot.solids import Solid, mesh_hull, primitive

TOLERANCE = 1e-12  # the default leaves normals too rough to differentiate


class Body(NamedTuple):
    name: str
    joint: int  # of the model; 0 for a body that is fixed in the world, or not the robot's
    placement: pin.SE3
    solid: Solid


def link_bodies(robot: Robot, shapes: Sequence[Shape]) -> list[Body]:
    """A mesh becomes its convex hull. Raises `StackError`, naming the links, if one has none."""
    bodies, faults = [], {}
    for shape in shapes:
        frame = robot.frame(shape.link, shape.placement)
        try:
            bodies.append(Body(shape.link, frame.joint, frame.placement, _solid(shape)))
        except StackError as error:
            faults[shape.link] = error.problem
    if faults:
        first, *others = faults
        also = f" The shapes of these fail too: {', '.join(others)}." if others else ""
        raise StackError(
            f"link '{first}' in {robot.description.file}: {faults[first]}{also} Or leave "
            f"{'them' if others else 'it'} out of `links`."
        )
    return bodies


def _solid(shape: Shape) -> Solid:
    if shape.kind != "mesh":
        if min(shape.size) < 0:
            raise StackError(f"its collision {shape.kind} has a negative size. Correct it.")
        return primitive(shape.kind, shape.size)
    if shape.mesh is None:
        raise StackError(f"its collision mesh cannot be found: {shape.missing}")
    try:
        return mesh_hull(shape.mesh, shape.size)
    except StackError as error:
        raise StackError(f"its collision mesh {shape.mesh} {error.problem}. Replace it.") from None


class Proximity:
    """Measures pairs of bodies. `place` them first. The arrays are rewritten in place.

    `distances`, `jacobian` and `rates` have a row for every pair: infinity and zeros unless it was
    in the last `measure`. A rate comes from the `velocities` of bodies that move by themselves.
    """

    def __init__(self, robot: Robot, bodies: Sequence[Body], pairs: list[tuple[int, int]]) -> None:
        self._model, self._geometry, capsules = robot.model, pin.GeometryModel(), []
        for index, (_, joint, placement, solid) in enumerate(bodies):
            self._geometry.addGeometryObject(
                pin.GeometryObject(str(index), joint, placement, solid.geometry)
            )
            capsules.append((robot.chain(joint), *solid.bounding_capsule()))
        for first, second in pairs:
            self._geometry.addCollisionPair(pin.CollisionPair(first, second))
        self._state = pin.GeometryData(self._geometry)
        for request in self._state.distanceRequests:
            request.gjk_tolerance = TOLERANCE
        self._poses = [self._state.oMg[index] for index in range(len(bodies))]
        self._pairs = kernel = _kernel.BodyPairs(robot.size, capsules, pairs)
        self.least, self.distances, self.rates = kernel.least, kernel.distances, kernel.rates
        self.jacobian = kernel.jacobian.reshape(-1, robot.size)
        self.velocities = kernel.velocities.reshape(-1, 3)
        self._columns = robot.model.nv

    def place(self, data: pin.Data, obstacles: Sequence[tuple[int, Array]] = ()) -> None:
        """Puts the links where `data` has them, and the given bodies at their poses."""
        self._data = data
        pin.updateGeometryPlacements(self._model, data, self._geometry, self._state)
        for index, pose in obstacles:
            self._state.oMg[index] = pin.XYZQUATToSE3(pose)

    def bound_distances(self) -> None:
        """Sets `least`, a quick lower bound for every pair, from bounding capsules."""
        self._pairs.bound_distances([pose.homogeneous for pose in self._poses])

    def within(self, reach: float, steps: float = 0.0) -> list[int]:
        """The pairs whose `least` is within reach, or will be after more steps like its last."""
        return self._pairs.within(reach, steps)

    def distance(self, pair: int) -> float:
        """Negative where the bodies overlap."""
        return pin.computeDistance(self._geometry, self._state, pair).min_distance

    def measure(self, pairs: Iterable[int]) -> None:
        geometry, state, found = self._geometry, self._state, []
        for pair in pairs:
            result = pin.computeDistance(geometry, state, pair)
            found.append((pair, result.min_distance, result.normal, result.getNearestPoint1()))
        self._pairs.write_rows(found, self._data.J, self._columns)
