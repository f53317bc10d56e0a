"""Limits that the robot itself calls for. They rank below its joint limits and above all tasks."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import NDArray

from esns_controller.robot import JointLimits, Range, Robot
from esns_controller.tasks import Task, quantity_class
from esns_controller.tasks.settings import LimitSettings

MOST_GRAVITY_SHARE = 0.8  # of an effort limit; the rest is needed to brake


def ranges_for_core(robot: Robot, limits: JointLimits) -> JointLimits:
    """Without a differential base's x and y, which no one wheel keeps. A task of ours does."""
    if robot.drive is None:
        return limits
    on_wheels = np.isin(np.arange(robot.size), (robot.drive.x, robot.drive.y))
    return dataclasses.replace(
        limits,
        lower=np.where(on_wheels, -np.inf, limits.lower),
        upper=np.where(on_wheels, np.inf, limits.upper),
    )


def own_tasks(robot: Robot, limits: JointLimits, weak: NDArray[np.bool_]) -> list[Task]:
    def bounded(name: str, quantity: str, lower: Any, upper: Any, **settings: Any) -> Task:
        within = LimitSettings(position=Range(lower=tuple(lower), upper=tuple(upper)))
        whole = quantity_class(quantity).Settings(
            priority=0, quantity=quantity, limits=within, **settings
        )
        return Task(name, whole, robot, limits)

    # A mimic joint that is listed in `robot.joints` has a command of its own to keep in step.
    tasks = [
        bounded(
            f"mimic {name}",
            "joint_combination",
            [mimic.offset],
            [mimic.offset],
            joints=(name, mimic.leader),
            coefficients=(1.0, -mimic.multiplier),
        )
        for name, mimic in robot.roles.followers.items()
        if name in robot.joint_names
    ]
    if robot.drive:
        place = [robot.drive.x, robot.drive.y]
        lower, upper = limits.lower[place], limits.upper[place]
        if np.isfinite([lower, upper]).any():
            tasks.append(bounded("range of", "joints", lower, upper, joints=("base_x", "base_y")))
    # Once in a posture that it cannot hold, a torque-controlled robot falls through every limit.
    if weak.any():
        most = MOST_GRAVITY_SHARE * limits.effort[weak]
        joints = tuple(np.array(robot.joint_names)[weak].tolist())
        tasks.append(bounded("gravity on", "gravity_effort", -most, most, joints=joints))
    return tasks
