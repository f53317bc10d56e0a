"""The limits of speed, acceleration and jerk within which efforts change slowly enough.

An effort changes with the jerk, through the inertia, and with the motion itself, through gravity
and the Coriolis terms. Both are sampled over the robot's postures, with every joint at its limits.
"""

import math

import numpy as np

from esns_controller.arrays import Array
from esns_controller.config import Stack
from esns_controller.errors import StackError, StackWarning
from esns_controller.robot import JointLimits, Robot

_KEY = "robot.limits.effort_rate"
_SAMPLES, _STEP = 200, 1e-5  # and s, for a derivative
# Of the rate: for the motion itself, and for that with the jerk. The rest is for feedback.
_MOTION_SHARE, _PLANNED_SHARE = 0.5, 0.9
_LOW_SHARE = 0.5  # of the speed limits


def drop_idle_effort_rate(stack: Stack, limits: JointLimits) -> list[StackWarning]:
    if not np.isfinite(limits.effort_rate).any():
        return []
    if stack.control.level != "torque":
        limits.effort_rate[:] = math.inf
        return [
            StackWarning("never acts below torque level. Remove it, or change the level.", _KEY)
        ]
    if stack.control.shaping == "paper":
        raise StackError(
            "cannot be kept with this control.shaping: the paper's references would swing for ever "
            "under it. Remove one of the two.",
            _KEY,
        )
    return []


def plan_for_effort_rate(
    stack: Stack, robot: Robot, limits: JointLimits
) -> tuple[Array, list[StackWarning]]:
    """Lowers the speeds and accelerations in `limits`, if need be. Returns the jerk for plans."""
    capped = np.isfinite(limits.effort_rate)
    if not capped.any():
        return limits.jerk, []
    rate = limits.effort_rate[capped]
    gravity, motion, inertial = _sample(robot, limits)[:, :, capped]
    if not stack.control.include_gravity and not stack.robot.payload.mass:
        gravity[:] = 0
    # With a share of both limits, the first grows with the share and the second with its square.
    allowed = _MOTION_SHARE * rate
    with np.errstate(divide="ignore"):
        share = min((2 * allowed / (gravity + np.sqrt(gravity**2 + 4 * motion * allowed))).min(), 1)
        left = _PLANNED_SHARE * rate - gravity * share - motion * share**2
        jerk = (left / inertial).min() * limits.acceleration
    limits.velocity[:] *= share
    limits.acceleration[:] *= share
    problem = (
        f"is so low that it leaves {share:.0%} of the speed limits, and a sudden push can throw "
        "the robot. Give the highest rate that it allows, or lower robot.limits.velocity."
    )
    return np.minimum(limits.jerk, jerk), [StackWarning(problem, _KEY)] * int(share < _LOW_SHARE)


def _sample(robot: Robot, limits: JointLimits) -> Array:
    """By sample and joint: the rate of gravity's effort, that of the motion's, and the effort of
    the acceleration limits."""
    probe, random, size = robot.twin(), np.random.default_rng(0), robot.size
    lower, upper = np.clip([limits.lower, limits.upper], -np.pi, np.pi)

    def efforts(q: Array, v: Array, acceleration: Array) -> Array:
        probe.update(q, v)
        gravity = probe.gravity_effort().copy()
        return np.array([gravity, probe.inertia() @ acceleration + probe.bias_effort() - gravity])

    samples = np.zeros((3, _SAMPLES, size))
    for sample in range(_SAMPLES):
        q = random.uniform(lower, upper)
        v, a = random.choice([-1, 1], (2, size)) * [limits.velocity, limits.acceleration]
        change = efforts(q + _STEP * v, v + _STEP * a, a) - efforts(q, v, a)
        samples[:2, sample] = np.abs(change) / _STEP
        samples[2, sample] = np.abs(probe.inertia()) @ limits.acceleration
    return samples
