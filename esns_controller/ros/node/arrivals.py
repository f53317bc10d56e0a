"""The topics `current_pose` and `reached` of each task."""

from collections.abc import Iterator
from typing import Any

from geometry_msgs.msg import PoseStamped
from rclpy.node import Node
from std_msgs.msg import Bool

from esns_controller.control import Controller
from esns_controller.errors import StackError
from esns_controller.ros.beside.driver import LoopDriver
from esns_controller.ros.driving.driver import Driver, Phase
from esns_controller.ros.topics import checked_topic, topic_token
from esns_controller.tasks.quantities.frame import FramePose

ARRIVAL_PERIOD = 0.02  # s
_TYPES = {"current_pose": PoseStamped, "reached": Bool}
_DEPTH = 10  # so that the false which answers a target is not overwritten


class Arrivals:
    def __init__(self, node: Node, driver: Driver | LoopDriver) -> None:
        self._node, self._driver = node, driver
        self._publishers: dict[str, Any] = {}  # by topic
        self._topics: dict[tuple[str, str], str] = {}  # by task and kind
        self._requests: dict[str, int] = {}  # by task: its last target, on the way to the loop

    def advertise(self, controller: Controller) -> None:
        """For the service thread. A removed task's topics fall silent."""
        topics = dict(_topics(controller))
        for (_, kind), topic in topics.items():
            if topic not in self._publishers:
                self._publishers[topic] = self._node.create_publisher(_TYPES[kind], topic, _DEPTH)
        self._topics = topics

    def note_target(self, task: str) -> None:
        """Every target is answered with false, even one at which the robot already is."""
        if isinstance(self._driver, LoopDriver):
            self._requests[task] = self._driver.link.ask.number
        if topic := self._topics.get((task, "reached")):
            self._publishers[topic].publish(Bool(data=False))

    def publish(self) -> Iterator[None]:
        """Yields wherever a cycle may cut in. Costs nothing while nobody listens."""
        for (task, kind), topic in self._topics.items():
            publisher, driver = self._publishers[topic], self._driver
            if task not in driver.controller.tasks or not publisher.get_subscription_count():
                continue
            if kind == "reached":
                publisher.publish(Bool(data=self._has_reached(task)))
            elif driver.is_measuring:
                publisher.publish(self._pose(task))
            yield

    def _has_reached(self, task: str) -> bool:
        driver = self._driver
        if driver.phase is not Phase.RUNNING or not driver.is_measuring:
            return False
        if isinstance(driver, LoopDriver) and (number := self._requests.get(task)):
            if not driver.link.has_taken(number) or driver.link.status.get("refused") == number:
                return False
            del self._requests[task]
        return driver.controller.reached(task)

    def _pose(self, task: str) -> PoseStamped:
        controller, message = self._driver.controller, PoseStamped()
        settings = controller.tasks[task].quantity.settings
        message.header.frame_id = settings.relative_to or controller.robot.root_frame
        message.header.stamp = self._node.get_clock().now().to_msg()
        place, turn = message.pose.position, message.pose.orientation
        pose = controller.current_pose(task).tolist()
        place.x, place.y, place.z, turn.x, turn.y, turn.z, turn.w = pose
        return message


def _topics(controller: Controller) -> Iterator[tuple[tuple[str, str], str]]:
    """Leaves out a name that gives no topic of its own, as such a task need not have any."""
    tokens = [topic_token(name) for name in controller.tasks]
    for (name, task), token in zip(controller.tasks.items(), tokens, strict=True):
        kinds = {"current_pose": isinstance(task.quantity, FramePose), "reached": task.target}
        for kind in filter(kinds.get, kinds):
            try:
                topic = checked_topic(f"~/{token}/{kind}", f"tasks.{name}")
            except StackError:
                continue
            if tokens.count(token) == 1:
                yield (name, kind), topic
