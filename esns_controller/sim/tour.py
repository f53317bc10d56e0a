"""Gives the tasks that wait for input somewhere to go, so that a simulation shows them moving."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from esns_controller.arrays import Array
from esns_controller.config import Stack
from esns_controller.control import Controller
from esns_controller.errors import EsnsError
from esns_controller.tasks.targets.paths import Waypoints

SWING = (0.05, 0.2)  # of a sliding joint, in m, and of a turning one, in rad
RATES, JITTER = (1, 1000), 0.15  # of a stream: in Hz, and in periods either way
_LEAST_LEG_TIME = 1.5  # s
_SPEED_SHARE = 0.25  # of a joint's limit, on average over a leg


def input_tasks(controller: Controller) -> list[str]:
    targets = {name: task.settings.target for name, task in controller.tasks.items()}
    return [name for name, target in targets.items() if target and target.source == "input"]


def with_tour(controller: Controller) -> Stack:
    """Its stack, with each input target going to two places nearby and back.

    The places are those of postures within the joints' limits, so any robot can reach them.
    """
    names, postures = _toured_tasks(controller, "--tour"), _postures(controller)
    duration = _leg_time(controller, postures)
    values = _values(controller, names, postures)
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


class StreamedTour:
    """Sends the same tour pose by pose, as a headset or a camera would."""

    def __init__(self, controller: Controller, rate: float) -> None:
        names, corners = _toured_tasks(controller, "--stream"), _postures(controller)
        leg_time = _leg_time(controller, corners)
        self.duration = len(corners) * leg_time
        due = np.arange(1, math.ceil(self.duration * rate) + 2)
        self._times = (due + np.random.default_rng(0).uniform(-JITTER, JITTER, len(due))) / rate
        shares = np.clip(self._times[:, None] / leg_time - np.arange(len(corners)), 0, 1)
        eased = shares**3 * (10 - 15 * shares + 6 * shares**2)
        start = controller.initial_position
        postures = start + eased @ np.diff([start, *corners], axis=0)
        self._values = _values(controller, names, postures)
        self._controller, self._sent = controller, 0

    def send(self, time: float) -> None:
        """Sends the last pose that has come due, if it is a new one."""
        if (count := int(np.searchsorted(self._times, time, "right"))) == self._sent:
            return
        self._sent = count
        for name, values in self._values.items():
            size = self._controller.tasks[name].quantity.space.position_size
            position, turn = np.split(values[count - 1], [size])
            self._controller.set_target(name, position, turn if turn.size else None)


def _toured_tasks(controller: Controller, flag: str) -> list[str]:
    if not (names := input_tasks(controller)):
        raise EsnsError(f"{flag} needs a task with target: {{source: input}}. Remove the flag.")
    return names


def _leg_time(controller: Controller, postures: list[Array]) -> float:
    legs = np.abs(np.diff([controller.initial_position, *postures], axis=0))
    return max(_LEAST_LEG_TIME, (legs / controller.limits.velocity).max() / _SPEED_SHARE)


def _values(
    controller: Controller, names: list[str], postures: Iterable[Array]
) -> dict[str, list[Array]]:
    values: dict[str, list[Array]] = {name: [] for name in names}
    for posture in postures:
        controller.reset(posture)
        for name in names:
            values[name].append(controller.tasks[name].value.copy())
    return values


def _postures(controller: Controller) -> list[Array]:
    start, limits = controller.initial_position, controller.limits
    swing = np.array([SWING[joint.turns] for joint in controller.robot.joints])
    # The first joint swings to both sides and the rest to one, which makes a triangle.
    sides = [np.ones(len(start)), np.append(-1.0, np.ones(len(start) - 1))]
    room = (start + limits.lower) / 2, (start + limits.upper) / 2
    return [*(np.clip(start + side * swing, *room) for side in sides), start]
