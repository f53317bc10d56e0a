"""Keeps the arm from lurching when a joint that carries it is first reported after the start.

The model then leaps from the joint's default to its true position, and every target that was
taken from the model, such as the pose to hold, is suddenly somewhere else.
"""

from collections.abc import Callable, Sequence

import numpy as np

from esns_controller.control import Command, Controller

_UNMOVED = 1e-3  # rad or m
_LEAP = 0.005  # m or rad of a task's error in one cycle


class LateJoints:
    """`has_input` says that a target or an obstacle has been sent since the start."""

    def __init__(self) -> None:
        self.has_input, self._started_at = False, np.zeros(0)

    def start(self, command: Command) -> None:
        self.has_input, self._started_at = False, command.position.copy()

    def may_start_again(self, command: Command | None) -> bool:
        """Whether nothing has happened yet that a fresh start would drop or repeat."""
        if self.has_input or command is None:
            return False
        return bool(np.abs(command.position - self._started_at).max() < _UNMOVED)

    @staticmethod
    def upset(controller: Controller, joints: Sequence[str], step: Callable[[], None]) -> str:
        """Makes the `step` that takes the joints in. Returns the fault, if an error leaps in it."""
        before = _errors(controller)
        step()
        for task, error in _errors(controller).items():
            if (leap := abs(error - before[task])) > _LEAP:
                return (
                    f"{', '.join(joints)} was first reported only now, which changes the error of "
                    f"task '{task}' by {leap:.3f}"
                )
        return ""


def _errors(controller: Controller) -> dict[str, float]:
    return {t: error for p in controller.status().priorities for t, error in p.errors.items()}
