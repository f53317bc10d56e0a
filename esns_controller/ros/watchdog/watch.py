"""Listens to the node's heartbeat, and takes over when it ends."""

import dataclasses
import math
import time

import numpy as np
from rclpy.node import Node

from esns_controller.control import Controller
from esns_controller.ros.driving.driver import Driver, Phase
from esns_controller.ros.driving.heartbeat import Heartbeat, runs_away
from esns_controller.ros.driving.payload_news import PayloadListener
from esns_controller.ros.logger import Logger

_LONGEST_BRAKING = 0.05  # s; with the default time-out, the robot is at rest within 0.2 s


class Watchdog:
    """Takes over a session of the node's that falls silent, and holds until there is a new one."""

    def __init__(self, node: Node, controller: Controller) -> None:
        self.driver = Driver(node, controller, runs_away(controller.outputs))
        self._heartbeat = Heartbeat(node, controller, "watchdog", listens_to="controller")
        self._logger, self._timeout = Logger(node), controller.stack.node.watchdog_timeout
        self._limits = controller.limits
        by_effort = any(output.command == "effort" for output in controller.outputs)
        prefix = self._heartbeat.prefix
        self._payload = PayloadListener(node, prefix, self.driver) if by_effort else None
        self._holds = by_effort and controller.stack.node.hold_while_inactive
        self._session = 0
        self._heard_at = self._awake_at = time.monotonic()
        self._acts_at = math.inf
        self._last_beat = self._heartbeat.last_command

    @property
    def is_standing_by(self) -> bool:
        """Whether the node is commanding the robot."""
        return bool(self._session) and self.driver.phase is Phase.IDLE

    def tick(self) -> None:
        driver, sent = self.driver, self.driver.commands_sent
        self._listen()
        if self._payload is not None:
            self._payload.tick(self.is_standing_by)
        self._check_silence()
        self._hold_if_left()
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
        if beat.take_news() and driver.phase is Phase.IDLE:
            driver.controller.report_effort(beat.position, beat.effort)
        if not self._session:
            return
        if beat.session == -self._session:
            self._session = 0
            driver.release()
        elif beat.session == self._session:
            self._heard_at, self._last_beat = beat.heard_at, beat.last_command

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

    def _hold_if_left(self) -> None:
        """No constant torque keeps an arm up: the least push grows into a fall."""
        driver = self.driver
        is_left = self._holds and not self._session and driver.phase is Phase.IDLE
        if is_left and not driver.missing_link():
            position = np.array(driver.feedback.position)
            driver.stop_from(position, np.zeros_like(position), "")

    def _take_over(self, silence: float) -> None:
        """The robot has been running unwatched, so a velocity is ended soon rather than gently."""
        controller, (position, velocity, effort) = self.driver.controller, self._last_beat
        if silence > 2 * self._timeout:  # too old to repeat: the robot may have stopped since
            velocity = np.zeros_like(velocity)
        if all(output.command != "effort" for output in controller.outputs):
            drive = controller.robot.drive
            speeds = drive.wheel_speeds(position, velocity) if drive else velocity
            hard = np.maximum(self._limits.acceleration, np.abs(speeds) / _LONGEST_BRAKING)
            if np.isfinite(self._limits.jerk).any():  # any excess makes the brake waive that too
                hard = np.nextafter(hard, math.inf)
            controller.limits = dataclasses.replace(self._limits, acceleration=hard)
        fault = f"the node has been silent for {silence:.2f} s"
        self.driver.stop_from(position, velocity, fault, effort)
