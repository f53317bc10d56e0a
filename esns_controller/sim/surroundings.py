"""What a simulated tool can touch: the stack's table, and a person's hand."""

from typing import NamedTuple

import numpy as np
import pinocchio as pin

from esns_controller.arrays import Array
from esns_controller.config.simulation import HandSettings, SimulationSettings
from esns_controller.control import Controller
from esns_controller.errors import StackError
from esns_controller.robot import Frame, Robot
from esns_controller.tasks import Task

ARM_STIFFNESS = 400.0  # N/m, of the person who leads the tool


class Load(NamedTuple):
    """What the surroundings do to the link of a joint of the model: about the root's origin."""

    joint: int
    wrench: Array

    @classmethod
    def of(cls, joint: int, point: Array, force: Array, torque: Array | float = 0.0) -> "Load":
        return cls(joint, np.concatenate([force, pin.skew(point) @ force + torque]))

    def efforts(self, robot: Robot) -> Array:
        """On the controlled joints, at the robot's current state."""
        link = Frame(robot.kinematics, self.joint, pin.SE3.Identity())
        about_link = pin.SE3(np.eye(3), link.pose().translation).actInv(pin.Force(self.wrench))
        return np.asarray(link.jacobian().T @ about_link.vector)


def touching_task(controller: Controller) -> Task | None:
    """The task that the stack's `simulation` touches. None if it is empty, or that is off."""
    if controller.stack.simulation == SimulationSettings():
        return None
    frames = {n: t for n, t in controller.stack.tasks.items() if t.quantity == "frame" and t.target}
    if not frames:
        with controller.stack.locating_errors():
            raise StackError(
                "has no tool to touch. Add a `frame` task with a target.", "simulation"
            )
    return controller.tasks.get(min(frames, key=lambda name: frames[name].compliance is None))


def tool_of(task: Task, robot: Robot) -> Frame:
    """A `frame` task's own frame on another copy of the robot, seen from the root."""
    settings = task.quantity.settings
    return robot.frame(settings.frame, settings.offset.placement())


def starting_point(controller: Controller, task: Task) -> Array:
    """Of that frame, at the robot's initial position."""
    robot = controller.robot.twin()
    robot.update(controller.initial_position, np.zeros(robot.size))
    return np.array(tool_of(task, robot).pose().translation)


def pull_towards(goal: Array, place: Array, most: float) -> Array:
    force = ARM_STIFFNESS * (goal - place)
    return force * most / max(float(np.linalg.norm(force)), most)


class Hand:
    def __init__(self, settings: HandSettings, start: Array) -> None:
        self._settings, self._start = settings, start.copy()
        self._legs = np.diff(np.reshape(settings.positions, (-1, 3)), axis=0, prepend=0)

    def pull(self, time: float, place: Array) -> Array:
        shares = np.clip(time / self._settings.duration - np.arange(len(self._legs)), 0, 1)
        goal = self._start + (shares**2 * (3 - 2 * shares)) @ self._legs
        return pull_towards(goal, place, self._settings.force)


def leading_time(simulation: SimulationSettings) -> float:
    """How long its hand is under way."""
    return simulation.hand.duration * len(simulation.hand.positions) / 3 if simulation.hand else 0.0


class Springs:
    """The table and the hand as springs without mass or friction, for the ideal plant."""

    def __init__(self, controller: Controller, task: Task, robot: Robot) -> None:
        settings, self._tool = controller.stack.simulation, tool_of(task, robot)
        self._table = settings.table
        self._hand = settings.hand and Hand(settings.hand, starting_point(controller, task))

    def load(self, time: float) -> Load:
        """At the robot's current state."""
        point = self._tool.pose().translation
        force = self._hand.pull(time, point) if self._hand else np.zeros(3)
        if self._table:
            force[2] += self._table.stiffness * max(self._table.height - point[2], 0.0)
        return Load.of(self._tool.joint, point, force)
