"""The core in the simulated robot's own loop, where the ros2_control plugin would have it."""

import math
import time

import numpy as np
from rclpy.node import Node
from std_msgs.msg import String

from esns_controller import _core
from esns_controller.control import Controller
from esns_controller.control.in_loop import setup_text
from esns_controller.ros.beside.link import (
    READING_QOS,
    REQUEST_QOS,
    STATUS_QOS,
    link_topics,
    reading_topic,
)
from esns_controller.ros.logger import Logger
from esns_controller.ros.sim_robot.habits import SimSettings
from esns_controller.ros.sim_robot.robot import SimRobot

_STATUS_PERIOD = 0.02  # s
_KINDS = ("position", "velocity")


class HostedCore:
    """The hardware has the controlled joints, and those that `sim.extra_joints` names at start."""

    def __init__(
        self, node: Node, controller: Controller, robot: SimRobot, habits: SimSettings
    ) -> None:
        self._robot, self._logger, names = robot, Logger(node), controller.joint_names
        states = [f"{n}/{kind}" for n in (*names, *habits.extra_joints) for kind in _KINDS]
        states += robot.touch.interfaces(habits)
        self._host = _core.Host(setup_text(controller.program, states), controller.robot.bare)
        self._states = [name.rsplit("/", 1) for name in self._host.state_names]
        self._names, self._outputs = names, controller.outputs
        self._is_active, self._asked = False, ""
        self._reported_at = 0.0
        requests, status = link_topics(controller.stack)
        self._status = node.create_publisher(String, status, STATUS_QOS)
        node.create_subscription(String, requests, self._receive, REQUEST_QOS)
        node.create_subscription(
            String, reading_topic(controller.stack), self._receive, READING_QOS
        )

    def _receive(self, request: String) -> None:
        if refusal := self._host.receive(request.data):
            self._logger.warning(f"refused a request: {refusal}", every=1.0)

    def report(self) -> None:
        if (now := time.monotonic()) - self._reported_at >= _STATUS_PERIOD:
            self._reported_at = max(self._reported_at + _STATUS_PERIOD, now - _STATUS_PERIOD / 2)
            self._status.publish(String(data=self._host.status()))

    def update(self, now: float, period: float, habits: SimSettings) -> None:
        """Reads the state, runs a cycle and writes the command."""
        host, states = self._host, self._read(now, habits)
        was_asked, self._asked = self._asked, habits.loop
        if habits.loop == "active" and was_asked in ("", "inactive"):
            host.activate(now, states, host.commands)
            self._is_active = True
        if not self._is_active:
            return
        if habits.loop == "inactive":
            self._deactivate()
        elif not host.update(now, period, states, None):
            self._logger.error("the controller has no state to hold the robot by, and is inactive")
            self._deactivate()
        self._write()

    def _deactivate(self) -> None:
        self._host.deactivate()
        self._is_active = False

    def _read(self, now: float, habits: SimSettings) -> list[float]:
        robot, hardware = self._robot, self._robot.hardware
        for index, joints in enumerate(robot.bases):
            if not any(self._names[joint] in habits.silent_joints for joint in joints):
                self._host.report_odometry(index, now, *robot.base_state(joints))
        values = {
            "position": robot.resting | dict(zip(self._names, hardware.position, strict=True)),
            "velocity": dict(zip(self._names, hardware.velocity, strict=True)),
        }
        unknown = () if habits.velocities == "measured" else ("velocity",)
        sensed = robot.touch.interfaces(habits)
        return [
            math.nan
            if joint in habits.silent_joints or kind in unknown or hardware.tripped
            else values[kind].get(joint, 0.0)
            if kind in values
            else sensed[f"{joint}/{kind}"]
            for joint, kind in self._states
        ]

    def _write(self) -> None:
        """The host's commands are in the order of the outputs."""
        commands, first = self._host.commands, 0
        for output in self._outputs:
            each = 2 if output.kind == "lbr_torque" else 1  # a measured position, then the effort
            rolls = self._robot.is_differential(output)
            count = 2 if rolls else each * len(output.joints)
            values = commands[first : first + count][each - 1 :: each]
            values, first = np.insert(values, 1, 0.0) if rolls else values, first + count
            if np.isfinite(values).all():
                self._robot.command(output, values)
