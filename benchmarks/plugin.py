"""The plugin in the real controller_manager at 1 kHz, on mock hardware. It needs a colcon build.

python -m benchmarks.plugin timing [--seconds 600]   beside a forward controller, all at once
python -m benchmarks.plugin changes [--count 100]    of the dual arm's stack, in motion
python -m benchmarks.plugin kills [--count 100]      and as many freezes of the node, in motion
"""

import argparse
import contextlib
import signal
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from esns_controller import load_stack
from esns_controller.ros.domains import private_domain, random_domain

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))
from pal_statistics_msgs.msg import Statistics
from support.manager import Manager, User, forward

RATE, FLOOR = 1000, 0.35
BIN_EDGES = 2 ** (np.arange(112) / 8)  # us, as core/host/timing.hpp has them
DEFAULTS = {"control.shaping": None, "control.acceleration_limits": None, "control.rate": RATE}
SLOW_STATES = {"joint_state_broadcaster": {"update_rate": 20}}
CLEARANCE = {"priority": 1, "quantity": "body_distance", "limits.position.lower": 0.05}
IIWA = ("iiwa_star_pose", DEFAULTS | {"tasks.hand.target.repeat": True})


def dual_arm() -> tuple[str, dict[str, Any]]:
    """The paper's motions for ever, with self-collision."""
    moving = [
        name
        for name, task in load_stack("dual_arm").tasks.items()
        if hasattr(task.target, "repeat")
    ]
    changes = {f"tasks.{name}.target.repeat": True for name in moving}
    return "dual_arm", DEFAULTS | changes | {
        f"tasks.clearance.{k}": v for k, v in CLEARANCE.items()
    }


@contextlib.contextmanager
def running(*arguments: Any, **options: Any) -> Iterator[User]:
    with tempfile.TemporaryDirectory() as folder:
        user = User(Manager(folder, *arguments, **options))
        try:
            for command in user.manager.commands:
                user.start(command)
            if not user.spawn():
                raise SystemExit("the controllers could not be started")
            yield user
        finally:
            user.close()


def cycles_so_far(user: User) -> tuple[float, float]:
    """When, and how often the manager has read its hardware, by its own statistics."""
    heard: list[Statistics] = []
    subscription = user.subscribe(Statistics, "controller_manager/statistics/full", heard.append)
    user.wait_until(lambda: heard, "statistics come")
    user.node.destroy_subscription(subscription)
    values = {entry.name: entry.value for entry in heard[0].statistics}
    stamp = heard[0].header.stamp
    return stamp.sec + 1e-9 * stamp.nanosec, values[
        "mock.stats/read_cycle/periodicity/sample_count"
    ]


def update_times(statuses: list[dict[str, Any]]) -> str:
    counts = np.cumsum(np.subtract(statuses[-1]["times"], statuses[0]["times"]))
    median, p99, last = BIN_EDGES[np.searchsorted(counts, np.array([0.5, 0.99, 1]) * counts[-1])]
    late = counts[-1] - counts[np.searchsorted(BIN_EDGES, 1e6 / RATE) - 1]
    return (
        f"update: median {median:.0f}, p99 {p99:.0f}, worst {last:.0f} us, each rounded up by at "
        f"most 9 %; {late:.0f} of {counts[-1]:.0f} near or over the period"
    )


def timing(seconds: float) -> None:
    joints = [f"a{number}" for number in range(1, 8)]
    plain = {
        "controllers": SLOW_STATES | {"plain": forward(joints, "position")},
        "spawn": ["plain"],
    }
    with contextlib.ExitStack() as stack:
        users = {
            name: stack.enter_context(running(*subject, namespace=name, **options))
            for name, subject, options in (
                ("forward", IIWA, plain),
                ("iiwa", IIWA, {"controllers": SLOW_STATES}),
                ("dual_arm", dual_arm(), {"controllers": SLOW_STATES}),
            )
        }
        for name in ("iiwa", "dual_arm"):
            users[name].start_node()
        before = {name: cycles_so_far(user) for name, user in users.items()}
        for user in users.values():
            user.watch(1.0)
            user.statuses.clear()
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            for user in users.values():
                user.watch(0.3)
        for name, user in users.items():
            elapsed, cycles = np.subtract(cycles_so_far(user), before[name])
            print(f"{name}: {elapsed * RATE - cycles:.0f} of {elapsed * RATE:.0f} cycles missed")
            if user.statuses:
                moving = np.mean([np.abs(state[2]).max() > 0.01 for state in user.states])
                print(f"  {update_times(user.statuses)}; moving in {moving:.0%}; {user.summary}")


def changes(count: int) -> None:
    with running(*dual_arm(), controllers=SLOW_STATES) as user:
        user.start_node()
        user.statuses.clear()
        for change in range(count):
            user.set_parameter("tasks.clearance.limits.position.lower", 0.03 + 0.0001 * change)
        user.watch(0.2)
        worst = 1e6 * max(status["worst_time"] for status in user.statuses)
        print(f"{count} changes: the longest update took {worst:.0f} us; {user.summary}")
        print(f"  {update_times(user.statuses)}")


def kills(count: int) -> None:
    floor = {"priority": 1, "quantity": "frame", "frame": "tool", "axes": "z"}
    settings = {
        f"tasks.floor.{k}": v for k, v in (floor | {"limits.position.lower": FLOOR}).items()
    }
    settings |= {"control.command": "velocity", "control.rate": RATE}
    states = {"joint_state_broadcaster": {"update_rate": 200}}
    random, rests = np.random.default_rng(0), []
    with running("iiwa_teleop", settings, controllers=states) as user:
        home = user.pose()
        home.translation[2] = FLOOR + 0.1
        for _ in range(count):
            node = user.start_node()
            for blow in (signal.SIGSTOP, signal.SIGKILL):
                _head_for_floor(user, home, random)
                node.send_signal(blow)
                struck = user.states[-1][0]
                user.wait_until_at_rest(0.1)
                rests.append(user.states[-1][0] - struck - 0.1)
                node.send_signal(signal.SIGCONT)
            node.wait()
        times, positions, velocities, _ = map(np.array, zip(*user.states, strict=True))
        limits = user.manager.controller.limits
        # A stamp may be a period out, so accelerations are taken over a tenth of a second.
        change = (velocities[20:] - velocities[:-20]) / (times[20:] - times[:-20])[:, None]
        lowest = min(user.pose(q).translation[2] for q in positions)
    print(f"{count} freezes and {count} kills: at rest each time, within {max(rests):.2f} s")
    print(f"  the floor was kept by {1000 * (lowest - FLOOR):.3f} mm")
    room = np.minimum(limits.upper - positions, positions - limits.lower).min()
    print(f"  the ranges were kept by {room:.3f} rad")
    print(f"  speed up to {np.abs(velocities / limits.velocity).max():.1%} of the limit")
    print(f"  acceleration up to {np.abs(change / limits.acceleration).max():.1%} of the limit")


def _head_for_floor(user: User, home: Any, random: np.random.Generator) -> None:
    def is_home() -> bool:
        return np.linalg.norm(user.pose().translation - home.translation) < 0.01

    user.wait_until(is_home, "the hand is home", lambda: user.send_pose(home))
    twist, height = [*random.uniform(-0.1, 0.1, 2), -0.4], FLOOR + random.uniform(0.02, 0.07)
    user.wait_until(
        lambda: user.pose().translation[2] < height, "it is near", lambda: user.send_twist(twist)
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("what", choices=["timing", "changes", "kills"])
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--count", type=int, default=100)
    given = parser.parse_args()
    with private_domain(random_domain()):
        if given.what == "timing":
            timing(given.seconds)
        else:
            {"changes": changes, "kills": kills}[given.what](given.count)


if __name__ == "__main__":
    main()
