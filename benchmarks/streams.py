"""How a stream of poses is followed: its lag, the joints' jerk, and how far a break is passed.

    python -m benchmarks.streams

Nothing is timed, so the figures are the same on any machine.
"""

import argparse
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pinocchio as pin
from scipy.spatial.transform import Rotation

from benchmarks.robots import ROBOTS
from esns_controller import Controller
from esns_controller.config import stack_from_parameters
from esns_controller.sim import IdealPlant

# Postures with the tool in front of the robot, and room to move.
READY = {
    "iiwa": [0.0, 0.4, 0.0, -1.6, 0.0, 1.14, 0.0],
    "UR5": [0.0, -1.4, 1.7, -1.9, -1.57, 0.0],
    "Panda with gripper": [0.0, -0.2, 0.0, -2.1, 0.0, 1.9, 0.8, 0.02],
}
SPEED, TURNING_SPEED = 0.25, 0.2  # m/s and rad/s, on average
_FREQUENCIES = (0.2, 0.5)  # Hz
_EASING = 1.0  # s in which the path gets up to speed
DURATION = 10.0  # s
COLUMNS = "| | lag, ms | of turning | left, mm | jerk | worst joint's | passed, periods | turning |"


class HandHeld:
    """Three random sines along and about each axis, as a displacement that starts from rest."""

    def __init__(self, seed: int, speed: float = SPEED, turning: float = TURNING_SPEED) -> None:
        random = np.random.default_rng(seed)
        self._rates = math.tau * random.uniform(*_FREQUENCIES, (3, 6))
        self._phases = random.uniform(0, math.tau, (3, 6))
        self._sizes = 1 / self._rates**0.5
        velocity = (
            np.diff(self(np.arange(_EASING, DURATION, 0.01)), axis=0).reshape(-1, 2, 3) / 0.01
        )
        self._sizes *= np.repeat([speed, turning] / np.linalg.norm(velocity, axis=2).mean(0), 3)

    def __call__(self, time: Any) -> np.ndarray:
        time = np.asarray(time)[..., None]
        share = np.clip(time / _EASING, 0, 1)
        waves = self._sizes * np.sin(self._rates * time[..., None] + self._phases)
        return share**3 * (10 - 15 * share + 6 * share**2) * waves.sum(axis=-2)


@dataclass(frozen=True)
class Link:
    """Each pose is sent up to `jitter` periods early or late.

    It is that of the moment at which it is sent or, with `in_transit`, at which it was due.
    """

    rate: float
    jitter: float = 0.15
    noise: float = 0.0  # m or rad, the standard deviation of each entry
    loss: float = 0.0
    in_transit: bool = False

    def __str__(self) -> str:
        return f"{self.rate:g} Hz{', noise and loss' if self.loss else ''}"

    def poses(
        self, path: Callable[[float], np.ndarray], duration: float, seed: int
    ) -> Iterator[tuple[float, np.ndarray]]:
        random = np.random.default_rng([seed, 1])
        for due in np.arange(0, duration, 1 / self.rate):
            sent = due + random.uniform(-self.jitter, self.jitter) / self.rate
            place = path(due if self.in_transit else sent)
            if random.random() >= self.loss:
                yield sent, place + random.normal(0, self.noise, place.shape)


LINKS = Link(10), Link(30), Link(90), Link(30, noise=5e-4, loss=0.05)


@dataclass(frozen=True)
class Run:
    """A row a cycle. `places` and `last` are displacements from the start."""

    time: np.ndarray
    joints: np.ndarray
    places: np.ndarray
    last: np.ndarray
    end: float  # when the last pose came

    def lag(self, path: HandHeld, part: slice = slice(3)) -> tuple[float, float]:
        """The shift in time that best fits the path, and the rms distance that is then left."""
        during = np.flatnonzero((self.time > _EASING) & (self.time < self.end))[::40]
        time, places = self.time[during], self.places[during, part]
        shifts = np.arange(0, 0.4, 0.001)
        left = [np.mean(np.sum((places - path(time - s)[:, part]) ** 2, axis=1)) for s in shifts]
        return float(shifts[np.argmin(left)]), math.sqrt(min(left))

    def jerks(self) -> np.ndarray:
        """Each joint's rms, from the start until the last pose."""
        jerk = (
            np.diff(self.joints[(self.time > 0.1) & (self.time < self.end)], 3, axis=0)
            / self.time[1] ** 3
        )
        return np.sqrt(np.mean(jerk**2, axis=0))

    def passed(self, path: HandHeld, part: slice = slice(3)) -> float:
        """How far it goes past the last pose, in seconds of travel at the path's last velocity."""
        velocity = (path(self.end) - path(self.end - 1e-3))[part] / 1e-3
        beyond = (self.places[self.time > self.end] - self.last)[:, part] @ velocity
        return max(float(beyond.max() / (velocity @ velocity)), 0.0)


def make_controller(robot: str, settings: dict[str, Any], joints: bool = False) -> Controller:
    """A hand that follows input, above a posture."""
    hand = {"priority": 1, "quantity": "frame", "frame": ROBOTS[robot].tips[0]}
    if joints:
        names = make_controller(robot, {}).joint_names[:6]
        hand = {"priority": 1, "quantity": "joints", "joints": names}
    posture = {"priority": 2, "quantity": "joints", "target.source": "fixed"}
    parameters = ROBOTS[robot].parameters() | {"robot.initial_position": READY[robot]}
    for name, task in (("hand", hand | {"target.source": "input"}), ("posture", posture)):
        parameters |= {f"tasks.{name}.{key}": value for key, value in task.items()}
    parameters |= {key: value for key, value in settings.items() if value is not None}
    return Controller(stack_from_parameters({"control.rate": 1000} | parameters))


def displaced(start: np.ndarray, place: np.ndarray) -> np.ndarray:
    """A pose, from another and a displacement."""
    turned = pin.Quaternion(pin.exp3(place[3:]) @ pin.XYZQUATToSE3(start).rotation)
    return np.append(start[:3] + place[:3], turned.coeffs())


def displacements(start: np.ndarray, poses: Any) -> np.ndarray:
    back = Rotation.from_quat(start[3:]).inv()
    poses = np.array(poses)
    return np.c_[poses[:, :3] - start[:3], (Rotation.from_quat(poses[:, 3:]) * back).as_rotvec()]


def play(
    controller: Controller, poses: Iterable[tuple[float, np.ndarray]], rest: float = 0.5
) -> Run:
    """Sends the task "hand" these displacements, on an ideal robot, and waits `rest` seconds."""
    plant, hand, waiting = IdealPlant(controller), controller.tasks["hand"], list(poses)[::-1]
    controller.reset(plant.position)
    start, (end, last) = hand.value, waiting[0]
    is_pose = hand.settings.quantity == "frame"
    time, joints, values = np.arange(0, end + rest, controller.period), [], []
    for now in time:
        while waiting and waiting[-1][0] <= now:
            place = waiting.pop()[1]
            goal = np.split(displaced(start, place), [3]) if is_pose else [start + place]
            controller.set_target("hand", *goal)
        command = controller.step(plant.position, plant.velocity)
        plant.step(command, controller.period)
        joints.append(command.position)
        values.append(hand.value)
    places = displacements(start, values) if is_pose else np.array(values) - start
    return Run(time, np.array(joints), places, last, end)


def figures(run: Run, path: HandHeld, rate: float) -> tuple[float, ...]:
    """One for each of `COLUMNS`. For joints, each pair has the first three and the next three."""
    parts, jerks = (slice(3), slice(3, 6)), run.jerks()
    (lag, left), (turning, _) = (run.lag(path, part) for part in parts)
    passed = (run.passed(path, part) * rate for part in parts)
    return 1e3 * lag, 1e3 * turning, 1e3 * left, np.sqrt(np.mean(jerks**2)), jerks.max(), *passed


def table_row(name: str, rows: list[tuple[float, ...]]) -> str:
    """The median and the worst of each figure."""
    columns = zip(np.median(rows, axis=0), np.max(rows, axis=0), "0010022", strict=True)
    cells = (f"{usual:.{digits}f} ({most:.{digits}f})" for usual, most, digits in columns)
    return f"| {name} | {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--robots", nargs="+", choices=READY, default=["iiwa"])
    parser.add_argument("--seeds", nargs=2, type=int, default=(100, 105), metavar=("FROM", "TO"))
    parser.add_argument("--level", default="velocity")
    parser.add_argument("--acceleration", type=float, help="every joint's limit")
    parser.add_argument("--smoothing", type=float)
    parser.add_argument("--speed", type=float, default=SPEED, help="the path's mean")
    parser.add_argument("--joints", action="store_true", help="send six joints, not a pose")
    parser.add_argument("--in-transit", action="store_true", help="the jitter is the network's")
    given = parser.parse_args()
    settings = {
        "control.level": given.level,
        "robot.limits.acceleration": given.acceleration,
        "tasks.hand.target.smoothing": given.smoothing,
    }
    turning = given.speed * (1 if given.joints else TURNING_SPEED / SPEED)
    print(COLUMNS)
    for robot in given.robots:
        controller = make_controller(robot, settings, given.joints)
        for link in LINKS:
            link, rows = replace(link, in_transit=given.in_transit), []
            for seed in range(*given.seeds):
                path = HandHeld(seed, given.speed, turning)
                run = play(controller, link.poses(path, DURATION, seed))
                rows.append(figures(run, path, link.rate))
            print(table_row(f"{robot}, {link}", rows), flush=True)


if __name__ == "__main__":
    main()
