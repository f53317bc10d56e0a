"""The node and its watchdog tell each other, many times a second, what they are commanding.

A beat is a session number, a token, each joint's commanded position, and then its velocity. Each
start or resume of the node is a new session. 0 means that the sender commands nothing, and a
negated number that the node has ended that session safely. The node sends a token of its own, and
the watchdog sends that back for as long as it could stop the robot.
"""

import math
import time
import zlib
from collections.abc import Sequence

import numpy as np
from rclpy.node import Node
from std_msgs.msg import Float64MultiArray

from esns_controller.config import Output
from esns_controller.control import Command, Controller

BEAT_PERIOD = 0.02  # s; the longest between two beats
GONE = 1.0  # s of silence


def runs_away(outputs: Sequence[Output]) -> list[Output]:
    """The outputs whose last command keeps the robot moving."""
    return [output for output in outputs if output.command != "position"]


class Heartbeat:
    """One end of the link. `session`, `token`, `position` and `velocity` are the other end's."""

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
        self._size = size = len(controller.joint_names)
        self._message = Float64MultiArray(data=[0.0] * (2 + 2 * size))
        self._data = np.frombuffer(self._message.data)
        self.session, self.position, self.velocity = 0, np.zeros(size), np.zeros(size)
        self.token = 0
        self.heard_at = self._sent_at = -math.inf

    def is_alive(self, when: float) -> bool:
        return when - self.heard_at < GONE

    def beat(self, session: int, token: int, command: Command | None, has_news: bool) -> None:
        now = time.monotonic()
        if has_news or session != self._data[0] or now - self._sent_at >= BEAT_PERIOD / 2:
            self._data[0], self._data[1], self._sent_at = session, token, now
            if command is not None:
                self._data[2 : 2 + self._size] = command.position
                self._data[2 + self._size :] = command.velocity
            self.publisher.publish(self._message)

    def _hear(self, message: Float64MultiArray) -> None:
        data = np.array(message.data)
        if data.shape == self._data.shape and np.isfinite(data).all():
            self.session, self.token, self.heard_at = int(data[0]), int(data[1]), time.monotonic()
            self.position, self.velocity = data[2:].reshape(2, -1)
