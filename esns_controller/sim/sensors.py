"""The simulations' sensors. They feel forces, and have no camera."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pinocchio as pin

from esns_controller.arrays import Array
from esns_controller.config import Stack
from esns_controller.control import Controller
from esns_controller.sim.surroundings import Load, tool_of


class ForceSensors:
    """One for each compliant task, of the kind that the task names, without noise or offset."""

    def __init__(self, controller: Controller) -> None:
        self._controller, self._robot = controller, controller.robot.twin()
        self._tools = {
            name: (task.compliance, tool_of(task, self._robot))
            for name, task in controller.tasks.items()
            if task.compliance
        }

    def report(self, plant: Any) -> None:
        """Of a plant that has `loads`; any other is left to report for itself."""
        for name, (values, frame) in self.read(plant).items():
            if frame is None:
                self._controller.set_external_torques(name, values)
            else:
                self._controller.set_wrench(name, values, frame)

    def read(self, plant: Any) -> dict[str, tuple[Array, str | None]]:
        """By task: a wrench and its frame, or the joints' external torques and None."""
        if not self._tools or (loads := getattr(plant, "loads", None)) is None:
            return {}
        self._robot.update(plant.position, plant.velocity)
        return {name: self._read(name, loads) for name in self._tools}

    def _read(self, name: str, loads: Sequence[Load]) -> tuple[Array, str | None]:
        (compliance, tool), robot = self._tools[name], self._robot
        centre = robot.joint_poses[compliance.load_frame.joint] * compliance.load_frame.placement
        loads = [*loads, Load.of(tool.joint, centre.translation, compliance.weight)]
        if compliance.settings.sensor.source == "joints":
            return np.sum([load.efforts(robot) for load in loads], axis=0), None
        link = robot.carrier(tool.joint)
        felt = sum(load.wrench for load in loads if link in robot.model.supports[load.joint])
        frame = compliance.settings.sensor.frame or compliance.quantity.settings.frame
        return robot.frame(frame).pose().actInv(pin.Force(felt)).vector, frame


def without_clouds(stack: Stack) -> tuple[Stack, str]:
    """A stack that does not wait for a point cloud, and a note if it did."""
    tasks: dict[str, Any] = dict(stack.tasks)
    if not (names := [name for name, task in tasks.items() if _takes_cloud(task)]):
        return stack, ""
    tasks |= {name: replace(tasks[name], cloud=None) for name in names}
    keys = ", ".join(f"tasks.{name}.cloud" for name in names)
    return replace(stack, tasks=tasks), f"there is no sensor here, so {keys} is left out."


def _takes_cloud(task: Any) -> bool:
    return task.quantity == "scene_distance" and task.cloud is not None
