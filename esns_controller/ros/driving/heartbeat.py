"""The node and its watchdog tell each other, many times a second, what they are commanding.

A beat is a session number, a token, a count of commands, and the last command's positions,
velocities and efforts. Each start or resume of the node is a new session. 0 means that the sender
commands nothing, and a negated number that the node has ended that session safely. The node sends a
token of its own, and the watchdog sends that back for as long as it could stop the robot.
"""

import math
import time
import zlib
from collections.abc import Sequence

import numpy as np
from rclpy.node import Node
from std_msgs.msg import Float64MultiArray

from esns_controller.arrays import Array
from esns_controller.config import Output
from esns_controller.control import Command, Controller

BEAT_PERIOD = 0.02  # s; the longest between two beats
GONE = 1.0  # s of silence
_HEADER = 3  # numbers before those of the joints


def runs_away(outputs: Sequence[Output]) -> list[Output]:
    """The outputs whose last command keeps the robot moving."""
    return [output for output in outputs if output.command != "position"]


class Heartbeat:
    """One end of the link. `session`, `token` and the joints' values are the other end's."""

    def __init__(self, node: Node, controller: Controller, sender: str, listens_to: str) -> None:
        # A watchdog that was given other outputs would send wrong commands. This way the two
        # never meet, and the node reports that it has no watchdog.
        wiring = (
            controller.joint_names,
            controller.outputs,
            controller.stack.control.include_gravity,
        )
        self.prefix = prefix = f"esns_heartbeat/outputs_{zlib.crc32(repr(wiring).encode()):08x}"
        self.publisher = node.create_publisher(Float64MultiArray, f"{prefix}/{sender}", 1)
        self.subscription = node.create_subscription(
            Float64MultiArray, f"{prefix}/{listens_to}", self._hear, 1
        )
        size = len(controller.joint_names)
        self._message = Float64MultiArray(data=[0.0] * (_HEADER + 3 * size))
        self._data = np.frombuffer(self._message.data)
        self._command = self._data[_HEADER:].reshape(3, size)
        self.position, self.velocity, self.effort = np.zeros((3, size))
        self.session = self.token = 0
        self.heard_at = self._sent_at = -math.inf
        self._count, self._has_commanded = math.inf, False

    def is_alive(self, when: float) -> bool:
        return when - self.heard_at < GONE

    @property
    def last_command(self) -> tuple[Array, Array, Array]:
        return self.position, self.velocity, self.effort

    def take_news(self) -> bool:
        """Whether the other end has commanded the robot since the last call."""
        news, self._has_commanded = self._has_commanded, False
        return news

    def beat(self, session: int, token: int, command: Command | None, has_news: bool) -> None:
        now, data = time.monotonic(), self._data
        if has_news or session != data[0] or now - self._sent_at >= BEAT_PERIOD / 2:
            data[0], data[1], self._sent_at = session, token, now
            data[2] += has_news
            if command is not None:
                self._command[0], self._command[1] = command.position, command.velocity
                if command.effort is not None:
                    self._command[2] = command.effort
            self.publisher.publish(self._message)

    def _hear(self, message: Float64MultiArray) -> None:
        data = np.array(message.data)
        if data.shape == self._data.shape and np.isfinite(data).all():
            self.session, self.token, self.heard_at = int(data[0]), int(data[1]), time.monotonic()
            if self.session > 0 or data[2] > self._count:
                self._has_commanded = True
            self._count = data[2]
            self.position, self.velocity, self.effort = data[_HEADER:].reshape(3, -1)
