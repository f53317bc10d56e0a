"""Where the robot is by its measured joints, and whether a task has arrived.

Under position commands the core works from its own last command, which the robot lags.
"""

import numpy as np
import pinocchio as pin

from esns_controller import _core
from esns_controller.arrays import Array
from esns_controller.errors import TargetError
from esns_controller.robot import Frame, Robot
from esns_controller.tasks import Task
from esns_controller.tasks.quantities.frame import FramePose

_CLOSING = 2.0  # times the speed at which an error as large as the tolerance closes


class Arrival:
    def __init__(self, robot: Robot, core: _core.Core) -> None:
        self._robot, self._core, self._measured = robot, core, robot.twin()
        self._frames: dict[str, Frame] = {}

    def pose(self, task: Task) -> Array:
        if not isinstance(task.quantity, FramePose):
            raise TargetError(f"task '{task.name}' has no pose. Its quantity is not `frame`.")
        robot, settings = self._measured, task.quantity.settings
        if task.name not in self._frames:
            base = robot.frame(settings.relative_to) if settings.relative_to else None
            self._frames[task.name] = robot.frame(settings.frame, settings.offset.placement(), base)
        robot.update(*self._core.measured)
        return pin.SE3ToXYZQUAT(self._frames[task.name].pose())

    def reached(self, task: Task) -> bool:
        if task.target is None:
            raise TargetError(f"task '{task.name}' has no target to reach.")
        if task.target.is_under_way:
            return False
        error, jacobian = task.rows_to_goal()
        lag = jacobian @ (self._core.measured[0] - self._robot.q)
        closing = jacobian @ self._robot.v / (_CLOSING * task.settings.gain)
        return all(_is_within(task, rows) for rows in (error, error - lag, closing))


def _is_within(task: Task, rows: Array) -> bool:
    settings, quantity = task.settings, task.quantity
    if not isinstance(quantity, FramePose):
        return bool(np.abs(rows).max() <= settings.tolerance)
    turns = np.array([quantity.is_angle(row) for row in range(len(rows))])
    linear, angular = np.linalg.norm(rows[~turns]), np.linalg.norm(rows[turns])
    return bool(linear <= settings.tolerance and angular <= quantity.settings.angular_tolerance)
