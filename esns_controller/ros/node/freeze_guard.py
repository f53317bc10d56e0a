"""Keeps a node from driving on after a freeze, against its watchdog, or without a required one."""

import secrets
import time

from rclpy.node import Node

from esns_controller.ros.driving.driver import Driver, Phase
from esns_controller.ros.driving.heartbeat import BEAT_PERIOD, GONE, Heartbeat, runs_away
from esns_controller.ros.driving.payload_news import PayloadTeller

_COMMANDING = (Phase.RUNNING, Phase.STOPPED)


def _new_session() -> int:
    return 1 + secrets.randbits(48)  # a float holds these exactly


class FreezeGuard:
    """The node's end of the heartbeat. Call `check` before each tick, and `beat` after it."""

    def __init__(self, node: Node, driver: Driver) -> None:
        self._driver, controller = driver, driver.controller
        self.heartbeat: Heartbeat | None = None
        if runs_away(controller.outputs):
            self.heartbeat = Heartbeat(node, controller, "controller", listens_to="watchdog")
            self._payload = PayloadTeller(node, self.heartbeat.prefix)
        self._timeout = controller.stack.node.watchdog_timeout
        self._session = self._starts = self._commands_told = 0
        self._awake_at = self._silent_since = time.monotonic()
        self._token = _new_session()
        self._is_required = controller.stack.node.require_watchdog
        driver.also_awaits = self._hindrance

    def _hindrance(self) -> str | None:
        heartbeat = self.heartbeat
        if heartbeat is None or not self._is_required:
            return None
        if time.monotonic() - heartbeat.heard_at > self._timeout:
            return (
                "no watchdog, and node.require_watchdog is set. Start esns_watchdog with this stack"
            )
        if heartbeat.token != self._token:
            return "the watchdog does not hear this node, or does not reach the robot"
        return None

    @property
    def lacks_watchdog(self) -> bool:
        return self.heartbeat is not None and not self.heartbeat.is_alive(time.monotonic())

    @property
    def is_braking(self) -> bool:
        """Whether a stop is still under way, here or in the watchdog."""
        if self._driver.phase is Phase.SILENT and self.heartbeat is not None:
            return not self._watchdog_in_charge or bool(self.heartbeat.velocity.any())
        return self._driver.phase is Phase.STOPPED and not self._driver.controller.braked

    def check(self) -> None:
        driver, now = self._driver, time.monotonic()
        last_awake, self._awake_at = self._awake_at, now
        if (beat := self.heartbeat) and beat.take_news() and driver.phase not in _COMMANDING:
            driver.controller.report_effort(beat.position, beat.effort)
        if driver.phase is Phase.SILENT:
            self._check_watchdog(now, now - last_awake)
        if driver.phase not in _COMMANDING or driver.command is None:
            return
        watched = self.heartbeat is not None and self.heartbeat.is_alive(last_awake)
        most = max(driver.controller.stack.control.state_timeout, 2 * BEAT_PERIOD)
        if now - last_awake > (min(most, self._timeout) if watched else most):
            fault = f"the node did not run for {now - last_awake:.2f} s"
        elif self._watchdog_in_charge:
            fault, watched = "the watchdog did not hear the node, and took over", True
        else:
            self._stop_if_unwatched(now)
            return
        if watched:
            driver.fall_silent(fault)
            self._silent_since = now
        else:
            last = driver.command
            driver.stop_from(last.position, last.velocity, fault, last.effort)

    def beat(self) -> None:
        driver, phase = self._driver, self._driver.phase
        if driver.starts != self._starts:
            self._starts, self._session = driver.starts, _new_session()
        if self.heartbeat is None or phase is Phase.SILENT:
            return
        self._payload.tell(driver.controller.stack.robot.payload)
        if phase is Phase.WAITING and self._watchdog_in_charge:
            return  # it holds the robot until the next session begins
        session = self._session if phase in _COMMANDING else -self._session
        has_news = driver.commands_sent != self._commands_told
        self.heartbeat.beat(session, self._token, driver.command, has_news)
        self._commands_told = driver.commands_sent

    def _stop_if_unwatched(self, now: float) -> None:
        if self._is_required and self.heartbeat is not None:
            silence = now - self.heartbeat.heard_at
            if silence > max(GONE, 2 * self._timeout):
                self._driver.stop(f"the watchdog has been silent for {silence:.1f} s")

    @property
    def _watchdog_in_charge(self) -> bool:
        return self.heartbeat is not None and 0 < self._session == self.heartbeat.session

    def _check_watchdog(self, now: float, slept: float) -> None:
        """If the watchdog does not take over after all, or dies in its turn, the node brakes."""
        driver, heartbeat = self._driver, self.heartbeat
        assert heartbeat is not None and driver.command is not None
        if slept > self._timeout:
            self._silent_since = now  # frozen again, so it cannot have heard anything
        in_charge = self._watchdog_in_charge
        if (
            now - max(self._silent_since, heartbeat.heard_at if in_charge else 0)
            > 2 * self._timeout
        ):
            last = heartbeat if in_charge else driver.command
            driver.stop_from(last.position, last.velocity, "", last.effort)
            self._session = _new_session()
        elif not self.is_braking:
            driver.finish_silence()
