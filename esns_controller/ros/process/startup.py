"""Gives a node its stack and its robot, whether from files, parameters or the topic."""

import sys
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import String

from esns_controller.config import Stack
from esns_controller.control import Controller
from esns_controller.robot import Description
from esns_controller.ros.logger import Logger
from esns_controller.ros.process.session import Interruption
from esns_controller.ros.process.stack_source import (
    StackSource,
    controller_parameters,
    parameter_files,
)
from esns_controller.ros.spinning import Inbox

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
DESCRIPTION_TOPIC = "robot_description"


def given_parameters(node: Node) -> dict[str, Any]:
    """Every parameter that the node was started with. rclpy has no public way to list them."""
    return {name: parameter.value for name, parameter in node._parameter_overrides.items()}


class DescriptionTopic:
    """The latest URDF on `robot_description`."""

    def __init__(self, node: Node) -> None:
        self._urdf: str | None = None
        subscription = node.create_subscription(String, DESCRIPTION_TOPIC, self._keep, LATCHED)
        self.waiting = (
            f"waiting for the robot on {subscription.topic_name}, as robot.description is not set"
        )

    def _keep(self, message: String) -> None:
        self._urdf = message.data

    def is_awaited(self, stack: Stack) -> bool:
        return not stack.robot.description and self._urdf is None

    def controller(self, stack: Stack) -> Controller:
        if stack.robot.description or self._urdf is None:
            return Controller(stack)
        return Controller(stack, Description(self._urdf))


def load_controller(
    node: Node, inbox: Inbox, interruption: Interruption, own_section: str = ""
) -> Controller | None:
    """For a node that is given the controller's parameter file. None if it is interrupted.

    Parameters in `own_section` are that node's own, and no part of the stack.
    """
    files = parameter_files(sys.argv)
    given = controller_parameters(files) | given_parameters(node)
    source = StackSource({n: v for n, v in given.items() if n.split(".")[0] != own_section}, files)
    with source.locating_errors():
        stack, topic = source.stack(), DescriptionTopic(node)
        logger = Logger(node)
        inbox.refresh()
        while topic.is_awaited(stack):
            if interruption:
                return None
            logger.info(topic.waiting, every=10.0)
            inbox.spin_once(0.1)
        return topic.controller(stack)
