"""The figures of docs/compliance.md: how well admittance follows its law, and when it is stable.

python -m benchmarks.contact
"""

from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import signal

from benchmarks.robots import ROBOTS
from esns_controller import Controller
from esns_controller.config import stack_from_parameters
from esns_controller.sim import IdealPlant

LEVELS = ("velocity", "acceleration")
READY = [0.0, 0.5, 0.0, -1.4, 0.0, 1.2416, 0.0]
FORCE, WITHIN, PEAK = 15.0, 0.5, 25.0  # N
STIFFNESSES = [k * 10.0**power for power in (3, 4, 5, 6) for k in (1, 1.5, 2, 3, 5, 7)]
DELAYS = (0, 2, 5, 10, 20, 50)  # cycles of 1 ms


def hand(level: str, **compliance: Any) -> Controller:
    """The iiwa, yielding along z only."""
    task = {"priority": 1, "quantity": "frame", "frame": "tool", "target.source": "fixed"}
    rigid = {"stiffness": [np.inf, np.inf, 0], "angular_stiffness": np.inf, "max_force": 1e6}
    task |= {f"compliance.{key}": value for key, value in (rigid | compliance).items()}
    parameters = ROBOTS["iiwa"].parameters() | {f"tasks.hand.{k}": v for k, v in task.items()}
    parameters |= {"control.level": level, "robot.initial_position": READY}
    return Controller(stack_from_parameters(parameters))


def run(
    controller: Controller, force_at: Callable[[float], float], delay: int, cycles: int
) -> np.ndarray:
    """Returns the height gained, and the force, in each cycle."""
    plant, readings, seen = IdealPlant(controller), deque([0.0] * delay), []
    controller.reset(plant.position)
    start, robot = controller.tasks["hand"].value[2], controller.robot.twin()
    tool = robot.frame("tool")
    for _ in range(cycles):
        robot.update(plant.position, plant.velocity)
        height = tool.pose().translation[2] - start
        readings.append(force := force_at(height))
        controller.set_wrench("hand", [0, 0, readings.popleft(), 0, 0, 0])
        plant.step(controller.step(plant.position), controller.period)
        seen.append((height, force))
    return np.array(seen).T


def law_error(level: str, mass: float, damping: float, stiffness: float, force: float) -> float:
    controller = hand(level, mass=mass, damping=damping, stiffness=[np.inf, np.inf, stiffness])
    heights, _ = run(controller, lambda _: force, 0, 1500)
    times = np.arange(len(heights)) * controller.period
    expected = signal.step(([force], [mass, damping, stiffness]), T=times)[1]
    return np.abs(heights - expected).max() / np.abs(expected).max()


def press(controller: Controller, stiffness: float, delay: int) -> tuple[float, float]:
    """The peak, and the last half second's worst error, on a surface 1 mm away."""
    damping = controller.tasks["hand"].compliance.damping[2]
    cycles = 2500 + round(5e3 * min(damping / stiffness, 1))
    _, forces = run(controller, lambda z: stiffness * max(-1e-3 - z, 0), delay, cycles)
    return forces.max(), np.abs(forces[-500:] - FORCE).max()


def stiffest(controller: Controller, delay: int, peak: float) -> float:
    """Of `STIFFNESSES`, by bisection."""
    low, high = -1, len(STIFFNESSES)
    while high - low > 1:
        middle = (low + high) // 2
        most, error = press(controller, STIFFNESSES[middle], delay)
        low, high = (middle, high) if most < peak and error < WITHIN else (low, middle)
    return STIFFNESSES[low] if low >= 0 else 0


def main() -> None:
    for level in LEVELS:
        print(f"{level} level")
        for case in ((5, 200, 500, -10), (10, 20, 300, -5), (20, 40, 0, -5), (2, 100, 1000, -20)):
            print(f"  mass, damping, stiffness, force {case}: off by {law_error(level, *case):.2%}")
        for damping in (2000, 200):
            controller = hand(level, damping=damping, wrench=[0, 0, -FORCE, 0, 0, 0])
            most, error = press(controller, 20e3, 2)
            print(f"  {damping} N s/m on 20 kN/m: peak {most:.2f} N, then within {error:.3f} N")
            for name, peak in (("settles", np.inf), (f"and peaks under {PEAK:g} N", PEAK)):
                found = [f"{d} ms: {stiffest(controller, d, peak) / 1e3:g}" for d in DELAYS]
                print(f"    {name}, up to kN/m: {', '.join(found)}")


if __name__ == "__main__":
    main()
