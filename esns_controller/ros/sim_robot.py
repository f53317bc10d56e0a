"""esns_sim_robot: a stack's robot, behind the topics that ros2_control would give it.

usage: esns_sim_robot --ros-args --params-file STACK.yaml [-p sim.delay:=2 ...]
       esns_sim_robot --ros-args -p stack:=FILE_OR_BUNDLED_NAME
"""

import gc
import math
import random
import sys
import time
from functools import partial
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from nav_msgs.msg import Odometry
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import String

from esns_controller.config import Output
from esns_controller.controller import Controller
from esns_controller.errors import StackError
from esns_controller.ros.feedback import STATE_QOS, STATE_TOPIC
from esns_controller.ros.logger import Logger
from esns_controller.ros.outputs import message_type, topic_of
from esns_controller.ros.process import Interruption, run_executable
from esns_controller.ros.reported import ReportedStates
from esns_controller.ros.sim_habits import SimSettings, SimulatedHardware
from esns_controller.ros.spinning import Inbox, ServiceThread
from esns_controller.ros.stack_source import plain
from esns_controller.ros.startup import (
    DESCRIPTION_TOPIC,
    LATCHED,
    given_parameters,
    load_controller,
)
from esns_controller.settings import Section, declared

_SECTION = "sim"
_COMMAND_QOS = QoSProfile(depth=1, reliability=ReliabilityPolicy.RELIABLE)
_LOCKSTEP_PATIENCE = 0.5  # s, after which the controller is taken to be gone
_CATCH_UP = 0.05  # s for a controller that has just appeared to answer the states before
_LONGEST_STEP = 0.02  # s. When this process is held up for longer, so is its world.


class SimParameters:
    """`habits` follows the node's `sim.*` parameters."""

    def __init__(self, node: Node) -> None:
        self._given: dict[str, Any] = {}
        self._take(given_parameters(node))
        for key, setting in declared(SimSettings).items():
            value = getattr(self.habits, key)
            value = " ".join(value) if isinstance(value, tuple) else value
            descriptor = ParameterDescriptor(description=setting.doc, dynamic_typing=True)
            node.declare_parameter(f"{_SECTION}.{key}", value, descriptor, ignore_override=True)
        node.add_on_set_parameters_callback(self._on_set)

    def _take(self, parameters: dict[str, Any]) -> None:
        prefix = f"{_SECTION}."
        own = {n.removeprefix(prefix): v for n, v in parameters.items() if n.startswith(prefix)}
        given = {key: plain(v) for key, v in (self._given | own).items() if v is not None}
        try:
            self.habits: SimSettings = Section(SimSettings).parse(given)
        except StackError as error:
            raise error.under(_SECTION) from None
        self._given = given

    def _on_set(self, parameters: list[Parameter]) -> SetParametersResult:
        try:
            self._take({parameter.name: parameter.value for parameter in parameters})
        except StackError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)


class SimRobot:
    """Receives each output's commands, and publishes the joint states and the odometry."""

    def __init__(self, node: Node, controller: Controller) -> None:
        self._logger, self._names = Logger(node), controller.joint_names
        self.hardware = SimulatedHardware(controller)
        self._outputs = controller.outputs
        self.unanswered: set[str] = set()  # the outputs with no command since the last state
        self._bases: list[tuple[list[int], Any]] = []
        self._twists: dict[tuple[int, ...], Any] = {}
        for output in controller.outputs:
            joints = [self._names.index(name) for name in output.joints]
            callback = partial(self._on_command, output, joints)
            topic = topic_of(controller, output)
            node.create_subscription(message_type(output), topic, callback, _COMMAND_QOS)
            if output.kind == "base_twist":
                publisher = node.create_publisher(Odometry, output.odometry_topic, 1)
                self._bases.append((joints, publisher))
        on_bases = {joint for joints, _ in self._bases for joint in joints}
        self._reported = [name for i, name in enumerate(self._names) if i not in on_bases]
        self._root_frame = controller.robot.root_frame
        self._states = node.create_publisher(JointState, STATE_TOPIC, 1)
        self._state, self._order = JointState(), random.Random(0)
        self._resting = dict(controller.robot.roles.locked)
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

    def step(self, dt: float, habits: SimSettings) -> None:
        for (x, y, yaw), twist in self._twists.items():
            turned = _turned(twist.linear.x, twist.linear.y, self.hardware.position[yaw])
            self.hardware.command.velocity[[x, y, yaw]] = (*turned, twist.angular.z)
        self.hardware.step(dt, habits)
        if self.hardware.tripped:
            self._logger.error(f"guard tripped: {self.hardware.tripped}", every=math.inf)

    def publish(self, stamp: Time, habits: SimSettings) -> None:
        if self.hardware.tripped:
            return
        self.unanswered = {output.name for output in self._outputs}
        for joints, publisher in self._bases:
            if not any(self._names[joint] in habits.silent_joints for joint in joints):
                publisher.publish(self._odometry(joints, stamp))
        names = [
            n for n in (*self._reported, *habits.extra_joints) if n not in habits.silent_joints
        ]
        if habits.shuffle:
            self._order.shuffle(names)
        state = self._state
        state.header.stamp, state.name = stamp, names
        state.position = self._by_name(self.hardware.position, names, self._resting)
        if habits.velocities == "measured":
            state.velocity = self._by_name(self.hardware.velocity, names, {})
        else:
            state.velocity = [math.nan] * len(names) if habits.velocities == "nan" else []
        if names:
            self._states.publish(state)

    def _by_name(self, values: Any, names: list[str], others: dict[str, float]) -> list[float]:
        known = others | dict(zip(self._names, values.tolist(), strict=True))
        return [known.get(name, 0.0) for name in names]

    def _odometry(self, joints: list[int], stamp: Time) -> Odometry:
        x, y, yaw = self.hardware.position[joints].tolist()
        speed_x, speed_y, turn = self.hardware.velocity[joints].tolist()
        message = Odometry()
        message.header.stamp, message.header.frame_id = stamp, self._root_frame
        pose, twist = message.pose.pose, message.twist.twist
        pose.position.x, pose.position.y = x, y
        pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
        twist.linear.x, twist.linear.y = _turned(speed_x, speed_y, -yaw)
        twist.angular.z = turn
        return message

    def _on_command(self, output: Output, joints: list[int], message: Any) -> None:
        if output.kind == "base_twist":
            self._twists[tuple(joints)] = message.twist
        else:
            values = np.array(message.torque if output.kind == "lbr_torque" else message.data)
            if len(values) != len(joints) or not np.isfinite(values).all():
                warning = f"ignored a command on {output.topic}: {values}"
                self._logger.warning(warning, every=1.0)
                return
            getattr(self.hardware.command, output.command)[joints] = values
        self.hardware.commanded = True
        self.unanswered.discard(output.name)


def _turned(x: float, y: float, angle: float) -> tuple[float, float]:
    cos, sin = math.cos(angle), math.sin(angle)
    return cos * x - sin * y, sin * x + cos * y


def _simulate(interruption: Interruption) -> int:
    node = Node("esns_sim_robot")
    parameters, inbox = SimParameters(node), Inbox(node)
    controller = load_controller(node, inbox, interruption, _SECTION)
    if controller is None:
        return 0
    robot = SimRobot(node, controller)
    if controller.stack.robot.description:
        urdf = String(data=controller.robot.description.urdf)
        node.create_publisher(String, DESCRIPTION_TOPIC, LATCHED).publish(urdf)
    inbox.refresh()
    services = ServiceThread(node)
    services.start()
    gc.freeze()
    try:
        _run(node, inbox, robot, parameters, controller.period, interruption)
    finally:
        services.finish()
    return 0


def _run(
    node: Node,
    inbox: Inbox,
    robot: SimRobot,
    parameters: SimParameters,
    default_period: float,
    interruption: Interruption,
) -> None:
    simulated = node.get_parameter("use_sim_time").value
    clock = node.create_publisher(Clock, "/clock", 1) if simulated else None
    nanoseconds = 0 if simulated else time.time_ns()
    stepped_at = due = time.monotonic()
    in_step = False
    while not interruption:
        habits = parameters.habits
        period = 1 / habits.rate if habits.rate else default_period
        due = max(due + period, stepped_at + period / 2)
        patience = _LOCKSTEP_PATIENCE if habits.lockstep and in_step else 0.0
        while (left := due + (patience if robot.unanswered else 0.0) - time.monotonic()) > 0:
            inbox.spin_once(left)
        if habits.lockstep and not in_step and not robot.unanswered:
            time.sleep(_CATCH_UP)
        inbox.spin_once(0.0)
        in_step, now = not robot.unanswered, time.monotonic()
        elapsed, stepped_at = period if habits.lockstep else now - stepped_at, now
        dt = min(elapsed, max(_LONGEST_STEP, 2 * period))
        robot.step(dt, habits)
        nanoseconds += round((dt if simulated else elapsed) * 1e9)  # a pause stops its own clock
        stamp = Time(sec=nanoseconds // 10**9, nanosec=nanoseconds % 10**9)
        if clock is not None:
            clock.publish(Clock(clock=stamp))
        robot.publish(stamp, habits)


def main() -> int:
    return run_executable("esns_sim_robot", __doc__, _simulate)


if __name__ == "__main__":
    sys.exit(main())
