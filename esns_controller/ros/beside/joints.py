"""Hears, on joint_states, the reported joints that the loop's hardware does not have."""

from collections.abc import Collection

from rclpy.node import Node
from sensor_msgs.msg import JointState

from esns_controller.control import Controller
from esns_controller.ros.driving.feedback import STATE_QOS, STATE_TOPIC
from esns_controller.ros.driving.late_joints import LateJoints
from esns_controller.ros.driving.reported import ReportedStates
from esns_controller.ros.state_message import StateReader

_AN_INSTANT = 1e-5  # s


class ForwardedJoints:
    def __init__(self, node: Node, controller: Controller) -> None:
        self._all, self._clock = list(controller.reported_joints), node.get_clock()
        self.reported = ReportedStates(controller)
        self.reported.keep_to([])  # until the loop says which it reads
        self._reader = StateReader({name: index for index, name in enumerate(self._all)})
        self._cycled_at = 0
        self.subscriptions = []
        if self._all:
            self.subscriptions.append(
                node.create_subscription(
                    JointState, STATE_TOPIC, self._on_joint_state, STATE_QOS, raw=True
                )
            )

    def advance(self, read_by_loop: Collection[int], timeout: float) -> None:
        """Call this for each status that follows a cycle, so that a paused loop ages none."""
        if not self._all:
            return
        self.reported.keep_to([n for index, n in enumerate(self._all) if index not in read_by_loop])
        last, self._cycled_at = self._cycled_at, self._clock.now().nanoseconds
        self.reported.advance(max(1e-9 * (self._cycled_at - last), 0.0), timeout)

    def upset(self, mirrored: Controller, late: list[str]) -> str:
        """The fault, if these joints would make an error leap. It spoils the mirror's state."""

        def step() -> None:
            mirrored.step(mirrored.core.command().position, None, _AN_INSTANT)

        def take_them_in() -> None:
            mirrored.report_joints(self.reported.positions(late))
            step()

        step()
        return LateJoints.upset(mirrored, late, take_them_in)

    def _on_joint_state(self, data: bytes) -> None:
        if (state := self._reader.read(data)) is None:
            return
        for joint, place in state.places.items():
            if (name := self._all[joint]) in self.reported.names:
                self.reported.store(name, state.stamp, state.position[place], state.velocity[place])
