"""Random trials of the jerk limit. Every figure is a finite difference of the positions sent.

    python -m benchmarks.jerk_trial [--arms Panda] [--levels torque] [--seeds 0 10]

A trial interrupts the robot in mid-motion, with jumps, twists, changes of stack and stops, and
then waits for rest. docs/jerk.md has the results.
"""

import argparse
import itertools
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pinocchio as pin

from benchmarks.robots import ROBOTS, Subject
from esns_controller import Controller, StackWarning
from esns_controller.config import stack_from_parameters

# libfranka's figures for the Panda, from its rate_limiting.h.
FRANKA = {
    "joints": [f"panda_joint{number}" for number in range(1, 8)],
    "limits.acceleration": [15.0, 7.5, 10.0, 12.5, 15.0, 20.0, 20.0],
    "limits.jerk": [7500.0, 3750.0, 5000.0, 6250.0, 7500.0, 10000.0, 10000.0],
}
ARMS = {
    "iiwa": ROBOTS["iiwa"],
    "UR5": ROBOTS["UR5"],
    "Panda": Subject("panda_description/urdf/panda.urdf", ("panda_link8",), "panda_link4", FRANKA),
    "TIAGo": ROBOTS["TIAGo on its base"],
}
LEVELS = ("velocity", "acceleration", "torque")
JERKS, RATES = (5.0, 20.0, 100.0, 500.0, 5000.0), (250.0, 500.0, 1000.0)
EVENTS = {"jump": 0.35, "far": 0.25, "twist": 0.1, "change": 0.1, "limit": 0.05, "stop": 0.15}
GRACE = 2.0  # s that a lowered jerk limit may take to come into force
REST_SPEED, REST_TIME, PATIENCE = 0.01, 1.0, 40.0  # rad/s, for s, within s
SPAN = 0.05  # s between twists, and between looks for rest


@dataclass
class Outcome:
    """The most that was used of each limit, as a share. Positions are m or rad past theirs."""

    cycles: int
    position: float
    velocity: float
    acceleration: float
    jerk: float
    wall: float
    speed: float
    angular_speed: float
    time_to_rest: float
    faults: int  # stops that nobody asked for


class JerkTrial:
    def __init__(self, arm: str, level: str, seed: int, events: int = 8) -> None:
        self.random = random = np.random.default_rng(seed)
        self.subject, self.events, self.history = ARMS[arm], events, []
        self.tip = self.subject.tips[0]
        self.settings: dict[str, Any] = (
            {"robot.limits.jerk": random.choice(JERKS), "control.rate": random.choice(RATES)}
            | self.subject.parameters()
            | {"control.level": level}
        )
        if arm == "Panda":
            self.settings["control.rate"] = 1000.0  # it takes no other
        self.controller = self._controller(self._tracking())
        self._probe = self.controller.robot.twin()
        self._frame = self._probe.frame(self.tip)
        start = self._start()
        self.settings |= self._task_limits(self._pose(start).translation)
        self.controller = self._controller(self._tracking())
        self._last = self.controller.reset(start)
        self.positions, self._faults = [start] * 3, 0
        self._jerks = [(0, self.controller.limits.jerk)]  # each with its first cycle

    def _controller(self, tasks: dict[str, Any]) -> Controller:
        self.tasks, stack = tasks, stack_from_parameters(self.settings | tasks)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", StackWarning)
            if hasattr(self, "controller"):
                return self.controller.successor(stack)
            return Controller(stack)

    def _tracking(self) -> dict[str, Any]:
        random = self.random
        axes = str(random.choice(["x y z", "x y z rx ry rz", "x y z rx ry", ""]))
        kind = {"quantity": "frame", "frame": self.tip, "axes": axes}
        main = (kind if axes else {"quantity": "joints"}) | {"target.source": "input"}
        tasks = _task("main", 2, main)
        if random.random() < 0.5:
            tasks |= _task("posture", 3, {"quantity": "joints", "target.source": "fixed"})
        return tasks

    def _task_limits(self, point: np.ndarray) -> dict[str, Any]:
        random, tasks = self.random, {}
        self.normal = _unit(random.normal(size=3))
        self.wall = point - random.uniform(0.02, 0.3) * self.normal
        if random.random() < 0.5:
            plane = {"normal": self.normal.tolist(), "point": self.wall.tolist()}
            wall = {"quantity": "plane_distance", "frame": self.tip, "limits.position.lower": 0.0}
            tasks |= _task("wall", 1, wall | plane)
        if random.random() < 0.4:
            limits = {"limits.speed": random.uniform(0.1, 0.6)}
            limits["limits.angular_speed"] = random.uniform(0.5, 2.0)
            tasks |= _task("slow", 1, {"quantity": "frame", "frame": self.tip} | limits)
        return tasks

    def _posture(self) -> np.ndarray:
        limits = self.controller.limits
        return self.random.uniform(np.maximum(limits.lower, -2.5), np.minimum(limits.upper, 2.5))

    def _start(self) -> np.ndarray:
        """A robot that its motors cannot hold falls, whatever it is told."""
        while True:
            self._pose(start := self._posture())
            if (np.abs(self._probe.gravity_effort()) < 0.8 * self.controller.limits.effort).all():
                return start

    def _pose(self, q: np.ndarray) -> pin.SE3:
        self._probe.update(q, np.zeros_like(q))
        return self._frame.pose()

    def _run(self, duration: float) -> float:
        """Returns the speed of the fastest joint."""
        step, last, first = self.controller.step, self._last, len(self.positions) - 1
        for _ in range(max(round(duration / self.controller.period), 1)):
            last = step(last.position, last.velocity)
            self.positions.append(last.position)
        self._last = last
        return np.abs(np.diff(self.positions[first:], axis=0)).max() / self.controller.period

    def _jump(self, push: float = 0.0) -> None:
        posture, random = self._posture(), self.random
        if self.tasks["tasks.main.quantity"] == "joints":
            self.controller.set_target(
                "main", posture + 2 * push * random.normal(size=len(posture))
            )
        else:
            pose = pin.SE3ToXYZQUAT(self._pose(posture))
            self.controller.set_target("main", pose[:3] + push * random.normal(size=3), pose[3:])

    def _far(self) -> None:
        self._jump(self.random.choice([0.3, 1.5]))

    def _twist(self) -> None:
        size = self._probe.size if self.tasks["tasks.main.quantity"] == "joints" else 6
        twist = self.random.normal(0, self.random.choice([0.1, 0.5, 2.0]), size)
        for _ in range(self.random.integers(2, 30)):
            self.controller.set_target("main", velocity=twist)
            self._run(SPAN)

    def _change(self, tasks: dict[str, Any] | None = None) -> None:
        successor = self._controller(tasks or self._tracking())
        successor.take_over(self.controller)
        self.controller = successor

    def _limit(self) -> None:
        self.settings |= {
            "robot.limits.jerk": self.random.choice(JERKS)
        } | self.subject.parameters()
        self._change(self.tasks)
        self._jerks.append((len(self.positions) - 3, self.controller.limits.jerk))

    def _stop(self) -> None:
        self._faults += self.controller.stopped_by is not None
        self.controller.stop()
        for _ in range(round(PATIENCE / SPAN)):
            if self._run(SPAN) == 0 and self.controller.braked:
                break
        self._faults += not self.controller.braked
        self._last = self.controller.reset(self._last.position)
        self._jump()

    def _rest(self) -> float:
        still = waited = 0.0
        while still < REST_TIME and waited < PATIENCE:
            still, waited = still + SPAN if self._run(SPAN) < REST_SPEED else 0.0, waited + SPAN
        return waited - still if still >= REST_TIME else np.inf

    def run(self) -> Outcome:
        for event in ["jump", *self.random.choice(list(EVENTS), self.events, p=[*EVENTS.values()])]:
            self.history.append((str(event), len(self.positions)))
            getattr(self, f"_{event}")()
            self._run(self.random.uniform(0.05, 1.5))
        time_to_rest = self._rest()
        self._faults += self.controller.stopped_by is not None
        return Outcome(
            len(self.positions), *self._joint_uses(), *self._task_uses(), time_to_rest, self._faults
        )

    def _joint_uses(self) -> list[float]:
        limits, q = self.controller.limits, np.array(self.positions)
        uses = [np.maximum(limits.lower - q, q - limits.upper).max()]
        jerk = np.zeros_like(q[3:])
        ends = [first + round(GRACE / self._dt) for first, _ in self._jerks[1:]]
        for (first, limit), end in itertools.zip_longest(self._jerks, ends):
            jerk[first:end] = np.maximum(jerk[first:end], limit)
        for order, limit in enumerate((limits.velocity, limits.acceleration, jerk), 1):
            uses.append(np.abs(np.diff(q, order, axis=0) / limit).max() / self._dt**order)
        return uses

    def _task_uses(self) -> list[float]:
        wall, speed, angular_speed = -np.inf, 0.0, 0.0
        if {"wall", "slow"} & set(self.controller.tasks):
            self.poses = poses = np.array([self._pose(q).homogeneous for q in self.positions])
        if "wall" in self.controller.tasks:
            wall = ((self.wall - poses[:, :3, 3]) @ self.normal).max()
        if "slow" in self.controller.tasks:
            steps = np.diff(poses, axis=0) / self._dt
            speed = np.linalg.norm(steps[:, :3, 3], axis=1).max()
            angular_speed = np.linalg.norm(steps[:, :3, :3], axis=(1, 2)).max() / np.sqrt(2)
            speed /= self.settings["tasks.slow.limits.speed"]
            angular_speed /= self.settings["tasks.slow.limits.angular_speed"]
        return [wall, speed, angular_speed]

    @property
    def _dt(self) -> float:
        return self.controller.period


def _task(name: str, priority: int, settings: dict[str, Any]) -> dict[str, Any]:
    return {f"tasks.{name}.{k}": value for k, value in (settings | {"priority": priority}).items()}


def _unit(vector: np.ndarray) -> np.ndarray:
    return vector / np.linalg.norm(vector)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--arms", nargs="+", choices=ARMS, default=list(ARMS))
    parser.add_argument("--levels", nargs="+", choices=LEVELS, default=LEVELS)
    parser.add_argument("--seeds", nargs=2, type=int, default=(200, 230), metavar=("FROM", "TO"))
    options = parser.parse_args()
    print(
        "| Arm | Level | Cycles | Past a joint's range | Speed | Acceleration | Jerk | Past a wall "
        "| Tool's speed | Tool's angular speed | Longest to rest | Faults |\n" + "|---" * 12 + "|"
    )
    for arm, level in itertools.product(options.arms, options.levels):
        found = [vars(JerkTrial(arm, level, seed).run()) for seed in range(*options.seeds)]
        most = Outcome(**{name: max(each[name] for each in found) for name in found[0]})
        print(
            f"| {arm} | {level} | {sum(each['cycles'] for each in found):,} "
            f"| {max(most.position, 0):.1e} | {most.velocity:.4f} | {most.acceleration:.4f} "
            f"| {most.jerk:.4f} | {max(most.wall, 0) * 1e3:.3f} mm | {most.speed:.4f} "
            f"| {most.angular_speed:.4f} | {most.time_to_rest:.1f} s "
            f"| {sum(each['faults'] for each in found)} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
