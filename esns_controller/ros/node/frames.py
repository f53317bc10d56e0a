"""Finds the frame that a message is given in: the robot's own, or else one of tf2's."""

from typing import Any

import numpy as np
import pinocchio as pin
from rclpy.node import Node
from rclpy.time import Time

from esns_controller.errors import TargetError, suggest
from esns_controller.robot import Robot
from esns_controller.ros.driving.feedback import seconds

try:
    import tf2_ros
except ImportError:
    tf2_ros = None

_OLDEST = 1.0  # s; a moving frame that has not been heard of for longer is lost


class Frames:
    def __init__(self, node: Node) -> None:
        self._clock = node.get_clock()
        self._buffer = tf2_ros and tf2_ros.Buffer()
        self._listener = tf2_ros and tf2_ros.TransformListener(self._buffer, node)

    def resolve(self, header: Any, robot: Robot) -> tuple[str, pin.SE3 | None]:
        """A frame of the robot and, if the header's is another, the pose of the header's in it."""
        frame = header.frame_id.removeprefix("/")
        if not frame or frame in robot.frame_names:
            return frame, None
        remedy = suggest(frame, robot.frame_names)
        if self._buffer is None:
            raise TargetError(f"the robot has no frame '{frame}', and tf2 is absent. {remedy}")
        try:
            transform = self._look_up(robot.root_frame, frame, header.stamp).transform
        except tf2_ros.TransformException as error:
            raise TargetError(f"the robot has no frame '{frame}'. {remedy} tf2: {error}") from None
        place, turn = transform.translation, transform.rotation
        pose = np.array([place.x, place.y, place.z, turn.x, turn.y, turn.z, turn.w])
        return robot.root_frame, pin.XYZQUATToSE3(pose)

    def _look_up(self, root: str, frame: str, stamp: Any) -> Any:
        """The loop cannot wait for tf2 to catch up with a fresh stamp, so it takes the latest."""
        latest = self._buffer.lookup_transform(root, frame, Time())
        known_until = seconds(latest.header.stamp)  # 0 if the frame is static
        if 0 < seconds(stamp) < known_until:
            return self._buffer.lookup_transform(root, frame, Time.from_msg(stamp))
        wanted = seconds(stamp) or 1e-9 * self._clock.now().nanoseconds
        if known_until and wanted - known_until > _OLDEST:
            raise TargetError(f"tf2 last heard of '{frame}' {wanted - known_until:.3g} s earlier.")
        return latest
