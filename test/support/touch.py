"""A compliant hand on an ideal robot, and things for it to touch."""

from collections import deque

import numpy as np
from support.rig import HAND, POSTURE, Rig

ADMITTANCE_LEVELS = ("velocity", "acceleration")
GUIDED = {"mass": 5, "damping": 200, "stiffness": 0, "angular_stiffness": np.inf}


def compliant(compliance, level="velocity", above=None, robot=None, hand=None, **control):
    """`above` is a task of higher priority."""
    tasks = {"hand": HAND | {"priority": 2, "compliance": compliance} | (hand or {})}
    tasks |= {"posture": POSTURE} | ({"above": {"priority": 1} | above} if above else {})
    return Rig.of(tasks, level, robot, **control)


def push(rig, wrench, seconds):
    """Returns the tool's place before each cycle. Three numbers are a force."""
    wrench = np.append(wrench, np.zeros(6 - len(wrench)))
    frame = rig.controller.tasks["hand"].settings.frame

    def feel():
        rig.controller.set_wrench("hand", wrench)
        return rig.point(frame)

    return rig.run(seconds, feel)


def touch_table(rig, height, stiffness, delay, seconds):
    """A springy table, felt `delay` cycles late. Returns x, y, z and the force in each cycle."""
    readings = deque([0.0] * delay)

    def feel():
        point = rig.point()
        readings.append(force := stiffness * max(height - point[2], 0))
        rig.controller.set_wrench("hand", [0, 0, readings.popleft(), 0, 0, 0])
        return [*point, force]

    return rig.run(seconds, feel)
