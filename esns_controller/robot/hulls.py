"""Convex hulls, by SciPy: the Coal that ROS ships is built without Qhull."""

import numpy as np
from numpy.typing import NDArray

from esns_controller.arrays import Array
from esns_controller.errors import StackError

LEAST_THICKNESS = 1e-4  # m; a flat mesh is given this
MOST_NEIGHBOURS = 254  # Coal counts the edges at a vertex in a byte
_LEAST_WIDTH = 1e-7  # m
Triangles = NDArray[np.int32]


def convex_hull(points: Array) -> tuple[Array, Triangles]:
    """Its vertices, and triangles of their indices that turn anticlockwise seen from outside."""
    vertices, triangles = _hull(_with_volume(points))
    directions = np.random.default_rng(0).normal(size=(2048, 3))
    while (crowded := np.bincount(triangles.ravel()) > MOST_NEIGHBOURS).any():
        # The tip of a fine cone, or a fan over a disc: thin out its rim, but keep all corners.
        keep = np.ones(len(vertices), dtype=bool)
        keep[triangles[crowded[triangles].any(axis=1)]] = False
        keep[[(vertices @ direction).argmax() for direction in directions]] = True
        vertices, triangles = _hull(vertices[keep | crowded])
        directions = directions[: len(directions) * 3 // 4]
    return vertices, triangles


def _with_volume(points: Array) -> Array:
    if not np.isfinite(points).all():
        raise StackError("has a vertex that is not a number")
    if len(points) >= 3:
        centred = points - points.mean(axis=0)
        axes = np.linalg.eigh(centred.T @ centred)[1]  # the thinnest first
        thickness, width, _ = np.ptp(centred @ axes, axis=0)
        if width > _LEAST_WIDTH:
            if thickness >= min(LEAST_THICKNESS, width / 100):
                return points
            half = axes[:, 0] * LEAST_THICKNESS / 2
            return np.vstack([points - half, points + half])
    raise StackError("has no surface: at its scale, all of it lies on one line")


def _hull(points: Array) -> tuple[Array, Triangles]:
    from scipy.spatial import ConvexHull, QhullError  # slow to import, and only meshes need it

    try:
        hull = ConvexHull(points)
    except QhullError as error:
        raise StackError(f"has no convex hull ({str(error).splitlines()[0]})") from None
    a, b, c = points[hull.simplices.T]
    inward = (np.cross(b - a, c - a) * hull.equations[:, :3]).sum(axis=1) < 0
    corners = np.where(inward[:, None], hull.simplices[:, ::-1], hull.simplices)
    used, triangles = np.unique(corners, return_inverse=True)
    return points[used], triangles.reshape(-1, 3).astype(np.int32)
