"""Pushes the simulated robot's tool, and offers what its force sensors read."""

import dataclasses
import math
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import WrenchStamped
from rclpy.node import Node
from sensor_msgs.msg import JointState

from esns_controller.arrays import Array
from esns_controller.control import Controller
from esns_controller.control.loop_sensors import torque_key, wrench_keys
from esns_controller.ros.sim_robot.habits import SimSettings
from esns_controller.ros.topics import checked_topic, topic_token
from esns_controller.sim.disturbances import link_of
from esns_controller.sim.plant import IdealPlant
from esns_controller.sim.sensors import ForceSensors
from esns_controller.sim.surroundings import Load, tool_of

_TOPICS = {"topic": ("measured_wrench", WrenchStamped), "joints": ("external_torques", JointState)}


class Touch:
    """Has a sensor for each compliant task of the stack, whether that is switched on or not."""

    def __init__(self, node: Node, controller: Controller, plant: IdealPlant) -> None:
        controller = _with_compliance_on(controller)
        self._plant, self._joints = plant, controller.joint_names
        self._sensors, self._robot = ForceSensors(controller), controller.robot.twin()
        tasks = {name: task for name, task in controller.tasks.items() if task.compliance}
        self._settings = {n: t.compliance.settings.sensor for n, t in tasks.items() if t.compliance}
        tools = (tool_of(task, self._robot) for task in tasks.values())
        self._tool = next(tools, None) or self._robot.frame(link_of(controller, ""))
        self._publishers: dict[str, Any] = {}
        on_topics = ("topic",) if controller.stack.node.in_loop else _TOPICS
        for name, sensor in self._settings.items():
            if sensor.source in on_topics:
                kind, message_type = _TOPICS[sensor.source]
                topic = checked_topic(
                    f"esns_controller/{topic_token(name)}/{kind}", f"tasks.{name}"
                )
                self._publishers[name] = node.create_publisher(message_type, topic, 1)

    def push(self, habits: SimSettings) -> None:
        self._plant.pulls = []
        if any(habits.push):
            self._robot.update(self._plant.position, self._plant.velocity)
            force, torque = np.array([*habits.push, 0.0, 0.0, 0.0][:6]).reshape(2, 3)
            point = self._tool.pose().translation
            self._plant.pulls = [Load.of(self._tool.joint, point, force, torque)]

    def publish(self, stamp: Time, habits: SimSettings) -> None:
        if not self._publishers or habits.sensor == "silent":
            return
        for name, (values, frame) in self._read(habits).items():
            if publisher := self._publishers.get(name):
                message = self._message(values.tolist(), frame)
                message.header.stamp = stamp
                publisher.publish(message)

    def interfaces(self, habits: SimSettings) -> dict[str, float]:
        """The state interfaces that ros2_control would have, by name."""
        states: dict[str, float] = {}
        if len(self._publishers) == len(self._settings):
            return states
        for name, (values, _) in self._read(habits).items():
            if (sensor := self._settings[name]).source == "joints":
                states |= zip(map(torque_key, self._joints), values.tolist(), strict=True)
            elif sensor.source == "interfaces":
                states |= zip(wrench_keys(sensor), values.tolist(), strict=True)
        return states

    def _read(self, habits: SimSettings) -> dict[str, tuple[Array, str | None]]:
        error = habits.sensor_offset if habits.sensor == "working" else math.nan
        readings = self._sensors.read(self._plant)
        return {name: (values + error, frame) for name, (values, frame) in readings.items()}

    def _message(self, values: list[float], frame: str | None) -> Any:
        if frame is None:
            return JointState(name=self._joints, effort=values)
        message = WrenchStamped()
        force, torque, message.header.frame_id = message.wrench.force, message.wrench.torque, frame
        force.x, force.y, force.z, torque.x, torque.y, torque.z = values
        return message


def _with_compliance_on(controller: Controller) -> Controller:
    stack = controller.stack
    off = {n: task for n, task in stack.tasks.items() if task.compliance and not task.enabled}
    if not off:
        return controller
    tasks = {**stack.tasks, **{n: dataclasses.replace(t, enabled=True) for n, t in off.items()}}
    return controller.successor(dataclasses.replace(stack, tasks=tasks))
