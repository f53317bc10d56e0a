"""Finds what keeps a priority from the motion that it asks for, from the last cycle's rows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from esns_controller.arrays import Array
from esns_controller.robot import Robot
from esns_controller.tasks import Task

OUT_OF_REACH = "a singularity or the edge of its reach"
TOO_FEW_JOINTS = "too few joints"
NO_SLIDING = "a base that cannot go sideways"
_WEAK = 0.08  # m/rad; joints that close a miss more slowly than this are near a singularity
_NONE = 1e-6  # a smaller singular value is rounding
_PART = 0.1  # of a vector's length; a smaller part explains nothing


class Stop(NamedTuple):
    """A position limit that is reached, and the joint motion that would pass it."""

    name: str
    outward: Array


def sideways_stops(robot: Robot) -> list[Stop]:
    """A differential base is always between two."""
    if (drive := robot.drive) is None:
        return []
    left, yaw = np.zeros(robot.size), robot.q[drive.yaw]
    left[[drive.x, drive.y]] = -np.sin(yaw), np.cos(yaw)
    return [Stop(NO_SLIDING, left), Stop(NO_SLIDING, -left)]


def blame(
    tasks: Sequence[Task], miss: Array, above: Sequence[Task], stops: Sequence[Stop]
) -> list[str]:
    """`miss` is the rate that the rows of `tasks` lack."""
    miss = miss / np.linalg.norm(miss)
    misses = np.split(miss, np.cumsum([task.tracked_rows for task in tasks])[:-1])
    pulls = [task.jacobian.T @ own for task, own in zip(tasks, misses, strict=True)]
    pull = np.sum(pulls, axis=0)  # the joint motion that would help most
    if np.linalg.norm(pull) > _WEAK and (others := _opponents(pull, above, stops)):
        return others
    rivals = [t.name for t, own in zip(tasks, pulls, strict=True) if np.linalg.norm(own) > _WEAK]
    if len(rivals) > 1 and np.linalg.norm(pull) < _WEAK:
        return [f"a conflict within the priority ({', '.join(rivals)})"]
    missing = (t for t, own in zip(tasks, misses, strict=True) if np.linalg.norm(own) > _PART)
    return [reason for task in missing for reason in _own_reasons(task)] or [OUT_OF_REACH]


def _opponents(pull: Array, above: Sequence[Task], stops: Sequence[Stop]) -> list[str]:
    """The limits and higher tasks whose rows add up to `pull`, the highest taking all it can."""
    size, names = np.linalg.norm(pull), []
    free = np.eye(len(pull))
    for task in above:
        _, values, directions = np.linalg.svd(task.jacobian @ free, full_matrices=False)
        taken = directions[values > _NONE]
        free -= taken.T @ taken
        if np.linalg.norm(taken @ pull) > _PART * size:
            names.append(task.name)
    left = free @ pull
    limits = [
        stop.name
        for stop in stops
        if stop.outward @ left > _PART * size * np.linalg.norm(free @ stop.outward) > _NONE
    ]
    if not limits and not names:  # a task that strains near a singularity lends no joint
        names = [task.name for task in above if np.abs(task.jacobian * pull).max() > _NONE]
    return limits + ([f"higher priorities ({', '.join(names)})"] if names else [])


def _own_reasons(task: Task) -> list[str]:
    values = np.linalg.svd(task.jacobian, compute_uv=False)
    if len(values) == task.tracked_rows and values[-1] > _NONE:
        return [OUT_OF_REACH] if values[-1] < _WEAK else []
    rank = task.usual_rank
    near_singular = rank > 0 and bool(values[rank - 1] < _WEAK / 4)
    return [TOO_FEW_JOINTS] * (rank < task.quantity.needed_rank) + [OUT_OF_REACH] * near_singular
