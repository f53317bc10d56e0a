"""The topics to and from the loop, and what its status says about the loop itself."""

import json
import math
import secrets
import time
from typing import Any

from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import String

from esns_controller import _core
from esns_controller.config import Stack
from esns_controller.control.mirror import Requests
from esns_controller.ros.topics import checked_topic

REQUEST_QOS = QoSProfile(depth=100)
READING_QOS = QoSProfile(depth=8, reliability=ReliabilityPolicy.BEST_EFFORT)
STATUS_QOS = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
PAUSED = "the loop is paused: it runs no cycles"
_SILENCE = 1.0  # s without a status, or without a cycle, after which there are none
_RETRY = 0.2  # s
_MOST_UNTAKEN = 5  # copies of a request, for a loop that does not empty its queue


def link_topics(stack: Stack) -> tuple[str, str]:
    """Those of the requests and of the status."""
    name = stack.node.loop_name
    return (
        checked_topic(f"{name}/requests", "node.loop_name"),
        checked_topic(f"{name}/status", "node.loop_name"),
    )


def reading_topic(stack: Stack) -> str:
    """Apart from the requests, behind which a reading would wait while a stack is built."""
    return checked_topic(f"{stack.node.loop_name}/readings", "node.loop_name")


class Link:
    """`status` is the latest message, and `snapshot` the latest that came after a cycle."""

    def __init__(self, node: Node, stack: Stack, fixed: str) -> None:
        requests, status = link_topics(stack)
        self._fixed = fixed
        self._publisher = node.create_publisher(String, requests, REQUEST_QOS)
        self.subscription = node.create_subscription(String, status, self._keep, STATUS_QOS)
        # Numbers of its own, so that what an earlier node asked is not taken for an answer.
        self._first = (1 + secrets.randbits(18)) << 30
        readings = node.create_publisher(String, reading_topic(stack), READING_QOS)
        self.ask = Requests(
            lambda text: self._publisher.publish(String(data=text)),
            self._first,
            lambda text: readings.publish(String(data=text)),
        )
        self.status: dict[str, Any] = {}
        self.snapshot: dict[str, Any] = {}
        self._text: str | None = None
        self.heard_at = self.cycled_at = -math.inf
        self._listening_since = 0.0

    def _keep(self, message: String) -> None:
        self._text = message.data

    def poll(self, now: float) -> bool:
        """Reads the newest status, and returns whether there was one."""
        text, self._text = self._text, None
        if text is None:
            return False
        try:
            status = json.loads(text)
        except ValueError:
            return False
        if not isinstance(status, dict) or "version" not in status:
            return False
        if status["version"] != _core.VERSION:  # nothing else in it is sure to mean the same
            status = {"version": status["version"]}
        if status.get("active") and (self.is_silent or not self.status.get("active")):
            self._listening_since = now
        self.status, self.heard_at = status, now
        if "id" in status:
            self.snapshot, self.cycled_at = status, now
        return True

    def excuse(self, gap: float) -> None:
        """This process has been held up, so what it has not heard says nothing of the loop."""
        self.heard_at += gap
        self._listening_since = max(self._listening_since, self.cycled_at) + gap

    @property
    def is_silent(self) -> bool:
        return time.monotonic() - self.heard_at > _SILENCE

    @property
    def is_cycling(self) -> bool:
        return time.monotonic() - self.cycled_at < _RETRY

    @property
    def is_matched(self) -> bool:
        return self._publisher.get_subscription_count() > 0

    def trouble(self) -> str | None:
        """Why the loop cannot do this node's bidding just now."""
        status, topic = self.status, self.subscription.topic_name
        if not status:
            return (
                f"no loop publishes {topic}. Start the plugin under the name in node.loop_name, "
                "or esns_sim_robot with node.in_loop"
            )
        if self.is_silent:
            return f"the loop has fallen silent on {topic}"
        if status["version"] != _core.VERSION:
            return f"the loop has version {status['version']}, and the node {_core.VERSION}"
        if status["fixed"] != self._fixed:
            return "the loop has another robot, level or outputs. Configure it with this stack"
        if not status["active"]:
            return "the controller in the loop is inactive"
        return (
            PAUSED
            if self.heard_at - max(self.cycled_at, self._listening_since) > _SILENCE
            else None
        )

    def has_taken(self, number: int | None) -> bool:
        """Whether this request, or a later one, has had its effect on the snapshot."""
        return number is not None and number <= self.snapshot.get("taken", 0) <= self.ask.number

    def refusal_since(self, number: int) -> str | None:
        """The loop's last refusal, if that was of this request or a later one."""
        refused = number <= self.status.get("refused", 0) <= self.ask.number
        return self.status["refusal"] if refused else None

    def loop_time(self, moment: float) -> float:
        """A moment of this process on the loop's clock. A slow status makes it earlier."""
        return self.status.get("clock", 0.0) + moment - self.heard_at

    def flush(self) -> None:
        self._publisher.wait_for_all_acked(Duration(seconds=0.3))


class Errand:
    """A request that is repeated until it shows its effect. DDS may not have found the loop yet."""

    def __init__(self, link: Link, request: str) -> None:
        self._link, self._request = link, request
        self._first: int | None = None
        self._sent_at, self._untaken = -math.inf, 0

    @property
    def is_taken(self) -> bool:
        return self._link.has_taken(self._first)

    def is_due(self, now: float) -> bool:
        if self._link.is_cycling or self._link.is_silent:
            self._untaken = 0
        return now - self._sent_at > _RETRY and self._untaken < _MOST_UNTAKEN

    def send(self, now: float) -> None:
        number = self._link.ask(self._request)
        self._first, self._sent_at = self._first or number, now
        self._untaken += self._link.is_matched
