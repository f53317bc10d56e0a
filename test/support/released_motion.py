"""One motion for any stack, made with only the interface of release 0.1, which recorded it."""

import numpy as np

from esns_controller import Controller
from esns_controller.sim import IdealPlant

STEP = np.array([0.03, 0.04, -0.05])  # m, for each frame that takes input
SAMPLES, SAMPLE_TIME = 10, 0.2


def motion(stack, level):
    """The joints and the value of each tracked task, five times a second."""
    controller = Controller.from_file(stack, {"control.level": level, "control.rate": 250})
    plant = IdealPlant(controller)
    controller.reset(plant.position)
    tracked = {name: task for name, task in controller.tasks.items() if task.settings.target}
    for name, task in tracked.items():
        if task.settings.target.source == "input" and task.settings.quantity == "frame":
            controller.set_target(name, task.value[:3] + STEP)
    samples = []
    for _ in range(SAMPLES):
        for _ in range(round(SAMPLE_TIME / controller.period)):
            plant.step(controller.step(plant.position, plant.velocity), controller.period)
        samples.append({"joints": plant.position} | {n: t.value.copy() for n, t in tracked.items()})
    return {name: np.array([sample[name] for sample in samples]) for name in samples[0]}
