"""Puts the core's numbers into words. Computed on request, never in a cycle."""

from dataclasses import dataclass, field
from operator import attrgetter

import numpy as np

from esns_controller import _core
from esns_controller.control.blame import Stop, blame, sideways_stops
from esns_controller.control.detours import NO_WAY, detour_phases
from esns_controller.control.program import Program
from esns_controller.tasks import Task
from esns_controller.tolerances import POSITION_TOLERANCE

SLOWED = 0.999
_MOST_REASONS = 3
_POSITION = 0
_LIMITS = ("position", "velocity", "acceleration", "effort", "jerk")  # as the core numbers them
MISSED = 5e-3  # m/s or rad/s


@dataclass(frozen=True)
class PriorityStatus:
    priority: int
    scale: float
    errors: dict[str, float]  # by task, as `Task.errors` gives them
    slowed_by: tuple[str, ...]  # such as "a2 velocity limit"; the strongest first
    detours: dict[str, str] = field(default_factory=dict)  # by task, such as "on a detour"
    blocked: bool = False  # it gets no nearer, and rests until something changes

    @property
    def hindrance(self) -> str:
        """Such as "blocked by floor distance lower position limit", or nothing."""
        verb = "blocked" if self.blocked else "slowed"
        return f"{verb} by {', '.join(self.slowed_by)}" if self.slowed_by else ""


@dataclass(frozen=True)
class Status:
    priorities: tuple[PriorityStatus, ...]
    unmet_limits: dict[str, float]  # position limits that are passed, and by how much
    stopped_by: str | None
    warnings: tuple[str, ...] = ()  # such as states that come at another rate than the stack says
    speed_override: float = 1.0
    speed_scaling: float = 1.0  # the driver's own
    wrenches: dict[str, tuple[float, ...]] = field(default_factory=dict)  # measured, by task


def stop_reason(program: Program, core: _core.Core, given: str) -> str | None:
    """`given` is the reason of whoever asked for the stop. core/control/stop.hpp has the causes."""
    cause, index, amount = core.stopped
    if not cause or given:
        return given if cause else None
    control, tasks = program.stack.control, [task for group in program.groups for task in group]
    blamed = dict(enumerate(tasks))
    reasons = (
        lambda: "stop requested",
        lambda: "no state",
        lambda: (
            f"joint '{program.robot.joint_names[index]}' is {amount:.3f} from its command, past "
            f"control.max_following_error ({control.max_following_error:g})"
        ),
        lambda: f"states come {amount:.3g} s apart, past control.state_timeout",
        lambda: f"internal error: task '{blamed[index].name}' is NaN or not finite",
        lambda: "internal error: the solver's numbers are not finite, or its weight not definite",
        lambda: "deactivated",
        lambda: "the node fell silent, and only it hears of a joint that the tasks depend on",
        lambda: (
            f"the point cloud of task '{blamed[index].name}' is older than its cloud.timeout "
            f"({blamed[index].settings.cloud.timeout:g} s)"  # type: ignore[attr-defined]
        ),
        lambda: _wrench_fault(blamed[index], "is older than", "sensor.timeout", "s"),
        lambda: f"the wrench of task '{blamed[index].name}' is NaN or not finite",
        lambda: _wrench_fault(blamed[index], f"is {amount:.1f} N, past", "max_force", "N"),
        lambda: _wrench_fault(blamed[index], f"is {amount:.1f} Nm, past", "max_torque", "Nm"),
        lambda: f"the node fell silent while task '{blamed[index].name}' had a wanted wrench",
    )
    try:
        return reasons[cause - 1]()
    except (KeyError, AttributeError):  # a hosted core keeps its stop through any change of stack
        return "a task had a fault, and has since been changed or removed"


def _wrench_fault(task: Task, finding: str, key: str, unit: str) -> str:
    most = attrgetter(key)(task.settings.compliance)
    stale = "is stale: it " if key == "sensor.timeout" else ""
    return f"the wrench of task '{task.name}' {stale}{finding} compliance.{key} ({most:g} {unit})"


def describe(program: Program, core: _core.Core, stopped_by: str | None) -> Status:
    names, priorities = _LimitNames(program, core), []
    phases = {} if stopped_by else detour_phases(program.groups, core)
    hidden = len(program.groups) - len(program.priorities)
    for index, (scale, blocking, scaling, pacing, miss, resting) in enumerate(core.explain()):
        if index < hidden:
            continue
        reasons = [names.limit(*row) for row in blocking]
        if not reasons and np.linalg.norm(miss) > (0 if resting else MISSED) and not stopped_by:
            *higher, own = ([t for t in group if t.target] for group in program.groups[: index + 1])
            above = [task for group in higher for task in group]
            reasons = blame(
                own, miss, above, names.stops(index + 1) + sideways_stops(program.robot)
            )
        reasons += [names.limit(*row) for row in scaling]
        if scale < SLOWED and not reasons:
            reasons = [names.limit(*row) for row in pacing]
        reasons = reasons or _pauses(core)
        distinct = () if stopped_by else tuple(dict.fromkeys(reasons))[:_MOST_REASONS]
        listed = (task for task in program.groups[index] if task.name in program.tasks)
        errors = {task.name: task.errors()[0] for task in listed}
        priority = program.priorities[index - hidden]
        detours = {name: phases[name] for name in errors if name in phases}
        blocked = resting and bool(distinct) and set(detours.values()) <= {NO_WAY}
        priorities.append(PriorityStatus(priority, scale, errors, distinct, detours, blocked))
    speeds = core.speed_override, core.speed_scaling
    wrenches = {
        name: tuple(task.compliance.measured.tolist())
        for name, task in program.tasks.items()
        if task.compliance
    }
    warnings = _warnings(program, core)
    return Status(tuple(priorities), names.unmet(), stopped_by, warnings, *speeds, wrenches)


def _pauses(core: _core.Core) -> list[str]:
    if core.solved or core.speed_override * core.speed_scaling == 1:
        return []
    by_user = core.speed_override <= core.speed_scaling
    return ["the speed override" if by_user else "the driver's speed scaling"]


def _warnings(program: Program, core: _core.Core) -> tuple[str, ...]:
    found = []
    if period := core.stray_period:
        rate = float(f"{1 / period:.2g}")
        found.append(
            f"states come {rate:g} times a second, but control.rate is "
            f"{program.stack.control.rate:g}. Set control.rate to {rate:g}."
        )
    if count := core.cycles_out_of_work:
        found.append(f"the solver reached its cap on work in {count} cycles, which braked instead.")
    for name, task in program.tasks.items():
        found += [f"task '{name}' {trouble}" for trouble in task.quantity.troubles()]
        if task.compliance and task.compliance.compiled.awaits_reading:
            found.append(f"task '{name}' has had no measured wrench, so the robot holds still.")
    return tuple(found)


class _LimitNames:
    """Priorities count from 1 here; 0 is the joints' own limits."""

    def __init__(self, program: Program, core: _core.Core) -> None:
        self._groups, self._joints, self._core = program.groups, program.robot.joint_names, core
        self._by_effort_rate = program.planned_jerk < program.limits.jerk

    def limit(self, number: int, row: int, side: int, kind: int = _POSITION) -> str:
        end = ("upper " if side > 0 else "lower ") if kind == _POSITION else ""
        if number == 0 and _LIMITS[kind] == "jerk" and self._by_effort_rate[row]:
            return "the effort rate limit"
        if number == 0:
            return f"{self._joints[row]} {end}{_LIMITS[kind]} limit"
        task, row = self._row(number, row)
        if task.limits and (speed := task.limits.speed_of(row)):
            return f"{task.name} {speed.replace('_', ' ')} limit"
        return f"{task.name} {task.quantity.label(row)} {end}{_LIMITS[kind]} limit"

    def unmet(self) -> dict[str, float]:
        passed = (
            self._nearer_than(-POSITION_TOLERANCE, len(self._groups)) if self._core.solved else []
        )
        return {self.limit(number, row, side): -gap for number, row, side, gap in passed}

    def stops(self, lowest: int) -> list[Stop]:
        """The position limits that are reached, down to one priority."""
        stops, size = [], len(self._joints)
        for number, row, side, _ in self._nearer_than(POSITION_TOLERANCE, lowest):
            jacobian = (
                self._core.bounded(number).jacobian.reshape(-1, size) if number else np.eye(size)
            )
            stops.append(Stop(self.limit(number, row, side), side * jacobian[row]))
        return stops

    def _nearer_than(self, most: float, lowest: int) -> list[tuple[int, int, int, float]]:
        """Each such position limit's priority, row, side and gap."""
        found = []
        for number in range(lowest + 1):
            rows = self._core.bounded(number)
            value = np.where(np.isinf(rows.value), np.nan, rows.value)
            for side, gaps in ((-1, value - rows.least), (1, rows.most - value)):
                found += [
                    (number, int(row), side, float(gaps[row]))
                    for row in np.flatnonzero(gaps < most)
                ]
        return found

    def _row(self, number: int, row: int) -> tuple[Task, int]:
        for task in self._groups[number - 1]:
            if row < task.bounded_rows:
                return task, row
            row -= task.bounded_rows
        raise IndexError(row)
