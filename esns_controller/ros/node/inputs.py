"""The topics on which targets, obstacles and wrenches arrive."""

import time
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pinocchio as pin
from geometry_msgs.msg import PoseStamped, TwistStamped, WrenchStamped
from nav_msgs.msg import Path
from rclpy.node import Node
from rclpy.qos import QoSPolicyKind, QoSProfile, ReliabilityPolicy
from rclpy.qos_overriding_options import QoSOverridingOptions
from sensor_msgs.msg import JointState, PointCloud2
from trajectory_msgs.msg import JointTrajectory
from visualization_msgs.msg import MarkerArray

from esns_controller.control import Controller
from esns_controller.control.clouds import Sieve
from esns_controller.errors import EsnsError, StackError, TargetError
from esns_controller.ros.beside.driver import LoopDriver
from esns_controller.ros.driving.driver import Driver, Phase
from esns_controller.ros.driving.feedback import seconds
from esns_controller.ros.logger import Logger
from esns_controller.ros.node.arrivals import Arrivals
from esns_controller.ros.node.frames import Frames
from esns_controller.ros.node.scenes import Scenes
from esns_controller.ros.node.wrenches import READINGS, Wrenches, wrench_kinds
from esns_controller.ros.spinning import Timed
from esns_controller.ros.topics import checked_topic, stamp_text, topic_token
from esns_controller.settings import Numbers, Quaternions
from esns_controller.tasks.quantities.scene_distance import SceneDistance
from esns_controller.tasks.spaces import Poses
from esns_controller.tasks.targets import InputTarget

_REMEMBERED = 5.0  # s for which the diagnostics show a refusal
_VECTOR, _QUATERNION = Numbers(length=3), Quaternions(single=True)
# A goal may be sent only once, so it must arrive. Twists are a stream.
_KINDS = {
    "pose": (PoseStamped, QoSProfile(depth=1)),
    "twist": (TwistStamped, QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)),
    "joints": (JointState, QoSProfile(depth=4)),
    "joint_trajectory": (JointTrajectory, QoSProfile(depth=1)),
    "path": (Path, QoSProfile(depth=1)),
    "shapes": (MarkerArray, QoSProfile(depth=100)),
    "cloud": (PointCloud2, QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)),
    "wrench": (WrenchStamped, QoSProfile(depth=1)),
    **READINGS,
}
_TRAJECTORIES = ("joint_trajectory", "path")  # these are passed on unread


class Input(NamedTuple):
    task: str
    kind: str
    obstacle: str | None = None


def input_topics(controller: Controller) -> dict[str, Input]:
    topics: dict[str, Input] = {}
    for entry in _inputs(controller):
        names = [entry.task] if entry.obstacle is None else [entry.task, entry.obstacle]
        key = f"tasks.{entry.task}"
        topic = checked_topic("/".join(["~", *map(topic_token, names), entry.kind]), key)
        if entry.kind == "cloud" and (own := Sieve.settings_of(controller.tasks[entry.task]).topic):
            topic = checked_topic(own, f"{key}.cloud.topic")
        if topic in topics:
            other = topics[topic].obstacle or topics[topic].task
            raise StackError(f"would share the topic {topic} with '{other}'. Rename one.", key)
        topics[topic] = entry
    return topics


def _inputs(controller: Controller) -> Iterator[Input]:
    for name, task in controller.tasks.items():
        if isinstance(task.target, InputTarget):
            is_pose = isinstance(task.quantity.space, Poses)
            kinds = ["pose", "twist", "path"] if is_pose else ["joints"]
            kinds += ["joint_trajectory"] * (task.settings.quantity == "joints")
            yield from (Input(name, kind) for kind in kinds)
        yield from (Input(name, "pose", obstacle) for obstacle in task.quantity.movables)
        yield from (Input(name, kind) for kind in wrench_kinds(task, controller.stack.node.in_loop))
        if isinstance(task.quantity, SceneDistance):
            kinds = ["shapes", "cloud"] if task.quantity.settings.cloud else ["shapes"]
            yield from (Input(name, kind) for kind in kinds)


class Inputs:
    """Hands each message to the driver's controller, or refuses it and says why."""

    def __init__(self, node: Node, driver: Driver | LoopDriver, frames: Frames) -> None:
        self._node, self._driver, self._frames = node, driver, frames
        self._logger = Logger(node)
        self._subscriptions: dict[tuple[str, Input], Any] = {}
        self._refusal, self._refused_at = "", -np.inf
        self.taken: Counter[str] = Counter()  # how many single targets each task has had
        self.on_trajectory: Callable[[str, Input, bytes, int], None]  # set by the node
        self.scenes = Scenes(node, driver, frames, self.refuse)
        self._wrenches = Wrenches(node, driver, self.refuse)
        self.arrivals = Arrivals(node, driver)
        self._answers: dict[str, str] = {}  # by topic, to its last target
        self._unreported: dict[str, str] = {}  # refusals, which a later target must not hide

    def take_answers(self) -> dict[str, str]:
        """By topic, a target's stamp, and then "taken" or the refusal."""
        answers, self._unreported = self._answers | self._unreported, {}
        return answers

    @property
    def recent_refusal(self) -> str | None:
        return self._refusal if time.monotonic() - self._refused_at < _REMEMBERED else None

    @property
    def readings(self) -> list[Any]:
        """The subscriptions to sensors. A cycle should have the newest that has come."""
        return [own for (_, entry), own in self._subscriptions.items() if entry.kind in READINGS]

    def subscribe(self, topics: dict[str, Input]) -> None:
        """To these topics and no others. Those that stay keep their connections."""
        for gone in self._subscriptions.keys() - topics.items():
            self._node.destroy_subscription(self._subscriptions.pop(gone))
        for topic, entry in topics.items() - self._subscriptions.keys():
            message_type, qos = _KINDS[entry.kind]
            if entry.kind == "cloud":
                self.scenes.expect_clouds()
            self._subscriptions[topic, entry] = self._node.create_subscription(
                message_type,
                topic,
                Timed(partial(self._receive, topic, entry)),
                qos,
                qos_overriding_options=QoSOverridingOptions([QoSPolicyKind.RELIABILITY]),
                raw=entry.kind in _TRAJECTORIES,
            )

    def check_running(self) -> None:
        if self._driver.phase is not Phase.RUNNING:
            raise TargetError(f"the controller is {self._driver.phase.value}.")

    def refuse(self, topic: str, error: EsnsError) -> None:
        self._refusal, self._refused_at = f"refused {topic}: {error}", time.monotonic()
        self._logger.warning(self._refusal, every=1.0)

    def _receive(self, topic: str, entry: Input, message: Any, sent_at: float) -> None:
        try:
            if entry.kind in ("shapes", "cloud"):
                return getattr(self.scenes, f"on_{entry.kind}")(topic, entry.task, message)
            if entry.kind in READINGS:
                return self._wrenches.on_reading(topic, entry.task, message)
            self.check_running()
            if entry.kind in _TRAJECTORIES:
                self.on_trajectory(topic, entry, message, self.taken[entry.task])
                return None
            if _is_velocity(message):
                self._check_fresh(entry, message.header, sent_at)
            getattr(self, f"_on_{entry.kind}")(entry, message)
            self.taken[entry.task] += entry.obstacle is None and entry.kind != "wrench"
            self._driver.late_joints.has_input = True
        except EsnsError as error:
            self.refuse(topic, error)
            if _is_goal(entry):
                answer = f"{stamp_text(message.header.stamp)} {self._refusal}"
                self._answers[topic] = self._unreported[topic] = answer
        else:
            if _is_goal(entry):
                self._answers[topic] = f"{stamp_text(message.header.stamp)} taken"
                self.arrivals.note_target(entry.task)

    def _on_pose(self, entry: Input, message: PoseStamped) -> None:
        controller, pose = self._driver.controller, message.pose
        position = _read(_VECTOR, pose.position, "xyz", "position")
        orientation = _read(_QUATERNION, pose.orientation, "xyzw", "orientation")
        frame, placement = self._frames.resolve(message.header, controller.robot)
        if placement is not None:
            moved = pin.SE3ToXYZQUAT(placement * pin.XYZQUATToSE3(np.r_[position, orientation]))
            position, orientation = moved[:3], moved[3:]
        if entry.obstacle is None:
            controller.set_target(entry.task, position, orientation, frame=frame)
        else:
            controller.move_obstacle(entry.task, entry.obstacle, position, orientation, frame=frame)

    def _on_twist(self, entry: Input, message: TwistStamped) -> None:
        controller, twist = self._driver.controller, message.twist
        rows = np.array([[part.x, part.y, part.z] for part in (twist.linear, twist.angular)])
        frame, placement = self._frames.resolve(message.header, controller.robot)
        if placement is not None:
            rows = rows @ placement.rotation.T
        controller.set_target(entry.task, velocity=rows.ravel(), frame=frame)

    def _on_joints(self, entry: Input, message: JointState) -> None:
        position, velocity = (_by_name(message, part) for part in ("position", "velocity"))
        self._driver.controller.set_target(entry.task, position, velocity=velocity)

    def _on_wrench(self, entry: Input, message: WrenchStamped) -> None:
        self._wrenches.on_wanted(entry.task, message)

    def _check_fresh(self, entry: Input, header: Any, sent_at: float) -> None:
        """A velocity that was held up on its way is no longer what its sender wants."""
        task = self._driver.controller.tasks.get(entry.task)
        if task is None or not isinstance(task.target, InputTarget):
            return
        timeout = task.target.settings.timeout
        if isinstance(self._driver, LoopDriver):  # alone, a node that was held up stops
            self._driver.hold_ups.check_fresh(sent_at, timeout)
        age = 1e-9 * self._node.get_clock().now().nanoseconds - seconds(header.stamp)
        if seconds(header.stamp) and age > timeout:
            raise TargetError(
                f"its stamp is {age:.3g} s old, past the target's timeout. "
                "Use the node's clock, or leave the stamp zero."
            )


def _is_goal(entry: Input) -> bool:
    return entry.kind in ("pose", "joints", "wrench") and entry.obstacle is None


def _is_velocity(message: Any) -> bool:
    if isinstance(message, TwistStamped):
        parts = (message.twist.linear, message.twist.angular)
        return any(part.x or part.y or part.z for part in parts)
    return isinstance(message, JointState) and any(message.velocity)


def _read(kind: Any, message: Any, fields: str, key: str) -> Any:
    try:
        return kind.parse([getattr(message, field) for field in fields])
    except StackError as error:
        raise error.under(key) from None


def _by_name(message: JointState, part: str) -> Any:
    values, names = list(getattr(message, part)), list(message.name)
    if not values or not names:
        return values or None
    if not len(values) == len(names) == len(set(names)):
        raise TargetError(f"it has {len(values)} of {part} for {len(set(names))} distinct names.")
    return dict(zip(names, values, strict=True))
