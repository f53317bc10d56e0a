"""Two threads share a node: the loop serves its subscriptions, and another one its services.

The stock executor rebuilds its wait set in Python for every message, which costs more than a
control cycle. So the loop waits on rclpy's bare wait set instead.
"""

import threading
import time
import traceback
from collections.abc import Callable, Collection
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.subscription import Subscription

from esns_controller.ros.logger import Logger

try:
    from rclpy.event_handler import EventHandler
except ImportError:  # Humble
    from rclpy.qos_event import QoSEventHandler as EventHandler

_MOST_TAKEN = 20  # from one topic in one go, so that a flood cannot hold the loop
_EVENT_PERIOD = 2.0  # s between looks at DDS events, such as a sender with the wrong QoS


@dataclass
class Timed:
    """A callback that an `Inbox` also gives the time of sending, by the sender's wall clock."""

    function: Callable[[Any, float], None]

    def __call__(self, message: Any) -> None:
        """For an executor, which does not say."""
        self.function(message, time.time())


class Inbox:
    """Calls the callbacks of a node's subscriptions. For the loop's thread only."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._in_use = ExitStack()
        self.refresh()

    def refresh(self, urgent: Collection[Subscription] = ()) -> None:
        """Call this when subscriptions have been made or destroyed."""
        subscriptions = list(self._node.subscriptions)
        self._in_use.close()
        # rclpy puts off destroying a handle that is in use, so the other thread cannot pull it.
        self._handles = [s.handle for s in subscriptions]
        for handle in self._handles:
            self._in_use.enter_context(handle)
        self._urgent = [s for s in subscriptions if s in urgent]
        self._others = {s.handle.pointer: s for s in subscriptions if s not in urgent}
        # One slot to spare, since a wait set cannot be made for nothing.
        sizes = (len(subscriptions) + 1, 0, 0, 0, 0, 0)
        context: Any = self._node.context.handle
        self._wait_set: Any = rclpy_implementation.WaitSet(*sizes, context)

    def wait(self, timeout: float) -> None:
        """Until a message has come or `timeout` s have passed. Delivers the urgent messages."""
        wait_set = self._wait_set
        wait_set.clear_entities()
        for handle in self._handles:
            wait_set.add_subscription(handle)
        wait_set.wait(max(0, int(timeout * 1e9)))
        for subscription in self._urgent:
            _deliver(subscription, _MOST_TAKEN)

    def deliver_others(self, most: int = _MOST_TAKEN) -> None:
        """Up to `most` messages from each of the other topics that the last wait found ready."""
        for pointer in self._wait_set.get_ready_entities("subscription"):
            if pointer in self._others:
                _deliver(self._others[pointer], most)

    def spin_once(self, timeout: float) -> None:
        self.wait(timeout)
        self.deliver_others()

    def close(self) -> None:
        self._in_use.close()


def _deliver(subscription: Any, most: int) -> None:
    for _ in range(most):
        taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
        if taken is None:
            return
        if isinstance(subscription.callback, Timed):
            subscription.callback.function(taken[0], 1e-9 * taken[1]["source_timestamp"])
        else:
            subscription.callback(taken[0])


class _ServiceExecutor(SingleThreadedExecutor):
    """Under Fast DDS, waiting for a topic's events wakes a thread at each of its messages too.

    That thread would take the interpreter from every cycle, so events are only polled.
    """

    hears_events = False

    def can_execute(self, entity: Any) -> bool:
        if isinstance(entity, EventHandler) and not self.hears_events:
            return False
        return not isinstance(entity, Subscription) and super().can_execute(entity)


class ServiceThread(threading.Thread):
    """Serves all of a node but its subscriptions. It sleeps unless there is work.

    `tend` runs after each request, and returns in how many seconds it has to run again, if at all.
    An exception from it ends the thread and is kept in `error`.
    """

    def __init__(self, node: Node, tend: Callable[[], float | None] = lambda: None) -> None:
        super().__init__(name="services", daemon=True)
        self._executor = _ServiceExecutor(context=node.context)
        self._executor.add_node(node)
        self._tend, self._finishing, self._logger = tend, False, Logger(node)
        self.error: Exception | None = None

    def run(self) -> None:
        try:
            while not self._finishing:
                self._serve_for(_EVENT_PERIOD)
                self._serve(0.0, with_events=True)
        except Exception as error:
            if not self._finishing:
                self.error = error

    def _serve_for(self, duration: float) -> None:
        end = time.monotonic() + duration
        while not self._finishing and (left := end - time.monotonic()) > 0:
            due = self._tend()
            self._serve(left if due is None else min(due, left))

    def _serve(self, timeout: float, with_events: bool = False) -> None:
        self._executor.hears_events = with_events
        try:
            self._executor.spin_once(timeout_sec=timeout)
        except Exception:  # a malformed request, or a client that has gone, stops no robot
            if not self._finishing:
                self._logger.error(traceback.format_exc(), every=1.0)

    def finish(self) -> None:
        self._finishing = True
        self._executor.shutdown(timeout_sec=2.0)
        if self.is_alive():
            self.join(timeout=2.0)
