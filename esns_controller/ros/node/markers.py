"""The controller's drawings as RViz markers."""

from collections.abc import Iterator

import numpy as np
from geometry_msgs.msg import Point
from rclpy.duration import Duration
from rclpy.node import Node
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from esns_controller.arrays import Array
from esns_controller.control import Controller
from esns_controller.tasks import Drawing

DRAWING_PERIOD = 0.1  # s
_LIFETIME = Duration(seconds=2.0).to_msg()  # so that a removed task's markers go away
_LINE_WIDTH = 0.004
_MOST_POINTS = 200
_POINTS_A_SLICE = 25
_COLOURS = {
    "target": (1.0, 1.0, 1.0, 1.0),
    "path": (0.1, 0.5, 1.0, 1.0),
    "guide": (0.2, 0.8, 0.4, 0.6),
    "wall": (1.0, 0.6, 0.1, 0.3),
    "obstacle": (0.9, 0.2, 0.2, 0.6),
}
_TYPES = {
    "axes": Marker.LINE_LIST,
    "line": Marker.LINE_STRIP,
    "box": Marker.CUBE,
    "sphere": Marker.SPHERE,
    "capsule": Marker.CYLINDER,
    "cylinder": Marker.CYLINDER,
}


class Markers:
    def __init__(self, node: Node) -> None:
        self._publisher = node.create_publisher(MarkerArray, "~/markers", 1)
        self._made: dict[str, tuple[Drawing, Marker]] = {}

    def publish(self, controller: Controller) -> Iterator[None]:
        """Yields wherever a cycle may cut in. Costs nothing while nobody looks."""
        if not self._publisher.get_subscription_count():
            return
        made = {}
        for task in controller.tasks.values():
            for drawing in task.drawings():
                yield
                old, marker = self._made.get(drawing.name, (None, None))
                if marker is None or old is None or not _look_alike(old, drawing):
                    marker = _marker(drawing, controller.robot.root_frame)
                    yield from _add_points(marker, drawing)
                place, turn = marker.pose.position, marker.pose.orientation
                place.x, place.y, place.z, turn.x, turn.y, turn.z, turn.w = drawing.pose.tolist()
                made[drawing.name] = (drawing, marker)
        self._made = made
        yield
        self._publisher.publish(MarkerArray(markers=[marker for _, marker in made.values()]))


def _look_alike(a: Drawing, b: Drawing) -> bool:
    same_kind = (a.role, a.shape, a.size) == (b.role, b.shape, b.size)
    return same_kind and np.array_equal(a.points, b.points)


def _marker(drawing: Drawing, frame: str) -> Marker:
    marker = Marker(ns=drawing.name, type=_TYPES[drawing.shape], lifetime=_LIFETIME)
    marker.header.frame_id = frame
    marker.color = _colour(*_COLOURS[drawing.role])
    marker.scale.x, marker.scale.y, marker.scale.z = map(float, _scale(drawing))
    return marker


def _scale(drawing: Drawing) -> tuple[float, ...]:
    if drawing.shape == "box":
        return drawing.size
    if drawing.shape in ("axes", "line"):
        return (_LINE_WIDTH, 0.0, 0.0)
    diameter = 2 * drawing.size[0]
    if drawing.shape == "cylinder":
        return (diameter, diameter, drawing.size[1])
    # RViz has no capsule, so one is drawn as the cylinder that encloses it.
    return (diameter, diameter, diameter + sum(drawing.size[1:]))


def _add_points(marker: Marker, drawing: Drawing) -> Iterator[None]:
    points = _thinned(drawing.points)
    if drawing.shape == "axes":
        points = np.array([end * axis for axis in np.eye(3) for end in (0.0, drawing.size[0])])
        marker.colors = [_colour(*axis) for axis in np.eye(3).repeat(2, axis=0).tolist()]
    for start in range(0, len(points), _POINTS_A_SLICE):
        yield
        rows = points[start : start + _POINTS_A_SLICE].tolist()
        marker.points = [*marker.points, *(Point(x=x, y=y, z=z) for x, y, z in rows)]


def _thinned(points: Array) -> Array:
    if len(points) <= _MOST_POINTS:
        return points
    return points[np.linspace(0, len(points) - 1, _MOST_POINTS).round().astype(int)]


def _colour(red: float, green: float, blue: float, alpha: float = 1.0) -> ColorRGBA:
    return ColorRGBA(r=red, g=green, b=blue, a=alpha)
