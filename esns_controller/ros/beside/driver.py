"""Keeps the loop doing what the node wants, and the node's controller a mirror of the loop's.

It compares the two at every status, so a lost request and a loop that starts again are one case.
"""

import math
import time

from rclpy.node import Node

from esns_controller.control import Controller
from esns_controller.control.in_loop import program_message
from esns_controller.control.mirror import Mirror
from esns_controller.ros.beside.hold_ups import HoldUps
from esns_controller.ros.beside.joints import ForwardedJoints
from esns_controller.ros.beside.link import PAUSED, Errand, Link
from esns_controller.ros.beside.news import News
from esns_controller.ros.driving.driver import Phase
from esns_controller.ros.driving.heartbeat import BEAT_PERIOD
from esns_controller.ros.driving.late_joints import LateJoints
from esns_controller.ros.logger import Logger

_BEAT_EVERY = 0.1  # s
_PROGRAM_RETRY = 2.0  # s
_LEAST_VALIDITY = 0.25  # s that a velocity may take to reach the loop, however short its timeout
_LONGEST_RELEASE = 10.0  # s
_DISCOVERY_TIME = 3.0  # s
_STATUS_PERIOD = 0.05  # s, at most


class LoopDriver:
    """`Driver`'s part, for a core that runs elsewhere. Only the node's main thread may call it."""

    longest_sleep = BEAT_PERIOD

    def __init__(self, node: Node, controller: Controller) -> None:
        self._logger = Logger(node)
        self.link = Link(node, controller.stack, program_message(controller.program)["fixed"])
        self.joints, self.late_joints = ForwardedJoints(node, controller), LateJoints()
        self.news = News(self.link, self._logger)
        self.phase, self.releasing = Phase.IDLE, False
        self.fault: str | None = None
        self.change_waits = False  # the robot is not started on a stack that is out of date
        self._made_at, self.hold_ups = time.monotonic(), HoldUps()
        self._beat_at = self._released_at = -math.inf
        self._reason: str | None = None  # of a stop that this node has asked for
        self._halt: Errand | None = None
        self._activation: Errand | None = None
        self._use(Mirror(controller, self.link.ask, self._expiry))

    def _use(self, mirror: Mirror) -> None:
        self.mirror, self.controller = mirror, mirror.controller
        self._is_current = False  # whether the mirror has the state of the last snapshot
        self._program, self._program_at = 0, -math.inf

    def _expiry(self, timeout: float) -> float:
        """Counted from before the message was taken, as this process may have frozen since."""
        return self.link.loop_time(self.hold_ups.woke) + max(timeout, _LEAST_VALIDITY)

    # What the node wants.

    def start(self) -> None:
        """Ends a release. A loop that runs goes on, and one that has a fault keeps it."""
        self._activation, self._halt = Errand(self.link, "activate"), None
        self.phase, self.releasing, self.fault, self._reason = Phase.WAITING, False, None, None

    def release(self, request: str = "release") -> None:
        """Has the loop brake and hold, and then becomes idle."""
        if self.phase is not Phase.IDLE and not self.releasing:
            self.releasing, self._released_at = True, time.monotonic()
            self._activation, self._halt = None, Errand(self.link, request)
            self._halt.send(self._released_at)
            self.phase = Phase.STOPPED

    def leave(self) -> None:
        """`release`, as the process ends. The next node's activation must not clear a fault."""
        self.release("stop" if self.fault else "release")

    def stop(self, fault: str) -> None:
        self._reason = self.fault or fault
        if not self.releasing:
            self._halt = Errand(self.link, "stop")
            self._halt.send(time.monotonic())
        self._judge(time.monotonic())

    recover = stop

    def resume(self) -> int:
        """Returns the request's number."""
        self._reason = self._halt = None
        self.joints.reported.tell(self.mirror, everything=True)
        return self.link.ask("resume")

    def replace(self, successor: Controller) -> Mirror:
        """Targets go to the successor from now on. Returns the mirror to `fall_back` to."""
        old = self.mirror
        if self.controller.core.started:
            successor.take_over(self.controller)
        self._use(Mirror(successor, self.link.ask, self._expiry))
        if self.phase is not Phase.IDLE:
            self._send_program(time.monotonic())
        return old

    def fall_back(self, mirror: Mirror) -> None:
        self._use(mirror)

    def send_last_resort(self) -> None:
        if self.phase is not Phase.IDLE:
            self.link.ask("stop")

    def flush(self) -> None:
        self.link.flush()

    # How the loop stands.

    @property
    def state_age(self) -> float:
        return time.monotonic() - self.link.cycled_at

    @property
    def is_measuring(self) -> bool:
        return self._is_current and self.link.is_cycling and self.controller.core.started

    @property
    def has_program(self) -> bool:
        return self.link.status.get("accepted") == self.mirror.id

    @property
    def program_refusal(self) -> str | None:
        refused = self._program and self.link.status.get("refused") == self._program
        return self.link.status["refusal"] if refused else None

    @property
    def is_stopped(self) -> bool:
        return self._is_current and self.controller.stopped_by is not None

    @property
    def is_halted(self) -> bool:
        """Whether the loop has taken the stop or the release, and still obeys it."""
        if self._halt is None:
            return self.is_stopped
        return self._halt.is_taken and not self.runs_tasks

    @property
    def runs_tasks(self) -> bool:
        return self._is_current and not (self.is_stopped or self.link.snapshot["waiting"])

    def obstacle_to_start(self) -> str | None:
        if trouble := self.link.trouble():
            return trouble
        if refusal := self.program_refusal:
            return f"the loop refused the stack: {refusal}"
        if not self._is_current or not self.has_program or self.change_waits:
            return "the loop does not have the node's stack yet"
        if self.link.snapshot["waiting"]:
            return "the loop has no state of some joint, or no odometry"
        return self.joints.reported.hindrance(self.controller)

    def hindrance(self) -> str | None:
        return self.obstacle_to_start() or (
            "the loop has not started again. It is braking or lacks a state, or needs ~/resume"
            if self.is_stopped
            else "for the loop's answer"
        )

    # Bringing the two together.

    def tick(self, woke: float) -> None:
        if gap := self.hold_ups.tick(woke):
            self.link.excuse(gap)
        if self.link.poll(woke):
            self._read_status()
        if self.phase is not Phase.IDLE and woke - self._beat_at > _BEAT_EVERY:
            self._beat_at = woke
            self.link.ask("beat")
        if self._halt and not self.is_halted and self._halt.is_due(woke):
            self._halt.send(woke)
        if self._activation and self.link.trouble() is None:
            self._catch_up(self._activation, woke)
        self._judge(woke)

    def _read_status(self) -> None:
        status, starts = self.link.status, self.news.starts
        self.news.read(quietly=self.phase is Phase.IDLE)
        if "id" not in status:
            return
        self._is_current = status["fixed"] == self.mirror.fixed and self.mirror.take(status)
        timeout = max(self.controller.stack.control.state_timeout, _STATUS_PERIOD)
        self.joints.advance(status["reads"], timeout)
        if self._is_current and self.has_program:
            self._program, self._program_at = 0, -math.inf
        if self._is_current and (status["starts"] != starts or self.phase is Phase.WAITING):
            self.late_joints.start(self.controller.core.command())
            self.joints.reported.tell_again()

    def _catch_up(self, activation: Errand, now: float) -> None:
        if not self.has_program:
            if now - self._program_at > _PROGRAM_RETRY and self.link.is_matched:
                self._send_program(now)
        elif self._is_current:
            self._forward_joints()
            wanted = self._halt is None and (not activation.is_taken or self.mirror.is_released)
            if wanted and activation.is_due(now) and not self.obstacle_to_start():
                self.joints.reported.tell(self.mirror, everything=True)
                activation.send(now)

    def _send_program(self, now: float) -> None:
        self._program, self._program_at = self.mirror.send_program(), now

    def _forward_joints(self) -> None:
        controller, reported = self.controller, self.joints.reported
        late = [name for name in controller.relevant_joints if name in reported.newcomers]
        running = self.phase is Phase.RUNNING
        if running and (lost := reported.lost(controller)):
            self.stop(f"the state of {', '.join(lost)} is stale, and the tasks depend on it")
        elif running and late and self.late_joints.may_start_again(controller.core.command()):
            self.link.ask("release")
            self.start()
        elif running and late:
            fault = self.joints.upset(controller, late)
            self.mirror.take(self.link.snapshot)
            if fault:
                self.stop(fault)
        reported.tell(self.mirror)

    def _judge(self, now: float) -> None:
        """Sets `fault` and `phase`."""
        fault, was = self._reason, self.phase
        # An activation that is on its way may yet end the stop.
        settled = self._activation is None or self._activation.is_taken
        if self._is_current and settled and not self.mirror.is_released:
            fault = fault or self.controller.stopped_by
        elif self.releasing or not self._is_current:
            fault = fault or self.fault
        if fault and not self.fault:
            self._logger.error(f"stopping: {fault}")
        self.fault = fault
        if was is Phase.IDLE:
            return
        if self._activation is None:
            self._finish_release(now)
        elif fault:
            self.phase = Phase.STOPPED
        else:
            self.phase = Phase.RUNNING if self._is_running(self._activation) else Phase.WAITING
        if self.phase is Phase.RUNNING and was is not Phase.RUNNING:
            self._logger.info("running")

    def _is_running(self, activation: Errand) -> bool:
        if self.link.trouble() not in (None, PAUSED) or not activation.is_taken:
            return False
        changing = self.phase is Phase.RUNNING and not self._is_current
        return changing or self.runs_tasks

    def _finish_release(self, now: float) -> None:
        moving = self.is_stopped and not self.controller.braked
        if self.is_halted and not moving:
            self.phase = Phase.IDLE
            return
        link, waited = self.link, now - self._released_at
        trouble = link.trouble() if link.status or now - self._made_at > _DISCOVERY_TIME else None
        if (trouble and not link.is_cycling) or waited > _LONGEST_RELEASE:
            self.phase = Phase.IDLE
            self._logger.warning(f"the loop has not confirmed the stop: {trouble or 'no answer'}")
