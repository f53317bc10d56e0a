"""Decides, joint by joint, whether a cycle starts from the measurement or the last command.

| command | position | velocity |
|---|---|---|
| position | last command: the measurement lags and sags | last command |
| velocity | measured | last command |
| effort | measured | measured, or estimated |
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from esns_controller.arrays import Array
from esns_controller.config import Output
from esns_controller.errors import StateError
from esns_controller.robot import Robot

# s. How long a velocity command's missed motion counts towards the following error.
FOLLOWING_MEMORY = 1.0


class JointState:
    """`position` and `velocity` are where the last command takes the robot.

    Arrays are replaced, never changed in place, so they can be kept.
    """

    def __init__(self, robot: Robot, outputs: Sequence[Output]) -> None:
        self._names, self._shape = robot.joint_names, (robot.size,)
        command = {joint: output.command for output in outputs for joint in output.joints}
        self._integrated = np.array([command[name] == "position" for name in self._names])
        self.all_integrated = bool(self._integrated.all())
        self.closed_loop = "effort" in command.values()
        endless = np.array([joint.type == "continuous" for joint in robot.joints])
        self._turn = math.tau * endless if endless.any() else None
        self.reset(np.zeros(robot.size), None)

    def reset(self, position: ArrayLike, velocity: ArrayLike | None) -> None:
        self.position = self._measured = self._expected = self._checked(position)
        self.velocity = self._known_velocity(velocity, np.zeros(self._shape))

    def take_over(self, old: "JointState") -> None:
        self.position, self.velocity = old.position, old.velocity
        self._measured, self._expected = old._measured, old._expected

    def observe(self, position: ArrayLike, velocity: ArrayLike | None, elapsed: float) -> None:
        measured = self._checked(position)
        if self._turn is not None:  # feedback may or may not wrap
            measured -= self._turn * np.round((measured - self.position) / math.tau)
        if self.all_integrated:
            self._expected = self.position
        elif self.closed_loop:
            self.velocity = self._measured_velocity(velocity, measured, elapsed)
            self.position = self._expected = measured
        else:
            expected = self._expected + self.velocity * elapsed
            expected += (measured - expected) * min(1.0, elapsed / FOLLOWING_MEMORY)
            self._expected = np.where(self._integrated, self.position, expected)
            self.position = np.where(self._integrated, self.position, measured)
        self._measured = measured

    def stalled(self) -> None:
        """A joint under position commands has stood still since the last one."""
        self.velocity = np.where(self._integrated, 0.0, self.velocity)

    def lagging_joint(self, most: float) -> tuple[str, float] | None:
        """The joint that is furthest from where commands should have taken it, if past `most`."""
        if self.closed_loop:  # an effort says nothing of where the robot should be
            return None
        error = self._measured - self._expected
        if error.dot(error) <= most * most:
            return None
        index = int(np.argmax(np.abs(error)))
        return (self._names[index], abs(error[index])) if abs(error[index]) > most else None

    def advance(self, velocity: Array, dt: float) -> None:
        self.position, self.velocity = self.position + velocity * dt, velocity

    def _checked(self, position: ArrayLike) -> Array:
        try:
            checked = np.array(position, dtype=float)
        except (TypeError, ValueError):
            raise StateError(f"joint positions must be numbers, not {position!r:.60}") from None
        if checked.shape != self._shape:
            raise StateError(f"got shape {checked.shape} for the joints {', '.join(self._names)}")
        if not math.isfinite(checked.dot(checked)):
            bad = self._names[int(np.argmax(np.abs(checked)))]
            raise StateError(f"the position of joint '{bad}' is not a usable number")
        return checked

    def _measured_velocity(self, given: ArrayLike | None, position: Array, elapsed: float) -> Array:
        velocity = np.array(np.nan if given is None else given, dtype=float)
        if velocity.shape == self._shape and math.isfinite(velocity.dot(velocity)):
            return velocity
        return self._known_velocity(velocity, (position - self._measured) / elapsed)

    def _known_velocity(self, given: ArrayLike | None, otherwise: Array) -> Array:
        """Too few velocities cannot be matched to joints, so they count as none."""
        velocity = np.asarray(np.nan if given is None else given, dtype=float)
        if velocity.shape != self._shape:
            return otherwise
        return np.where(np.isfinite(velocity), velocity, otherwise)
