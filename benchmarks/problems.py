"""Records the problems that the controller gives its solver, on an ideal robot.

Run on its own, it checks the solver's answers to them against the tests' independent oracle.
"""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks.robots import example_robot
from esns_controller import Controller
from esns_controller.config import stack_from_parameters
from esns_controller.control.problem import Problem
from esns_controller.solver import Solver

CYCLES = 8000  # the paper's star takes 8 s at 1 kHz
DEFAULT_SHAPING = {"control.shaping": None, "control.acceleration_limits": None}


def iiwa(level: str = "velocity") -> Controller:
    """One task on the hand's whole pose, which draws circles, and default settings."""
    circle = {"source": "circle", "to_center": [0.0, 0.0, 0.12], "normal": "x"}
    circle |= {"turns": 2, "duration": 8.0, "repeat": True}
    hand = {"priority": 1, "quantity": "frame", "frame": "tool"}
    hand |= {f"target.{key}": value for key, value in circle.items()}
    parameters = {
        "robot.description": "package://esns_controller/urdf/iiwa7.urdf.xacro",
        "robot.initial_position": [0.0, 0.5, 0.0, -1.4, 0.0, 1.2416, 0.0],
        "control.level": level,
    }
    parameters |= {f"tasks.hand.{key}": value for key, value in hand.items()}
    return Controller(stack_from_parameters(parameters))


def dual_arm(level: str = "velocity") -> Controller:
    """The bundled stack, with the default shaping in place of the paper's."""
    return Controller.from_file("dual_arm", DEFAULT_SHAPING | {"control.level": level})


def dual_arm_with_self_collision() -> Controller:
    clearance = {"priority": 1, "quantity": "body_distance", "limits.position.lower": 0.05}
    added = {f"tasks.clearance.{key}": value for key, value in clearance.items()}
    return Controller.from_file("dual_arm", DEFAULT_SHAPING | added)


def humanoid(level: str = "velocity") -> Controller:
    """Talos, 32 joints, seen from its left foot. The right hand's star is too fast to follow.

    Priorities: the right foot and the balance; the right hand; the left hand and the head; posture.
    """
    leg = [0.0, 0.0, -0.41, 0.86, -0.45, 0.0]
    arm = np.array([0.26, 0.17, 0.0, -1.2, 0.0, 0.0, 0.1])
    mirror = np.array([-1, -1, -1, 1, -1, -1, 1])
    parts = {"leg_left": leg, "leg_right": leg, "torso": [0.0, 0.0], "head": [0.0, 0.0]}
    parts |= {"arm_left": arm, "arm_right": mirror * arm}
    pose = {
        f"{part}_{i}_joint": float(angle)
        for part, angles in parts.items()
        for i, angle in enumerate(angles, 1)
    }
    pose |= {"gripper_left_joint": -0.3, "gripper_right_joint": -0.3}

    ground = {"relative_to": "left_sole_link"}
    frame, fixed = {"quantity": "frame", **ground}, {"target.source": "fixed"}
    star = {"target.source": "star", "target.period": 1.0}
    circle = {"target.source": "circle", "target.to_center": [0.0, 0.1, 0.0]}
    circle |= {"target.turns": 4, "target.duration": 8.0}
    support = {"limits.position.lower": [-0.05, -0.12], "limits.position.upper": [0.05, -0.05]}
    tasks = {
        "foot": {"priority": 1, "frame": "right_sole_link", **frame, **fixed},
        "balance": {"priority": 1, "quantity": "center_of_mass", "axes": "x y"} | ground | support,
        "right_hand": {"priority": 2, "frame": "arm_right_7_link", **frame, **star},
        "left_hand": {"priority": 3, "frame": "arm_left_7_link", "axes": "x y z"} | frame | circle,
        "head": {"priority": 3, "frame": "head_2_link", "axes": "rx ry rz", **frame, **fixed},
        "posture": {"priority": 4, "quantity": "joints", **fixed},
    }
    parameters = {
        "robot.description": example_robot("talos_data/robots/talos_reduced.urdf"),
        "robot.joints": list(pose),
        "robot.initial_position": list(pose.values()),
        "control.level": level,
    }
    for name, task in tasks.items():
        parameters |= {f"tasks.{name}.{key}": value for key, value in task.items()}
    return Controller(stack_from_parameters(parameters))


def _bundled(name: str) -> Callable[..., Controller]:
    return lambda level="velocity": Controller.from_file(name, {"control.level": level})


# Whose problems the solver is timed on. Each takes the control level.
CONTROLLERS: dict[str, Callable[..., Controller]] = {
    "iiwa_star": _bundled("iiwa_star"),
    "dual_arm": _bundled("dual_arm"),
    "humanoid": humanoid,
}


def record(controller: Controller, cycles: int = CYCLES) -> list[Problem]:
    """The arguments of `Solver.solve` in each cycle, on a robot that does as it is told."""
    command = controller.reset(controller.initial_position)
    problems = []
    for _ in range(cycles):
        command = controller.step(command.position, command.velocity)
        problems.append(controller.problem())
    if controller.stopped_by:
        raise RuntimeError(f"the controller stopped: {controller.stopped_by}")
    return problems


def check(problems: list[Problem], every: int) -> str:
    """Solve the cycles in order, and give every so many of the answers to the oracle."""
    sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))
    from support import oracle, stacks

    n = len(problems[0].u_ref)
    solver = Solver(n)
    results = [solver.solve(*problem) for problem in problems]
    for problem, result in zip(problems[::every], results[::every], strict=True):
        oracle.check(stacks.Stack(n, *problem), result)
    iterations = [result.iterations for result in results]
    return (
        f"{n} joints, {len(results[::every])} answers confirmed, "
        f"iterations {np.mean(iterations):.1f} on average and {max(iterations)} at most, "
        f"scaled in {np.mean([result.scales.min() < 1 for result in results]):.0%} of cycles"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cycles", type=int, default=CYCLES)
    parser.add_argument("--every", type=int, default=10, help="check one cycle in so many")
    arguments = parser.parse_args()
    for name, make in CONTROLLERS.items():
        for level in ("velocity", "acceleration", "torque"):
            problems = record(make(level), arguments.cycles)
            print(f"{name}, {level} level: {check(problems, arguments.every)}", flush=True)


if __name__ == "__main__":
    main()
