"""Judges a joint trajectory as a goal, by joint_trajectory_controller's rules. It knows no ROS."""

from collections.abc import Iterable
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from esns_controller.arrays import Array
from esns_controller.control.controller import Controller
from esns_controller.errors import TargetError
from esns_controller.tasks.targets import InputTarget
from esns_controller.tasks.targets.course import Course, Phase

BLOCKED_FOR = 1.0  # s, after which a goal is given up
STOPPED_SPEED = 0.01  # rad/s or m/s, unless the goal says otherwise
_DELIVERY = 5.0  # s for a trajectory to reach a core in another process
_ERASED = -1.0
_KINDS = ("position", "velocity")


class Code(IntEnum):
    """As control_msgs/FollowJointTrajectory has them."""

    SUCCESSFUL = 0
    INVALID_GOAL = -1
    PATH_TOLERANCE_VIOLATED = -4
    GOAL_TOLERANCE_VIOLATED = -5


class Outcome(NamedTuple):
    code: Code
    reason: str


class Feedback(NamedTuple):
    """Each array has a row of positions and one of velocities, with a column for each joint."""

    time: float
    next_point: int
    desired: Array
    actual: Array
    error: Array


class Tolerances(NamedTuple):
    """A row for each of `_KINDS`, with infinity for none."""

    path: Array
    goal: Array
    time: float

    @classmethod
    def read(
        cls, joints: list[str], path: Iterable[Any] = (), goal: Iterable[Any] = (), time: float = 0
    ) -> "Tolerances":
        """Each item has a `name`, `position` and `velocity`. 0 is the default, and -1 none."""
        tables = np.full((2, len(_KINDS), len(joints)), np.inf)
        tables[1, 1] = STOPPED_SPEED
        for table, items, key in zip(tables, (path, goal), ("path", "goal"), strict=True):
            for item in items:
                if item.name not in joints:
                    raise TargetError(
                        f"{key}_tolerance has '{item.name}', which is none of {', '.join(joints)}."
                    )
                for row, kind in zip(table, _KINDS, strict=True):
                    at, name = joints.index(item.name), f"{key}_tolerance of {item.name}'s {kind}"
                    row[at] = _tolerance(getattr(item, kind), row[at], name)
        return cls(tables[0], tables[1], _tolerance(time, np.inf, "goal_time_tolerance"))


def _tolerance(given: float, default: float, name: str) -> float:
    if not (given >= 0 or given == _ERASED):
        raise TargetError(f"{name} is {given:g}. Give 0 for the default, -1 for none, or more.")
    return np.inf if given == _ERASED else given or default


class Goal:
    """A course that has just been sent to a `joints` task. `now` is in s, on any steady clock."""

    def __init__(self, task: str, course: Course, tolerances: Tolerances, now: float) -> None:
        self.task, self.id, self._times, self._tolerances = (
            task,
            course.id,
            course.times,
            tolerances,
        )
        self.feedback: Feedback | None = None
        self._sent_at = now
        self._ended_at: float | None = None

    def check(self, controller: Controller, now: float) -> Outcome | None:
        """None while it goes on. A goal that fails has the robot brake on its path."""
        outcome = self._judge(controller, now)
        if outcome and outcome.code is not Code.SUCCESSFUL:
            self.cancel(controller)
        return outcome

    def cancel(self, controller: Controller) -> None:
        if (task := controller.tasks.get(self.task)) and isinstance(task.target, InputTarget):
            controller.inputs.halt_course(task, self.id)

    def _judge(self, controller: Controller, now: float) -> Outcome | None:
        task = controller.tasks.get(self.task)
        if reason := controller.stopped_by:
            return Outcome(Code.INVALID_GOAL, f"the robot was stopped: {reason}")
        if task is None or not isinstance(task.target, InputTarget):
            return Outcome(Code.INVALID_GOAL, f"task '{self.task}' no longer takes trajectories")
        progress = task.target.progress
        if progress.id != self.id and self.feedback is None:
            late = now - self._sent_at > _DELIVERY
            return Outcome(Code.INVALID_GOAL, "the loop has not taken it") if late else None
        if progress.id != self.id or progress.phase not in (Phase.RUNNING, Phase.FINISHED):
            return Outcome(Code.INVALID_GOAL, "replaced by another target, or a changed task")

        joints, reference = task.quantity.labels, task.target.reference
        desired = np.array([reference.position, reference.velocity])
        actual = np.array(controller.core.measured)[
            :, list(map(controller.joint_names.index, joints))
        ]
        index = min(int(np.searchsorted(self._times, progress.time)), len(self._times) - 1)
        self.feedback = Feedback(progress.time, index, desired, actual, desired - actual)

        ended, tolerances = progress.phase is Phase.FINISHED, self._tolerances
        code = Code.GOAL_TOLERANCE_VIOLATED if ended else Code.PATH_TOLERANCE_VIOLATED
        excess = _excess(desired - actual, tolerances.goal if ended else tolerances.path, joints)
        # Without a tolerance of its own, a goal that the robot is kept from is not reached.
        may_be_short = np.isfinite(tolerances.goal[0]).all()
        if ended and not excess and (may_be_short or not progress.blocked_for):
            return Outcome(Code.SUCCESSFUL, "reached")
        if progress.blocked_for > BLOCKED_FOR:
            return Outcome(code, f"blocked by {self._hindrance(controller) or 'a higher priority'}")
        if ended:
            self._ended_at = now if self._ended_at is None else self._ended_at
        if not excess or (self._ended_at is not None and now - self._ended_at <= tolerances.time):
            return None
        hindrance = self._hindrance(controller)
        return Outcome(code, excess + f", held back by {hindrance}" * bool(hindrance))

    def _hindrance(self, controller: Controller) -> str:
        own = (p for p in controller.status().priorities if self.task in p.errors)
        return ", ".join(next(own).slowed_by)


def _excess(error: Array, tolerances: Array, joints: list[str]) -> str:
    for kind, joint in np.argwhere(np.abs(error) > tolerances):
        return (
            f"the {_KINDS[kind]} of {joints[joint]} is off by {abs(error[kind, joint]):.3g}, "
            f"past its tolerance of {tolerances[kind, joint]:g}"
        )
    return ""
