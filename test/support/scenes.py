"""One short run of a bundled stack, with targets sent, an obstacle moved, and a stop."""

import numpy as np
from support.robots import IIWA

from esns_controller import Controller
from esns_controller.sim import IdealPlant

CYCLES, STOP = 2400, 2000


def commands(name, level, disturbance=0.0):
    """Each cycle's position, velocity and effort. `disturbance` is added to the start."""
    overrides = {"control.level": level}
    if name == "dual_arm_teleop":  # its base takes no effort
        overrides["control.command"] = "position"
    # What the recorded cycle did not know: to spare slow joints, and to plan for a task's speed.
    if name in ("dual_arm_box", "dual_arm_teleop"):
        overrides |= {"robot.limits.velocity": 0.5, "robot.limits.acceleration": 1.0}
    if level != "velocity" and name in ("iiwa_walls", "iiwa_demo"):
        overrides[f"tasks.{'box' if name == 'iiwa_walls' else 'climb'}.limits.velocity"] = 3.0
    if name == "iiwa_real":
        overrides["robot.description"] = IIWA
        overrides["robot.initial_position"] = [0.0, 0.5, 0.0, -1.4, 0.0, 1.24, 0.0]
    return run(Controller.from_file(name, overrides), disturbance)


def run(controller, disturbance=0.0):
    plant, dt, rows = IdealPlant(controller), controller.period, []
    plant.position = plant.position + disturbance * np.sin(1.0 + np.arange(len(plant.position)))
    controller.reset(plant.position)
    for task in controller.tasks.values():
        if task.target is not None and task.settings.target.source == "input":
            is_frame = task.settings.quantity == "frame"
            goal = task.value[:3] + np.array([-0.1, 0.3, -0.25]) if is_frame else task.value + 0.2
            controller.set_target(task.name, goal)
    for cycle in range(CYCLES):
        if "ball" in getattr(controller.stack.tasks.get("clearance"), "obstacles", ()):
            controller.move_obstacle("clearance", "ball", [0.19, 0.45 - 1e-4 * cycle, 0.72])
        if cycle == STOP:
            controller.stop()
        command = controller.step(plant.position, plant.velocity, dt)
        plant.step(command, dt)
        effort = 0 * command.position if command.effort is None else command.effort
        rows.append([command.position, command.velocity, effort])
    return np.array(rows)
