"""The convex shapes that distances are measured between, as plain data and as Coal's objects."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from esns_controller.arrays import Array
from esns_controller.robot.hulls import Triangles, convex_hull
from esns_controller.robot.meshes import coal, read_points

WIDEST_CAPSULE = 0.15  # m; the end caps of a wider cylinder would add too much


@dataclass(frozen=True, eq=False)
class Solid:
    """`size` is a box's sides, (radius, length along z) or (radius,). A hull has none."""

    kind: str  # box, cylinder, capsule, sphere or hull
    size: tuple[float, ...] = ()
    vertices: Array = field(default_factory=lambda: np.zeros((0, 3)))
    triangles: Triangles = field(default_factory=lambda: np.zeros((0, 3), np.int32))

    @functools.cached_property
    def geometry(self) -> Any:
        """Coal's object."""
        if self.kind == "hull":
            points = (getattr(coal, "StdVec_Vec3s", None) or coal.StdVec_Vec3f)()
            faces = coal.StdVec_Triangle()
            points.extend(list(self.vertices))
            faces.extend([coal.Triangle(*corners) for corners in self.triangles.tolist()])
            geometry = coal.Convex(points, faces)
        else:
            geometry = getattr(coal, self.kind.capitalize())(*self.size)
        geometry.computeLocalAABB()
        return geometry

    def bounding_capsule(self) -> tuple[Array, float, float]:
        """Its centre, its half length along z, and its radius."""
        if self.kind == "hull":
            centre = (self.vertices.min(axis=0) + self.vertices.max(axis=0)) / 2
            return centre, 0.0, float(np.linalg.norm(self.vertices - centre, axis=1).max())
        if self.kind == "box":
            return np.zeros(3), 0.0, float(np.linalg.norm(self.size)) / 2
        return np.zeros(3), 0.0 if self.kind == "sphere" else self.size[1] / 2, self.size[0]


def primitive(kind: str, size: Sequence[float]) -> Solid:
    """A slim cylinder becomes the capsule around it, whose distances are smooth and quick."""
    slim = kind == "cylinder" and size[0] <= WIDEST_CAPSULE
    return Solid("capsule" if slim else kind, tuple(map(float, size)))


def mesh_hull(path: Path, scale: Sequence[float]) -> Solid:
    """Raises `StackError` with what is wrong with the file."""
    status = path.stat()
    return _hull_of(path.absolute(), tuple(scale), (status.st_ctime_ns, status.st_size))


@functools.lru_cache(maxsize=256)  # a live change builds its task again
def _hull_of(path: Path, scale: tuple[float, ...], version: tuple[int, int]) -> Solid:
    return Solid("hull", (), *convex_hull(read_points(path) * scale))
