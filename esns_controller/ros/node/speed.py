"""The speed override and the driver's speed scaling. They outlast any stack and any stop."""

from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import Float64

from esns_controller.config import Stack
from esns_controller.control import Controller
from esns_controller.control.measured import share_of_speed
from esns_controller.errors import TargetError
from esns_controller.ros.logger import Logger
from esns_controller.ros.topics import checked_topic

_PERCENT = 100.0


def scaling_topic(stack: Stack) -> str | None:
    topic = stack.node.speed_scaling_topic
    return topic and checked_topic(topic, "node.speed_scaling_topic")


class SpeedTopics:
    """`current` gives the controller, if there is one."""

    def __init__(self, node: Node, current: Callable[[], Controller | None]) -> None:
        self._node, self._current, self._logger = node, current, Logger(node)
        self._override: float | None = None
        self._scaling: float | None = None
        self._refusals: dict[str, str] = {}  # by topic, until a good value comes
        node.create_subscription(Float64, "~/speed_override", self._on_override, 1)

    @property
    def refusals(self) -> list[str]:
        return list(self._refusals.values())

    def subscribe(self, stack: Stack) -> None:
        """For the service thread, as the node is configured."""
        self._scaling = None
        if topic := scaling_topic(stack):
            receive = partial(self._on_scaling, topic)
            self._node.create_subscription(Float64, topic, receive, qos_profile_sensor_data)

    def apply(self) -> None:
        if (controller := self._current()) is None:
            return
        if self._override is not None:
            controller.set_speed_override(self._override)
        if self._scaling is not None:
            controller.report_speed_scaling(self._scaling)

    def _on_override(self, message: Float64) -> None:
        self._override = self._read("~/speed_override", message.data, self._override)
        self.apply()

    def _on_scaling(self, topic: str, message: Float64) -> None:
        last, self._scaling = (
            self._scaling,
            self._read(topic, message.data / _PERCENT, self._scaling),
        )
        if self._scaling != last:
            self.apply()

    def _read(self, topic: str, value: Any, last: float | None) -> float | None:
        self._refusals.pop(topic, None)
        try:
            return share_of_speed(value)
        except TargetError as error:
            self._refusals[topic] = f"refused {topic}: {error}"
            self._logger.warning(self._refusals[topic], every=1.0)
            return last
