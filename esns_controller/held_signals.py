"""Lets work that must not be cut in half finish before Ctrl-C, SIGTERM or SIGHUP takes effect."""

import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
INSISTING = 1.0  # s. An earlier repeat is an echo: `timeout` and closing terminals send two.


class Hold:
    """`received` is the first signal that came, or 0. A later one raises KeyboardInterrupt."""

    def __init__(self) -> None:
        self.received, self.is_patient, self.has_raised = 0, True, False
        self._received_at = 0.0

    def _receive(self, number: int, _frame: object) -> None:
        if not self.received:
            self.received, self._received_at = number, time.monotonic()
        if not self.is_patient or time.monotonic() - self._received_at > INSISTING:
            self.has_raised = True
            raise KeyboardInterrupt


_holds: list[Hold] = []  # at most one, since a nested hold shares the outer one


@contextmanager
def signals_held(deliver: bool = True) -> Iterator[Hold]:
    """On leaving, a signal that came goes to its usual handler, unless `deliver` is false."""
    if threading.current_thread() is not threading.main_thread():  # it alone may set handlers
        yield Hold()
        return
    if _holds:
        yield _holds[0]
        return
    hold = Hold()
    # A signal that is ignored, as under nohup, stays so.
    heeded = [
        number for number in _SIGNALS if signal.getsignal(number) not in (signal.SIG_IGN, None)
    ]
    previous = {number: signal.signal(number, hold._receive) for number in heeded}
    _holds.append(hold)
    report = sys.unraisablehook

    def report_unless_interrupted(event: Any) -> None:
        if event.exc_type is not KeyboardInterrupt:  # as when it falls into a finaliser
            report(event)

    sys.unraisablehook = report_unless_interrupted
    try:
        yield hold
    except Exception:
        if hold.has_raised:  # compiled libraries turn it into errors of their own
            raise KeyboardInterrupt from None
        raise
    finally:
        sys.unraisablehook = report
        _holds.clear()
        for number, handler in previous.items():
            signal.signal(number, handler)
        if hold.received and deliver:
            signal.raise_signal(hold.received)


@contextmanager
def signals_let_through() -> Iterator[None]:
    """For what may wait for ever inside a hold, such as a pipe that nobody reads."""
    for hold in _holds:
        hold.is_patient = False
    try:
        yield
    finally:
        for hold in _holds:
            hold.is_patient = True
