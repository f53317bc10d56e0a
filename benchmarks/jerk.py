"""The time of a joint move under a jerk limit, over the least possible, which Ruckig gives.

    python -m benchmarks.jerk [--levels velocity] [--moves 50]

Each move is from rest in one random posture to another. It ends when every joint stays within
`NEAR` of its goal, and Ruckig's is timed in the same way. docs/jerk.md has the results.
"""

import argparse
import itertools
from typing import Any

import numpy as np
import ruckig

from benchmarks.jerk_trial import ARMS, LEVELS
from esns_controller import Controller
from esns_controller.config import stack_from_parameters
from esns_controller.robot import JointLimits

NEAR, PATIENCE = 1e-3, 30.0  # rad, and s
CASES = (("Panda", None), ("iiwa", 500.0), ("iiwa", 50.0), ("UR5", 50.0), ("iiwa", 10.0))
GAINS = {"default": {}, "50": {"tasks.arm.gain": 50.0}}


def controller_of(arm: str, jerk: float | None, settings: dict[str, Any]) -> Controller:
    task = {"priority": 1, "quantity": "joints", "target.source": "input"}
    settings = settings | {f"tasks.arm.{key}": value for key, value in task.items()}
    settings |= {"robot.limits.jerk": jerk} if jerk else {}
    return Controller(stack_from_parameters(ARMS[arm].parameters() | settings))


def ours(controller: Controller, start: np.ndarray, goal: np.ndarray) -> np.ndarray:
    commands = [last := controller.reset(start)]
    controller.set_target("arm", goal)
    for _ in range(round(PATIENCE / controller.period)):
        commands.append(last := controller.step(last.position, last.velocity))
        if np.abs(last.position - goal).max() + np.abs(last.velocity).max() < NEAR / 10:
            return np.array([command.position for command in commands])
    raise RuntimeError(f"no arrival at {goal} from {start}")


def optimum(limits: JointLimits, start: np.ndarray, goal: np.ndarray, dt: float) -> np.ndarray:
    move, trajectory = ruckig.InputParameter(len(start)), ruckig.Trajectory(len(start))
    move.current_position, move.target_position = start.tolist(), goal.tolist()
    move.max_velocity, move.max_jerk = limits.velocity.tolist(), limits.jerk.tolist()
    move.max_acceleration = limits.acceleration.tolist()
    ruckig.Ruckig(len(start)).calculate(move, trajectory)
    return np.array([trajectory.at_time(t)[0] for t in np.arange(0, trajectory.duration + dt, dt)])


def cycles_to_arrive(positions: np.ndarray, goal: np.ndarray) -> int:
    return int(np.flatnonzero(np.abs(positions - goal).max(axis=1) > NEAR)[-1]) + 1


def compare(controller: Controller, moves: int, length: float) -> str:
    """`length` is the farthest that a joint goes."""
    random, limits, dt = np.random.default_rng(0), controller.limits, controller.period
    lower, upper = np.maximum(limits.lower, -2.5) + 0.1, np.minimum(limits.upper, 2.5) - 0.1
    ratios, times, overshoot, speed = [], [], 0.0, 0.0
    for _ in range(moves):
        start, far = random.uniform(lower, upper, (2, len(lower)))
        goal = start + (far - start) * min(length / np.abs(far - start).max(), 1)
        path = ours(controller, start, goal)
        least = cycles_to_arrive(optimum(limits, start, goal, dt), goal)
        ratios.append(cycles_to_arrive(path, goal) / least)
        times.append(least * dt)
        overshoot = max(overshoot, ((path - goal) * np.sign(goal - start)).max())
        speed = max(speed, np.abs(np.diff(path, axis=0) / limits.velocity).max() / dt)
    return (
        f"{np.median(times):.2f} s | {np.median(ratios):.2f} | {max(ratios):.2f} "
        f"| {speed:.1%} | {overshoot * 1e3:.2f} mrad"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--levels", nargs="+", choices=LEVELS, default=LEVELS[:2])
    parser.add_argument("--moves", type=int, default=30)
    options = parser.parse_args()
    print(
        "| Arm | Jerk | Level | Gain | Move | Ruckig, median | Ours over it, median | At worst "
        "| Top speed | Overshoot |\n" + "|---" * 10 + "|"
    )
    for (arm, jerk), level, gain in itertools.product(CASES, options.levels, GAINS):
        controller = controller_of(arm, jerk, {"control.level": level} | GAINS[gain])
        for name, length in (("long", np.inf), ("0.3 rad", 0.3)):
            figures = compare(controller, options.moves, length)
            print(f"| {arm} | {jerk or 'Franka'} | {level} | {gain} | {name} | {figures} |")


if __name__ == "__main__":
    main()
