"""The ROS side of a `Client`: a context and a thread of its own, and waits that end in time."""

import os
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.duration import Duration
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from rclpy.signals import SignalHandlerOptions
from rclpy.time import Time
from sensor_msgs.msg import JointState

from esns_controller.errors import ControllerError, suggest

T = TypeVar("T")
_POLL_PERIOD = 0.002  # s
_ASKING_AGAIN = 0.25  # s
_SPIN_PERIOD = 0.05  # s


@dataclass(frozen=True)
class Report:
    """The node's diagnostics. Each priority's values also have its `message`."""

    message: str
    values: dict[str, str]
    priorities: tuple[dict[str, str], ...]

    def priority_of(self, task: str) -> dict[str, str]:
        """Empty while the node is not running."""
        tasks = {
            key.removeprefix("error."): own
            for own in self.priorities
            for key in own
            if key.startswith("error.")
        }
        if self.priorities and task not in tasks:
            raise ControllerError(f"no task '{task}' is running. {suggest(task, tasks)}")
        return tasks.get(task, {})


class Connection:
    def __init__(self, node: str, patience: float) -> None:
        self.node, self._patience = node, patience
        self._context = rclpy.Context()
        rclpy.init(args=[], context=self._context, signal_handler_options=SignalHandlerOptions.NO)
        name, namespace = f"esns_client_{os.getpid()}_{id(self):x}", node.rpartition("/")[0] or "/"
        self._own = Node(name, namespace=namespace, context=self._context)
        self._publishers: dict[str, Any] = {}
        self._services: dict[str, Any] = {}
        self._latest: dict[str, Any] = {}  # by topic
        self._positions: dict[str, float] = {}
        self._report: Report | None = None
        self._heard_at, self._heard_stamp, self._last_stamp = 0.0, 0, 0
        self._own.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 10)
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._spin, daemon=True)
        self._thread.start()
        try:
            self.next_report()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        if self._closed.is_set():
            return
        for publisher in self._publishers.values():
            publisher.wait_for_all_acked(Duration(seconds=1))
        self._closed.set()
        self._thread.join()
        self._own.destroy_node()
        self._context.shutdown()

    def wait(self, condition: Callable[[], T | None], what: str) -> T:
        deadline = time.monotonic() + self._patience
        while not (result := condition()):
            if time.monotonic() > deadline:
                said = f" It last said: {self._report.message}" if self._report else ""
                raise ControllerError(
                    f"waited {self._patience:g} s for {what}. Is {self.node} running, with this "
                    f"ROS_DOMAIN_ID?{said}"
                )
            time.sleep(_POLL_PERIOD)
        return result

    @property
    def report(self) -> Report:
        if time.monotonic() - self._heard_at > self._patience or self._report is None:
            raise ControllerError(f"{self.node} has fallen silent.")
        return self._report

    def next_report(self) -> Report:
        last = self._report
        return self.wait(lambda: None if self._report is last else self._report, "diagnostics")

    def key(self, topic: str) -> str:
        """Of the diagnostics' value that answers the last message on a topic."""
        return "~" + topic.removeprefix(self.node)

    def stamp(self) -> Any:
        """About now on the node's clock, which may be a simulation's, and never the same twice."""
        now = self._heard_stamp + round(1e9 * (time.monotonic() - self._heard_at))
        self._last_stamp = now + (now == self._last_stamp)
        return Time(nanoseconds=self._last_stamp).to_msg()

    def next(self, message_type: Any, topic: str) -> Any:
        """The first message that arrives after this call."""
        if topic not in self._latest:
            keep = partial(self._latest.__setitem__, topic)
            self._own.create_subscription(message_type, topic, keep, 1)
        self._latest[topic] = None
        return self.wait(lambda: self._latest[topic], f"a message on {topic}")

    def joints(self) -> dict[str, float]:
        if "joint_states" not in self._latest:
            qos = qos_profile_sensor_data
            self._own.create_subscription(JointState, "joint_states", self._on_state, qos)
        self._latest["joint_states"] = None
        self.wait(lambda: self._latest["joint_states"], "joint_states")
        return dict(self._positions)

    def is_heard(self, topic: str) -> bool:
        return topic in self._publishers or any(
            f"{info.node_namespace.rstrip('/')}/{info.node_name}" == self.node
            for info in self._own.get_subscriptions_info_by_topic(topic)
        )

    def connect(self, topic: str, message_type: Any) -> None:
        if topic not in self._publishers:
            publisher = self._own.create_publisher(message_type, topic, 1)
            self.wait(publisher.get_subscription_count, f"a subscriber to {topic}")
            self.next_report()  # by when the node has found this publisher too
            self._publishers[topic] = publisher

    def publish(self, topic: str, message: Any) -> None:
        self.connect(topic, type(message))
        self._publishers[topic].publish(message)

    def call(self, service_type: Any, service: str, insist: bool = False, **fields: Any) -> Any:
        """`insist` repeats the request, which DDS can lose just after the node has started."""
        if service not in self._services:
            self._services[service] = self._own.create_client(service_type, service)
        client = self._services[service]
        self.wait(client.service_is_ready, f"the service {service}")
        futures: list[Any] = []
        start = time.monotonic()

        def answered() -> list[Any]:
            due = time.monotonic() - start >= len(futures) * _ASKING_AGAIN
            if not futures or (insist and due):
                futures.append(client.call_async(service_type.Request(**fields)))
            return [future for future in futures if future.done()]

        return self.wait(answered, f"an answer from {service}")[0].result()

    def _spin(self) -> None:
        executor = SingleThreadedExecutor(context=self._context)
        executor.add_node(self._own)
        while not self._closed.is_set():
            executor.spin_once(_SPIN_PERIOD)
        executor.shutdown()

    def _on_state(self, message: JointState) -> None:
        self._positions = self._positions | dict(zip(message.name, message.position, strict=False))
        self._latest["joint_states"] = message

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        own = [
            {pair.key: pair.value for pair in status.values} | {"message": status.message}
            for status in message.status
            if status.name.partition(": ")[0] == self.node[1:]
        ]
        if own:
            self._heard_stamp = Time.from_msg(message.header.stamp).nanoseconds
            self._heard_at = time.monotonic()
            self._report = Report(own[0].pop("message"), own[0], tuple(own[1:]))
