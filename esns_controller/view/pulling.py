"""The user's pull on a compliant tool: a spring from the tool to wherever its handle is held."""

import numpy as np

from esns_controller.arrays import Array
from esns_controller.control import Controller
from esns_controller.sim.surroundings import Load, pull_towards, tool_of
from esns_controller.tasks import Drawing

HARDEST = 20.0  # N, and at most this share of the task's `max_force`:
_MOST_SHARE = 0.5


class Pulls:
    """`goals` has a point in the root frame for each task whose handle is held."""

    def __init__(self, controller: Controller) -> None:
        self.goals: dict[str, Array] = {}
        self._robot = controller.robot.twin()
        self._tools = {
            name: (tool_of(task, self._robot), _MOST_SHARE * task.compliance.settings.max_force)
            for name, task in controller.tasks.items()
            if task.compliance
        }

    def tool_point(self, task: str, position: Array) -> Array:
        self._robot.update(position, np.zeros_like(position))
        return np.array(self._tools[task][0].pose().translation)

    def loads(self, position: Array) -> list[Load]:
        loads = []
        for task, goal in self.goals.items():
            (tool, most), point = self._tools[task], self.tool_point(task, position)
            loads.append(Load.of(tool.joint, point, pull_towards(goal, point, min(most, HARDEST))))
        return loads

    def drawings(self, position: Array) -> list[Drawing]:
        origin = np.array([0.0, 0, 0, 0, 0, 0, 1])
        return [
            Drawing(
                f"{task}/pull",
                "pull",
                "line",
                origin,
                points=np.array([self.tool_point(task, position), goal]).round(3),
            )
            for task, goal in self.goals.items()
        ]
