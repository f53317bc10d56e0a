"""What a joint_trajectory_controller with `interpolate_from_desired_state` makes of its topic."""

from collections.abc import Sequence

import numpy as np
from trajectory_msgs.msg import JointTrajectory

from esns_controller.arrays import Array
from esns_controller.ros.driving.feedback import seconds


class TrajectoryFollower:
    """Each trajectory starts at once, from `position`. Its points are joined by straight lines."""

    def __init__(self, joints: Sequence[str], position: Array) -> None:
        self._joints, self.position = list(joints), position
        self._times, self._points, self._clock = np.zeros(1), position[None], 0.0

    def take(self, message: JointTrajectory) -> str | None:
        """Returns why the trajectory is refused, if it is."""
        names, points = list(message.joint_names), message.points
        times = np.array([seconds(point.time_from_start) for point in points])
        if sorted(names) != sorted(self._joints):
            return f"its joints are not {', '.join(self._joints)}"
        if not points or any(len(point.positions) != len(names) for point in points):
            return "it needs points, with a position for each joint"
        if times[0] < 0 or (np.diff(times) <= 0).any():
            return "its times do not increase"
        if any(points[-1].velocities):
            return "it does not end at rest"
        places = np.array([point.positions for point in points])
        if not np.isfinite(places).all():
            return "a position is not finite"
        self._points = np.vstack([self.position, places[:, list(map(names.index, self._joints))]])
        self._times, self._clock = np.append(0.0, times), 0.0
        return None

    def advance(self, dt: float) -> Array:
        self._clock += dt
        self.position = np.array([np.interp(self._clock, self._times, q) for q in self._points.T])
        return self.position
