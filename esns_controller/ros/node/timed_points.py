"""Reads the messages that carry a trajectory."""

from typing import Any, NamedTuple

import numpy as np
import pinocchio as pin
from nav_msgs.msg import Path
from scipy.spatial.transform import Rotation
from trajectory_msgs.msg import JointTrajectory

from esns_controller.errors import TargetError
from esns_controller.robot import Robot
from esns_controller.ros.driving.feedback import seconds
from esns_controller.ros.node.frames import Frames
from esns_controller.tasks.course_reading import check_size


class TimedPoints(NamedTuple):
    """As `Controller.set_trajectory` takes them, but the times count from `stamp` if it is set."""

    stamp: float
    times: Any
    positions: Any
    velocities: Any = None
    accelerations: Any = None
    frame: str = ""


def of_joints(message: JointTrajectory) -> TimedPoints:
    names, points = list(message.joint_names), list(message.points)
    check_size(len(points), len(names))
    if not names or not points:
        raise TargetError("it has no joint_names, or no points.")
    if len(set(names)) < len(names):
        raise TargetError("it names a joint twice.")
    if any(any(point.effort) for point in points):
        raise TargetError("it has efforts, which the controller works out itself. Leave them out.")

    def by_name(part: str) -> dict[str, Any] | None:
        rows = [getattr(point, part) for point in points]
        if part != "positions" and not any(map(len, rows)):
            return None
        for index, row in enumerate(rows):
            if len(row) != len(names):
                raise TargetError(f"point {index} has {len(row)} {part} for {len(names)} joints.")
        return dict(zip(names, np.array(rows).T, strict=True))

    times = [seconds(point.time_from_start) for point in points]
    stamp, positions = seconds(message.header.stamp), by_name("positions")
    return TimedPoints(stamp, times, positions, by_name("velocities"), by_name("accelerations"))


def of_path(message: Path, frames: Frames, robot: Robot) -> TimedPoints:
    poses, header = list(message.poses), message.header
    check_size(len(poses), 7)
    if not poses:
        raise TargetError("it has no poses.")
    named = {each.header.frame_id.removeprefix("/") for each in (message, *poses)} - {""}
    if len(named) > 1:
        raise TargetError(f"it is in several frames, {', '.join(sorted(named)[:3])}. Use one.")
    header.frame_id = next(iter(named), "")
    frame, placement = frames.resolve(header, robot)
    parts = ((each.pose.position, each.pose.orientation) for each in poses)
    places = np.array([(at.x, at.y, at.z, turn.x, turn.y, turn.z, turn.w) for at, turn in parts])
    # A path that this cannot move is refused further on, with the reason.
    if placement is not None and np.isfinite(places).all() and places[:, 3:].any(axis=1).all():
        moved = Rotation.from_quat(pin.SE3ToXYZQUAT(placement)[3:])
        places[:, :3] = moved.apply(places[:, :3]) + placement.translation
        places[:, 3:] = (moved * Rotation.from_quat(places[:, 3:])).as_quat()
    stamps = (each.header.stamp for each in poses)
    start = header.stamp  # subtracted in whole numbers, as a float of today's date is too coarse
    times = [each.sec - start.sec + 1e-9 * (each.nanosec - start.nanosec) for each in stamps]
    return TimedPoints(seconds(start), times, places, frame=frame)
