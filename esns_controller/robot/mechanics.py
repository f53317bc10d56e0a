"""Fills the core's rigid-body interface (core/robot/mechanics.hpp) from Pinocchio's module.

The core writes into `q` and `v`, makes a call, and reads the result through a live view of
Pinocchio's own memory. So it links no Pinocchio, and a cycle runs no Python code.
"""

import functools
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import pinocchio as pin

from esns_controller.arrays import Array
from esns_controller.errors import EsnsError
from esns_controller.robot.solids import Solid

# Pinocchio's data grows with the cube of the joints: 500 MB for 250. A longer model is placed in
# pieces of this many, and gets whole data only if its dynamics are asked for.
PIECE = 80
TOLERANCE = 1e-12  # Coal's default leaves normals too rough to differentiate
_KINDS = ("sphere", "capsule", "cylinder", "box", "hull")  # as the core numbers them

Routine = tuple[Callable[[], object], Array]  # a call, and the array that it fills


class Mechanics:
    """`poses` are the joints' live placements. Each routine is made when it is first needed."""

    def __init__(self, model: pin.Model) -> None:
        self._model, self.q, self.v = model, np.zeros(model.nv), np.zeros(model.nv)
        self.place: Routine
        if model.nv <= PIECE:
            self.data = pin.Data(model)
            self.poses = [self.data.oMi[joint] for joint in range(model.njoints)]
            self.place = partial(pin.computeJointJacobians, model, self.data, self.q), self.data.J
        else:
            pieces = _Pieces(model, self.q)
            self.data, self.poses, self.place = None, pieces.poses, (pieces.place, pieces.twists)
        if not np.shares_memory(self.poses[0].translation, self.poses[0].translation):
            raise EsnsError("Pinocchio's arrays are copies. Do not turn eigenpy.sharedMemory off.")

    @cached_property
    def _dynamics(self) -> pin.Data:
        """Apart, as its algorithms overwrite the kinematics."""
        return pin.Data(self._model)

    def _call(self, algorithm: Callable[..., object], *more: object) -> Callable[[], object]:
        return partial(algorithm, self._model, self._dynamics, self.q, *more)

    @cached_property
    def inertia(self) -> Routine:
        return self._call(pin.crba), self._dynamics.M

    @cached_property
    def bias(self) -> Routine:
        return self._call(pin.nonLinearEffects, self.v), self._dynamics.nle

    @cached_property
    def gravity(self) -> Routine:
        return self._call(pin.computeGeneralizedGravity), self._dynamics.g

    @cached_property
    def centre_jacobian(self) -> Routine:
        return self._call(pin.jacobianCenterOfMass, False), self._dynamics.Jcom

    @cached_property
    def centre_drift(self) -> Routine:
        call = self._call(pin.centerOfMass, self.v, np.zeros(self._model.nv), False)
        return call, self._dynamics.acom[0]

    @property
    def centre(self) -> tuple[Array, Array]:
        """Its position and velocity, which the two routines above also fill."""
        return self._dynamics.com[0], self._dynamics.vcom[0]


class _Pieces:
    """A model as several short ones, each mounted where those before it have got to."""

    def __init__(self, whole: pin.Model, q: Array) -> None:
        self.poses, self.twists = [pin.SE3.Identity()], np.zeros((6, whole.nv), order="F")
        self._pieces = []
        for first in range(1, whole.njoints, PIECE):
            model, roots = pin.Model(), []
            for joint in range(first, min(first + PIECE, whole.njoints)):
                parent, placement = whole.parents[joint], whole.jointPlacements[joint].copy()
                own_parent = max(parent - first + 1, 0)
                own = model.addJoint(own_parent, whole.joints[joint], placement, str(joint))
                if not own_parent:
                    roots.append((own, self.poses[parent], placement))
            data, columns = pin.Data(model), slice(first - 1, first - 1 + model.nv)
            self.poses += [data.oMi[joint] for joint in range(1, model.njoints)]
            self._pieces.append((model, data, roots, q[columns], self.twists[:, columns]))

    def place(self) -> None:
        for model, data, roots, q, twists in self._pieces:
            for joint, parent, placement in roots:
                model.jointPlacements[joint] = parent * placement
            twists[...] = pin.computeJointJacobians(model, data, q).reshape(6, -1)


class Distances:
    """The core writes two bodies' `poses`, and then calls `measure` with their pair."""

    def __init__(self, solids: Sequence[Solid], pairs: Sequence[tuple[int, int]]) -> None:
        model = pin.GeometryModel()
        for index, solid in enumerate(solids):
            body = pin.GeometryObject(str(index), 0, pin.SE3.Identity(), solid.geometry)
            model.addGeometryObject(body)
        for first, second in pairs:
            model.addCollisionPair(pin.CollisionPair(first, second))
        self._state = state = pin.GeometryData(model)
        for request in state.distanceRequests:
            request.gjk_tolerance = TOLERANCE
        self.poses = [state.oMg[index] for index in range(len(solids))]
        self.measure = partial(pin.computeDistance, model, state)
        self._solids = solids

    def resize(self, index: int, x: float, y: float, z: float) -> None:
        kind, geometry = self._solids[index].kind, self._solids[index].geometry
        if kind == "box":
            geometry.halfSide = np.array([x / 2, y / 2, z / 2])
            return
        geometry.radius = x
        if kind != "sphere":
            geometry.halfLength = y / 2


class RigidBodies:
    def __init__(self, model: pin.Model) -> None:
        self.model = model

    def carrying(self, joint: int, mass: float, centre: Array, inertia: Array) -> "RigidBodies":
        """The same robot with a payload, as core/robot/mechanics.hpp describes it."""
        model, matrix = self.model.copy(), inertia[[[0, 1, 3], [1, 2, 4], [3, 4, 5]]]
        model.inertias[joint] = model.inertias[joint] + pin.Inertia(mass, centre, matrix)
        return RigidBodies(model)

    def mechanics(self) -> Mechanics:
        return Mechanics(self.model)

    def distances(self, shapes: Sequence[Any], pairs: Sequence[tuple[int, int]]) -> Distances:
        solids = [
            _hull(vertices.tobytes(), triangles.tobytes())
            if _KINDS[kind] == "hull"
            else Solid(_KINDS[kind], tuple(size.tolist()))
            for kind, size, vertices, triangles in shapes
        ]
        return Distances(solids, pairs)


@functools.lru_cache(maxsize=256)  # Coal's hulls are slow to build, and a live change repeats them
def _hull(vertices: bytes, triangles: bytes) -> Solid:
    corners = np.frombuffer(triangles, np.int32).reshape(-1, 3)
    return Solid("hull", (), np.frombuffer(vertices).reshape(-1, 3).copy(), corners)
