"""The share of random poses that a hand reaches: by the straight way, with a detour, and by Pink.

    python -m benchmarks.reaching [--arms iiwa] [--surroundings walls bodies] [--ways timed]

Each trial starts at rest in one random posture, and is sent the pose of another. Both keep the
scene's limits. docs/reaching.md has the results.
"""

import argparse
import functools
import importlib.util
import itertools
import logging
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pinocchio as pin

from benchmarks.robots import Subject, example_robot
from benchmarks.runner import Runner
from benchmarks.timing import Summary, time_in_turns
from esns_controller import Controller, StackWarning
from esns_controller.config import stack_from_parameters

TIME_ALLOWED, SPAN = 20.0, 0.1  # s
NEAR = 1e-3  # m, and rad
STILL = 1e-6  # rad/s; a robot that only reacts will not get further
PINK_PERIOD = 0.01  # s

ARMS = {
    "iiwa": Subject("iiwa7.urdf.xacro", ("tool",), "elbow"),
    "UR5": Subject("ur_description/urdf/ur5_robot.urdf", ("tool0",), "forearm_link"),
    "Panda": Subject("panda_description/urdf/panda.urdf", ("panda_hand_tcp",), "panda_link4"),
    "xArm7": Subject("xarm_description/urdf/xarm7.urdf", ("link_eef",), "link4"),
    "Z1": Subject("z1_description/urdf/z1.urdf", ("link06",), "link03"),
    "Jaco2": Subject(
        "kinova_description/robots/kinova.urdf", ("j2s6s200_end_effector",), "j2s6s200_link_3"
    ),
}
SRDFS = {
    "UR5": "ur_description/srdf/ur5.srdf",
    "Panda": "panda_description/srdf/panda.srdf",
    "xArm7": "xarm_description/srdf/xarm7.srdf",
    "Z1": "z1_description/srdf/z1.srdf",
    "Jaco2": "kinova_description/srdf/kinova.srdf",
}
SURROUNDINGS = ("free", "walls", "bodies")
WAYS = ("straight", "detour", "pink", "timed")
_SEARCHING = 1  # among the phases in core/detour/detours.hpp


def _walls(arm: Subject) -> dict[str, dict[str, Any]]:
    """A floor for the hand and the elbow, and a wall behind the robot for the hand."""
    plane = {"quantity": "plane_distance", "frame": arm.tips[0], "normal": [0, 0, 1]}
    floor = plane | {"limits.position.lower": 0.05}
    return {
        "floor": floor,
        "elbow": floor | {"frame": arm.elbow},
        "wall": plane | {"normal": [1, 0, 0], "limits.position.lower": -0.4},
    }


def _bodies(name: str) -> dict[str, dict[str, Any]]:
    """The arm itself, and a ball within its reach."""
    task = {"quantity": "body_distance", "limits.position.lower": 0.02}
    ball = {"shape": "sphere", "size": 0.1, "position": [0.45, 0.2, 0.5]}
    task |= {f"obstacles.ball.{key}": value for key, value in ball.items()}
    return {"apart": task | ({"srdf": example_robot(SRDFS[name])} if name in SRDFS else {})}


def make_controller(
    name: str, surroundings: str, level: str, detour: bool, jerk: float | None = None
) -> Controller:
    arm = ARMS[name]
    limits = {"free": {}, "walls": _walls(arm), "bodies": _bodies(name)}[surroundings]
    tasks = {task: {"priority": 1} | settings for task, settings in limits.items()}
    tasks["hand"] = {"priority": 2, "quantity": "frame", "frame": arm.tips[0]}
    tasks["hand"] |= {"target.source": "input", "target.detour": detour}
    tasks["posture"] = {"priority": 3, "quantity": "joints", "target.source": "fixed"}
    parameters = arm.parameters() | {"control.level": level}
    parameters |= {"robot.limits.jerk": jerk} if jerk else {}
    for task, settings in tasks.items():
        parameters |= {f"tasks.{task}.{key}": value for key, value in settings.items()}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", StackWarning)
        return Controller(stack_from_parameters(parameters))


def _excess(controller: Controller) -> float:
    """How far the last cycle was past the position limits of any task, in their units."""
    rows = map(controller.core.bounded, range(1, len(controller.program.groups) + 1))
    values = ((r, np.where(np.isinf(r.value), np.nan, r.value)) for r in rows)
    gaps = np.concatenate([np.fmax(r.least - value, value - r.most) for r, value in values])
    return float(np.nanmax(gaps, initial=0))


def random_postures(controller: Controller, seed: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each with its hand's pose. They are uniform in the joints' ranges, and keep every limit."""
    limits, rng = controller.limits, np.random.default_rng(seed)
    ends = np.nan_to_num([limits.lower, limits.upper], neginf=-np.pi, posinf=np.pi)
    while True:
        controller.reset(q := rng.uniform(*ends))
        controller.step(q)
        if _excess(controller) == 0:
            yield q, controller.tasks["hand"].value


@dataclass
class Tally:
    times: list[float] = field(default_factory=list)  # to arrive; infinite for a miss
    faults: set[str] = field(default_factory=set)
    excess: float = 0.0

    def __str__(self) -> str:
        arrived = [time for time in self.times if time < np.inf] or [np.nan]
        return (
            f"{np.isfinite(self.times).mean():6.1%}   median {np.median(arrived):4.1f} s, longest "
            f"{max(arrived):4.1f} s   past a wall by {1e3 * self.excess:.3f} mm   "
            + ", ".join(sorted(self.faults))
        )


def reach(controller: Controller, start: np.ndarray, pose: np.ndarray, tally: Tally) -> None:
    """It has arrived once it is near at the ends of two spans in a row."""
    runner = Runner(controller, start, controller.period, dynamics=False)
    controller.set_target("hand", pose[:3], pose[3:])
    walled, arrival, was_near = len(controller.program.groups) > 2, np.inf, False
    history = [np.zeros((2, len(start)))]
    for span in range(round(TIME_ALLOWED / SPAN)):
        for _ in range(10 if walled else 1):
            velocities = runner.run(SPAN / 10 if walled else SPAN)
            history.append(velocities)
            tally.excess = max(tally.excess, _excess(controller) if walled else 0)
        near = max(controller.tasks["hand"].errors()) < NEAR
        if near and was_near:
            arrival = span * SPAN
            break
        was_near = near
        if not controller.tasks["hand"].settings.target.detour and abs(velocities).max() < STILL:
            break
    tally.times.append(arrival)
    tally.faults.update(runner.review()[1])
    jerks = np.diff(np.concatenate(history), 2, axis=0) / controller.period**2
    if (np.abs(jerks) > controller.limits.jerk * (1 + 1e-4)).any():
        tally.faults.add("jerk")


def reach_by_pink(controller: Controller, start: np.ndarray, pose: np.ndarray) -> bool:
    """With the joints' ranges and speed limits, and without a posture task to hold it back."""
    import pink

    logging.disable(logging.WARNING)  # it warns of every rounding at a joint's limit
    robot, limits = controller.robot, controller.limits
    model = robot.model.copy()
    ends = np.sort(
        [robot.coupling @ np.clip(e, -1e3, 1e3) for e in (limits.lower, limits.upper)], 0
    )
    model.lowerPositionLimit, model.upperPositionLimit = ends
    model.velocityLimit = np.abs(robot.coupling @ limits.velocity)
    state = pink.Configuration(model, model.createData(), robot.coupling @ start)
    task = pink.tasks.FrameTask(controller.tasks["hand"].settings.frame, 1.0, 1.0, lm_damping=0.01)
    task.set_target(goal := pin.XYZQUATToSE3(pose))
    for _ in range(round(TIME_ALLOWED / PINK_PERIOD)):
        velocity = pink.solve_ik(state, [task], PINK_PERIOD, solver="daqp", safety_break=False)
        state.integrate_inplace(velocity, PINK_PERIOD)
        miss = goal.actInv(state.get_transform_frame_to_world(task.frame))
        if max(np.linalg.norm(miss.translation), np.linalg.norm(pin.log3(miss.rotation))) < NEAR:
            return True
        if np.abs(velocity).max() < STILL:
            break
    return False


def time_steps(controller: Controller, trials: list[tuple[np.ndarray, np.ndarray]]) -> str:
    """The steps of the first 8 s of each trial, apart by what the hand is doing."""
    cycles, phases = round(8 / controller.period), []
    hand = sum(map(len, controller.program.groups[:-2]))

    def steps() -> Iterator[Callable[[], object]]:
        phases.clear()
        for start, pose in trials:
            last = controller.reset(start)
            controller.set_target("hand", pose[:3], pose[3:])
            for _ in range(cycles):
                phases.append(controller.core.detour(hand))
                yield functools.partial(controller.step, last.position, last.velocity)
                last = controller.core.command()

    times = time_in_turns({"": steps}, cycles * len(trials), passes=3)[""]
    searching = np.equal(phases, _SEARCHING)
    searching[:-1] |= searching[1:]  # the step that begins a search
    parts = {"searching": times[searching], "otherwise": times[~searching]}
    return "".join(f"\n  {name} {Summary.of(own)}" for name, own in parts.items() if len(own))


def measure(name: str, surroundings: str, way: str, given: argparse.Namespace) -> str:
    controller = make_controller(name, surroundings, given.level, way != "straight", given.jerk)
    postures = random_postures(controller, given.seed)
    trials = [(next(postures)[0], next(postures)[1]) for _ in range(given.poses)]
    if way == "timed":
        return time_steps(controller, trials)
    if way == "pink":
        if surroundings != "free" or not importlib.util.find_spec("pink"):
            return "needs pin-pink and daqp, and is run without walls and bodies only"
        return f"{np.mean([reach_by_pink(controller, *trial) for trial in trials]):6.1%}"
    tally = Tally()
    for trial in trials:
        reach(controller, *trial, tally)
    return str(tally)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--arms", nargs="+", choices=ARMS, default=list(ARMS))
    parser.add_argument("--surroundings", nargs="+", choices=SURROUNDINGS, default=["free"])
    parser.add_argument("--ways", nargs="+", choices=WAYS, default=WAYS[:3])
    parser.add_argument("--level", default="velocity")
    parser.add_argument("--jerk", type=float, help="a limit for every joint, in rad/s^3")
    parser.add_argument("--poses", type=int, default=100)
    parser.add_argument("--seed", type=int, default=5000)
    given = parser.parse_args()
    for case in itertools.product(given.arms, given.surroundings, given.ways):
        print("{:6} {:7} {:9}".format(*case), measure(*case, given), flush=True)


if __name__ == "__main__":
    main()
