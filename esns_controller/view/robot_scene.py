"""The robot's links on the page."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pinocchio as pin
import trimesh
import viser

from esns_controller.arrays import Array
from esns_controller.errors import StackError
from esns_controller.robot import Robot
from esns_controller.robot.meshes import file_placement
from esns_controller.robot.shapes import Shape, link_shapes
from esns_controller.view.nodes import Colour, add_line, add_solid, place

_BONE_COLOUR, _BONE_WIDTH = (110, 110, 120), 0.03
_MOST_LINKS_NAMED = 5


class RobotScene:
    """A link is drawn by its visual shapes, or else its collision shapes, or else as a stick.

    Nodes are numbered, because viser reads a slash in a name as a level of its tree.
    """

    def __init__(self, scene: viser.SceneApi, robot: Robot) -> None:
        self._scene, self._robot = scene, robot.twin()
        self._root = scene.add_frame("/robot", show_axes=False)
        self._bodies = [
            scene.add_frame(f"/robot/{joint}", show_axes=False)
            for joint in range(robot.model.njoints)
        ]
        self.note = ""
        self._count = 0
        try:
            shapes = [link_shapes(robot.description, role) for role in ("visual", "collision")]
        except StackError as error:
            shapes, self.note = [], f"drawn as sticks: {error}"
        drawn: set[str] = set()
        for group in shapes:
            drawn |= {shape.link for shape in group if shape.link not in drawn and self._add(shape)}
        lost = {shape.link: None for group in shapes for shape in group if shape.link not in drawn}
        if lost:
            names = ", ".join(list(lost)[:_MOST_LINKS_NAMED]) + ", ..." * (
                len(lost) > _MOST_LINKS_NAMED
            )
            self.note = f"these links' meshes cannot be found or read, so they are sticks: {names}"
        self._add_sticks(list(lost if drawn else robot.description.links))

    def update(self, position: Array) -> None:
        self._robot.update(position, np.zeros_like(position))
        for joint, body in enumerate(self._bodies):
            place(body, pin.SE3ToXYZQUAT(self._robot.joint_poses[joint]))

    def extent(self) -> tuple[Array, float]:
        """The centre and radius of a ball around the links' frames."""
        robot = self._robot
        points = np.array(
            [robot.frame(link).pose().translation for link in robot.description.links]
        )
        return (points.min(0) + points.max(0)) / 2, float(
            np.linalg.norm(np.ptp(points, axis=0)) / 2
        )

    def remove(self) -> None:
        self._root.remove()

    def _add(self, shape: Shape) -> bool:
        frame, colour = self._robot.frame(shape.link, shape.placement), _colour(shape.colour)
        if shape.kind == "mesh":
            nodes = [
                self._scene.add_mesh_simple(
                    self._name(frame.joint),
                    mesh.vertices * shape.size,
                    mesh.faces,
                    color=_own_colour(mesh) or colour,
                    flat_shading=True,
                    side="double",  # a mirrored mesh is inside out
                )
                for mesh in mesh_parts(shape)
            ]
        else:
            nodes = [
                add_solid(self._scene, self._name(frame.joint), shape.kind, shape.size, colour)
            ]
        for node in nodes:
            place(node, pin.SE3ToXYZQUAT(frame.placement))
        return bool(nodes)

    def _add_sticks(self, links: Sequence[str]) -> None:
        """From each link's origin to those of its children."""
        robot = self._robot
        for joint in robot.description.joints.values():
            if joint.parent in links:
                parent, child = robot.frame(joint.parent), robot.frame(joint.child)
                body = robot.joint_poses[parent.joint]
                ends = np.array([body.actInv(end.pose().translation) for end in (parent, child)])
                add_line(self._scene, self._name(parent.joint), ends, _BONE_COLOUR, _BONE_WIDTH)

    def _name(self, joint: int) -> str:
        self._count += 1
        return f"/robot/{joint}/{self._count}"


def mesh_parts(shape: Shape) -> Iterator[Any]:
    """A file's parts, in metres and placed as in RViz. None if it cannot be read."""
    if shape.mesh is None:
        return
    try:
        placement = file_placement(shape.mesh)
        parts = [part.apply_transform(placement) for part in trimesh.load_scene(shape.mesh).dump()]
    except Exception:  # each format's reader has errors of its own
        return
    yield from (part for part in parts if isinstance(part, trimesh.Trimesh) and len(part.faces))


def _own_colour(mesh: Any) -> Colour | None:
    material = getattr(mesh.visual, "material", None)
    return None if material is None else _colour(material.main_color / 255)


def _colour(rgba: Any) -> Colour:
    red, green, blue = (round(255 * min(max(float(part), 0.0), 1.0)) for part in rgba[:3])
    return red, green, blue
