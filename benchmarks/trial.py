"""One random stack on one robot, and the targets that it is sent."""

import traceback
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pinocchio as pin

from benchmarks.progress import Progress
from benchmarks.pushes import compliance, push
from benchmarks.robots import ROBOTS, Subject
from benchmarks.runner import Runner
from esns_controller import Controller
from esns_controller.config import stack_from_parameters
from esns_controller.tasks.targets import InputTarget
from esns_controller.tasks.targets.course import Phase

REST_SPEED, REST_TIME = 0.01, 1.0  # rad/s, for s
PATIENCE, LONGEST = 10.0, 300.0  # s until rest: from the last real progress, and from the targets
INPUT_PERIOD, QUIET_PERIOD = 0.05, 0.25  # s between twists and reports, and between looks for rest
LONGEST_TRAJECTORY = 60.0  # s, once it is slowed
SLOW_GAPS = (0.01, 0.02, 0.04)  # s between states, whatever control.rate says
# How often a trial has each. With "dynamics", efforts drive the robot through its inertia.
FEATURES = {"twists": 0.4, "collision": 0.08, "reported": 0.3, "slow": 0.15, "dynamics": 0.04}
FEATURES |= {"streams": 0.25, "trajectories": 0.25, "weights": 0.2, "speeds": 0.15, "jerks": 0.15}
FEATURES |= {"detours": 0.06, "stops": 0.15, "overrides": 0.1}
FEATURES |= {"pushes": 0.15, "effort rates": 0.2}


@dataclass
class Trial:
    robot: str
    level: str
    seed: int
    features: tuple[str, ...] = ()
    targets: int = 2
    rates: tuple[float, ...] = (250.0, 500.0, 1000.0)

    def __post_init__(self) -> None:
        self.random = np.random.default_rng(self.seed)
        self.subject: Subject = ROBOTS[self.robot]
        self.counts: Counter[str] = Counter()
        self.work = 0.0, 0, 0  # the share of the cap that a cycle came to, its iterations, the cap
        self._twists: dict[str, np.ndarray] = {}
        self._streams: dict[str, tuple[np.ndarray, np.ndarray]] = {}  # from where, and to where
        self._reported = dict.fromkeys(self.subject.reported, 0.0) if self._has("reported") else {}

    def _has(self, feature: str) -> bool:
        return feature in self.features

    def parameters(self) -> dict[str, Any]:
        random, subject = self.random, self.subject
        parameters = subject.parameters(self._reported) | {"control.level": self.level}
        parameters["control.rate"] = random.choice(self.rates)
        tasks = [self._hand(tip) for tip in subject.tips]
        tasks += [task for task in self._extras() if random.random() < 0.3]
        if self._has("collision"):
            tasks.append({"quantity": "body_distance", "limits.position.lower": 0.02})
        for index, task in enumerate(tasks):
            task.setdefault("priority", int(random.integers(1, 4)))
            if self._has("streams") and task.get("target.source") == "input" and index % 2:
                task["target.smoothing"] = float(random.uniform(0, 0.3))
            if self._has("weights") and "target.source" in task:
                task["weight"] = 10 ** random.uniform(-2, 2)
        if self._has("speeds"):
            for task in tasks:
                task["priority"] += 1
            tasks.append(self._speed_limits(subject.tips[0]))
        if self._has("jerks"):
            parameters["robot.limits.jerk"] = 10 ** random.uniform(1.5, 3.7)
        if self._has("effort rates"):
            # An arm's rate would leave a heavy base so little jerk that rest takes minutes.
            rate, joints = 10 ** random.uniform(2.3, 3.3), parameters.get("robot.joints", [""])
            rates = [np.inf if joint.startswith("base_") else rate for joint in joints]
            parameters["robot.limits.effort_rate"] = rates
        for index, task in enumerate(tasks):
            parameters |= {f"tasks.t{index}.{key}": value for key, value in task.items()}
        return parameters

    def _hand(self, tip: str) -> dict[str, Any]:
        axes = str(self.random.choice(["x y z", "x y z rx ry rz", "x y z rx ry"]))
        hand = {"quantity": "frame", "frame": tip, "axes": axes, "target.source": "input"}
        if self._has("pushes"):
            return hand | compliance(self.random)
        return hand | ({"target.detour": True} if self._has("detours") else {})

    def _speed_limits(self, tip: str) -> dict[str, Any]:
        speed, angular = self.random.uniform([0.1, 0.3], [1.0, 2.0])
        limits = {"limits.speed": speed, "limits.angular_speed": angular}
        return {"quantity": "frame", "frame": tip, "priority": 1} | limits

    def _extras(self) -> list[dict[str, Any]]:
        tip, elbow, random = self.subject.tips[0], self.subject.elbow, self.random
        wall = {
            "normal": random.normal(size=3).tolist(),
            "point": random.normal(0, 0.4, 3).tolist(),
        }
        return [
            {"quantity": "joints", "target.source": "input"},
            {"quantity": "joints", "target.source": "fixed", "priority": 4},
            {"quantity": "frame", "frame": elbow, "axes": "x y z", "target.source": "input"},
            {"quantity": "frame", "frame": elbow, "axes": "y", "limits.velocity": 0.3},
            {"quantity": "plane_distance", "frame": tip, "limits.position.lower": 0.0} | wall,
            {
                "quantity": "axis_angle",
                "frame": tip,
                "direction": "z",
                "limits.position.upper": 1.0,
            },
            {"quantity": "center_of_mass", "axes": "x y", "target.source": "fixed"},
        ]

    def start(self) -> None:
        self.controller = controller = Controller(stack_from_parameters(self.parameters()))
        self._probe = controller.robot.twin()
        dt = float(self.random.choice(SLOW_GAPS)) if self._has("slow") else controller.period
        # An impedance feels any difference between its efforts and the motion as a push.
        dynamics = self._has("dynamics") or (self.level == "torque" and self._has("pushes"))
        self.runner = Runner(controller, self._start(), dt, dynamics)

    def send_targets(self) -> None:
        """Each task gets its own random posture's value, and some get it pushed far away."""
        probe, random, self._twists = self._probe, self.random, {}
        push(self.controller, random, 0.0)
        for name, task in self.controller.tasks.items():
            if task.settings.target is None or task.settings.target.source != "input":
                continue
            probe.update(self._posture(), np.zeros(probe.size))
            away = random.choice([0.0, 0.0, 0.3, 1.5])
            before = task.value
            if self._has("twists") and random.random() < 0.6:
                self._twists[name] = self._twist(task.settings.quantity == "frame")
            elif task.settings.quantity == "joints":
                self.controller.set_target(name, probe.q + away * random.normal(size=probe.size))
            else:
                pose = pin.SE3ToXYZQUAT(probe.frame(task.quantity.settings.frame).pose())
                self.controller.set_target(name, pose[:3] + away * random.normal(size=3), pose[3:])
            self._streams.pop(name, None)
            if self._has("streams") and name not in self._twists:
                self._streams[name] = before, task.target.reference.position
            elif self._has("trajectories") and name not in self._twists:
                self._send_trajectory(name, before, task.target.reference.position)

    def _send_trajectory(self, name: str, start: np.ndarray, end: np.ndarray) -> None:
        """A rough way to the target, from gentle to far too fast."""
        shares = np.linspace(0, 1, self.random.integers(2, 30))[:, None]
        places = (
            start + shares * (end - start) + self.random.normal(0, 0.003, (len(shares), len(start)))
        )
        self.controller.set_trajectory(name, shares[:, 0] * self.random.choice([0.1, 1, 4]), places)

    def _send_streams(self, share: float) -> None:
        """Each goes to its target, with noise, and loses one pose in ten."""
        for name, (start, end) in self._streams.items():
            value = start + share * (end - start) + self.random.normal(0, 5e-4, len(start))
            if self.random.random() < 0.1:
                continue
            if self.controller.tasks[name].settings.quantity == "joints":
                self.controller.set_target(name, value)
            else:
                self.controller.set_target(name, value[:3], value[3:] / np.linalg.norm(value[3:]))

    def _posture(self) -> np.ndarray:
        limits = self.controller.limits
        return self.random.uniform(np.maximum(limits.lower, -2.0), np.minimum(limits.upper, 2.0))

    def _start(self) -> np.ndarray:
        """A robot that its motors cannot hold falls, whatever it is told."""
        probe, limits = self._probe, self.controller.limits
        while True:
            probe.update(self._posture(), np.zeros(probe.size))
            if self.level != "torque" or (np.abs(probe.gravity_effort()) < limits.effort).all():
                return probe.q

    def _twist(self, of_frame: bool) -> np.ndarray:
        """From gentle to far too fast. A frame's may leave its position or orientation alone."""
        random = self.random
        twist = random.normal(
            0, random.choice([0.05, 0.3, 2.0]), 6 if of_frame else self._probe.size
        )
        return twist * np.repeat(random.choice([[1, 1], [1, 0], [0, 1]]), 3) if of_frame else twist

    def _run_inputs(self) -> None:
        """Holds the twists for a while, as the reported joints glide to a new place."""
        random, runner, start = self.random, self.runner, self._reported
        times = np.arange(0, random.uniform(0.5, 4.0), runner.lasting(INPUT_PERIOD))
        way = {name: random.uniform(*self.subject.reported[name]) - start[name] for name in start}
        with_velocities = random.random() < 0.5
        for angle in np.pi * times / times[-1]:
            for name, twist in self._twists.items():
                self.controller.set_target(name, velocity=twist)
            share, rate = (1 - np.cos(angle)) / 2, np.pi * np.sin(angle) / (2 * times[-1])
            self._send_streams(share)
            self._reported = {name: start[name] + share * way[name] for name in way}
            velocities = {name: rate * way[name] for name in way if with_velocities}
            self.controller.report_joints(self._reported, velocities)
            runner.run(INPUT_PERIOD)

    def _stop_and_resume(self) -> None:
        self.runner.run(self.random.uniform(0.05, 1.5))
        if self.controller.stopped_by:
            return
        self.controller.stop()
        for _ in range(round(PATIENCE / QUIET_PERIOD)):
            self.runner.run(QUIET_PERIOD)
            if self.controller.braked:
                self.runner.resume()
                self.send_targets()
                return

    def _run_trajectories(self) -> None:
        """Rest counts from when each has ended, or stands blocked."""
        targets = [task.target for task in self.controller.tasks.values()]
        inputs = [target for target in targets if isinstance(target, InputTarget)]
        for _ in range(round(LONGEST_TRAJECTORY / QUIET_PERIOD)):
            now = [target.progress for target in inputs]
            if not any(each.phase is Phase.RUNNING and each.blocked_for < 1 for each in now):
                return
            self.runner.run(QUIET_PERIOD)

    def run_to_rest(self) -> None:
        runner, still, waited = self.runner, 0.0, 0.0
        for size in (20.0, 20.0, 0.0) * self._has("pushes"):
            push(self.controller, self.random, size)
            runner.run(self.random.uniform(0.1, 1.0))
        if self._twists or self._streams or self._reported:
            self._run_inputs()
        if self._has("stops") and self.random.random() < 0.5:
            self._stop_and_resume()
        for _ in range(4 * self._has("overrides")):
            self.controller.set_speed_override(self.random.choice([0, 0.01, 0.3, 1]))
            runner.run(self.random.uniform(0.05, 1.0))
        self.controller.set_speed_override(1)
        self._run_trajectories()
        runner.run(QUIET_PERIOD)
        progress = Progress(self.controller)
        while still < REST_TIME and waited - still < min(progress.last + PATIENCE, LONGEST):
            span, speed = runner.lasting(QUIET_PERIOD), np.abs(runner.run(QUIET_PERIOD)).max()
            still, waited = still + span if speed < REST_SPEED else 0.0, waited + span
            progress.look(waited)
        cycles, faults = runner.review()
        self.counts.update(faults + ["no rest"] * (still < REST_TIME))
        self.counts.update(dict.fromkeys(("cycles", *self.features), cycles), targets=1)
        cap = self.controller.program.fields["control"]["most_iterations"]
        self.work = runner.most_iterations / cap, runner.most_iterations, cap

    def run(self) -> Counter[str]:
        try:
            self.start()
            for _ in range(self.targets):
                self.send_targets()
                self.run_to_rest()
                if self.controller.stopped_by:
                    break
        except Exception:
            traceback.print_exc()
            self.counts["exceptions"] += 1
        self.counts["stacks"] += 1
        return self.counts
