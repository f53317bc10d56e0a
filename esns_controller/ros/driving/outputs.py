"""Publishes a command to the hardware: one class for each kind of output."""

import math
from abc import ABC, abstractmethod
from array import array
from collections.abc import Sequence
from typing import Any

import numpy as np
from geometry_msgs.msg import TwistStamped
from rclpy.duration import Duration
from rclpy.node import Node
from std_msgs.msg import Float64MultiArray
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from esns_controller.config import Output
from esns_controller.control import Command, Controller
from esns_controller.errors import StackError
from esns_controller.ros.topics import checked_topic

_MESSAGES = {
    "forward": Float64MultiArray,
    "base_twist": TwistStamped,
    "joint_trajectory": JointTrajectory,
}


def message_type(output: Output) -> Any:
    if output.kind != "lbr_torque":
        return _MESSAGES[output.kind]
    try:
        from lbr_fri_idl.msg import LBRTorqueCommand
    except ImportError:
        raise StackError(
            "lbr_torque needs the messages of lbr_fri_idl, which is not installed. "
            "Source the workspace of lbr_fri_ros2_stack.",
            f"outputs.{output.name}.kind",
        ) from None
    return LBRTorqueCommand


def topic_of(controller: Controller, output: Output) -> str:
    key = f"outputs.{output.name}.topic" if controller.stack.outputs else "control.command_topic"
    return checked_topic(output.topic, key)


class Sender(ABC):
    """Reliable, so that every receiver matches, and of depth 1, so that no old command queues."""

    def __init__(self, node: Node, controller: Controller, output: Output) -> None:
        self.publisher = node.create_publisher(
            message_type(output), topic_of(controller, output), 1
        )
        self._node, self._output = node, output
        self._joints = [controller.joint_names.index(name) for name in output.joints]
        self._message = self.publisher.msg_type()  # used again in every cycle

    @abstractmethod
    def _fill(self, command: Command, measured: Sequence[float]) -> None: ...

    def send(self, command: Command, measured: Sequence[float]) -> None:
        self._fill(command, measured)
        self.publisher.publish(self._message)


class ForwardSender(Sender):
    def _fill(self, command: Command, measured: Sequence[float]) -> None:
        values = getattr(command, self._output.command).tolist()
        self._message.data = array("d", [values[joint] for joint in self._joints])


class LbrTorqueSender(Sender):
    def _fill(self, command: Command, measured: Sequence[float]) -> None:
        assert command.effort is not None
        # The cabinet pulls towards this position with a spring. The measured one cancels that.
        self._message.joint_position = np.take(measured, self._joints)
        self._message.torque = command.effort[self._joints]


class TrajectorySender(Sender):
    """One point, which starts at once and has no velocity.

    By default the receiver refuses a trajectory that ends in motion. And without the next point,
    the robot then stays at a position that was commanded.
    """

    def __init__(self, node: Node, controller: Controller, output: Output) -> None:
        super().__init__(node, controller, output)
        time = Duration(seconds=output.time_from_start).to_msg()
        self._point = JointTrajectoryPoint(time_from_start=time)
        self._message.joint_names, self._message.points = list(output.joints), [self._point]

    def _fill(self, command: Command, measured: Sequence[float]) -> None:
        self._point.positions = array("d", command.position[self._joints].tolist())


class BaseTwistSender(Sender):
    def __init__(self, node: Node, controller: Controller, output: Output) -> None:
        super().__init__(node, controller, output)
        drive = controller.robot.drive
        self._slides = drive is None or drive.y not in self._joints

    def _fill(self, command: Command, measured: Sequence[float]) -> None:
        x, y, turn = command.velocity[self._joints].tolist()
        yaw, twist = measured[self._joints[2]], self._message.twist
        cos, sin = math.cos(yaw), math.sin(yaw)
        twist.linear.x, twist.angular.z = cos * x + sin * y, turn
        twist.linear.y = cos * y - sin * x if self._slides else 0.0
        self._message.header.stamp = self._node.get_clock().now().to_msg()


_SENDERS: dict[str, Any] = {
    "forward": ForwardSender,
    "lbr_torque": LbrTorqueSender,
    "base_twist": BaseTwistSender,
    "joint_trajectory": TrajectorySender,
}


def make_senders(node: Node, controller: Controller, outputs: Sequence[Output]) -> list[Sender]:
    return [_SENDERS[output.kind](node, controller, output) for output in outputs]
