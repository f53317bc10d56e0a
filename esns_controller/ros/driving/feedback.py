"""Merges joint states and odometry into one state, and knows how old each joint's is."""

import math
import time
from collections import deque
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import JointState

from esns_controller.control import Controller
from esns_controller.ros.driving.reported import ReportedStates
from esns_controller.ros.state_message import StateReader
from esns_controller.ros.topics import checked_topic
from esns_controller.settings.values import LARGEST_NUMBER

STATE_TOPIC = "joint_states"
# Deep enough that several publishers do not push each other's messages out.
STATE_QOS = QoSProfile(depth=8, reliability=ReliabilityPolicy.BEST_EFFORT)
_REMEMBERED_GAPS = 9


def seconds(stamp: Any) -> float:
    return stamp.sec + 1e-9 * stamp.nanosec


class Feedback:
    """`position` and `velocity` hold the latest of each joint; a velocity may be NaN.

    They are lists because, for so few numbers, Python is quicker than NumPy.
    The first joint that is not a base's sets the pace: its state starts a cycle.
    """

    def __init__(self, node: Node, controller: Controller) -> None:
        self._names = names = controller.joint_names
        self._clock = node.get_clock() if node.get_parameter("use_sim_time").value else None
        self.position, self.velocity = [0.0] * len(names), [math.nan] * len(names)
        # Stamps and simulation time are whole ns: a float would round a period by 0.02 %.
        self._stamps, self._heard_at_simulated = [0] * len(names), [0] * len(names)
        self._heard_at = [-math.inf] * len(names)
        self._paced = False
        self._pace = self._last_pace = (0, 0.0)  # the stamp and the time of arrival
        self._gaps = deque([controller.period], maxlen=_REMEMBERED_GAPS)
        self.reported = ReportedStates(controller)

        self.subscriptions = []
        self._on_bases: list[int] = []
        for base in (output for output in controller.outputs if output.kind == "base_twist"):
            joints = [names.index(name) for name in base.joints]
            self._on_bases += joints
            topic = checked_topic(base.odometry_topic, f"outputs.{base.name}.odometry_topic")
            callback = partial(self._on_odometry, joints)
            self.subscriptions.append(
                node.create_subscription(Odometry, topic, callback, STATE_QOS)
            )
        others = {name: i for i, name in enumerate(names) if i not in self._on_bases}
        self._pacemaker = min(others.values(), default=0)
        others |= {name: i for i, name in enumerate(self.reported.names, len(names))}
        self._reader = StateReader(others)
        if others:
            self.subscriptions.append(
                node.create_subscription(
                    JointState, STATE_TOPIC, self._on_joint_state, STATE_QOS, raw=True
                )
            )

    @property
    def awaits_clock(self) -> bool:
        return self._clock is not None and not self._simulated_time()

    @property
    def is_complete(self) -> bool:
        """Whether every joint has been heard of, however long ago."""
        return min(self._heard_at) > -math.inf

    @property
    def stamp(self) -> int:
        """ns. Of the state that sets the pace."""
        return self._pace[0]

    @property
    def period(self) -> float:
        """s on the wall clock from one state to the next, as they really come."""
        return sorted(self._gaps)[len(self._gaps) // 2]

    @property
    def age(self) -> float:
        """s since the joint that has been silent longest was heard of."""
        return time.monotonic() - min(self._heard_at)

    def stale_joints(self, timeout: float) -> list[str]:
        """On simulation time both clocks must agree, so that a pause or a jump is no fault."""
        if self.age <= timeout:
            return []
        stale = time.monotonic() - np.array(self._heard_at) > timeout
        if self._clock is not None:
            passed = 1e-9 * np.abs(self._simulated_time() - np.array(self._heard_at_simulated))
            stale &= (passed > timeout) | np.isinf(self._heard_at)
        return [name for name, is_stale in zip(self._names, stale, strict=True) if is_stale]

    def take_interval(self, timeout: float) -> float | None:
        """s between the last cycle's state and a new one. None if none has come.

        Stamps are free of transport jitter, so they count unless they are absent or have jumped.
        """
        if not self._paced:
            return None
        (stamp, arrival), (last_stamp, last_arrival) = self._pace, self._last_pace
        self._paced, self._last_pace = False, self._pace
        interval, waited = 1e-9 * (stamp - last_stamp), arrival - last_arrival
        if last_arrival and waited > 0:
            self._gaps.append(waited)
        interval = interval if stamp and 0 <= interval <= timeout else waited
        if self.reported.names:
            self.reported.advance(interval, timeout)
        return interval

    def current_position(self, timeout: float) -> list[float]:
        """Odometry is often slower than the joints, so a base is carried on to their time."""
        if not self._on_bases:
            return self.position
        position = self.position.copy()
        for joint in self._on_bases:
            behind = 1e-9 * (self._pace[0] - self._stamps[joint])
            if abs(behind) <= timeout and abs(self.velocity[joint]) < LARGEST_NUMBER:
                position[joint] += self.velocity[joint] * behind
        return position

    def _on_joint_state(self, data: bytes) -> None:
        if (state := self._reader.read(data)) is not None:
            self._store(*state)

    def _on_odometry(self, joints: Sequence[int], message: Odometry) -> None:
        pose, twist = message.pose.pose, message.twist.twist
        x, y, z, w = (getattr(pose.orientation, part) for part in "xyzw")
        if not 0.5 < x * x + y * y + z * z + w * w < 2:
            return
        yaw = math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
        yaw += math.tau * round((self.position[joints[2]] - yaw) / math.tau)
        cos, sin, linear = math.cos(yaw), math.sin(yaw), twist.linear
        velocity = [cos * linear.x - sin * linear.y, sin * linear.x + cos * linear.y]
        stamp = message.header.stamp
        self._store(
            stamp.sec * 10**9 + stamp.nanosec,
            {joint: place for place, joint in enumerate(joints)},
            (pose.position.x, pose.position.y, yaw),
            (*velocity, twist.angular.z),
        )

    def _store(
        self,
        stamp: int,
        places: Mapping[int, int],
        position: Sequence[float],
        velocity: Sequence[float],
    ) -> None:
        now, simulated = time.monotonic(), self._simulated_time()
        size = len(self._names)
        for joint, place in places.items():
            if joint >= size:
                name = self.reported.names[joint - size]
                self.reported.store(name, stamp, position[place], velocity[place])
                continue
            if not abs(position[place]) < LARGEST_NUMBER:  # NaN too
                continue
            # A driver that repeats a stamp has no news, so its joints go on ageing.
            is_news = not stamp or stamp != self._stamps[joint]
            if is_news:
                self.position[joint], self.velocity[joint] = position[place], velocity[place]
                self._stamps[joint], self._heard_at[joint] = stamp, now
                self._heard_at_simulated[joint] = simulated
            if joint == self._pacemaker:
                self._paced = True
                self._pace = (stamp or simulated, now) if is_news else self._pace

    def _simulated_time(self) -> int:
        return 0 if self._clock is None else self._clock.now().nanoseconds
