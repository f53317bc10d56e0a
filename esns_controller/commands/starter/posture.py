"""Finds a start that is away from singularities and from the joints' limits."""

import math

import numpy as np

from esns_controller.arrays import Array
from esns_controller.robot import Frame, JointLimits, Robot

USABLE_RANGE = 0.7  # the middle share of each joint's range that is searched
LEAST_HEIGHT = 0.1  # m above the root frame, which is often on the floor or a table
LOW_COST = 10.0  # for each m that the tip or a joint is lower
_SINGULAR = 1e-6
_STEPS, _TRIES, _SWEEPS = 15, 4, 3


def steerable_rows(robot: Robot, tip: Frame) -> slice:
    """Of the tip's Jacobian: the whole pose if the chain can steer it, or else what it moves."""
    robot.update(np.sin(1.0 + np.arange(robot.size)), np.zeros(robot.size))  # nothing special
    jacobian = tip.jacobian()
    if np.linalg.matrix_rank(jacobian, tol=_SINGULAR) == len(jacobian):
        return slice(0, 6)
    return slice(0, 3) if np.abs(jacobian[:3]).max() > _SINGULAR else slice(3, 6)


def dexterous_posture(robot: Robot, tip: Frame, rows: slice, limits: JointLimits) -> Array:
    """Trades manipulability against the distance from mid-range, one joint at a time."""
    nearest_zero = np.clip(0.0, limits.lower, limits.upper)
    lower = np.maximum(limits.lower, nearest_zero - math.pi)
    upper = np.minimum(limits.upper, nearest_zero + math.pi)
    shares = np.linspace(-USABLE_RANGE, USABLE_RANGE, _STEPS)

    def posture(share: Array) -> Array:
        return (lower + upper + share * (upper - lower)) / 2

    def merit(share: Array) -> float:
        robot.update(posture(share), np.zeros(robot.size))
        singular_values = np.linalg.svd(tip.jacobian()[rows], compute_uv=False)
        lowest = min(pose.translation[2] for pose in (tip.pose(), *robot.joint_poses[1:]))
        # Directions that the chain never has add the same constant to every posture.
        dexterity = np.log(np.maximum(singular_values, _SINGULAR)).sum()
        return float(dexterity - share @ share - LOW_COST * max(0.0, LEAST_HEIGHT - lowest))

    def climbed(share: Array) -> Array:
        for joint in list(range(robot.size)) * _SWEEPS:
            options = np.tile(share, (_STEPS, 1))
            options[:, joint] = shares
            share = max(options, key=merit)
        return share

    starts = np.random.default_rng(0).choice(shares, (_TRIES, robot.size))
    return posture(max(map(climbed, starts), key=merit))
