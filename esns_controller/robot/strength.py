"""What the motors can do beside carrying the robot."""

import numpy as np
from numpy.typing import NDArray

from esns_controller.arrays import Array
from esns_controller.errors import StackError
from esns_controller.robot.limits import JointLimits
from esns_controller.robot.model import Robot

SAMPLED_POSTURES = 100
WEAK_SHARE = 0.6  # of the effort limit; low, since samples miss the worst posture
LEAST_USABLE_SHARE = 0.1  # a joint that is too weak somewhere must still be able to move


def survey_postures(robot: Robot, limits: JointLimits) -> tuple[Array, NDArray[np.bool_]]:
    """The acceleration that each motor can give beside gravity anywhere, and which are weak."""
    probe, random, still = robot.twin(), np.random.default_rng(0), np.zeros(robot.size)
    lower, upper = np.clip([limits.lower, limits.upper], -np.pi, np.pi)
    gravity, inertial = np.zeros((2, SAMPLED_POSTURES, robot.size))
    for sample in range(SAMPLED_POSTURES):
        probe.update(random.uniform(lower, upper), still)
        gravity[sample] = np.abs(probe.gravity_effort())
        inertial[sample] = np.abs(probe.inertia()) @ limits.acceleration
    if robot.settings.payload.mass and (gravity > limits.effort).any(axis=1).all():
        raise StackError(
            f"is {robot.settings.payload.mass:g} kg, with which the effort limits hold none of "
            f"{SAMPLED_POSTURES} sampled postures. Give kg, and metres for the centre of mass.",
            "robot.payload.mass",
        )
    share = ((limits.effort - gravity) / inertial).min(axis=0).clip(LEAST_USABLE_SHARE, 1.0)
    return share * limits.acceleration, gravity.max(axis=0) > WEAK_SHARE * limits.effort
