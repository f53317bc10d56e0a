"""Says in words why each priority is as slow as it is. Computed on request, never in a cycle."""

from dataclasses import dataclass

import numpy as np

from esns_controller.blame import Stop, blame
from esns_controller.hierarchy import Hierarchy
from esns_controller.robot import Robot
from esns_controller.tolerances import POSITION_TOLERANCE

SLOWED = 0.999
UNMET = POSITION_TOLERANCE
_MOST_REASONS = 3
_POSITION = 0
_LIMITS = ("position", "velocity", "acceleration")  # as the kernel numbers them
MISSED = 5e-3  # m/s or rad/s


@dataclass(frozen=True)
class PriorityStatus:
    priority: int
    scale: float
    errors: dict[str, float]  # by task, as `Task.errors` gives them
    slowed_by: tuple[str, ...]  # such as "a2 velocity limit"; the strongest first


@dataclass(frozen=True)
class Status:
    priorities: tuple[PriorityStatus, ...]
    unmet_limits: dict[str, float]  # position limits that are passed, and by how much
    stopped_by: str | None
    warnings: tuple[str, ...] = ()  # such as states that come at another rate than the stack says


def describe(
    hierarchy: Hierarchy, robot: Robot, stopped_by: str | None, warnings: list[str]
) -> Status:
    names = _LimitNames(hierarchy, robot)
    hidden = len(hierarchy.groups) - len(hierarchy.priorities)
    priorities = []
    for index, priority in enumerate(hierarchy.priorities):
        number, scale = hidden + index + 1, float(hierarchy.scales[index])
        errors = {task.name: task.errors()[0] for task in hierarchy.groups[number - 1]}
        reasons = [] if stopped_by else _reasons(hierarchy, names, number, scale)
        distinct = tuple(dict.fromkeys(reasons))[:_MOST_REASONS]
        priorities.append(PriorityStatus(priority, scale, errors, distinct))
    return Status(tuple(priorities), names.unmet(), stopped_by, tuple(warnings))


def _reasons(hierarchy: Hierarchy, names: "_LimitNames", number: int, scale: float) -> list[str]:
    if hierarchy.result is None:
        return []
    first = len(hierarchy.problem.levels) - len(hierarchy.groups) - 1  # the joints' level
    blocked, planned_miss, blocking, paced_by = hierarchy.shaper.restraints(number)
    reasons, miss = [names.limit(*row) for row in blocking], np.array(planned_miss)
    limiting = hierarchy.result.limiting[first + number]
    if not blocked:
        rows = hierarchy.shaper.tracked(number)
        miss = hierarchy.result.scales[first + number] * rows.b - rows.b_drift
        miss = (miss - rows.A.reshape(len(miss), len(hierarchy.result.u)) @ hierarchy.result.u) * (
            not limiting
        )
    if not reasons and np.linalg.norm(miss) > MISSED:
        tracking = [[task for task in group if task.target] for group in hierarchy.groups[:number]]
        above = [task for group in tracking[:-1] for task in group]
        reasons = blame(tracking[-1], miss, above, names.stops(number))
    for level, row, side in limiting:
        reasons.append(
            names.effort(row) if level < first else names.limit(level - first, row, side)
        )
    if paced_by is not None and scale < SLOWED and not reasons:
        reasons.append(names.limit(*paced_by))
    return reasons


class _LimitNames:
    def __init__(self, hierarchy: Hierarchy, robot: Robot) -> None:
        self._hierarchy, self._joints = hierarchy, robot.joint_names

    def effort(self, joint: int) -> str:
        return f"{self._joints[joint]} effort limit"

    def limit(self, number: int, row: int, side: int, kind: int | None = None) -> str:
        if kind is None:
            rows = self._hierarchy.shaper.bounded(number)
            kind = int((rows.upper_limit if side > 0 else rows.lower_limit)[row])
        end = ("upper " if side > 0 else "lower ") if kind == _POSITION else ""
        return f"{self._row(number, row)} {end}{_LIMITS[kind]} limit"

    def unmet(self) -> dict[str, float]:
        unmet: dict[str, float] = {}
        if self._hierarchy.result is None:
            return unmet
        for number in range(len(self._hierarchy.groups) + 1):
            rows = self._hierarchy.shaper.bounded(number)
            value = np.where(np.isinf(rows.value), np.nan, rows.value)
            for side, excess in ((-1, rows.least - value), (1, value - rows.most)):
                for row in np.flatnonzero(excess > UNMET):
                    unmet[self.limit(number, int(row), side, _POSITION)] = float(excess[row])
        return unmet

    def stops(self, lowest: int) -> list[Stop]:
        """The position limits that are reached, down to one priority."""
        stops, size = [], len(self._joints)
        for number in range(lowest + 1):
            rows = self._hierarchy.shaper.bounded(number)
            jacobian = rows.jacobian.reshape(-1, size) if number else np.eye(size)
            value = np.where(np.isinf(rows.value), np.nan, rows.value)
            for side, gap in ((-1, value - rows.least), (1, rows.most - value)):
                for row in np.flatnonzero(gap < UNMET):
                    name = self.limit(number, int(row), side, _POSITION)
                    stops.append(Stop(name, side * jacobian[row]))
        return stops

    def _row(self, number: int, row: int) -> str:
        if number == 0:
            return self._joints[row]
        for task in self._hierarchy.groups[number - 1]:
            if row < task.bounded_rows:
                return f"{task.name} {task.quantity.labels[row]}"
            row -= task.bounded_rows
        raise IndexError(row)
