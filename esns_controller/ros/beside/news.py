"""What has happened in the loop from one status to the next: cycles, refusals and restarts."""

import math
import time
from collections.abc import Callable
from typing import Any

from esns_controller.ros.beside.link import Link
from esns_controller.ros.logger import Logger

_REMEMBERED = 5.0  # s for which the diagnostics show an event


class News:
    """`on_cycles` gets their number, their total time and the longest."""

    def __init__(self, link: Link, logger: Logger) -> None:
        self._link, self._logger = link, logger
        self.on_cycles: Callable[[int, float, float], None] = lambda count, total, worst: None
        self._status: dict[str, Any] = {}
        self._snapshot: dict[str, Any] = {}
        self._events: dict[str, float] = {}

    @property
    def starts(self) -> int:
        """How often the loop had started afresh when its status was last read."""
        return self._snapshot.get("starts", 0)

    def recent(self) -> list[str]:
        now = time.monotonic()
        self._events = {text: at for text, at in self._events.items() if now - at < _REMEMBERED}
        return list(self._events)

    def read(self, quietly: bool) -> None:
        last, status, before = self._status, self._link.status, self._snapshot
        self._status, events = status, []
        if last.get("refusals", math.inf) < status.get("refusals", 0):
            events.append(f"the loop refused a request: {status['refusal']}")
        if before and status.get("active") and not last.get("active"):
            events.append("the controller in the loop has been activated again")
        if "id" in status:
            self._snapshot = status
            if before and (status["cycles"] < before["cycles"] or self._forgot(before)):
                events.append("the loop has been started again, and has dropped all targets")
            elif before:
                count, total = (status[key] - before[key] for key in ("cycles", "total_time"))
                self.on_cycles(int(count), total, status["worst_time"])
        for event in () if quietly else events:
            if event not in self.recent():
                self._logger.warning(event)
            self._events[event] = time.monotonic()

    def _forgot(self, before: dict[str, Any]) -> bool:
        return bool(before["taken"] and not self._snapshot["taken"])
