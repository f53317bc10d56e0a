"""esns_watchdog: brakes the robot when esns_node dies or hangs under velocity or effort commands.

usage: esns_watchdog --ros-args --params-file STACK.yaml      (the node's own file)
       esns_watchdog --ros-args -p stack:=FILE_OR_BUNDLED_NAME
"""

import dataclasses
import gc
import math
import sys
import time

import numpy as np
from rclpy.node import Node
from rclpy.parameter import Parameter

from esns_controller.controller import Controller
from esns_controller.ros.driver import Driver, Phase
from esns_controller.ros.heartbeat import Heartbeat, runs_away
from esns_controller.ros.logger import Logger
from esns_controller.ros.process import Interruption, Scheduling, run_executable
from esns_controller.ros.spinning import Inbox
from esns_controller.ros.startup import load_controller
from esns_controller.ros.transport import avoid_shared_memory, uses_shared_memory

_POLL_PERIOD = 0.005  # s. Standing by, it need not wake for every state.
_LONGEST_BRAKING = 0.05  # s; with the default time-out, the robot is at rest within 0.2 s
_EXIT_GRACE = 3.0  # s that it outstays a signal, for a node that got the same one and is braking
_SHARED_MEMORY = (
    "DDS uses shared memory, through which a frozen node can delay this watchdog by seconds. "
    "With a real robot, do not set ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST, and have any Fast DDS "
    "profile use UDP alone."
)


class Watchdog:
    """Takes over a session of the node's that falls silent, and holds until there is a new one."""

    def __init__(self, node: Node, controller: Controller) -> None:
        self.driver = Driver(node, controller, runs_away(controller.outputs))
        self._heartbeat = Heartbeat(node, controller, "watchdog", listens_to="controller")
        self._logger, self._timeout = Logger(node), controller.stack.node.watchdog_timeout
        self._limits = controller.limits
        self._session = 0
        self._heard_at = self._awake_at = time.monotonic()
        self._acts_at = math.inf
        self._last_beat = (self._heartbeat.position, self._heartbeat.velocity)

    @property
    def is_standing_by(self) -> bool:
        """Whether the node is commanding the robot."""
        return bool(self._session) and self.driver.phase is Phase.IDLE

    def tick(self) -> None:
        driver, sent = self.driver, self.driver.commands_sent
        self._listen()
        self._check_silence()
        driver.tick()
        in_charge = driver.phase is Phase.STOPPED
        token = 0 if driver.missing_link() else self._heartbeat.token
        has_news = driver.commands_sent > sent
        self._heartbeat.beat(self._session * in_charge, token, driver.command, has_news)

    def _listen(self) -> None:
        driver, beat = self.driver, self._heartbeat
        if beat.session > 0 and beat.session != self._session and beat.heard_at > self._heard_at:
            driver.reset()
            self._session = beat.session
            self._logger.info("watching")
        if not self._session:
            return
        if beat.session == -self._session:
            self._session = 0
            driver.release()
        elif beat.session == self._session:
            self._heard_at, self._last_beat = beat.heard_at, (beat.position, beat.velocity)

    def _check_silence(self) -> None:
        now = time.monotonic()
        slept, self._awake_at = now - self._awake_at, now
        if not self.is_standing_by or now - self._heard_at <= self._timeout:
            self._acts_at = math.inf
        elif now >= self._acts_at:
            self._take_over(now - self._heard_at)
        else:
            # It may be this process that was held up. Then beats need a moment to come through.
            self._acts_at = min(self._acts_at, now + min(slept, self._timeout) / 2)

    def _take_over(self, silence: float) -> None:
        """The robot has been running unwatched, so a velocity is ended soon rather than gently."""
        controller, (position, velocity) = self.driver.controller, self._last_beat
        if silence > 2 * self._timeout:  # too old to repeat: the robot may have stopped since
            velocity = np.zeros_like(velocity)
        if all(output.command != "effort" for output in controller.outputs):
            hard = np.maximum(self._limits.acceleration, np.abs(velocity) / _LONGEST_BRAKING)
            controller.limits = dataclasses.replace(self._limits, acceleration=hard)
        self.driver.stop_from(position, velocity, f"the node has been silent for {silence:.2f} s")


def _watch(interruption: Interruption) -> int:
    no_services = [Parameter("start_type_description_service", value=False)]
    node = Node("esns_watchdog", start_parameter_services=False, parameter_overrides=no_services)
    inbox = Inbox(node)
    controller = load_controller(node, inbox, interruption)
    if controller is None:
        return 0
    if not runs_away(controller.outputs):
        Logger(node).info("nothing to watch: a position command is safe to hold")
    elif uses_shared_memory():
        Logger(node).warning(_SHARED_MEMORY)
    watchdog = Watchdog(node, controller)
    inbox.refresh()
    for warning in Scheduling().apply(controller.stack.node, pin=False):
        Logger(node).warning(warning)
    gc.freeze()

    def spin_once() -> None:
        if watchdog.driver.phase is Phase.IDLE:
            time.sleep(_POLL_PERIOD)
            inbox.spin_once(0.0)
        else:
            inbox.spin_once(watchdog.driver.longest_sleep)
        watchdog.tick()

    try:
        while not interruption:
            spin_once()
        deadline = time.monotonic() + _EXIT_GRACE
        while watchdog.is_standing_by and time.monotonic() < deadline:
            spin_once()
        watchdog.driver.release()
        while watchdog.driver.phase is not Phase.IDLE:
            spin_once()
    finally:
        watchdog.driver.send_last_resort()
        watchdog.driver.flush()
    return 0


def main() -> int:
    avoid_shared_memory()
    return run_executable("esns_watchdog", __doc__, _watch)


if __name__ == "__main__":
    sys.exit(main())
