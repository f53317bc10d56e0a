"""How trajectories are followed: a planner's joints, and a policy's chunks of poses.

    python -m benchmarks.following

Nothing is timed, so the figures are the same on any machine.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline
from scipy.spatial import KDTree

from benchmarks.streams import READY, HandHeld, displaced, make_controller
from esns_controller import Controller
from esns_controller.sim import IdealPlant
from esns_controller.tasks.targets.course import Phase

SPEED = 0.15  # m/s, on average. Faster paths are wider, and some leave the arm's reach
_FINE = 20_001  # samples of a path


class Plan:
    """A spline from rest to rest through random postures, which needs `load` of the limits."""

    def __init__(self, controller: Controller, seed: int, load: float) -> None:
        task, limits = controller.tasks["hand"], controller.limits
        rows = list(map(controller.joint_names.index, task.quantity.labels))
        start, random = controller.initial_position[rows], np.random.default_rng(seed)
        reach = np.minimum(
            np.minimum(start - limits.lower[rows], limits.upper[rows] - start) / 3, 0.5
        )
        postures = np.vstack([start, start + reach * random.uniform(-1, 1, (3, len(rows)))])
        rest = [(1, 0 * start), (2, 0 * start)]

        def spline(duration: float) -> BSpline:
            return make_interp_spline(
                np.linspace(0, duration, 4), postures, 5, bc_type=(rest, rest)
            )

        self.duration = max(
            (np.abs(spline(1)(self._fine(1), order) / most[rows]).max() / load) ** (1 / order)
            for order, most in enumerate((limits.velocity, limits.acceleration, limits.jerk), 1)
        )
        self.at = spline(self.duration)

    @staticmethod
    def _fine(duration: float) -> np.ndarray:
        return np.linspace(0, duration, _FINE)

    def points(self, count: int, derivatives: int) -> list[np.ndarray]:
        times = np.linspace(0, self.duration, count)
        return [times, *(self.at(times, order) for order in range(derivatives + 1))]

    def off_time(self, time: np.ndarray, values: np.ndarray) -> float:
        return float(np.abs(values - self.at(np.minimum(time, self.duration))).max())

    def off_path(self, values: np.ndarray) -> float:
        return float(KDTree(self.at(self._fine(self.duration))).query(values)[0].max())


@dataclass(frozen=True)
class Run:
    """A row a cycle: the task's value at that time, and the joints' velocities after it."""

    time: np.ndarray
    values: np.ndarray
    velocities: np.ndarray


def play(controller: Controller, each: Callable[[int], None], longest: float = 60.0) -> Run:
    """Until the trajectory of the task "hand" has ended. `each` is called before each cycle."""
    plant, values, velocities = IdealPlant(controller), [], []
    controller.reset(plant.position)
    for cycle in range(round(longest / controller.period)):
        each(cycle)
        plant.step(controller.step(plant.position, plant.velocity), controller.period)
        values.append(controller.tasks["hand"].value)
        velocities.append(plant.velocity)
        if controller.trajectory_progress("hand").phase is Phase.FINISHED:
            break
    return Run(np.arange(len(values)) * controller.period, np.array(values), np.array(velocities))


def follow(controller: Controller, *points: np.ndarray) -> Run:
    return play(controller, lambda cycle: cycle or controller.set_trajectory("hand", *points))


def chunks(
    controller: Controller, seed: int, bias: float, duration: float = 6.0
) -> tuple[Run, float]:
    """Five times a second, 16 poses at 15 Hz that are all off by one random amount.

    Returns the run, and how far the hand was from the true path at most.
    """
    path, random = HandHeld(seed, SPEED), np.random.default_rng(seed)
    controller.reset(controller.initial_position)
    start, every = controller.tasks["hand"].value, round(0.2 / controller.period)

    def send(cycle: int) -> None:
        if cycle % every == 0:
            times = np.arange(16) / 15
            places = path(cycle * controller.period + times) + random.normal(0, bias, 6)
            controller.set_trajectory("hand", times, [displaced(start, p) for p in places])

    run = play(controller, send, duration)
    return run, np.linalg.norm(run.values[:, :3] - start[:3] - path(run.time)[:, :3], axis=1).max()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--robots", nargs="+", choices=READY, default=["iiwa"])
    parser.add_argument("--level", default="velocity")
    parser.add_argument("--rate", type=float, default=1000)
    parser.add_argument("--jerk", type=float)
    parser.add_argument("--seeds", type=int, default=3)
    given = parser.parse_args()
    settings = {"control.level": given.level, "control.rate": given.rate}
    settings |= {"robot.limits.acceleration": 9.0, "robot.limits.jerk": given.jerk}
    for robot in given.robots:
        controller = make_controller(robot, settings, joints=True)
        print(f"{robot}: the worst of {given.seeds}")
        for load, derivatives in ((0.5, 0), (0.5, 2), (0.99, 1), (1.5, 1), (4, 0), (100, 2)):
            rows = []
            for seed in range(given.seeds):
                plan = Plan(controller, seed, load)
                run = follow(controller, *plan.points(31, derivatives))
                off = plan.off_time(run.time, run.values) if load < 1 else plan.off_path(run.values)
                rows.append(
                    (1e3 * off, run.time[-1] / Plan(controller, seed, min(load, 1)).duration)
                )
            off, time = np.max(rows, axis=0)
            print(
                f"  {load:g} of the limits, {derivatives} derivatives: {off:.2f} mrad off "
                f"{'time' if load < 1 else 'the path'}, in {time:.2f} of an even slowing's time"
            )
        controller = make_controller(robot, settings)
        for bias in (0, 0.003):
            runs, offs = zip(
                *(chunks(controller, s, bias) for s in range(given.seeds)), strict=True
            )
            jerks = [np.diff(run.velocities, 2, axis=0) * given.rate**2 for run in runs]
            jerk = max(np.sqrt(np.mean(each**2)) for each in jerks)
            print(f"  chunks off by {1e3 * bias:g} mm: {1e3 * max(offs):.1f} mm, jerk {jerk:.0f}")


if __name__ == "__main__":
    main()
