"""Lets pairs that are built close together brake in time.

Such a pair's distance stays level while its links slide past each other, and then falls at once, so
its Jacobian gives no warning. It is therefore also measured beyond where the robot could stop.
"""

import numpy as np
import pinocchio as pin

from esns_controller.arrays import Array
from esns_controller.robot.bodies import Proximity
from esns_controller.robot.limits import accelerations
from esns_controller.robot.model import Robot

STOPPING_DISTANCES = 2.0  # how far ahead to look
_LEAST_TIME = 0.005  # s; at a crawl the present rows are enough


class Foresight:
    """`lower` has the limit of each row to look after. `ahead` has the same pairs as `now`."""

    def __init__(
        self, robot: Robot, now: Proximity, ahead: Proximity, lower: dict[int, float]
    ) -> None:
        self._robot, self._now, self._ahead, self._lower = robot, now, ahead, lower
        self._data, self._acceleration = robot.model.createData(), accelerations(robot)

    def steepen(self, drift: Array) -> None:
        """Gives a measured row the slope that lies ahead, if that closes its gap sooner.

        The slope is scaled to the present gap, so the row's value stays the true distance.
        """
        robot, now, ahead = self._robot, self._now, self._ahead
        rows = [row for row, lower in self._lower.items() if lower < now.distances[row] < np.inf]
        time = STOPPING_DISTANCES * (np.abs(robot.v) / self._acceleration).max() / 2
        if not rows or time < _LEAST_TIME:
            return
        pin.computeJointJacobians(robot.model, self._data, robot.model_q + time * robot.model_v)
        ahead.place(self._data)
        ahead.measure(rows)
        for row in rows:
            gap, rate = now.distances[row] - self._lower[row], ahead.jacobian[row].dot(robot.v)
            gap_on_slope = ahead.distances[row] - time * rate - self._lower[row]
            scale = gap / max(gap, gap_on_slope)
            if scale * rate < min(now.jacobian[row].dot(robot.v), 0.0):
                now.jacobian[row], drift[row] = scale * ahead.jacobian[row], 0.0
