"""All that a configured node has: its controller, and the topics to and from the robot.

The node either runs the controller itself, or stands beside a loop that does.
"""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from rclpy.node import Node

from esns_controller.control import Controller
from esns_controller.errors import EsnsError
from esns_controller.ros.beside.driver import LoopDriver
from esns_controller.ros.beside.link import PAUSED
from esns_controller.ros.driving.driver import Driver, Phase
from esns_controller.ros.driving.heartbeat import BEAT_PERIOD
from esns_controller.ros.driving.reported import ReportedStates
from esns_controller.ros.logger import Logger
from esns_controller.ros.node.diagnostics import CycleTimes
from esns_controller.ros.node.frames import Frames
from esns_controller.ros.node.freeze_guard import FreezeGuard
from esns_controller.ros.node.inputs import Inputs

Call = Callable[[Callable[[], Any]], Any]  # runs a function on the main thread, and waits for it

_DISCOVERY_TIME = 5.0  # s that DDS may take to find another process
_NO_WATCHDOG = (
    "no watchdog: the robot would run on if this node died. Start esns_watchdog with this stack"
)
_POLL_PERIOD = 0.005  # s
_ANSWER_TIME = 2.0  # s for the loop to take a request
_BUILDING_TIME = 10.0  # s for the loop to build a changed stack
_BRAKING = "the robot is still braking"
_NO_POSTURE = (
    "the node is not active, or has no state. To zero before the robot moves, "
    "set the speed override to 0 and then activate it"
)
_PASSING_REFUSALS = ("is inactive", "is not taking requests")  # as core/host/link.cpp words them


class NotNowError(EsnsError):
    """The loop cannot take a changed stack at present."""


class Wiring(ABC):
    """The methods that take a `call` are for the service thread, and return any refusal."""

    driver: Driver | LoopDriver
    inputs: Inputs
    reported: ReportedStates
    urgent: list[Any]  # the subscriptions that are read before each tick

    @abstractmethod
    def tick(self, woke: float) -> bool:
        """Returns whether it ran a cycle."""

    @abstractmethod
    def warnings(self) -> list[str]: ...

    @abstractmethod
    def replace(self, successor: Controller, call: Call) -> None: ...

    @abstractmethod
    def stop(self, reason: str, call: Call) -> str | None: ...

    @abstractmethod
    def resume(self, call: Call) -> str | None: ...

    @abstractmethod
    def zero(self, task: str, call: Call) -> str | None:
        """Raises `TargetError` if the task has no fresh reading."""

    @property
    def period(self) -> float:
        """s from one tick to the next."""
        return BEAT_PERIOD

    @property
    def takes_changes(self) -> bool:
        return True

    def defer_start(self, until_changed: bool) -> None:  # noqa: B027
        """Says whether a changed stack is still to come."""

    def leave(self) -> None:
        """Begins or goes on with the stop with which the process ends."""
        self.driver.release()


class Alone(Wiring):
    driver: Driver

    def __init__(
        self, node: Node, controller: Controller, frames: Frames, times: CycleTimes
    ) -> None:
        self.driver = driver = Driver(node, controller, controller.outputs)
        self._guard, self.inputs = FreezeGuard(node, driver), Inputs(node, driver, frames)
        self._times, self._logger, self._made_at = times, Logger(node), time.monotonic()
        heartbeat = [self._guard.heartbeat.subscription] if self._guard.heartbeat else []
        self.urgent = [*driver.feedback.subscriptions, *heartbeat]
        self.reported = driver.feedback.reported

    @property
    def period(self) -> float:
        return min(self.driver.feedback.period, BEAT_PERIOD)

    def tick(self, woke: float) -> bool:
        driver, sent = self.driver, self.driver.commands_sent
        self._guard.check()
        driver.tick()
        if cycled := driver.commands_sent != sent:
            duration = time.monotonic() - woke
            self._times.add(1, duration, duration)
        self._guard.beat()
        return cycled

    def warnings(self) -> list[str]:
        if self.driver.phase is not Phase.RUNNING or not self._guard.lacks_watchdog:
            return []
        if time.monotonic() - self._made_at > _DISCOVERY_TIME:
            self._logger.warning(_NO_WATCHDOG, every=60.0)
        return [_NO_WATCHDOG]

    def replace(self, successor: Controller, call: Call) -> None:
        call(lambda: self.driver.replace(successor))

    def stop(self, reason: str, call: Call) -> str | None:
        call(lambda: self.driver.stop(reason))
        return None

    def resume(self, call: Call) -> str | None:
        return call(self._resume)

    def _resume(self) -> str | None:
        if self.driver.fault is None:
            return None
        if refusal := _BRAKING if self._guard.is_braking else self.driver.hindrance():
            return refusal
        self.driver.start()
        return None

    def zero(self, task: str, call: Call) -> str | None:
        driver = self.driver
        return call(
            lambda: driver.controller.zero_wrench(task) if driver.is_measuring else _NO_POSTURE
        )


class Beside(Wiring):
    driver: LoopDriver

    def __init__(
        self, node: Node, controller: Controller, frames: Frames, times: CycleTimes
    ) -> None:
        self.driver = driver = LoopDriver(node, controller)
        self._link, self.inputs = driver.link, Inputs(node, driver, frames)
        self.urgent = [driver.link.subscription, *driver.joints.subscriptions]
        self.reported, driver.news.on_cycles = driver.joints.reported, times.add

    def tick(self, woke: float) -> bool:
        self.driver.tick(woke)
        return False

    def leave(self) -> None:
        self.driver.leave()

    def warnings(self) -> list[str]:
        driver, trouble = self.driver, self._link.trouble()
        found = driver.news.recent()
        if trouble and driver.phase is not Phase.WAITING:  # which names it by itself
            found.append(trouble)
        elif driver.phase is Phase.IDLE and driver.runs_tasks:
            found.append("the loop runs its stack without this node")
        return found

    @property
    def takes_changes(self) -> bool:
        return self._link.is_cycling and self._link.is_matched and not self._link.trouble()

    def defer_start(self, until_changed: bool) -> None:
        self.driver.change_waits = until_changed

    def replace(self, successor: Controller, call: Call) -> None:
        driver, link = self.driver, self._link
        if driver.phase is Phase.IDLE:  # the activation that follows sends it
            call(lambda: driver.replace(successor))
            return
        if (trouble := link.trouble()) not in (None, PAUSED) or not link.is_matched:
            raise NotNowError(trouble or "DDS has not found the loop yet")
        old = call(lambda: driver.replace(successor))
        _wait(call, lambda: driver.has_program or driver.program_refusal, _BUILDING_TIME)
        if driver.has_program:
            return
        refusal = driver.program_refusal
        call(lambda: driver.fall_back(old))
        if refusal is None:
            raise NotNowError(link.trouble() or "the loop has not answered")
        passing = any(words in refusal for words in _PASSING_REFUSALS)
        raise (NotNowError if passing else EsnsError)(f"the loop refused them: {refusal}")

    def stop(self, reason: str, call: Call) -> str | None:
        call(lambda: self.driver.stop(reason))
        if _wait(call, lambda: self.driver.is_halted, _ANSWER_TIME):
            return None
        cause = self._link.trouble() or "no answer"
        return f"the loop has not taken the stop ({cause}). The node goes on asking for it"

    def resume(self, call: Call) -> str | None:
        driver, reason = self.driver, self.driver.fault
        if reason is None and not driver.is_stopped:
            return None
        starts, number = driver.news.starts, call(self._resume)
        if isinstance(number, str):
            return number
        answered = _wait(call, lambda: self._link.has_taken(number), _ANSWER_TIME)
        if answered and call(lambda: driver.runs_tasks):
            _wait(call, lambda: driver.phase is Phase.RUNNING, _ANSWER_TIME)
            return None
        if answered and driver.news.starts != starts and (fault := call(lambda: driver.fault)):
            return f"the loop stopped again at once: {fault}"
        # Or else the robot would set off whenever the state, or the loop, came back.
        call(lambda: driver.stop(reason or "~/resume failed"))
        if not answered:
            return self._link.trouble() or "the loop has not answered"
        return "the loop has no state of some joint"

    def _resume(self) -> str | int:
        driver = self.driver
        if refusal := driver.obstacle_to_start():
            return refusal
        return driver.resume() if driver.is_halted and driver.controller.braked else _BRAKING

    def zero(self, task: str, call: Call) -> str | None:
        driver, link = self.driver, self._link
        if not _wait(call, lambda: driver.is_measuring, _ANSWER_TIME):
            return driver.obstacle_to_start() or "the loop has not answered"

        def ask() -> int:
            driver.controller.zero_wrench(task)
            return link.ask.number

        number = call(ask)
        if not _wait(call, lambda: link.has_taken(number), _ANSWER_TIME):
            return link.refusal_since(number) or link.trouble() or "the loop has not answered"
        return None if link.snapshot["zeroed"] == number else "the loop had no fresh wrench to zero"


def _wait(call: Call, condition: Callable[[], object], patience: float) -> bool:
    deadline = time.monotonic() + patience
    while not (met := call(condition)) and time.monotonic() < deadline:
        time.sleep(_POLL_PERIOD)
    return bool(met)
