"""The node at 1 kHz, from state sent to command received, beside a bare rclpy echo node.

    python -m benchmarks.node [--seconds S]
    python -m benchmarks.node --memory [MINUTES]

Both run as processes of their own and take turns, so that the machine's moods hit both alike.
The node runs the bundled iiwa_star without end; the echo node only copies positions.
"""

import argparse
import gc
import os
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import numpy as np
import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from tqdm import tqdm

from benchmarks.timing import Summary
from esns_controller import Controller
from esns_controller.ros.domains import local_environment, random_domain
from esns_controller.ros.spinning import Inbox

PERIOD = 0.001
TURN = 250  # cycles
COMMANDS = "forward_position_controller/commands"
STACK = "iiwa_star"
# The node gets no states during the echo node's turns, which must not count as a fault.
SETTINGS = ("tasks.hand.target.repeat:=true", "control.state_timeout:=30")
PATIENCE = 30.0  # s for a first answer
WARM_UP = 30.0  # s before memory counts, in which buffers reach their sizes


def echo() -> None:
    rclpy.init()
    node = Node("echo")
    publisher = node.create_publisher(Float64MultiArray, COMMANDS, 1)

    def answer(state: JointState) -> None:
        publisher.publish(Float64MultiArray(data=state.position))

    node.create_subscription(JointState, "joint_states", answer, qos_profile_sensor_data)
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)


class Robot:
    """A robot that is wherever it was last told to be, in a contender's namespace."""

    def __init__(self, name: str, controller: Controller) -> None:
        node = Node("robot", namespace=name)
        self._state = JointState(name=controller.joint_names)
        self._state.position = controller.initial_position.tolist()
        self._state.velocity = self._state.effort = [0.0] * len(controller.joint_names)
        self._publisher = node.create_publisher(JointState, "joint_states", 1)
        node.create_subscription(Float64MultiArray, COMMANDS, self._on_command, 1)
        self._inbox, self._cycles, self._answered_at = Inbox(node), 0, 0.0
        self.latencies: list[float] = []
        self.missed = self.due = 0

    def _on_command(self, command: Float64MultiArray) -> None:
        self._answered_at, self._state.position = time.perf_counter(), command.data

    def ask(self, patience: float) -> float | None:
        """The time that the answer to one state took."""
        self._cycles += 1
        stamp = self._state.header.stamp
        stamp.sec, stamp.nanosec = divmod(self._cycles * round(PERIOD * 1e9), 10**9)
        self._inbox.spin_once(0.0)
        sent_at = time.perf_counter()
        self._publisher.publish(self._state)
        while self._answered_at < sent_at:
            if (left := sent_at + patience - time.perf_counter()) <= 0:
                return None
            self._inbox.spin_once(left)
        return self._answered_at - sent_at

    def connect(self) -> None:
        deadline = time.monotonic() + PATIENCE
        while self.ask(0.1) is None:
            if time.monotonic() > deadline:
                sys.exit("a contender never answered")
        self.take_turn()
        self.latencies, self.missed, self.due = [], 0, 0

    def take_turn(self) -> None:
        """A cycle is missed for each period that ends while its answer is still awaited."""
        due = time.perf_counter()
        for _ in range(TURN):
            time.sleep(max(0.0, due - time.perf_counter()))
            started = time.perf_counter()
            if (latency := self.ask(PATIENCE)) is None:
                sys.exit("a contender stopped answering")
            missed = int(latency / PERIOD)
            self.latencies.append(1e6 * latency)
            self.missed, self.due = self.missed + missed, self.due + missed + 1
            due = max(due, started - PERIOD) + (missed + 1) * PERIOD


@contextmanager
def contender(name: str, arguments: Sequence[str], settings: Sequence[str] = ()) -> Iterator[int]:
    options = ["--ros-args", "-r", f"__ns:=/{name}", "--log-level", "warn"]
    options += [word for setting in settings for word in ("-p", setting)]
    with subprocess.Popen([sys.executable, "-m", *arguments, *options]) as process:
        try:
            yield process.pid
        finally:
            process.terminate()


def compare(robots: dict[str, Robot], seconds: float) -> None:
    for _ in tqdm(range(max(1, round(seconds / (TURN * PERIOD)))), leave=False, disable=None):
        for robot in robots.values():
            robot.take_turn()
    summaries = {name: Summary.of(np.array(robot.latencies)) for name, robot in robots.items()}
    for name, robot in robots.items():
        print(f"{name:5} {summaries[name]}   missed {robot.missed / robot.due:6.2%} of {robot.due}")
    ours, theirs = summaries["esns"], summaries["echo"]
    print(f"esns / echo: median {ours.median / theirs.median:.2f}, p99 {ours.p99 / theirs.p99:.2f}")


def watch_memory(robot: Robot, pid: int, minutes: float) -> None:
    def run_for(seconds: float) -> float:
        start = time.monotonic()
        for second in tqdm(range(round(seconds)), leave=False, disable=None):
            while time.monotonic() < start + second + 1:
                robot.take_turn()
        pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
        return pages * os.sysconf("SC_PAGE_SIZE") / 1e6

    before = run_for(WARM_UP)
    cycles = len(robot.latencies)
    after = run_for(60 * minutes)
    print(
        f"resident memory: {before:.2f} MB, and {after:.2f} MB after {minutes:g} minutes and "
        f"{len(robot.latencies) - cycles} cycles: {after - before:+.2f} MB"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=15.0, help="for each contender")
    parser.add_argument("--memory", type=float, nargs="?", const=10.0, metavar="MINUTES")
    arguments = parser.parse_args()
    os.environ.update(local_environment(random_domain()))
    rclpy.init(args=[])
    controller, prefix = Controller.from_file(STACK), f"benchmark_{os.getpid()}"
    with ExitStack() as running:
        node = ["esns_controller.ros.node"]
        settings = [f"stack:={STACK}", *SETTINGS]
        pid = running.enter_context(contender(f"{prefix}/esns", node, settings))
        names = ["esns"]
        if not arguments.memory:
            running.enter_context(contender(f"{prefix}/echo", ["benchmarks.node", "echo"]))
            names.append("echo")
        robots = {name: Robot(f"/{prefix}/{name}", controller) for name in names}
        for robot in robots.values():
            robot.connect()
        gc.freeze()
        if arguments.memory:
            watch_memory(robots["esns"], pid, arguments.memory)
        else:
            compare(robots, arguments.seconds)


if __name__ == "__main__":
    echo() if sys.argv[1:2] == ["echo"] else main()
