"""The simulated robot's topics and parameters."""

import math
import random
from functools import partial
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from nav_msgs.msg import Odometry
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import JointState

from esns_controller.arrays import Array
from esns_controller.config import Output
from esns_controller.control import Controller
from esns_controller.errors import StackError
from esns_controller.ros.driving.feedback import STATE_QOS, STATE_TOPIC
from esns_controller.ros.driving.outputs import message_type, topic_of
from esns_controller.ros.driving.reported import ReportedStates
from esns_controller.ros.logger import Logger
from esns_controller.ros.process.stack_source import plain
from esns_controller.ros.process.startup import (
    given_parameters,
)
from esns_controller.ros.sim_robot.habits import SimSettings, SimulatedHardware
from esns_controller.ros.sim_robot.touch import Touch
from esns_controller.ros.sim_robot.trajectories import TrajectoryFollower
from esns_controller.settings import Section, declared

SECTION = "sim"
_COMMAND_QOS = QoSProfile(depth=1, reliability=ReliabilityPolicy.RELIABLE)


class SimParameters:
    """`habits` follows the node's `sim.*` parameters."""

    def __init__(self, node: Node) -> None:
        self._given: dict[str, Any] = {}
        self._take(given_parameters(node))
        for key, setting in declared(SimSettings).items():
            value = getattr(self.habits, key)
            value = " ".join(map(str, value)) if isinstance(value, tuple) else value
            descriptor = ParameterDescriptor(description=setting.doc, dynamic_typing=True)
            node.declare_parameter(f"{SECTION}.{key}", value, descriptor, ignore_override=True)
        node.add_on_set_parameters_callback(self._on_set)

    def _take(self, parameters: dict[str, Any]) -> None:
        prefix = f"{SECTION}."
        own = {n.removeprefix(prefix): v for n, v in parameters.items() if n.startswith(prefix)}
        given = {key: plain(v) for key, v in (self._given | own).items() if v is not None}
        try:
            self.habits: SimSettings = Section(SimSettings).parse(given)
        except StackError as error:
            raise error.under(SECTION) from None
        self._given = given

    def _on_set(self, parameters: list[Parameter]) -> SetParametersResult:
        try:
            self._take({parameter.name: parameter.value for parameter in parameters})
        except StackError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)


class SimRobot:
    """Receives each output's commands, and publishes the joint states and the odometry.

    With `node.in_loop` it has no command topics.
    """

    def __init__(self, node: Node, controller: Controller) -> None:
        self._logger, self._names = Logger(node), controller.joint_names
        self.hardware = SimulatedHardware(controller)
        self.touch = Touch(node, controller, self.hardware.plant)
        self._outputs = controller.outputs
        self.unanswered: set[str] = set()  # the outputs with no command since the last state
        self.bases: list[list[int]] = []
        self._odometry_publishers = []
        self._twists: dict[tuple[int, ...], Array] = {}
        self._joints = {out.name: list(map(self._names.index, out.joints)) for out in self._outputs}
        self._drive = controller.robot.drive
        self._followers: dict[str, TrajectoryFollower] = {}
        for output in controller.outputs:
            if not controller.stack.node.in_loop:
                callback, topic = partial(self._on_command, output), topic_of(controller, output)
                node.create_subscription(message_type(output), topic, callback, _COMMAND_QOS)
            if output.kind == "base_twist":
                self.bases.append(self._joints[output.name])
                publisher = node.create_publisher(Odometry, output.odometry_topic, 1)
                self._odometry_publishers.append(publisher)
        on_bases = {joint for joints in self.bases for joint in joints}
        self._reported = [name for i, name in enumerate(self._names) if i not in on_bases]
        self._root_frame = controller.robot.root_frame
        self._states = node.create_publisher(JointState, STATE_TOPIC, 1)
        self._state, self._order = JointState(), random.Random(0)
        self.resting = dict(controller.robot.roles.locked)
        self._others = ReportedStates(controller)
        if self._others.names and any(output.command == "effort" for output in self._outputs):
            # What something else moves bears on how an effort moves the rest.
            self._controller = controller
            node.create_subscription(JointState, STATE_TOPIC, self._on_state, STATE_QOS)

    def _on_state(self, state: JointState) -> None:
        for name, position in zip(state.name, state.position, strict=False):
            if name in self._others.names:
                self._others.store(name, 0, position, 0.0)
        self._others.tell(self._controller)

    def is_differential(self, output: Output) -> bool:
        """Whether it is the twist of a base that cannot go sideways."""
        has_wheels = self._drive is not None and self._drive.y in self._joints[output.name]
        return has_wheels and output.kind == "base_twist"

    def step(self, dt: float, habits: SimSettings) -> None:
        for (x, y, yaw), (forward, sideways, turning) in self._twists.items():
            turned = _turned(forward, sideways, self.hardware.position[yaw])
            self.hardware.command.velocity[[x, y, yaw]] = (*turned, turning)
        for name, follower in self._followers.items():
            self.hardware.command.position[self._joints[name]] = follower.advance(dt)
        self.touch.push(habits)
        self.hardware.step(dt, habits)
        if self.hardware.tripped:
            self._logger.error(f"guard tripped: {self.hardware.tripped}", every=math.inf)

    def publish(self, stamp: Time, habits: SimSettings) -> None:
        if self.hardware.tripped:
            return
        self.unanswered = {output.name for output in self._outputs}
        for joints, publisher in zip(self.bases, self._odometry_publishers, strict=True):
            if not any(self._names[joint] in habits.silent_joints for joint in joints):
                publisher.publish(self._odometry(joints, stamp))
        names = [
            n for n in (*self._reported, *habits.extra_joints) if n not in habits.silent_joints
        ]
        if habits.shuffle:
            self._order.shuffle(names)
        state = self._state
        state.header.stamp, state.name = stamp, names
        state.position = self._by_name(self.hardware.position, names, self.resting)
        if habits.velocities == "measured":
            state.velocity = self._by_name(self.hardware.velocity, names, {})
        else:
            state.velocity = [math.nan] * len(names) if habits.velocities == "nan" else []
        if names:
            self._states.publish(state)

    def _by_name(self, values: Any, names: list[str], others: dict[str, float]) -> list[float]:
        known = others | dict(zip(self._names, values.tolist(), strict=True))
        return [known.get(name, 0.0) for name in names]

    def base_state(self, joints: list[int]) -> tuple[list[float], list[float]]:
        """Its pose, and its twist along its own axes."""
        x, y, yaw = self.hardware.position[joints].tolist()
        speed_x, speed_y, turn = self.hardware.velocity[joints].tolist()
        pose = [x, y, 0.0, 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)]
        forward, sideways = _turned(speed_x, speed_y, -yaw)
        if self._drive and self._drive.y in joints:  # the velocity is a chord of its arc
            sideways = 0.0
        return pose, [forward, sideways, 0.0, 0.0, 0.0, turn]

    def _odometry(self, joints: list[int], stamp: Time) -> Odometry:
        message = Odometry()
        message.header.stamp, message.header.frame_id = stamp, self._root_frame
        pose, twist = message.pose.pose, message.twist.twist
        place, speed = self.base_state(joints)
        pose.position.x, pose.position.y, *_, pose.orientation.z, pose.orientation.w = place
        twist.linear.x, twist.linear.y, *_, twist.angular.z = speed
        return message

    def _on_command(self, output: Output, message: Any) -> None:
        if output.kind == "joint_trajectory":
            self._on_trajectory(output, message)
            return
        if output.kind == "base_twist":
            twist = message.twist
            sideways = 0.0 if self.is_differential(output) else twist.linear.y
            values = np.array([twist.linear.x, sideways, twist.angular.z])
        else:
            values = np.array(message.torque if output.kind == "lbr_torque" else message.data)
        if len(values) == len(output.joints) and np.isfinite(values).all():
            self.command(output, values)
        else:
            self._logger.warning(f"ignored a command on {output.topic}: {values}", every=1.0)

    def _on_trajectory(self, output: Output, message: Any) -> None:
        held = self.hardware.command.position[self._joints[output.name]]
        follower = self._followers.setdefault(output.name, TrajectoryFollower(output.joints, held))
        if refusal := follower.take(message):
            self._logger.warning(f"ignored a trajectory on {output.topic}: {refusal}", every=1.0)
        else:
            self.command(output, held)

    def command(self, output: Output, values: Array) -> None:
        """A base's are along its own axes."""
        joints = self._joints[output.name]
        if output.kind == "base_twist":
            self._twists[tuple(joints)] = values
        else:
            getattr(self.hardware.command, output.command)[joints] = values
        self.hardware.commanded = True
        self.unanswered.discard(output.name)


def _turned(x: float, y: float, angle: float) -> tuple[float, float]:
    cos, sin = math.cos(angle), math.sin(angle)
    return cos * x - sin * y, sin * x + cos * y
