"""The settings under which a jerk limit cannot be kept."""

import math

import numpy as np

from esns_controller.config import Stack
from esns_controller.errors import StackError, StackWarning
from esns_controller.robot.limits import JointLimits


def drop_unkept_jerk(stack: Stack, limits: JointLimits) -> list[StackWarning]:
    """Refuses the stack's own jerk limit under such a setting, and leaves out the URDF's."""
    control = stack.control
    if not np.isfinite(limits.jerk).any():
        return []
    if control.shaping == "paper":
        key, why = "control.shaping", "the paper's references would swing for ever under it"
    elif control.level == "velocity" and control.acceleration_limits != "always":
        key, why = "control.acceleration_limits", "it needs the acceleration limits"
    else:
        return []
    if np.isfinite(stack.robot.limits.jerk or math.inf).any():
        raise StackError(
            f"cannot be kept with this {key}: {why}. Remove one of the two.", "robot.limits.jerk"
        )
    limits.jerk[:] = math.inf
    problem = f"the URDF's jerk limit is left out, as {why}. Remove this key to keep it."
    return [StackWarning(problem, key)]
