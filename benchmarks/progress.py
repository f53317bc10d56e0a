"""Judges from outside the core whether a robot is still getting anywhere."""

import numpy as np

from esns_controller import Controller
from esns_controller.control.detours import NO_WAY, detour_phases

GAIN, GAIN_SHARE = 0.005, 0.01  # m or rad, and a share of the error: the larger is real progress


class Progress:
    """`last` is when an error, or the passing of a limit, last fell below its record."""

    def __init__(self, controller: Controller) -> None:
        self._controller, self.last = controller, 0.0
        self._records = self._errors()[1]

    def _errors(self) -> tuple[np.ndarray, np.ndarray]:
        """Each task's priority and error, and the same for how far it is past its limits."""
        found = []
        for number, group in enumerate(self._controller.program.groups, 1):
            rows = self._controller.core.bounded(number)
            value = np.where(np.isinf(rows.value), np.nan, rows.value)
            excess = np.fmax(np.fmax(rows.least - value, value - rows.most), 0)
            found.append((number - 0.5, np.linalg.norm(excess)))
            for task in group:
                found.append((number, np.linalg.norm([e for e in task.errors() if e is not None])))
        return tuple(np.array(found).T)

    def look(self, time: float) -> None:
        priorities, errors = self._errors()
        gained = errors < self._records - np.maximum(GAIN, GAIN_SHARE * errors)
        if gained.any():
            # Progress drags the lower priorities along, whose records then mean nothing.
            renewed = gained | (priorities > priorities[gained].min())
            self._records[renewed], self.last = errors[renewed], time
        if self._on_a_detour():
            self._records, self.last = errors, time

    def _on_a_detour(self) -> bool:
        phases = detour_phases(self._controller.program.groups, self._controller.core)
        return bool(set(phases.values()) - {NO_WAY})
