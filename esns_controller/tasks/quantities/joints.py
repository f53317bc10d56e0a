"""Joint positions."""

from typing import Any

import numpy as np

from esns_controller.arrays import Array
from esns_controller.robot import JointLimits
from esns_controller.robot.encoding import Fields
from esns_controller.settings import JointNames, setting
from esns_controller.tasks.built_in import BuiltIn
from esns_controller.tasks.plausible import Span, refuse_degrees_beyond
from esns_controller.tasks.settings import TaskSettings

_FAR_OUT = 10.0  # rad past a joint's range; a target that is nearer just goes to the limit
_TURNS = 20.0  # rad from where a continuous joint is


class Joints(BuiltIn):
    """Joint positions, in rad or m. A continuous joint takes the shorter way to its target."""

    class Settings(TaskSettings):
        joints: tuple[str, ...] | None = setting(
            JointNames(), "The joints of this task. Default: all controlled joints.", default=None
        )

    def setup(self) -> list[str]:
        names = list(self.settings.joints or self.robot.joint_names)
        with self.reading("joints"):
            self._indices = np.array([self.robot.joint_index(name) for name in names])
        self._joints = [self.robot.joints[index] for index in self._indices]
        return names

    def fields(self) -> Fields:
        endless = [row for row, joint in enumerate(self._joints) if joint.type == "continuous"]
        return {"joints": self._indices, "endless": endless}

    def is_angle(self, row: int) -> bool:
        return self._joints[row].turns

    def span(self, limits: JointLimits) -> Span:
        rows = self._indices
        return Span(limits.lower[rows], limits.upper[rows], limits.velocity[rows])

    def goal(self, base: Array, position: Any, orientation: Any = None, frame: str = "") -> Array:
        goal = super().goal(base, position, orientation, frame)
        for joint, value, now in zip(self._joints, goal, base, strict=True):
            if joint.turns:
                ends = (now, joint.lower, joint.upper)
                # An endless joint's target may be wrapped, however often it has gone round.
                within = (min(now, 0) - _TURNS, max(now, 0) + _TURNS)
                if joint.type != "continuous":
                    within = (min(ends) - _FAR_OUT, max(ends) + _FAR_OUT)
                refuse_degrees_beyond(value, *within, f"joint '{joint.name}'", "position")
        return goal
