"""Makes a sensor's points into the cells that the core reads. None of this is part of a cycle."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from esns_controller import _core
from esns_controller.arrays import Array
from esns_controller.errors import TargetError
from esns_controller.robot import Frame
from esns_controller.tasks import Task
from esns_controller.tasks.quantities.scene_distance import CloudSettings, SceneDistance

MOST_POINTS = 1_000_000


def check_size(count: int) -> None:
    if count > MOST_POINTS:
        raise TargetError(f"the cloud has {count} points. Thin it to {MOST_POINTS} at most.")


class Sieve:
    """Knows where the sensor, the robot and the shapes were when a cloud was taken.

    `postures` are the model's coordinates. The first places the sensor, and the robot's points are
    left out in each.
    """

    def __init__(self, task: Task, sensor: Frame, postures: Sequence[Array]) -> None:
        own, self._name = self.settings_of(task), task.name
        assert isinstance(task.quantity, SceneDistance)
        self._compiled = task.quantity.scene.sieve(
            sensor.mount, list(postures), own.padding, own.range, own.resolution
        )

    @staticmethod
    def settings_of(task: Task) -> CloudSettings:
        if (settings := getattr(task.settings, "cloud", None)) is None:
            raise TargetError(f"task '{task.name}' takes no cloud. Give it cloud.timeout.")
        return settings

    def sift(self, points: ArrayLike) -> _core.Cloud:
        """Any thread may call this, and others run meanwhile."""
        try:
            rows = np.asarray(points)
        except ValueError:  # rows of different lengths
            rows = np.array(None)
        if rows.dtype.kind not in "fiu" or (rows.size and rows.shape[-1:] != (3,)):
            raise TargetError("a cloud is an array of numbers, with x, y and z in each row.")
        check_size(rows.size // 3)
        with np.errstate(over="ignore"):
            cloud, valid = self._compiled.sift(np.ascontiguousarray(rows, np.float32))
        if rows.size and not valid:
            raise TargetError("no point of the cloud is a measurement. Is the sensor covered?")
        if cloud is None:
            raise TargetError(
                f"the cloud fills more than {_core.MOST_BLOCKS} blocks of 4 x 4 x 4 cells. Raise "
                f"tasks.{self._name}.cloud.resolution, or lower its range."
            )
        return cloud
