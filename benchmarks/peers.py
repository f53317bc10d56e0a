"""Pink and PlaCo, given a stack's robot, tasks and limits as nearly as they can state them.

Both weigh tasks instead of ranking them, so each priority weighs 1000 times the next. A limit
that a peer cannot state (a frame's velocity, the centre of mass) is left out, to its advantage.
"""

import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pinocchio as pin

from esns_controller import Controller
from esns_controller.settings.values import AXES
from esns_controller.tasks import Task

Goal = pin.SE3 | np.ndarray
PRIORITY_WEIGHT = 1e-3


def tracked_tasks(controller: Controller) -> list[Task]:
    return [task for task in controller.tasks.values() if task.target is not None]


def _weight(task: Task) -> float:
    return PRIORITY_WEIGHT ** (task.priority - 1)


class Pink:
    """Set up as its examples are: one Configuration, updated each cycle, and `solve_ik`."""

    def __init__(self, controller: Controller) -> None:
        import pink

        robot, limits = controller.robot, controller.limits
        self._solve_ik, self._order = pink.solve_ik, robot.coupling
        model = robot.model.copy()
        model.lowerPositionLimit = self._order @ limits.lower
        model.upperPositionLimit = self._order @ limits.upper
        model.velocityLimit = self._order @ limits.velocity
        self._configuration = pink.Configuration(model, model.createData(), pin.neutral(model))
        self._dt = controller.period
        gain = controller.stack.control.limit_gain
        self._limits = [
            pink.limits.ConfigurationLimit(model, gain * self._dt),
            pink.limits.VelocityLimit(model),
        ]
        self._tasks, self._barriers = [], []
        for task in controller.tasks.values():
            given, cost = task.settings, _weight(task) ** 0.5
            if given.quantity == "joints":
                chosen = np.isin(model.names[1:], task.quantity.labels)
                self._tasks.append(pink.tasks.PostureTask(cost * chosen))
            elif task.target is not None:
                costs = cost * ("x" in given.axes), cost * ("rx" in given.axes)
                self._tasks.append(
                    pink.tasks.RelativeFrameTask(given.frame, given.relative_to, *costs)
                    if given.relative_to
                    else pink.tasks.FrameTask(given.frame, *costs)
                )
            elif given.quantity == "frame" and np.isfinite(task.limits.lower).all():
                axes, ends = [AXES.index(a) for a in given.axes], task.limits.range()
                self._barriers.append(pink.barriers.PositionBarrier(given.frame, axes, *ends, gain))

    def step(self, q: np.ndarray, goals: Sequence[Goal]) -> np.ndarray:
        """`q`, joint goals and the velocity are in the model's order."""
        self._configuration.update(q)
        for task, goal in zip(self._tasks, goals, strict=True):
            task.set_target(goal)
        velocity = self._solve_ik(
            self._configuration,
            self._tasks,
            self._dt,
            solver="daqp",
            damping=1e-12,
            limits=self._limits,
            barriers=self._barriers,
            safety_break=False,
        )
        self._configuration.integrate(velocity, self._dt)
        return velocity


class Placo:
    """Only `update_kinematics` and `solve` are timed; its state and goals are set beforehand."""

    def __init__(self, controller: Controller) -> None:
        import placo

        tree = ElementTree.fromstring(controller.robot.description.urdf)
        for link in tree.iter("link"):  # it would look for the meshes
            link[:] = link.findall("inertial")
        with tempfile.TemporaryDirectory() as folder:
            (urdf := Path(folder, "robot.urdf")).write_bytes(ElementTree.tostring(tree))
            self._robot = robot = placo.RobotWrapper(str(urdf), placo.Flags.ignore_collisions)
        limits = controller.limits
        for index, name in enumerate(controller.joint_names):
            robot.set_joint_limits(name, limits.lower[index], limits.upper[index])
            robot.set_velocity_limit(name, limits.velocity[index])
        self._names = list(controller.robot.model.names[1:])
        self.columns = [robot.get_joint_v_offset(name) for name in self._names]
        self._solver = placo.KinematicsSolver(robot)
        self._solver.mask_fbase(True)
        self._solver.dt = controller.period
        self._solver.enable_joint_limits(True)
        self._solver.enable_velocity_limits(True)
        self._setters = [self._add(task) for task in tracked_tasks(controller)]

    def _add(self, task: Task) -> Callable[[Any], None]:
        """Returns what gives the task its goal."""
        given, solver, parts = task.settings, self._solver, []
        if given.quantity == "joints":
            joints = solver.add_joints_task()
            joints.configure(task.name, "soft", _weight(task))
            chosen = {name: self._names.index(name) for name in task.quantity.labels}
            return lambda goal: joints.set_joints({name: goal[i] for name, i in chosen.items()})
        base, frame = given.relative_to, given.frame
        if "x" in given.axes:
            parts.append(
                (
                    solver.add_relative_position_task(base, frame, np.zeros(3)),
                    "target",
                    "translation",
                )
                if base
                else (solver.add_position_task(frame, np.zeros(3)), "target_world", "translation")
            )
        if "rx" in given.axes:
            parts.append(
                (solver.add_relative_orientation_task(base, frame, np.eye(3)), "R_a_b", "rotation")
                if base
                else (solver.add_orientation_task(frame, np.eye(3)), "R_world_frame", "rotation")
            )
        for part, _, _ in parts:
            part.configure(task.name, "soft", _weight(task))

        def set_goal(goal: pin.SE3) -> None:
            for part, its_name, our_name in parts:
                setattr(part, its_name, getattr(goal, our_name).copy())

        return set_goal

    def prepare(self, q: np.ndarray, goals: Sequence[Goal]) -> None:
        """`q` and joint goals are in our model's order."""
        state = np.zeros(len(q) + 7)  # after a floating base, which is masked
        state[6], state[np.add(self.columns, 1)] = 1, q
        self._robot.state.q = state
        for set_goal, goal in zip(self._setters, goals, strict=True):
            set_goal(goal)

    def step(self) -> np.ndarray:
        """The step of the floating base and the joints. `columns` picks the joints."""
        self._robot.update_kinematics()
        return self._solver.solve(True)
