"""The streams of `benchmarks.streams` over DDS, to the node alone and to the core in a loop.

    python -m benchmarks.streams_ros

The simulated robot's clock times the poses and the motion. With the node alone it runs in
lockstep. The loop waits for nobody, so there a busy machine adds jitter and lag.
"""

import argparse
import os
import sys
import time
from collections.abc import Callable

import numpy as np
import pinocchio as pin
import rclpy
from geometry_msgs.msg import PoseStamped
from rclpy.node import Node
from sensor_msgs.msg import JointState

from benchmarks import streams
from benchmarks.node import PATIENCE, contender
from esns_controller import Controller
from esns_controller.ros.domains import local_environment, random_domain
from esns_controller.ros.spinning import Inbox

STACK = "iiwa_teleop"
SETTINGS = {
    "control.rate": 1000,
    "control.state_timeout": 2.0,
    "robot.initial_position": streams.READY["iiwa"],
    "robot.limits.velocity": 1.71,
}
_REST = 1.5  # s


class Sender:
    def __init__(self, namespace: str) -> None:
        self.robot = Controller.from_file(STACK, SETTINGS).robot
        node = Node("sender", namespace=namespace)
        self._poses = node.create_publisher(PoseStamped, "esns_controller/hand/pose", 1)
        node.create_subscription(JointState, "joint_states", self._on_state, 5000)
        self._inbox, self._states = Inbox(node), list[np.ndarray]()
        self._wait(lambda: self._states and self._poses.get_subscription_count())
        self._start = self._pose(self._states[-1])
        self._run_for(3 * _REST)

    def _on_state(self, state: JointState) -> None:
        self._states.append(np.array(state.position))

    def _wait(self, condition: Callable[[], object]) -> None:
        deadline = time.monotonic() + 10 * PATIENCE
        while not condition():
            if time.monotonic() > deadline:
                sys.exit("the robot does not answer")
            self._inbox.spin_once(0.01)

    def _run_for(self, seconds: float, first: int | None = None) -> None:
        cycles = (len(self._states) if first is None else first) + seconds * 1000
        self._wait(lambda: len(self._states) >= cycles)

    def _pose(self, joints: np.ndarray) -> np.ndarray:
        self.robot.update(joints, 0 * joints)
        return pin.SE3ToXYZQUAT(self.robot.frame("tool").pose())

    def _send(self, place: np.ndarray) -> None:
        message = PoseStamped()
        at, turn = message.pose.position, message.pose.orientation
        numbers = streams.displaced(self._start, place).tolist()
        at.x, at.y, at.z, turn.x, turn.y, turn.z, turn.w = numbers
        self._poses.publish(message)

    def play(self, poses: list[tuple[float, np.ndarray]]) -> streams.Run:
        self._send(np.zeros(6))
        self._run_for(_REST)
        self._states.clear()
        for sent, place in poses:
            self._run_for(sent, first=0)
            self._send(place)
        self._run_for(0.5)
        joints = np.array(self._states)
        places = streams.displacements(self._start, [self._pose(each) for each in joints])
        return streams.Run(np.arange(len(joints)) / 1000, joints, places, *poses[-1][::-1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=100)
    parser.add_argument("--ways", nargs="+", default=["python", "node", "loop"])
    given = parser.parse_args()
    os.environ.update(local_environment(random_domain()))
    rclpy.init(args=[])
    path = streams.HandHeld(given.seed)

    def show(way: str, play: Callable[[list], streams.Run]) -> None:
        for link in streams.LINKS:
            run = play(list(link.poses(path, streams.DURATION, given.seed)))
            row = streams.figures(run, path, link.rate)
            print(streams.table_row(f"{way}, {link}", [row]), flush=True)

    print(streams.COLUMNS)
    for way in given.ways:
        if way == "python":
            show(way, lambda poses: streams.play(Controller.from_file(STACK, SETTINGS), poses))
            continue
        name = f"benchmark_{os.getpid()}/{way}"
        values = {"stack": STACK, "node.in_loop": way == "loop", **SETTINGS}
        settings = [f"{key}:={value}" for key, value in values.items()]
        with (
            contender(name, ["esns_controller.ros.node"], settings),
            contender(name, ["esns_controller.ros.sim_robot"], [*settings, "sim.lockstep:=true"]),
        ):
            show(way, Sender(f"/{name}").play)


if __name__ == "__main__":
    main()
