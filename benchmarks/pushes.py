"""Random compliance, and random pushes, for the soak."""

from typing import Any

import numpy as np

from esns_controller import Controller


def compliance(random: np.random.Generator) -> dict[str, Any]:
    """A task's parameters. A reading stays fresh, so that it need not be sent in every cycle."""
    keys = {
        "mass": random.uniform(1, 10),
        "damping": random.uniform(50, 400),
        "stiffness": random.permutation([0, 2000, random.choice([1000, np.inf])]).tolist(),
        "sensor.timeout": 1e6,
    }
    return {f"compliance.{key}": value for key, value in keys.items()}


def push(controller: Controller, random: np.random.Generator, size: float) -> None:
    """On every compliant task, with about `size` newtons on each axis, and a tenth as torque."""
    for name, task in controller.tasks.items():
        if task.compliance:
            controller.set_wrench(name, size * random.uniform(-1, 1, 6) * np.repeat([1, 0.1], 3))
