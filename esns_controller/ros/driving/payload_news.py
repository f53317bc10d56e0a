"""The node tells its watchdog of the payload, which may have changed since both started."""

import dataclasses
import json
from concurrent.futures import Future, ThreadPoolExecutor

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import String

from esns_controller.control import Controller
from esns_controller.robot.payload import PayloadSettings
from esns_controller.ros.driving.driver import Driver
from esns_controller.ros.logger import Logger
from esns_controller.settings import Section

_LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class PayloadTeller:
    def __init__(self, node: Node, prefix: str) -> None:
        self._publisher = node.create_publisher(String, f"{prefix}/payload", _LATCHED)
        self._told: PayloadSettings | None = None

    def tell(self, payload: PayloadSettings) -> None:
        if payload is not self._told:
            self._told = payload
            given = {key: value for key, value in vars(payload).items() if value is not None}
            self._publisher.publish(String(data=json.dumps(given)))


class PayloadListener:
    """Builds a controller for the node's payload in another thread, so that the watch goes on."""

    def __init__(self, node: Node, prefix: str, driver: Driver) -> None:
        self._driver, self._logger = driver, Logger(node)
        self._text: str | None = None
        self._builder = ThreadPoolExecutor(1, "payload")
        self._building: Future[Controller | None] | None = None
        node.create_subscription(String, f"{prefix}/payload", self._keep, _LATCHED)

    def _keep(self, message: String) -> None:
        self._text = message.data

    def tick(self, node_commands: bool) -> None:
        """A node that has not taken the robot over yet knows less of its load than the last did."""
        if self._building is None and self._text is not None and node_commands:
            self._building = self._builder.submit(_successor, self._driver.controller, self._text)
            self._text = None
        if self._building is None or not self._building.done():
            return
        built, self._building = self._building, None
        try:
            successor = built.result()
        except Exception as error:  # another package's quantity may raise anything
            self._logger.error(f"cannot take the node's payload, and keeps its own: {error}")
            return
        if successor is not None:
            self._driver.replace(successor)
            self._logger.info(f"the payload is now {successor.stack.robot.payload.mass:g} kg")


def _successor(controller: Controller, text: str) -> Controller | None:
    stack, payload = controller.stack, Section(PayloadSettings).parse(json.loads(text))
    if payload == stack.robot.payload:
        return None
    robot = dataclasses.replace(stack.robot, payload=payload)
    return controller.successor(dataclasses.replace(stack, robot=robot))
