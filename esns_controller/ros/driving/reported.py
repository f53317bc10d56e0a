"""The joints that something else moves: where they were last reported, and whether that holds."""

import math
import time
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from esns_controller.control import Controller
from esns_controller.control.mirror import Mirror
from esns_controller.settings.values import LARGEST_NUMBER

DISCOVERY_TIME = 3.0  # s that a start waits for a publisher that DDS may not have found yet
# Such a joint often has a slower publisher of its own, so it is judged by that one's habit.
_MISSED_REPORTS, _REMEMBERED_GAPS = 4, 8
_LEAST_TIMEOUT, _MOST_TIMEOUT = 0.25, 5.0  # s


@dataclass
class _Joint:
    position: float
    velocity: float
    stamp: int
    heard_at: float
    is_stale: bool = False
    gaps: deque[float] = field(default_factory=lambda: deque(maxlen=_REMEMBERED_GAPS))


class ReportedStates:
    """Their age is counted in the controlled joints' time, so a paused simulation ages none."""

    def __init__(self, controller: Controller) -> None:
        self.names = list(controller.reported_joints)
        self._heard: dict[str, _Joint] = {}
        self._news: set[str] = set()
        self.newcomers: set[str] = set()  # heard of for the first time since the last `tell`
        self._now = 0.0
        self._began_at = math.inf  # on the wall clock

    def keep_to(self, names: list[str]) -> None:
        """The others are someone else's to hear."""
        if names != self.names:
            self.names = names
            self._heard = {name: joint for name, joint in self._heard.items() if name in names}
            self._news &= self._heard.keys()

    def store(self, name: str, stamp: int, position: float, velocity: float) -> None:
        if not abs(position) < LARGEST_NUMBER:  # NaN too
            return
        if (joint := self._heard.get(name)) is None:
            self._heard[name] = _Joint(position, velocity, stamp, self._now)
            self.newcomers.add(name)
        elif stamp and stamp == joint.stamp and position == joint.position:
            return  # a driver that repeats itself has no news
        else:
            if self._now > joint.heard_at:
                joint.gaps.append(self._now - joint.heard_at)
            joint.position, joint.velocity, joint.stamp = position, velocity, stamp
            joint.heard_at, joint.is_stale = self._now, False
        self._news.add(name)

    def advance(self, interval: float, timeout: float) -> None:
        """Call this for each state of the controlled joints."""
        self._now += min(interval, timeout)
        self._began_at = min(self._began_at, time.monotonic())
        least = max(timeout, _LEAST_TIMEOUT)
        for name, joint in self._heard.items():
            if not joint.is_stale and (age := self._now - joint.heard_at) > least:
                habit = max(joint.gaps) if len(joint.gaps) > 1 else math.inf
                if age > min(_MISSED_REPORTS * habit, _MOST_TIMEOUT):
                    joint.is_stale, joint.velocity = True, 0.0
                    self._news.add(name)

    def positions(self, names: Iterable[str]) -> dict[str, float]:
        return {name: self._heard[name].position for name in names}

    def tell_again(self) -> None:
        """Makes all of them new for the next `tell`."""
        self._news = set(self._heard)

    def tell(self, controller: Controller | Mirror, everything: bool = False) -> None:
        """Hands over what is new. The controller estimates the velocities that are missing."""
        names = self._heard.keys() if everything else self._news
        if not names:
            return
        positions = self.positions(names)
        velocities = {n: v for n in names if abs(v := self._heard[n].velocity) < LARGEST_NUMBER}
        if velocities:
            controller.report_joints({n: positions.pop(n) for n in velocities}, velocities)
        if positions:
            controller.report_joints(positions)
        self._news, self.newcomers = set(), set()

    def lost(self, controller: Controller) -> list[str]:
        """Those that the tasks depend on, and whose stream of reports has ended."""
        heard = ((name, self._heard.get(name)) for name in controller.relevant_joints)
        return [name for name, joint in heard if joint and joint.is_stale and joint.gaps]

    def hindrance(self, controller: Controller) -> str | None:
        if lost := self.lost(controller):
            return f"no state for {', '.join(lost)}"
        if self._is_discovering and (unheard := self._unheard(controller.relevant_joints)):
            return f"no state for {unheard} so far"
        return None

    def warnings(self, controller: Controller) -> list[str]:
        found = []
        if not self._is_discovering and (unheard := self._unheard(controller.relevant_joints)):
            found.append(
                f"joint_states has never had {unheard}, which the tasks depend on, so the default "
                "position counts. Publish it, or give it under robot.locked_joints"
            )
        if silent := ", ".join(name for name, joint in self._heard.items() if joint.is_stale):
            found.append(f"joint_states no longer has {silent}, so the last position counts")
        return found

    @property
    def _is_discovering(self) -> bool:
        return time.monotonic() - self._began_at < DISCOVERY_TIME

    def _unheard(self, names: Sequence[str]) -> str:
        return ", ".join(name for name in names if name in self.names and name not in self._heard)
