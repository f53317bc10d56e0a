"""How long a cycle is taken to last, from the times between states."""

import heapq
from collections import deque

# A late cycle makes up for at most this much time, so that the command never leaps.
LONGEST_STEP, LONGEST_STEP_IN_PERIODS = 0.01, 2.5
REMEMBERED = 16  # cycles; a gap that comes twice among them is the robot's habit, not a delay
FAR_OFF = 1.5  # the ratio of two rates


class Pacing:
    def __init__(self, period: float) -> None:
        self._period = period
        self._gaps: deque[float] = deque(maxlen=REMEMBERED)
        self._mean, self._count = period, 0

    def observe(self, elapsed: float) -> None:
        self._gaps.append(elapsed)
        self._count = min(self._count + 1, 10 * REMEMBERED)
        self._mean += (elapsed - self._mean) / self._count

    @property
    def longest_step(self) -> float:
        habit = min(heapq.nlargest(2, self._gaps), default=0.0)
        return max(LONGEST_STEP, LONGEST_STEP_IN_PERIODS * self._period, FAR_OFF * habit)

    def warnings(self) -> list[str]:
        if self._count < REMEMBERED or 1 / FAR_OFF < self._mean / self._period < FAR_OFF:
            return []
        rate = float(f"{1 / self._mean:.2g}")
        return [
            f"states come {rate:g} times a second, but control.rate is {1 / self._period:g}. "
            f"Set control.rate to {rate:g}."
        ]
