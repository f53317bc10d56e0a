"""Takes the shapes and point clouds of scenes. A cloud is sifted in a thread of its own."""

import functools
import math
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from rclpy.node import Node
from sensor_msgs.msg import PointCloud2
from visualization_msgs.msg import MarkerArray

from esns_controller import _core
from esns_controller.arrays import Array
from esns_controller.control.clouds import Sieve
from esns_controller.errors import EsnsError, TargetError
from esns_controller.ros.beside.driver import LoopDriver
from esns_controller.ros.driving.driver import Driver, Phase
from esns_controller.ros.driving.feedback import seconds
from esns_controller.ros.node.frames import Frames
from esns_controller.ros.node.scene_messages import apply_markers, check_markers, cloud_columns

_MOST_HELD_BACK = 100  # messages of shapes
_SAMPLING, _SAMPLES = 0.005, 400  # s between two remembered postures, and how many
# s around a cloud's stamp. A robot lags behind its commands, and a stamp is seldom exact.
_MOMENTS = (0.0, -0.04, -0.02, 0.02)
_AHEAD = 0.1  # s by which a sender's clock may be ahead


@functools.cache
def _worker() -> ThreadPoolExecutor:
    worker = ThreadPoolExecutor(1, "clouds")
    worker.submit(int).result()  # starts its thread
    return worker


class _Arrival(NamedTuple):
    topic: str
    header: Any
    columns: list[Any]
    taken_at: float


class Postures:
    """Where the robot has been lately, by the node's clock."""

    def __init__(self) -> None:
        self._samples: deque[tuple[float, Array]] = deque(maxlen=_SAMPLES)

    @property
    def latest(self) -> float:
        return self._samples[-1][0] if self._samples else -math.inf

    def add(self, time: float, posture: Array) -> None:
        if time < self.latest:  # a simulation has started again
            self._samples.clear()
        self._samples.append((time, posture))

    def at(self, time: float) -> Array:
        later = self._samples[-1]
        for earlier in reversed(self._samples):
            if earlier[0] <= time:
                share = (time - earlier[0]) / (later[0] - earlier[0] or math.inf)
                return earlier[1] + share * (later[1] - earlier[1])
            later = earlier
        return later[1]


class Scenes:
    """Unlike a target, what is sent to a scene counts while the robot is stopped. What comes before
    the start is held back until then."""

    def __init__(
        self,
        node: Node,
        driver: Driver | LoopDriver,
        frames: Frames,
        refuse: Callable[[str, EsnsError], None],
    ) -> None:
        self._clock, self._driver, self._frames = node.get_clock(), driver, frames
        self._refuse, self._postures = refuse, Postures()
        self._shapes: deque[tuple[str, str, MarkerArray]] = deque()
        self._arrived: dict[str, _Arrival] = {}  # by task, as is the next
        self._sifting: dict[str, tuple[_Arrival, Future[_core.Cloud]]] = {}
        self._worker: ThreadPoolExecutor | None = None
        self._heard: tuple[object, float] = (None, -math.inf)

    def expect_clouds(self) -> None:
        """Not for the loop's thread, whose real-time priority the worker would inherit."""
        self._worker = _worker()

    def on_shapes(self, topic: str, task: str, message: MarkerArray) -> None:
        check_markers(message)
        if len(self._shapes) == _MOST_HELD_BACK:
            raise TargetError(f"the controller is {self._driver.phase.value}.")
        self._shapes.append((topic, task, message))

    def on_cloud(self, topic: str, task: str, message: PointCloud2) -> None:
        now, stamp = self._now(), seconds(message.header.stamp)
        if stamp > now + _AHEAD:
            raise TargetError(f"its stamp is {stamp - now:.3g} s ahead. Use the node's clock.")
        columns = cloud_columns(message)
        self._arrived[task] = _Arrival(topic, message.header, columns, min(stamp or now, now))

    def tend(self) -> None:
        """Between two cycles."""
        if not (self._shapes or self._worker):
            return
        driver = self._driver
        if driver.phase not in (Phase.RUNNING, Phase.STOPPED) or not driver.controller.core.started:
            return
        if self._shapes:
            topic, task, message = self._shapes.popleft()
            self._try(topic, apply_markers, message, driver.controller, task, self._frames)
        if self._worker is None:
            return
        self._remember(now := self._now())
        for task, (arrival, future) in list(self._sifting.items()):
            if future.done():
                del self._sifting[task]
                self._try(arrival.topic, self._finish, task, future, now - arrival.taken_at)
        for task, arrival in list(self._arrived.items()):
            if task not in self._sifting and arrival.taken_at <= self._postures.latest + _SAMPLING:
                self._try(arrival.topic, self._begin, task, self._arrived.pop(task))

    def _now(self) -> float:
        return 1e-9 * self._clock.now().nanoseconds

    def _try(self, topic: str, action: Callable[..., None], *arguments: Any) -> None:
        try:
            action(*arguments)
        except EsnsError as error:
            self._refuse(topic, error)

    def _remember(self, now: float) -> None:
        driver, time = self._driver, now
        if isinstance(driver, LoopDriver):
            # A status has the state from just after the one before it.
            last, time = self._heard
            if driver.link.snapshot is last:
                return
            self._heard = (driver.link.snapshot, now)
        if abs(time - self._postures.latest) >= _SAMPLING:
            self._postures.add(time, driver.controller.robot.model_q)

    def _begin(self, task: str, arrival: _Arrival) -> None:
        controller, robot = self._driver.controller, self._driver.controller.robot
        if task not in controller.tasks:
            return
        frame, placement = self._frames.resolve(arrival.header, robot)
        postures = [self._postures.at(arrival.taken_at + offset) for offset in _MOMENTS]
        sensor = robot.frame(frame or robot.root_frame, placement)
        sieve = Sieve(controller.tasks[task], sensor, postures)
        assert self._worker is not None
        future = self._worker.submit(lambda: sieve.sift(np.stack(arrival.columns, axis=-1)))
        self._sifting[task] = (arrival, future)

    def _finish(self, task: str, future: Future[_core.Cloud], age: float) -> None:
        self._driver.controller.scene(task).take_cloud(future.result(), age)
