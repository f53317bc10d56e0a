"""How far a frame's Jacobian is from losing a direction."""

import numpy as np

from esns_controller.arrays import Array
from esns_controller.errors import StackError
from esns_controller.robot import Robot
from esns_controller.robot.encoding import Fields
from esns_controller.settings import Axes, Number, setting
from esns_controller.settings.values import AXES
from esns_controller.tasks.points import FrameQuantity, FrameSettings

_POSTURES = 16
_NO_DIRECTION = 1e-6


class SingularityDistance(FrameQuantity):
    """1 / sqrt(sum(1 / s²)) over the singular values s of a frame's Jacobian.

    Near a singularity this is the least of them. Directions that the frame lacks in every posture
    do not count.
    """

    unit = ""

    class Settings(FrameSettings):
        axes: tuple[str, ...] = setting(Axes(), "The rows of the Jacobian.", default=AXES)
        acts_from: float = setting(
            Number(0), "Its limits act once it has been at least this great.", default=0.0
        )

    def setup(self) -> list[str]:
        self.find_frames()
        if not carries(self.robot, self.base.joint, self.frame.joint):
            raise StackError(
                "moves apart from `frame`. Give a link that carries it.", "relative_to"
            )
        self._axes = [AXES.index(axis) for axis in self.settings.axes]
        self._rank = usual_singular_values(self.robot, self.settings).shape[1]
        if self._rank == 0:
            raise StackError("no joint moves the frame along these. Give others.", "axes")
        return ["distance"]

    def fields(self) -> Fields:
        own = {"axes": self._axes, "rank": self._rank, "acts_from": self.settings.acts_from}
        return self.frame_fields() | own


def carries(robot: Robot, joint: int, other: int) -> bool:
    return joint in robot.model.supports[other]


def usual_singular_values(robot: Robot, settings: FrameSettings) -> Array:
    """A row for each of some postures, without the values that are always zero."""
    robot, random = robot.twin(), np.random.default_rng(0)
    base = robot.frame(settings.relative_to or robot.root_frame)
    frame = robot.frame(settings.frame, settings.offset.placement(), base)
    axes, rows = [AXES.index(axis) for axis in getattr(settings, "axes", AXES)], []
    for posture in random.uniform(-2, 2, (_POSTURES, robot.size)):
        robot.update(posture, np.zeros(robot.size))
        rows.append(np.linalg.svd(frame.jacobian()[axes], compute_uv=False))
    values = np.array(rows)
    return values[:, values.max(axis=0) > _NO_DIRECTION]
