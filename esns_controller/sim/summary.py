"""A log in a few figures."""

import dataclasses
import json
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from esns_controller.arrays import Array
from esns_controller.sim.log import Log
from esns_controller.tolerances import POSITION_TOLERANCE, RATE_TOLERANCE

JOINT_LIMITS = ("position", "velocity", "acceleration", "jerk", "effort", "effort_rate")
TASK_LIMITS = ("position", "velocity", "speed", "angular_speed", "acceleration")


@dataclass(frozen=True)
class Summary:
    """Its fields are the keys of `esns run --json`. A use of 1 is a limit just reached."""

    duration: float
    cycles: int
    stopped_by: str | None
    scales: dict[str, dict[str, float]]  # by priority: mean, least
    errors: dict[str, dict[str, float]]  # by task: mean, most, last
    orientation_errors: dict[str, dict[str, float]]
    joint_use: dict[str, dict[str, float]]  # by kind of limit, then joint: the most used
    task_use: dict[str, dict[str, float]]  # by kind of limit, then task
    margins: dict[str, float]  # by task: the least distance to a position limit
    blocked_by: dict[str, list[str]] = field(default_factory=dict)  # by task that ends off target
    joints_past: dict[str, list[str]] = field(default_factory=dict)  # by kind of limit
    tasks_past: dict[str, list[str]] = field(default_factory=dict)
    forces: dict[str, dict[str, float]] = field(default_factory=dict)  # N, as `errors`

    @property
    def is_empty(self) -> bool:
        return not (self.scales or self._task_names() or self.joint_use)

    def to_json(self) -> str:
        return json.dumps(_strict(dataclasses.asdict(self)), indent=2)

    def __str__(self) -> str:
        rows = [
            (f"priority {priority}", f"scale: mean {scale['mean']:.4f}, least {scale['least']:.4f}")
            for priority, scale in self.scales.items()
        ]
        rows += [(f"task {name}", line) for name in self._task_names() for line in self._task(name)]
        for kind, uses in self.joint_use.items():
            joint = max(uses, key=uses.__getitem__)
            past = (
                f", PAST it at {', '.join(names)}" if (names := self.joints_past.get(kind)) else ""
            )
            rows.append(
                (
                    f"joint {kind.replace('_', ' ')}",
                    f"up to {uses[joint]:.1%} of the limit ({joint}){past}",
                )
            )
        width = max((len(label) for label, _ in rows), default=0)
        lines = [f"{self.duration:.3f} s in {self.cycles} cycles"]
        lines += [f"  {label:{width}}  {text}" for label, text in rows]
        return "\n".join(lines + ([f"STOPPED: {self.stopped_by}"] if self.stopped_by else []))

    def _task_names(self) -> list[str]:
        limited = [name for uses in self.task_use.values() for name in uses]
        return list(
            dict.fromkeys(
                [*self.errors, *self.orientation_errors, *self.margins, *limited, *self.forces]
            )
        )

    def _task(self, name: str) -> list[str]:
        lines = [
            f"{kind.replace('_', ' ')} up to {uses[name]:.1%} of the limit"
            + (", PAST it" if name in self.tasks_past.get(kind, ()) else "")
            for kind, uses in self.task_use.items()
            if name in uses
        ]
        if (margin := self.margins.get(name)) is not None:
            lines.append(_margin_in_words(margin))
        if force := self.forces.get(name):
            lines.append("force: " + ", ".join(f"{k} {value:.1f} N" for k, value in force.items()))
        if reasons := self.blocked_by.get(name):
            lines.append(f"ends off its target, held back by {', '.join(reasons)}")
        # The error of a task without a target only repeats its margin.
        noise = min(max(-(margin or 0.0), 0.0), POSITION_TOLERANCE)
        errors = {
            "error": self.errors.get(name),
            "orientation error": self.orientation_errors.get(name),
        }
        return [
            f"{label}: " + ", ".join(f"{figure} {value:.3g}" for figure, value in error.items())
            for label, error in errors.items()
            if error and (error["most"] > noise or not lines)
        ] + lines


def summarise(log: Log) -> Summary:
    time = log["time"]
    period = float(np.median(np.diff(time))) if len(time) > 1 else 0.0

    def each(kind: str, reduce: Callable[[Array], Any]) -> dict[str, Any]:
        known = {name: column[~np.isnan(column)] for name, column in log.group(kind).items()}
        return {name: reduce(column) for name, column in known.items() if column.size}

    def uses(pattern: str, kinds: tuple[str, ...]) -> dict[str, dict[str, float]]:
        found = {k: each(pattern.format(k), lambda use: float(np.abs(use).max())) for k in kinds}
        return {kind: by_name for kind, by_name in found.items() if by_name}

    joint_use, task_use = uses("{}_use", JOINT_LIMITS), uses("task_{}_use", TASK_LIMITS)
    margins = each("margin", lambda margin: float(margin.min()))
    excess = {
        joint: (use - 1) * _half_range(log, joint)
        for joint, use in joint_use.get("position", {}).items()
    }
    return Summary(
        duration=round(float(time[-1] - time[0]) + period, 9) if len(time) else 0.0,
        cycles=len(time),
        stopped_by=log.stopped_by,
        scales=each("scale", lambda s: {"mean": float(s.mean()), "least": float(s.min())}),
        errors=each("error", _error_figures),
        orientation_errors=each("orientation_error", _error_figures),
        joint_use=joint_use,
        task_use=task_use,
        margins=margins,
        blocked_by=_blocked_by(log),
        joints_past=_past(excess, joint_use),
        tasks_past=_past({task: -margin for task, margin in margins.items()}, task_use),
        forces={
            task: _error_figures(known)
            for task, force in _force_sizes(log).items()
            if (known := force[~np.isnan(force)]).size
        },
    )


def _force_sizes(log: Log) -> dict[str, Array]:
    parts = [log.group(f"force_{axis}") for axis in "xyz"]
    return {
        task: np.hypot(np.hypot(x, parts[1][task]), parts[2][task])
        for task, x in parts[0].items()
        if task in parts[1] and task in parts[2]
    }


def _margin_in_words(margin: float) -> str:
    if margin < -POSITION_TOLERANCE:
        return f"at worst {-margin:.3g} PAST a position limit"
    if margin <= POSITION_TOLERANCE:
        return "reaches a position limit, and keeps it"
    return f"at worst {margin:.3g} inside its position limits"


def _past(excess: dict[str, float], uses: dict[str, dict[str, float]]) -> dict[str, list[str]]:
    """By kind of limit, who passes it by more than the tolerance."""
    past = {"position": [name for name, amount in excess.items() if amount > POSITION_TOLERANCE]}
    for kind, by_name in uses.items():
        if kind != "position":
            past[kind] = [name for name, use in by_name.items() if use > 1 + RATE_TOLERANCE]
    return {kind: names for kind, names in past.items() if names}


def _half_range(log: Log, joint: str) -> float:
    """In m or rad. A log shows it only if the joint moves; 1 is of the usual order."""
    use, position = log[f"position_use.{joint}"], log.get(f"position.{joint}")
    low, high = np.nanargmin(use), np.nanargmax(use)
    if position is None or not 1e-9 < (change := float(use[high]) - float(use[low])) < math.inf:
        return 1.0
    return float(position[high] - position[low]) / change


def _blocked_by(log: Log) -> dict[str, list[str]]:
    reasons: dict[str, list[str]] = {}
    for name, column in log.group("blocked").items():
        if column[-1:].sum() > 0:
            task, _, reason = name.partition(".")
            reasons.setdefault(task, []).append(reason)
    return reasons


def _error_figures(error: Array) -> dict[str, float]:
    return {"mean": float(error.mean()), "most": float(error.max()), "last": float(error[-1])}


def _strict(value: Any) -> Any:
    """JSON has no infinity."""
    if isinstance(value, dict):
        return {key: _strict(child) for key, child in value.items()}
    return None if isinstance(value, float) and not math.isfinite(value) else value
