"""A target that is sent while the robot runs."""

from typing import TYPE_CHECKING, Any

import numpy as np

from esns_controller.arrays import Array
from esns_controller.settings import Number, setting
from esns_controller.tasks.targets.target import Target, TargetSettings

if TYPE_CHECKING:
    from esns_controller.tasks.quantity import Motion

NEAR = 0.001  # m or rad; a twist gives up an earlier goal that is further away
STOPPED = 0.01  # of the last velocity sent
# Second order takes 1 / D to get up to speed. That ground is made up, but gently.
CATCHING_UP_SHARE, CATCHING_UP_GAIN, MOST_OWED = 0.02, 10.0, 0.005


class InputTarget(Target):
    """Follows `set_target` or the task's topics, and holds its starting value until then."""

    class Settings(TargetSettings):
        timeout: float = setting(
            Number(positive=True), "s. A velocity expires unless renewed in time.", default=0.25
        )

    def start(self, value: Array) -> None:
        super().start(value)
        self._still = np.zeros(self.quantity.space.rate_size)
        self._asked = self._still
        self._last, self._owed = self._still.copy(), self._still.copy()
        self._time_left = self._last_dt = 0.0
        self.twisting = self._changed = self._beginning = False

    def set(self, position: Any, orientation: Any, velocity: Any, frame: str) -> None:
        """Takes all of it or, raising `StackError`, none of it."""
        reference, placed = self.reference, position is not None or orientation is not None
        rate = self._still if velocity is None else self.quantity.rate(velocity, frame)
        if placed:
            goal = self.quantity.goal(reference.position, position, orientation, frame)
            change = self.quantity.space.difference(goal, reference.position)
            self._changed |= bool(np.abs(change).max() > 1e-9)
            reference.position, self._last_dt, self.twisting = goal, 0.0, False
            self._last[:] = 0
        self._asked = reference.velocity = rate * self.quantity.tracked_axes
        self._time_left = self.settings.timeout if self._asked.any() else 0.0
        if self._time_left and not placed and not self.twisting:
            self.twisting = self._beginning = True

    def update(self, motion: "Motion", dt: float, scale: float) -> bool:
        if not (self._time_left > 0 or self.twisting or self._changed):
            return False
        reference = self.reference
        reference.position = self.quantity.space.advance(
            reference.position, self._asked, self._last_dt
        )
        if self.twisting:
            self._go_with_robot(motion)
        self._changed, self._last_dt = False, dt
        self._time_left -= dt
        if self._time_left <= 0:
            self._asked = reference.velocity = self._still
            self._time_left = self._last_dt = 0.0
        return True

    def _go_with_robot(self, motion: "Motion") -> None:
        """A part that is driven or braking keeps no lead on the robot; the others are held."""
        quantity, reference = self.quantity, self.reference
        error, rate = quantity.lead(reference.position, motion.value), quantity.rate_of(motion)
        reference.velocity = self._asked.copy()
        for part in quantity.space.parts:
            asked, last = self._asked[part], self._last[part]
            if self._beginning and np.linalg.norm(error[part]) > NEAR:
                last[:], error[part] = rate[part] * quantity.tracked_axes[part], 0.0
            if speed := float(np.linalg.norm(asked)):
                last[:], lead = asked, error[part] @ asked / speed
                error[part] = 0.0 if self.hindered else error[part] - asked * (lead / speed)
                owed = self._owed[part.start] + lead * (self.second_order and not self.hindered)
                self._owed[part] = owed = min(max(owed, 0.0), MOST_OWED)
                boost = min(CATCHING_UP_GAIN * owed / speed, CATCHING_UP_SHARE)
                reference.velocity[part] *= 1 + boost
            elif last.any():
                error[part] = self._owed[part] = 0.0
                last *= rate[part] @ last > STOPPED * (last @ last)
        reference.position = quantity.space.advance(motion.value, error, 1.0)
        self.twisting, self._beginning = bool(self._last.any()), False
