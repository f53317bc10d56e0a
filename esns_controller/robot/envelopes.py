"""A simple solid round each body, whose distance to a point is a formula. See core/scene/."""

import functools
import itertools

import numpy as np
import pinocchio as pin

from esns_controller.arrays import Array
from esns_controller.robot.encoding import Fields, placement_numbers
from esns_controller.robot.solids import Solid

_STEPS = 0.5 ** np.arange(2, 8)  # of the hull's size, by which the fit tries to improve


def envelope_fields(solid: Solid) -> Fields:
    """It is the solid itself, unless that is a hull."""
    pose, radius = pin.SE3.Identity(), 0.0
    if solid.kind == "hull":
        pose, half, radius = _rounded_box(solid.vertices.tobytes())
    elif solid.kind == "box":
        half = np.array(solid.size) / 2
    elif solid.kind == "cylinder":
        half = np.array([solid.size[0], solid.size[0], solid.size[1] / 2])
    else:
        half, radius = np.array([0, 0, sum(solid.size[1:]) / 2]), solid.size[0]
    shape = {"half": half, "radius": radius, "round": solid.kind == "cylinder"}
    return {"pose": placement_numbers(pose)} | shape


@functools.lru_cache(maxsize=256)  # a live change builds its task again
def _rounded_box(vertices: bytes) -> tuple[pin.SE3, Array, float]:
    """A slim one round these points, along their own axes or their principal ones."""
    points = np.frombuffer(vertices).reshape(-1, 3)
    principal = np.linalg.eigh(np.cov(points.T))[1]
    principal[:, 2] = np.cross(*principal.T[:2])
    fits = [(_fit(points @ axes), axes) for axes in (np.eye(3), principal)]
    (_, centre, half, radius), axes = min(fits, key=lambda fit: fit[0][0])
    return pin.SE3(axes, axes @ centre), half, radius


def _fit(points: Array) -> tuple[float, Array, Array, float]:
    """The volume, the centre and half sides of the inner box, and the radius that encloses all."""
    least, most = points.min(axis=0), points.max(axis=0)

    def around(centre: Array, half: Array) -> tuple[float, Array, Array, float]:
        x, y, z = 2 * (half := np.maximum(half, 0))
        outside = np.maximum(np.abs(points - centre) - half, 0)
        r = float(np.einsum("ij,ij->i", outside, outside).max()) ** 0.5
        edges = np.pi * r**2 * (x + y + z + 4 * r / 3)
        return x * y * z + 2 * r * (x * y + y * z + z * x) + edges, centre, half, r

    half = (most - least) / 2
    starts = [around(least + half, half - share * half.min()) for share in np.linspace(0, 1, 5)]
    best = min(starts, key=lambda fit: fit[0])
    # One face moves, or all of them.
    moves = [(side * axis / 2, axis / 2) for axis in np.eye(3) for side in (-1, 1)]
    moves.append((np.zeros(3), np.ones(3)))
    for step, _, (shift, growth), sign in itertools.product(_STEPS, range(2), moves, (-1, 1)):
        length = sign * step * half.max()
        tried = around(best[1] + length * shift, best[2] + length * growth)
        best = tried if tried[0] < best[0] else best
    return best
