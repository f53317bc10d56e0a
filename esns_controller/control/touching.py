"""The part of `Controller` that tells a compliant task what its tool feels."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from esns_controller.arrays import Array
from esns_controller.control.following import refusing
from esns_controller.control.inputs import Inputs
from esns_controller.errors import TargetError
from esns_controller.tasks import Task
from esns_controller.tasks.compliance import Compliance


class Touching(ABC):
    inputs: Inputs
    joint_names: list[str]
    tasks: Mapping[str, Task]

    @abstractmethod
    def _task(self, name: str) -> Task: ...

    def set_wrench(self, task: str, wrench: ArrayLike, frame: str = "", age: float = 0.0) -> None:
        """Reports what the surroundings do to the tool: a force in N, then a torque in Nm.

        It is about the origin of `frame` and along its axes, and was measured `age` seconds ago.
        A reading that is not finite raises nothing: it stops the robot in the next step.
        """
        quantity = self._compliance(task).quantity
        with refusing(task):
            given_in = quantity.given_in(frame)
        reading = _reading(task, wrench, 6, "fx, fy, fz, tx, ty and tz")
        self.inputs.set_wrench(self.tasks[task], reading, given_in, _age(task, age))

    def set_external_torques(
        self, task: str, torques: ArrayLike | Mapping[str, float], age: float = 0.0
    ) -> None:
        """`set_wrench` from what the surroundings do to each joint, taken as a push on the tool.

        Give one number for each of `joint_names`, or by name those of the joints that carry it.
        """
        sensed = self._compliance(task).sensed_joints
        if isinstance(torques, Mapping):
            names = [self.joint_names[joint] for joint in sensed]
            if missing := [name for name in names if name not in torques]:
                raise TargetError(f"task '{task}': give the torque of {', '.join(missing)} too.")
            reading = _reading(task, [torques[name] for name in names], len(names), "one a joint")
        else:
            reading = _reading(task, torques, len(self.joint_names), "one a joint")[sensed]
        self.inputs.set_external_torques(self.tasks[task], reading, _age(task, age))

    def zero_wrench(self, task: str) -> None:
        """Takes the last reading for the sensor's offset. Nothing may touch the tool meanwhile."""
        if not self._compliance(task).compiled.can_zero:
            raise TargetError(f"task '{task}' has no fresh wrench to zero. Start its sensor first.")
        self.inputs.zero_wrench(self.tasks[task])

    def _compliance(self, task: str) -> Compliance:
        if (compliance := self._task(task).compliance) is None:
            raise TargetError(f"task '{task}' takes no wrench. Give it a `compliance`.")
        return compliance


def keep_zeros(old: Mapping[str, Task], new: Mapping[str, Task]) -> None:
    """Hands the sensors' offsets on to a changed stack that does not take over."""
    for name in old.keys() & new.keys():
        if (before := old[name].compliance) and (after := new[name].compliance):
            after.compiled.keep_sensor(before.compiled)


def _reading(task: str, given: Any, size: int, meaning: str) -> Array:
    try:
        numbers = np.array(given, dtype=float).ravel()
    except (TypeError, ValueError):
        numbers = np.empty(0)
    if len(numbers) != size:
        raise TargetError(f"task '{task}': the reading is {given!r:.60}. Give {size}: {meaning}.")
    return numbers


def _age(task: str, age: float) -> float:
    if np.isnan(age):
        raise TargetError(f"task '{task}': the reading's age is NaN. Give it in seconds.")
    return float(np.clip(age, 0, 1e9))
