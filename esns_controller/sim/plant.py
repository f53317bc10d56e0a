"""What a simulated robot offers, and the one that does exactly as it is told."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from esns_controller.arrays import Array
from esns_controller.control import Command, Controller
from esns_controller.sim.surroundings import Load, Springs, touching_task


class Plant(Protocol):
    """One number a controlled joint. A step replaces the arrays, so they can be kept.

    One that also has `loads` gives the compliant tasks their measured wrenches in `simulate`.
    """

    position: Array
    velocity: Array

    def step(self, command: Command, dt: float) -> None: ...


def commanded_by(controller: Controller, command: str) -> NDArray[np.bool_]:
    """Which joints take `command`: "position", "velocity" or "effort"."""
    joints = {name for out in controller.outputs if out.command == command for name in out.joints}
    return np.array([name in joints for name in controller.joint_names])


class IdealPlant:
    """Takes the commands that the stack's outputs name. Efforts act on the controller's model.

    `pulls` are loads of the caller's own. `loads` has those and the stack's table and hand.
    """

    def __init__(self, controller: Controller) -> None:
        self.position = controller.initial_position.copy()
        self.velocity = np.zeros_like(self.position)
        self._robot = controller.robot.twin()
        self._takes_position = commanded_by(controller, "position")
        self._takes_effort = bool(commanded_by(controller, "effort").any())
        self._adds_gravity = not controller.stack.control.include_gravity
        self.pulls: list[Load] = []
        task, self._time = touching_task(controller), 0.0
        self._springs = Springs(controller, task, self._robot) if task else None

    @property
    def loads(self) -> list[Load]:
        if self._springs is None:
            return self.pulls
        self._robot.update(self.position, self.velocity)
        return [*self.pulls, self._springs.load(self._time)]

    def step(self, command: Command, dt: float) -> None:
        """Semi-implicit Euler."""
        if self._takes_effort:
            assert command.effort is not None
            self.velocity = self.velocity + self._acceleration(command.effort) * dt
        elif drive := self._robot.drive:
            self.velocity = drive.rolled(self.position, command.velocity, dt)
        else:
            self.velocity = command.velocity.copy()
        moved = self.position + self.velocity * dt
        self.position = np.where(self._takes_position, command.position, moved)
        self._time += dt

    def _acceleration(self, effort: Array) -> Array:
        """Forward dynamics in the controlled joints, which keeps mimic joints coupled."""
        robot = self._robot
        robot.update(self.position, self.velocity)
        if self._adds_gravity:
            effort = effort + robot.own_lift()
        effort = sum((load.efforts(robot) for load in self.loads), effort)
        return np.asarray(np.linalg.solve(robot.inertia(), effort - robot.bias_effort()), float)
