"""Gives the tasks that wait for input somewhere to go, so that a simulation shows them moving."""

from dataclasses import replace

import numpy as np

from esns_controller.arrays import Array
from esns_controller.config import Stack
from esns_controller.control import Controller
from esns_controller.errors import EsnsError
from esns_controller.tasks.targets.paths import Waypoints

SWING = (0.05, 0.2)  # of a sliding joint, in m, and of a turning one, in rad
_LEAST_LEG_TIME = 1.5  # s
_SPEED_SHARE = 0.25  # of a joint's limit, on average over a leg


def input_tasks(controller: Controller) -> list[str]:
    targets = {name: task.settings.target for name, task in controller.tasks.items()}
    return [name for name, target in targets.items() if target and target.source == "input"]


def with_tour(controller: Controller) -> Stack:
    """Its stack, with each input target going to two places nearby and back.

    The places are those of postures within the joints' limits, so any robot can reach them.
    """
    if not (names := input_tasks(controller)):
        raise EsnsError("--tour needs a task with target: {source: input}. Remove the flag.")
    postures = _postures(controller)
    legs = np.abs(np.diff([controller.initial_position, *postures], axis=0))
    duration = max(_LEAST_LEG_TIME, (legs / controller.limits.velocity).max() / _SPEED_SHARE)
    values: dict[str, list[Array]] = {name: [] for name in names}
    for posture in postures:
        controller.reset(posture)
        for name in names:
            values[name].append(controller.tasks[name].value.copy())
    tasks = dict(controller.stack.tasks)
    for name in names:
        size = controller.tasks[name].quantity.space.position_size
        positions, orientations = np.hsplit(np.array(values[name]), [size])
        target = Waypoints.Settings(
            source="waypoints",
            positions=tuple(positions.ravel().tolist()),
            orientations=tuple(orientations.ravel().tolist()) or None,
            durations=(float(duration),),
        )
        tasks[name] = replace(tasks[name], target=target)
    return replace(controller.stack, tasks=tasks)


def _postures(controller: Controller) -> list[Array]:
    start, limits = controller.initial_position, controller.limits
    swing = np.array([SWING[joint.turns] for joint in controller.robot.joints])
    # The first joint swings to both sides and the rest to one, which makes a triangle.
    sides = [np.ones(len(start)), np.append(-1.0, np.ones(len(start) - 1))]
    room = (start + limits.lower) / 2, (start + limits.upper) / 2
    return [*(np.clip(start + side * swing, *room) for side in sides), start]
