"""A whole `Controller.step` against Pink and PlaCo, on the same recorded cycles.

    python -m benchmarks.cycle [--memory]

Peers get each cycle's joint positions and the goals ready-made; our time includes working them out.
"""

import argparse
import functools
import resource
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pinocchio as pin

from benchmarks import problems
from benchmarks.peers import Goal, Pink, Placo, tracked_tasks
from benchmarks.timing import Contender, report, time_in_turns
from esns_controller import Controller
from esns_controller.sim import IdealPlant
from esns_controller.tasks import Task

OURS, PINK, PLACO = "Controller.step", "Pink with DAQP", "PlaCo"
AGREEMENT = 0.02  # the median relative difference in the hand's velocity
STACKS = {"iiwa": problems.iiwa, "dual arm": problems.dual_arm, "humanoid": problems.humanoid}
Calls = Iterator[Callable[[], object]]


class Cycle(NamedTuple):
    """In the model's joint order."""

    q: np.ndarray
    goals: list[Goal]  # where each task is asked to be one cycle on
    jacobian: np.ndarray  # of the most important hand that moves
    velocity: np.ndarray
    unscaled: bool


def stepping(make: Callable[[], Controller], count: int) -> Contender:
    """Runs an ideal robot once. Each pass then gets its states again, and so does the same."""
    controller, states = make(), []
    plant = IdealPlant(controller)
    controller.reset(plant.position)
    for _ in range(count):
        states.append((plant.position, plant.velocity))
        plant.step(controller.step(*states[-1]), controller.period)
    if controller.stopped_by:
        raise SystemExit(f"the controller stopped: {controller.stopped_by}")

    def calls() -> Calls:
        controller.reset(states[0][0])
        return (functools.partial(controller.step, q.copy(), v.copy()) for q, v in states)

    return calls


def record(controller: Controller, count: int) -> list[Cycle]:
    order, tasks, cycles = controller.robot.coupling, tracked_tasks(controller), []
    hand = next(task for task in tasks if task.settings.target.source in ("star", "circle"))
    command = controller.reset(controller.initial_position)
    for _ in range(count):
        q = command.position
        command = controller.step(q, command.velocity)
        goals = [_goal(task, q, controller) for task in tasks]
        unscaled = command.scales[controller.priorities.index(hand.priority)] == 1
        jacobian = hand.jacobian[:3] @ order.T
        cycles.append(Cycle(order @ q, goals, jacobian, order @ command.velocity, unscaled))
    return cycles


def _goal(task: Task, q: np.ndarray, controller: Controller) -> Goal:
    """The reference's motion in a cycle, and the share of the error that the gain closes."""
    reference, value, dt = task.target.reference, task.value, controller.period
    share, step = task.settings.gain * dt, reference.velocity * dt
    if task.settings.quantity == "frame":
        now, wanted = pin.XYZQUATToSE3(value), pin.XYZQUATToSE3(reference.position)
        shift = step[:3] + share * (wanted.translation - now.translation)
        turn = step[3:] + share * pin.log3(wanted.rotation @ now.rotation.T)
        return pin.SE3(pin.exp3(turn) @ now.rotation, now.translation + shift)
    posture, joints = q.copy(), list(map(controller.robot.joint_index, task.quantity.labels))
    posture[joints] = value + step + share * (reference.position - value)
    return controller.robot.coupling @ posture


def pink_calls(peer: Pink, cycles: list[Cycle]) -> Calls:
    return (functools.partial(peer.step, cycle.q, cycle.goals) for cycle in cycles)


def placo_calls(peer: Placo, cycles: list[Cycle]) -> Calls:
    for cycle in cycles:
        peer.prepare(cycle.q, cycle.goals)
        yield peer.step


def check_agreement(name: str, velocities: list[np.ndarray], cycles: list[Cycle]) -> None:
    differences = [
        np.linalg.norm(cycle.jacobian @ (velocity - cycle.velocity)) / speed
        for velocity, cycle in zip(velocities, cycles, strict=True)
        if cycle.unscaled and (speed := np.linalg.norm(cycle.jacobian @ cycle.velocity)) > 0.01
    ]
    median = np.median(differences)
    print(f"  {name} moves the hand as we do within {median:.2%} in {len(differences)} cycles")
    if not median < AGREEMENT:
        raise SystemExit(f"{name} does not solve the same problem")


def compare(name: str, count: int) -> None:
    make = STACKS[name]
    controller = make()
    print(f"{name}: {controller.robot.size} joints, {len(controller.priorities)} priorities")
    cycles, pink, placo = record(controller, count), Pink(controller), Placo(controller)
    contenders = {
        OURS: stepping(make, count),
        PLACO: lambda: placo_calls(placo, cycles),
        PINK: lambda: pink_calls(pink, cycles),
        "ours at torque level": stepping(lambda: make("torque"), count),
    }
    if name == "dual arm":
        contenders["ours, self-collision"] = stepping(problems.dual_arm_with_self_collision, count)
    steps = [call()[placo.columns] / controller.period for call in contenders[PLACO]()]
    check_agreement(PLACO, steps, cycles)
    check_agreement(PINK, [call() for call in contenders[PINK]()], cycles)
    print(report(time_in_turns(contenders, count, passes=3), OURS), flush=True)


def memory_growth(cycles: int = 1_000_000, warm_up: int = 20_000) -> None:
    def resident() -> int:
        return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize()

    controller = problems.iiwa()
    command = controller.reset(controller.initial_position)
    for cycle in range(warm_up + cycles):
        if cycle == warm_up:
            before = resident()
        command = controller.step(command.position, command.velocity)
    print(f"memory grew by {(resident() - before) / 1e6:.3f} MB in {cycles} cycles")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cycles", type=int, default=problems.CYCLES)
    parser.add_argument("--memory", action="store_true", help="measure growth instead")
    arguments = parser.parse_args()
    if arguments.memory:
        memory_growth()
    else:
        for name in STACKS:
            compare(name, arguments.cycles)


if __name__ == "__main__":
    main()
