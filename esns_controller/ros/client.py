"""Drives a running esns_node from a script, without any rclpy of the script's own."""

import time
from collections.abc import Mapping
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, WrenchStamped
from numpy.typing import ArrayLike
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.parameter import Parameter
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool, Float64
from std_srvs.srv import Trigger

from esns_controller.arrays import Array
from esns_controller.control.measured import share_of_speed
from esns_controller.errors import ControllerError, TargetError
from esns_controller.ros.connection import Connection, Report
from esns_controller.ros.topics import stamp_text, topic_token

Position = ArrayLike | Mapping[str, float]


class Client:
    """Every call raises `ControllerError` with the node's own reason if it fails.

    `node` is the node's full name, and `patience` the seconds to wait for any answer from it.
    """

    def __init__(self, node: str = "/esns_controller", patience: float = 10.0) -> None:
        self._link = Connection("/" + node.strip("/"), patience)
        self._sent: dict[str, list[str]] = {}  # by topic, the stamps that are not answered yet
        self._orientations: dict[tuple[str, str], ArrayLike] = {}

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._link.close()

    def status(self) -> Report:
        """The node's last diagnostics, which are at most half a second old."""
        return self._link.report

    def joints(self) -> dict[str, float]:
        """The measured positions, by name."""
        return self._link.joints()

    def pose(self, task: str) -> Array:
        """A `frame` task's measured x y z, and its quaternion x y z w."""
        pose = self._link.next(PoseStamped, self._topic(task, "current_pose")).pose
        place, turn = pose.position, pose.orientation
        return np.array([place.x, place.y, place.z, turn.x, turn.y, turn.z, turn.w])

    def send(
        self, task: str, position: Position, orientation: ArrayLike | None = None, frame: str = ""
    ) -> None:
        """Sends a target and returns at once. A later call raises if this one was refused."""
        self._raise_if_stopped()
        for topic in list(self._sent):
            self._is_answered(topic)
        self._send(task, position, orientation, frame)

    def move(
        self,
        task: str,
        position: Position,
        orientation: ArrayLike | None = None,
        frame: str = "",
        timeout: float = 60.0,
    ) -> None:
        """Returns once the task has reached this target. After a time-out the robot moves on."""
        link, reached = self._link, self._topic(task, "reached")
        self._kind(task)
        link.next(Bool, reached)
        topic = self._send(task, position, orientation, frame)
        link.wait(lambda: self._is_answered(topic), f"an answer to the target on {topic}")
        answer, deadline = link.report, time.monotonic() + timeout
        while not link.next(Bool, reached).data:
            report = link.report
            own = report.priority_of(task)
            if report is not answer:
                self._raise_if_stopped()
                if own.get("blocked") == "true":
                    raise ControllerError(f"task '{task}' is {own['message']}", blocked=True)
            if time.monotonic() > deadline:
                why = own.get("message", report.message)
                raise ControllerError(f"task '{task}' has not arrived in {timeout:g} s: {why}")

    def press(self, task: str, wrench: ArrayLike, frame: str = "") -> None:
        """Sets what a compliant tool does to its surroundings, and returns once that is taken.

        It is a force in N and a torque in Nm, or a force alone. It stays until another is sent,
        also after this client has closed. Zeros let go.
        """
        link, topic, message = self._link, self._wrench_topic(task), WrenchStamped()
        numbers = _numbers(wrench, None, "wrench")
        numbers = _numbers(numbers + [0.0] * 3 * (len(numbers) == 3), 6, "wrench")
        force, torque = message.wrench.force, message.wrench.torque
        force.x, force.y, force.z, torque.x, torque.y, torque.z = numbers
        self._publish(topic, message, frame)
        link.wait(lambda: self._is_answered(topic), f"an answer to the wrench on {topic}")

    def wrench(self, task: str) -> Array:
        """What the surroundings do to a compliant tool, by the node's next diagnostics."""
        self._wrench_topic(task)

        def fresh() -> list[str] | None:
            numbers = self._link.next_report().values.get(f"wrench.{task}", "").split()
            return numbers if len(numbers) == 6 else None

        return np.array(self._link.wait(fresh, f"a fresh wrench of task '{task}'"), dtype=float)

    def zero(self, task: str) -> None:
        """Takes the sensor's present reading for its offset. Nothing may touch the tool."""
        self._wrench_topic(task)
        self._trigger(f"{topic_token(task)}/zero_wrench")

    def set(self, settings: Mapping[str, Any]) -> None:
        """Changes settings by dotted name, all together, and returns once they are in use."""
        link = self._link
        try:
            parameters = [
                Parameter(name, value=np.asarray(value).tolist()).to_parameter_msg()
                for name, value in settings.items()
            ]
        except (TypeError, ValueError) as error:
            raise ControllerError(
                f"a setting is no number, text or list of them: {error}"
            ) from None
        service = f"{link.node}/set_parameters_atomically"
        result = link.call(SetParametersAtomically, service, parameters=parameters).result
        if not result.successful:
            raise ControllerError(result.reason)
        link.next_report()  # which may have been made before the change
        while (report := link.next_report()).values["parameters"] == "changing":
            pass
        idle = report.values["parameters"].split(", ")
        if "all" in idle or any(name in idle for name in settings):
            raise ControllerError(report.message.partition("; ")[2])

    def set_speed_override(self, share: float) -> None:
        """From 0, which pauses, to 1."""
        link, share = self._link, share_of_speed(share)
        link.publish(f"{link.node}/speed_override", Float64(data=share))
        link.wait(lambda: link.report.values.get("speed override") == f"{share:g}", "the override")

    def stop(self) -> None:
        self._trigger("stop")

    def resume(self) -> None:
        self._trigger("resume")
        self._orientations.clear()

    def _trigger(self, service: str) -> None:
        answer = self._link.call(Trigger, f"{self._link.node}/{service}", insist=service == "stop")
        if not answer.success:
            raise ControllerError(answer.message)
        self._link.next_report(), self._link.next_report()

    def _topic(self, task: str, kind: str) -> str:
        return f"{self._link.node}/{topic_token(task)}/{kind}"

    def _wrench_topic(self, task: str) -> str:
        link, topic = self._link, self._topic(task, "wrench")
        link.report.priority_of(task)
        link.wait(lambda: link.is_heard(topic), f"task '{task}' to yield; it needs `compliance`")
        return topic

    def _kind(self, task: str) -> str:
        def heard() -> str | None:
            kinds = ("pose", "joints")
            return next((k for k in kinds if self._link.is_heard(self._topic(task, k))), None)

        self._link.report.priority_of(task)
        return self._link.wait(heard, f"task '{task}' to take input; it needs target.source: input")

    def _send(
        self, task: str, position: Position, orientation: ArrayLike | None, frame: str
    ) -> str:
        kind = self._kind(task)
        if kind == "pose":
            message = _pose(position, self._orientation(task, orientation, frame))
        elif orientation is not None or frame:
            raise TargetError(f"task '{task}' is no frame, and takes only a position.")
        else:
            message = _joint_state(position)
        topic = self._topic(task, kind)
        self._publish(topic, message, frame)
        return topic

    def _publish(self, topic: str, message: Any, frame: str) -> None:
        self._link.connect(topic, type(message))  # first, as that takes long enough to age a stamp
        message.header.frame_id, message.header.stamp = frame, self._link.stamp()
        self._link.publish(topic, message)
        self._sent.setdefault(topic, []).append(stamp_text(message.header.stamp))

    def _orientation(self, task: str, given: ArrayLike | None, frame: str) -> ArrayLike:
        """One that is left out stays as it was sent, or else as it is."""
        if given is None and (given := self._orientations.get((task, frame))) is None:
            if frame:
                raise TargetError(f"task '{task}': give an orientation in the frame '{frame}'.")
            given = self.pose(task)[3:]
        self._orientations = {k: v for k, v in self._orientations.items() if k[0] != task}
        self._orientations[task, frame] = given
        return given

    def _is_answered(self, topic: str) -> bool:
        """Whether the node has taken the last target. Raises if it has refused one."""
        sent, answer = self._sent[topic], self._link.report.values.get(self._link.key(topic), "")
        stamp, _, verdict = answer.partition(" ")
        if stamp in sent:
            del sent[: sent.index(stamp) + 1]
            if verdict != "taken":
                self._orientations.clear()
                raise ControllerError(verdict)
        return not sent

    def _raise_if_stopped(self) -> None:
        if (report := self._link.report).values.get("state") != "running":
            raise ControllerError(f"the controller is not running: {report.message}")


def _numbers(given: Any, count: int | None, what: str) -> list[float]:
    try:
        numbers = np.asarray(given, dtype=float).reshape(count or -1)
    except (TypeError, ValueError):
        raise TargetError(f"the {what} must be {count or 'a list of'} numbers.") from None
    return numbers.tolist()


def _pose(position: Position, orientation: ArrayLike) -> PoseStamped:
    message = PoseStamped()
    place, turn = message.pose.position, message.pose.orientation
    place.x, place.y, place.z = _numbers(position, 3, "position")
    turn.x, turn.y, turn.z, turn.w = _numbers(orientation, 4, "orientation")
    return message


def _joint_state(position: Position) -> JointState:
    if not isinstance(position, Mapping):
        return JointState(position=_numbers(position, None, "position"))
    values = _numbers(list(position.values()), None, "position")
    return JointState(name=list(position), position=values)
