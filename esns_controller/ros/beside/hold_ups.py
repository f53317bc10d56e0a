"""Keeps a node that has been frozen from passing on the velocities that waited for it."""

import time

from esns_controller.errors import TargetError

_NOTICEABLE = 0.05  # s from one tick to the next
_BACKLOG = 0.1  # s in which DDS delivers what lay in its sockets
_RESENDING = 5.0  # s in which a reliable sender usually repeats what did not fit there
_REMEMBERED = 30.0  # s


class HoldUps:
    """`woke` is the time of the last tick."""

    def __init__(self) -> None:
        self.woke = time.monotonic()
        self._recent: list[tuple[float, float]] = []  # when each ended, and how long it took

    def tick(self, woke: float) -> float:
        """Returns for how long this process has just been held up, or 0."""
        gap, self.woke = woke - self.woke, woke
        if gap < _NOTICEABLE:
            return 0.0
        self._recent = [past for past in self._recent if woke - past[0] < _REMEMBERED]
        self._recent.append((woke, gap))
        return gap

    def check_fresh(self, sent_at: float, timeout: float) -> None:
        """`sent_at` is by the sender's wall clock. That may be off, so it counts only here."""
        age = time.time() - sent_at
        for ended, gap in self._recent:
            since = self.woke - ended
            suspect = since < _RESENDING or since < age < since + gap
            if gap > timeout and (since < _BACKLOG or (suspect and age > timeout)):
                raise TargetError(f"it waited while the node did not run for {gap:.2f} s.")
