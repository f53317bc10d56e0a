"""The rules by which a simulation ends."""

import numpy as np

from esns_controller.arrays import Array
from esns_controller.control import Controller
from esns_controller.control.detours import NO_WAY, SEARCHING, detour_phases, seekers
from esns_controller.tasks.targets import Trajectory

REST_SPEED, REST_TIME = 1e-3, 1.0  # rad/s or m/s, and s
LONGEST_SETTLING = 60.0  # s
PATIENCE = 5.0  # s, in which a slowed clock must advance by...
LEAST_ADVANCE = 1e-3  # ...this share of that time, or of its trajectory if that is shorter


class Ending:
    """After a given time. `duration` is what is expected, and `progress` counts up to it."""

    def __init__(self, duration: float) -> None:
        self.duration, self.progress = duration, 0.0
        self.failure: str | None = None

    def reached(self, time: float, velocity: Array) -> bool:
        self.progress = time
        return time >= self.duration - 1e-9


class AtRest(Ending):
    """Once the robot has stood still for a while, but not before `earliest`."""

    def __init__(self, earliest: float) -> None:
        super().__init__(earliest + LONGEST_SETTLING)
        self._moved_at = earliest

    def reached(self, time: float, velocity: Array) -> bool:
        if np.abs(velocity).max() > REST_SPEED:
            self._moved_at = max(self._moved_at, time)
        return super().reached(time, velocity) or time >= self._moved_at + REST_TIME


class AfterDetours(AtRest):
    """A robot that is stuck rests before its detour, and during the search for it."""

    def __init__(self, earliest: float, controller: Controller) -> None:
        super().__init__(earliest)
        self._controller = controller

    def reached(self, time: float, velocity: Array) -> bool:
        phases = detour_phases(self._controller.program.groups, self._controller.core)
        if SEARCHING in phases.values():
            self._moved_at = max(self._moved_at, time)
        rested = super().reached(time, velocity) and time >= self._moved_at + 2 * REST_TIME
        return rested or time >= self.duration


def blockers(controller: Controller) -> dict[str, tuple[str, ...]]:
    """By task, what slowed its priority in the last cycle."""
    return {
        task: own.slowed_by + ("finding no way round",) * (own.detours.get(task) == NO_WAY)
        for own in controller.status().priorities
        for task in own.errors
    }


class AfterTrajectories(Ending):
    """Once each has been run through once, or when a slowed clock waits in vain."""

    def __init__(
        self,
        trajectories: dict[str, Trajectory],
        earliest: float,
        controller: Controller | None = None,
    ) -> None:
        super().__init__(max(earliest, *(each.duration for each in trajectories.values())))
        self._running, self._earliest = dict(trajectories), earliest
        self._controller = controller
        self._advanced = dict.fromkeys(trajectories, (0.0, 0.0))  # when, and to what clock time

    def reached(self, time: float, velocity: Array) -> bool:
        left = max(self._earliest - time, 0.0)
        for name, trajectory in list(self._running.items()):
            if trajectory.finished:
                del self._running[name]
                continue
            left = max(left, trajectory.duration - trajectory.time)
            since, clock = self._advanced[name]
            if trajectory.time - clock >= LEAST_ADVANCE * min(PATIENCE, trajectory.duration):
                self._advanced[name] = (time, trajectory.time)
            elif time - since > PATIENCE:
                self.failure = (
                    f"task '{name}' cannot follow its path: its slowed clock has stood at "
                    f"{trajectory.time:.2f} s for {PATIENCE:g} s"
                )
                if self._controller and (reasons := blockers(self._controller).get(name)):
                    self.failure += f", held back by {', '.join(reasons)}"
        self.progress = self.duration - left
        return self.failure is not None or left == 0


def default_ending(controller: Controller, earliest: float = 0.0) -> Ending:
    """When the trajectories of targets and limits end or, without any, when the robot rests."""
    trajectories = {}
    for name, task in controller.tasks.items():
        if isinstance(task.target, Trajectory):
            trajectories[name] = task.target
        if task.limits is not None and isinstance(task.limits.motion, Trajectory):
            trajectories[f"{name}.limits"] = task.limits.motion
    if trajectories:
        return AfterTrajectories(trajectories, earliest, controller)
    may_detour = seekers(controller.program.groups)
    return AfterDetours(earliest, controller) if may_detour else AtRest(earliest)
