"""Reads markers as the shapes of a scene, and a `PointCloud2` as an array."""

from typing import Any

import numpy as np
import pinocchio as pin
from numpy.typing import NDArray
from sensor_msgs.msg import PointCloud2, PointField
from visualization_msgs.msg import Marker, MarkerArray

from esns_controller.control import Controller
from esns_controller.control.clouds import check_size
from esns_controller.control.scene import MOST_CHANGES, Scene
from esns_controller.errors import StackError, TargetError
from esns_controller.robot import Robot
from esns_controller.ros.driving.feedback import seconds
from esns_controller.ros.node.frames import Frames
from esns_controller.tasks.obstacles import Report

_FLOATS = {PointField.FLOAT32: "f4", PointField.FLOAT64: "f8"}


def check_markers(message: MarkerArray) -> None:
    if (count := len(message.markers)) > MOST_CHANGES:
        raise TargetError(f"it has {count} markers. Send {MOST_CHANGES} at most.")


def apply_markers(message: MarkerArray, controller: Controller, task: str, frames: Frames) -> None:
    """All of them or, with a `TargetError`, none."""
    scene = controller.scene(task)
    with scene.together():
        for marker in message.markers:
            name = f"{marker.ns}/{marker.id}" if marker.ns else str(marker.id)
            if marker.action == Marker.DELETEALL:
                scene.clear(f"{marker.ns}/" if marker.ns else "")
            elif marker.action == Marker.DELETE:
                scene.remove(name, missing_ok=True)
            elif marker.action == Marker.ADD:
                _add(scene, name, marker, controller.robot, frames)
            else:
                raise TargetError(f"marker '{name}' has the unknown action {marker.action}.")


def _add(scene: Scene, name: str, marker: Marker, robot: Robot, frames: Frames) -> None:
    frame, placement = frames.resolve(marker.header, robot)
    if marker.frame_locked and placement is not None:
        raise TargetError(f"marker '{name}' is locked to a frame that is not the robot's.")
    try:
        position, orientation, _ = Report.of(marker.pose.position, marker.pose.orientation, None)
    except StackError as error:
        raise TargetError(f"the pose of marker '{name}' {error}") from None
    pose = np.r_[position, orientation]
    if placement is not None:
        pose = pin.SE3ToXYZQUAT(placement * pin.XYZQUATToSE3(pose))
    held = marker.frame_locked and robot.frame(frame or robot.root_frame).joint > 0
    lifetime = seconds(marker.lifetime) or np.inf
    scene.add(name, *_form(name, marker), pose[:3], pose[3:], frame, held, lifetime)


def _form(name: str, marker: Marker) -> tuple[str, list[float]]:
    """An oval counts as the round shape that encloses it."""
    x, y, z = sides = [marker.scale.x, marker.scale.y, marker.scale.z]
    if not all(side > 0 for side in sides):
        raise TargetError(f"marker '{name}' has the scale {sides}. Give three lengths above 0.")
    forms = {
        Marker.CUBE: ("box", sides),
        Marker.SPHERE: ("sphere", [max(sides) / 2]),
        Marker.CYLINDER: ("cylinder", [max(x, y) / 2, z]),
    }
    if marker.type not in forms:
        raise TargetError(f"marker '{name}' is no CUBE, SPHERE or CYLINDER.")
    return forms[marker.type]


def cloud_columns(message: PointCloud2) -> list[NDArray[Any]]:
    """Views of its x, y and z. This copies nothing, and is quick."""
    height, width, step = message.height, message.width, message.point_step
    check_size(height * width)
    if height * width == 0:
        return [np.zeros((0, 0))] * 3
    row_step = max(message.row_step, width * step)  # many senders leave it at 0
    if len(message.data) < (needed := (height - 1) * row_step + width * step):
        raise TargetError(f"it has {len(message.data)} bytes, and its points need {needed}.")
    fields, columns = {field.name: field for field in message.fields}, []
    for axis in "xyz":
        if (field := fields.get(axis)) is None or field.datatype not in _FLOATS:
            raise TargetError(f"it has no field '{axis}' of FLOAT32 or FLOAT64.")
        kind = np.dtype((">" if message.is_bigendian else "<") + _FLOATS[field.datatype])
        if field.offset + kind.itemsize > step:
            raise TargetError(f"its field '{axis}' ends beyond its point_step of {step}.")
        view = (height, width), kind, message.data, field.offset, (row_step, step)
        columns.append(np.ndarray(*view))
    return columns
