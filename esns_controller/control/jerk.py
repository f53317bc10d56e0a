"""What a jerk limit needs to know of a stack, and the settings under which it cannot be kept."""

import math
from collections.abc import Iterable

import numpy as np

from esns_controller.config import Stack
from esns_controller.errors import StackError, StackWarning
from esns_controller.robot.limits import JointLimits
from esns_controller.tasks import Task

_LINEAR = ("joints", "joint_combination")


def is_curved(tasks: Iterable[Task]) -> bool:
    """Whether the Jacobian of any of them turns as the robot moves."""
    return any(task.settings.quantity not in _LINEAR for task in tasks)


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
