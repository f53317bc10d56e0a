"""The stack as the solver sees it: tasks in, one solved cycle out."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from esns_controller.arrays import Array
from esns_controller.config import Stack
from esns_controller.config.schema import MOST_ROWS
from esns_controller.criteria import make_criterion
from esns_controller.errors import StackError
from esns_controller.levels import ControlLevel
from esns_controller.own_tasks import own_tasks
from esns_controller.robot import JointLimits, Robot
from esns_controller.settings import per_row
from esns_controller.solver import Level, Result, Solver
from esns_controller.tasks import Task, _kernel


class Problem(NamedTuple):
    """The arguments of `Solver.solve`. The arrays are rewritten every cycle."""

    levels: list[Level]
    H: Array | None
    u_ref: Array


class Hierarchy:
    """The solver's levels are the control level's own (torque), the joints', then each priority.

    The kernel numbers the joints' limits 0, and the priorities from 1.
    """

    def __init__(
        self, stack: Stack, robot: Robot, limits: JointLimits, level: ControlLevel
    ) -> None:
        control, self._robot, self._level = stack.control, robot, level
        self.priorities = sorted({settings.priority for settings in stack.tasks.values()})
        self.tasks = _build_tasks(stack, robot, limits)
        own = own_tasks(robot, limits, level)
        self.groups = [own] if own else []
        self.groups += [
            [t for t in self.tasks.values() if t.priority == p] for p in self.priorities
        ]
        rows = [
            (sum(t.bounded_rows for t in group), sum(t.tracked_rows for t in group))
            for group in self.groups
        ]
        self.shaper = _kernel.Shaper(
            robot.size,
            rows,
            second_order=level.second_order,
            plan=control.shaping == "reachable",
            limit_gain=control.limit_gain,
            limit_damping=control.limit_damping or 4 * control.limit_gain,
            null_damping=control.null_damping,
        )
        self._holds_acceleration = level.second_order or control.acceleration_limits == "always"
        levels = [*level.solver_levels, self._joint_level(limits)]
        levels += [self._task_level(k, level.second_order) for k in range(1, len(rows) + 1)]
        self.problem = Problem(levels, _weight(stack, robot), self.shaper.u_ref)
        self._weigh_by_inertia = control.weight == "inertia"
        self._criterion = make_criterion(control, robot, limits)
        self._preferred = self.shaper.preferred_velocity
        self._shares = self.shaper.shares[-len(self.priorities) :]
        self._updates = [
            (task, max(0, index - bool(own)))
            for index, group in enumerate(self.groups)
            for task in group
        ]
        self._solver = Solver(robot.size, control.solver, warm_start=control.warm_start)
        self.result: Result | None = None
        self.scales = np.ones(len(self.priorities))

    def start(self, old_tasks: Mapping[str, Task] | None = None) -> None:
        """Starts every task from the robot's current state, or from the one it replaces."""
        for task, _ in self._updates:
            task.start((old_tasks or {}).get(task.name))
        self.shaper.reset()
        self._solver.reset()
        self.result, self.scales = None, np.ones(len(self.priorities))

    def solve(self, dt: float) -> Array:
        """The solver's u for the robot's current state."""
        moved, scales = False, self.scales.tolist()
        for task, index in self._updates:
            moved |= task.update(dt, scales[index], self._hindered(index))
        if self._criterion is not None:
            self._preferred[...] = self._criterion()
        self.shaper.shape(self._robot.q, self._robot.v, dt, moved)
        levels, weight, u_ref = self.problem
        if self._weigh_by_inertia and weight is not None:
            weight[...] = self._level.inertia()
        self.result = result = self._solver.solve(levels, weight, u_ref)
        self.scales = result.scales[-len(scales) :] * self._shares
        return result.u

    def _hindered(self, index: int) -> bool:
        number = len(self.groups) - len(self.priorities) + index + 1
        return self.result is not None and (
            self.scales[index] < 0.999 or self.shaper.restraints(number)[0]
        )

    def _joint_level(self, limits: JointLimits) -> Level:
        joints = self.shaper.bounded(0)
        joints.least[:], joints.most[:] = limits.lower, limits.upper
        joints.max_velocity[:] = limits.velocity
        if self._holds_acceleration:
            joints.max_acceleration[:] = limits.acceleration
            joints.usable_acceleration[:] = self._level.usable_acceleration
        return Level(lower=joints.lower, upper=joints.upper)

    def _task_level(self, number: int, second_order: bool) -> Level:
        bounded, tracked = self.shaper.bounded(number), self.shaper.tracked(number)
        bounded_rows = tracked_rows = 0
        for task in self.groups[number - 1]:
            task.attach(tracked, tracked_rows, second_order)
            if task.limits is not None:
                task.limits.attach(bounded, bounded_rows, self._holds_acceleration)
            bounded_rows += task.bounded_rows
            tracked_rows += task.tracked_rows
        level = Level()
        if tracked_rows:
            level.A, level.b = tracked.A.reshape(tracked_rows, -1), tracked.b
            level.drift = tracked.b_drift if second_order else None
        if bounded_rows:
            level.C = bounded.jacobian.reshape(bounded_rows, -1)
            level.lower, level.upper = bounded.lower, bounded.upper
        return level


def _build_tasks(stack: Stack, robot: Robot, limits: JointLimits) -> dict[str, Task]:
    tasks, rows, folder = {}, 0, stack.file.parent if stack.file else None
    for name, settings in stack.tasks.items():
        if settings.enabled:
            with stack.locating_errors(f"tasks.{name}"):
                tasks[name] = task = Task(name, settings, robot, limits, folder)
                if (rows := rows + task.tracked_rows + task.bounded_rows) > MOST_ROWS:
                    raise StackError(f"brings the stack to {rows} rows. Keep to {MOST_ROWS}.")
    return tasks


def _weight(stack: Stack, robot: Robot) -> Array | None:
    weight = stack.control.weight
    if weight == "inertia":
        robot.require_inertias("this weight", "control.weight")
        return np.eye(robot.size)
    if isinstance(weight, str):
        return None
    return np.diag(per_row(weight, robot.joint_names, "control.weight"))
