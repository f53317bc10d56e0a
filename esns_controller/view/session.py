"""A simulated robot whose stack can change while it moves. It knows nothing of the page."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from esns_controller.config import Stack, load_stack
from esns_controller.config.changes import check_live_change
from esns_controller.control import Controller
from esns_controller.errors import EsnsError, StackError, StateError
from esns_controller.sim import IdealPlant
from esns_controller.sim.relevel import at_level
from esns_controller.sim.sensors import ForceSensors, without_clouds
from esns_controller.sim.surroundings import starting_point, touching_task
from esns_controller.tasks import Drawing
from esns_controller.view.pulling import Pulls

_TABLE_SIZE = (0.5, 0.6, 0.004)  # m, as drawn


class Session:
    """A change that fails leaves the old stack running, and its reason among `errors`.

    `controller` is replaced by every change. The page's level and switches outlast a save,
    unless the file changes that same setting.
    """

    def __init__(
        self,
        stack: str | Path,
        level: str | None = None,
        overrides: Mapping[str, Any] | None = None,
    ) -> None:
        self._overrides = overrides
        self._saved = load_stack(stack, overrides)
        assert self._saved.file is not None
        self.file = self._saved.file
        self._loaded = self._seen = self._stamp()
        self._level, self._switches = level, dict[str, bool]()
        chosen, self.note = _simulated(self._saved, level)
        self._start(Controller(chosen))
        self._file_error = self._request_error = ""

    @property
    def errors(self) -> list[str]:
        return [error for error in (self._file_error, self._request_error) if error]

    def step(self) -> None:
        """One control cycle."""
        controller, plant = self.controller, self.plant
        try:
            plant.pulls = self.pulls.loads(plant.position)
            self._sensors.report(plant)
            plant.step(controller.step(plant.position, plant.velocity), controller.period)
        except StateError as error:
            self.restart()
            self.note = f"the simulation diverged and was restarted: {error}"

    def drawings(self) -> list[Drawing]:
        drawings = self.controller.drawings() + self.pulls.drawings(self.plant.position)
        if table := self.controller.stack.simulation.table:
            pose = np.array([*self._table_centre, table.height, 0, 0, 0, 1])
            drawings.append(Drawing("table", "obstacle", "box", pose, _TABLE_SIZE))
        return drawings

    def restart(self) -> None:
        """Back to the initial position, with the trajectories and obstacles at their starts."""
        self._start(self.controller.successor(self.controller.stack))
        self._request_error = ""

    def set_level(self, level: str) -> None:
        self._request_error = self._change(self._saved, level, self._switches)

    def switch_task(self, task: str, enabled: bool) -> None:
        switches = self._switches | {task: enabled}
        self._request_error = self._change(self._saved, self._level, switches)

    def watch_file(self) -> None:
        """Reloads a changed file once two calls have seen it alike, so never in mid-save."""
        before, self._seen = self._seen, self._stamp()
        if self._seen == before != self._loaded:
            self._loaded = self._seen
            self._file_error, self._request_error = self._reload(), ""

    def _reload(self) -> str:
        try:
            old, new = self._saved, load_stack(self.file, self._overrides)
        except StackError as error:
            return str(error)
        level = self._level if new.control.level == old.control.level else None
        switches = {
            name: enabled
            for name, enabled in self._switches.items()
            if name in new.tasks and new.tasks[name].enabled == old.tasks[name].enabled
        }
        return self._change(new, level, switches)

    def _change(self, saved: Stack, level: str | None, switches: dict[str, bool]) -> str:
        """Returns why it could not be done, or nothing."""
        switches = {name: enabled for name, enabled in switches.items() if name in saved.tasks}
        tasks = {n: replace(t, enabled=switches.get(n, t.enabled)) for n, t in saved.tasks.items()}
        stack, note = _simulated(replace(saved, tasks=tasks), level)
        try:
            controller = self._controller_for(stack)
            if controller.joint_names == self.controller.joint_names:
                self._go_on_with(controller)
            else:
                self._start(controller)
                note = "the joints have changed, so the robot has started again."
        except EsnsError as error:
            return str(error)
        self._saved, self._level, self._switches, self.note = saved, level, switches, note
        return ""

    def _controller_for(self, stack: Stack) -> Controller:
        try:
            check_live_change(self.controller.stack, stack)
        except StackError:  # a real robot would need a restart; a simulated one does not
            return Controller(stack)
        return self.controller.successor(stack)

    def _start(self, controller: Controller) -> None:
        controller.reset(controller.initial_position)
        self._use(controller, IdealPlant(controller))

    def _go_on_with(self, controller: Controller) -> None:
        plant = IdealPlant(controller)
        controller.take_over(self.controller)
        plant.position, plant.velocity = self.plant.position, self.plant.velocity
        self._use(controller, plant)

    def _use(self, controller: Controller, plant: IdealPlant) -> None:
        self.controller, self.plant = controller, plant
        self.pulls, self._sensors = Pulls(controller), ForceSensors(controller)
        if task := touching_task(controller):
            self._table_centre = starting_point(controller, task)[:2]

    def _stamp(self) -> tuple[int, int] | None:
        try:
            status = self.file.stat()
        except OSError:
            return None
        return status.st_mtime_ns, status.st_size


def _simulated(stack: Stack, level: str | None) -> tuple[Stack, str]:
    stack, blind = without_clouds(stack)
    stack, note = at_level(stack, level)
    led = "you are the hand here, so simulation.hand is left out." if stack.simulation.hand else ""
    stack = replace(stack, simulation=replace(stack.simulation, hand=None))
    return stack, " ".join(filter(None, (note, blind, led)))
