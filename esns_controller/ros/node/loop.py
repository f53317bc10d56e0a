"""The node's main thread: a cycle for each state, and all else in the gaps between cycles."""

import gc
import sys
import time
import traceback
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any, TypeVar

from rclpy.node import Node

from esns_controller.ros.driving.driver import Phase
from esns_controller.ros.driving.heartbeat import BEAT_PERIOD
from esns_controller.ros.logger import Logger
from esns_controller.ros.node.arrivals import ARRIVAL_PERIOD
from esns_controller.ros.node.diagnostics import REPORT_PERIOD, Diagnostics
from esns_controller.ros.node.markers import DRAWING_PERIOD, Markers
from esns_controller.ros.node.speed import SpeedTopics
from esns_controller.ros.node.wiring import Wiring
from esns_controller.ros.process.session import Scheduling
from esns_controller.ros.spinning import Inbox

T = TypeVar("T")

_SWITCH_INTERVAL = 5e-5  # s that the service thread may keep the interpreter from the loop
_CHORE_SHARE = 0.5  # of a period, after which no further slice of a chore is begun
_COLLECTION_PERIOD = 2.0  # s
_MOST_NEW_OBJECTS = 1000
_MOST_FAILURES = 3  # exceptions in a row, after which braking itself is taken to be broken
_LONGEST_CALL = 30.0  # s


class Loop:
    """Other threads change what it runs only through `call`, so no cycle sees half a change."""

    def __init__(self, node: Node) -> None:
        self.wiring: Wiring | None = None
        self.notices: list[str] = []  # warnings for the diagnostics
        self.after_cycle: Callable[[Any], None] = lambda driver: None  # with the node alone
        self.parameters = ""  # "changing", "all", or the names of those that have no effect
        self.speed = SpeedTopics(
            node, lambda: self.wiring.driver.controller if self.wiring else None
        )
        self._logger = Logger(node)
        self._diagnostics, self._markers = Diagnostics(node), Markers(node)
        self.cycle_times = self._diagnostics.cycle_times
        self._inbox, self._scheduling = Inbox(node), Scheduling()
        self._calls: deque[tuple[Callable[[], Any], Future]] = deque()
        self._chores = self._do_chores()
        self._logged: list[str] = []
        self._failures = 0
        self._cycled_at = 0.0

    def call(self, function: Callable[[], T]) -> T:
        """From another thread: runs `function` between two cycles, and waits for its result."""
        future: Future = Future()
        self._calls.append((function, future))
        return future.result(_LONGEST_CALL)

    def install(self, wiring: Wiring | None) -> None:
        """Also takes note of changed subscriptions and settings."""
        self.wiring = wiring
        self._inbox.refresh([*wiring.urgent, *wiring.inputs.readings] if wiring else ())
        self.speed.apply()
        if wiring is not None:
            for warning in self._scheduling.apply(wiring.driver.controller.stack.node):
                self._logger.warning(warning)

    def run(self, until: Callable[[], object]) -> None:
        """However it ends, the robot is left with a command that is safe to hold."""
        with _undisturbed():
            try:
                while not until():
                    self._spin_once()
                while self.wiring and self.wiring.driver.phase is not Phase.IDLE:
                    self.wiring.leave()
                    self._spin_once()
            finally:
                if self.wiring is not None:
                    self.wiring.driver.send_last_resort()
                    self.wiring.driver.flush()
                self._inbox.close()
                self._chores.close()
                while self._calls:
                    self._calls.popleft()[1].cancel()

    def _spin_once(self) -> None:
        try:
            self._serve()
            self._failures = 0
        except Exception as error:
            self._failures += 1
            if self._failures >= _MOST_FAILURES or self.wiring is None:
                raise
            self.wiring.driver.recover(f"internal error, {type(error).__name__}: {error}")
            self._logger.error(traceback.format_exc())

    def _serve(self) -> None:
        wiring = self.wiring
        self._inbox.wait(wiring.driver.longest_sleep if wiring else BEAT_PERIOD)
        woke = time.monotonic()
        cycled = wiring is not None and wiring.tick(woke)
        if wiring and cycled:
            self._cycled_at = time.monotonic()
            self.after_cycle(wiring.driver)
        self._inbox.deliver_others(most=1)
        if wiring is not None:
            wiring.inputs.scenes.tend()
        # With states coming, the time just after a cycle is the only one known to be free.
        if cycled or woke - self._cycled_at >= BEAT_PERIOD:
            self._answer_calls()
            period = wiring.period if wiring else BEAT_PERIOD
            while self._next_chore() and time.monotonic() - woke < _CHORE_SHARE * period:
                pass

    def _answer_calls(self) -> None:
        while self._calls:
            function, future = self._calls.popleft()
            try:
                future.set_result(function())
            except Exception as error:
                future.set_exception(error)

    def _next_chore(self) -> bool:
        """Does one slice, and returns whether more is waiting. A failed report stops no robot."""
        try:
            return next(self._chores)
        except Exception:
            self._logger.error(traceback.format_exc(), every=10.0)
            self._chores = self._do_chores()
            return False

    def _do_chores(self) -> Generator[bool, None, None]:
        chores = {
            self._report: REPORT_PERIOD,
            self._draw: DRAWING_PERIOD,
            self._tell_arrivals: ARRIVAL_PERIOD,
            self._collect_garbage: _COLLECTION_PERIOD,
        }
        due = {chore: time.monotonic() + period for chore, period in chores.items()}
        while True:
            chore = min(due, key=due.__getitem__)
            while time.monotonic() < due[chore]:
                yield False
            due[chore] = time.monotonic() + chores[chore]
            for _ in chore():
                yield True
            yield True

    def _report(self) -> Iterator[None]:
        wiring, warnings = self.wiring, [*self.notices, *self.speed.refusals]
        values = {"parameters": self.parameters}
        if wiring is not None:
            values |= wiring.inputs.take_answers()
            warnings += filter(None, [wiring.inputs.recent_refusal])
            warnings += self._log_new(wiring.reported.warnings(wiring.driver.controller))
            if wiring.driver.phase is Phase.WAITING and (hindrance := wiring.driver.hindrance()):
                self._logger.info(f"waiting: {hindrance}", every=10.0)
            warnings += wiring.warnings()
        return self._diagnostics.publish(wiring.driver if wiring else None, warnings, values)

    def _log_new(self, warnings: list[str]) -> list[str]:
        for warning in warnings:
            if warning not in self._logged:
                self._logger.warning(warning)
        self._logged = warnings
        return warnings

    def _draw(self) -> Iterator[None]:
        if self.wiring is not None and self.wiring.driver.phase is Phase.RUNNING:
            yield from self._markers.publish(self.wiring.driver.controller)

    def _tell_arrivals(self) -> Iterator[None]:
        if self.wiring is not None:
            yield from self.wiring.inputs.arrivals.publish()

    def _collect_garbage(self) -> Iterator[None]:
        # Cycles leave no garbage, so this is rare. It is quick, as start-up's objects are frozen.
        if gc.get_count()[0] > _MOST_NEW_OBJECTS:
            gc.collect()
        yield


@contextmanager
def _undisturbed() -> Iterator[None]:
    """Garbage is collected only as a chore, and the loop soon gets the interpreter back."""
    interval = sys.getswitchinterval()
    sys.setswitchinterval(_SWITCH_INTERVAL)
    gc.disable()
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()
        gc.enable()
        sys.setswitchinterval(interval)
