"""The bodies that distances are measured between: the robot's collision shapes, and obstacles."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pinocchio as pin

from esns_controller import _core
from esns_controller.errors import StackError
from esns_controller.robot.encoding import Fields, encode, placement_numbers
from esns_controller.robot.model import Robot
from esns_controller.robot.shapes import Shape
from esns_controller.robot.solids import Solid, mesh_hull, primitive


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


def pair_fields(bodies: Sequence[Body], pairs: Sequence[tuple[int, int]]) -> Fields:
    """What the core's `BodyPairs` reads."""
    return {"bodies": [body_fields(body) for body in bodies], "pairs": np.array(pairs)}


def body_fields(body: Body) -> Fields:
    solid, capsule = body.solid, ("centre", "half_length", "radius")
    return {
        "joint": body.joint,
        "placement": placement_numbers(body.placement),
        **{key: getattr(solid, key) for key in ("kind", "size", "vertices", "triangles")},
        **dict(zip(capsule, solid.bounding_capsule(), strict=True)),
    }


def proximity(
    robot: Robot, bodies: Sequence[Body], pairs: Sequence[tuple[int, int]]
) -> _core.BodyPairs:
    """Measures pairs of bodies in any posture of the model, outside a cycle."""
    return _core.BodyPairs(robot.kinematics, encode(pair_fields(bodies, pairs)))
