"""Decides at each wake-up what the robot is sent: nothing, a cycle of the stack, or a stop."""

import enum
import math
import time
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike
from rclpy.duration import Duration
from rclpy.node import Node

from esns_controller.arrays import Array
from esns_controller.config import Output
from esns_controller.control import Command, Controller
from esns_controller.control.scene import keep_scenes
from esns_controller.control.touching import keep_zeros
from esns_controller.ros.driving.feedback import Feedback
from esns_controller.ros.driving.heartbeat import BEAT_PERIOD
from esns_controller.ros.driving.late_joints import LateJoints
from esns_controller.ros.driving.outputs import make_senders
from esns_controller.ros.logger import Logger

_BRAKING_PATIENCE = 0.1  # s without a state, after which a stop goes on without one
_LONGEST_BLIND_STEP = 0.01  # s
_PAUSE_IN_PERIODS = 2.5  # without a command, after which a robot under position commands has halted
_LINGER = 0.05  # s for which the last command is repeated, since a receiver may be best-effort
_SETTLED, _MOST_SETTLING = 0.002, 1.0  # rad/s and s, for a robot under effort commands


class Phase(enum.Enum):
    IDLE = "inactive"
    WAITING = "waiting"
    RUNNING = "running"
    STOPPED = "stopped"  # braking, then holding
    SILENT = "left to the watchdog"


class Driver:
    """`command` is the last one sent, and `fault` says why the robot was stopped."""

    def __init__(self, node: Node, controller: Controller, outputs: Sequence[Output]) -> None:
        self.controller, self._logger = controller, Logger(node)
        self.feedback = Feedback(node, controller)
        self._senders = make_senders(node, controller, outputs)
        self.phase = Phase.IDLE
        self.command: Command | None = None
        self._effort: Array | None = None  # the robot's last, which another process may have sent
        self.fault: str | None = None
        self.starts = self.commands_sent = 0
        commanded = {joint: out.command for out in controller.outputs for joint in out.joints}
        self._coasts = np.array([commanded[name] != "position" for name in controller.joint_names])
        self._by_effort = "effort" in commanded.values()
        self.releasing = False
        self.also_awaits: Callable[[], str | None] = lambda: None  # says what, before a start
        self.late_joints = LateJoints()
        self._blind = False  # whether the stop goes on without states
        self._sent_at = self._next_blind_step = 0.0
        self._braking_at = self._moving_at = 0.0  # when the plan, and the robot, last moved
        self._letting_go = False

    def start(self) -> None:
        """Starts afresh from the next complete state."""
        self.phase, self.fault, self.releasing = Phase.WAITING, None, False

    def replace(self, successor: Controller) -> None:
        """Goes on with a changed stack."""
        if self.phase in (Phase.RUNNING, Phase.STOPPED):
            try:
                successor.take_over(self.controller)
            except Exception as error:  # the old controller may have lost its targets by now
                self.recover(f"the changed stack could not take over: {error}")
                raise
        else:
            keep_scenes(self.controller.tasks, successor.tasks)
            keep_zeros(self.controller.tasks, successor.tasks)
        self.controller = successor

    def reset(self) -> None:
        """Becomes idle at once, because another process now commands the robot."""
        self.phase, self.fault, self.releasing = Phase.IDLE, None, False

    def release(self) -> None:
        """Brakes, leaves a command that is safe to hold, and then becomes idle."""
        self.releasing = True
        if self.phase is Phase.WAITING:
            self.phase = Phase.IDLE
        elif self.phase is Phase.RUNNING:
            self.controller.stop("deactivated")
            self._enter_stop()

    def stop(self, fault: str) -> None:
        """Brakes, and holds until the next `start`."""
        if self.phase is Phase.RUNNING:
            self.controller.stop(fault)
            self._enter_stop()
            self._report(fault)
        elif self.phase is Phase.WAITING:
            self.phase = Phase.IDLE
            self._report(fault)

    def stop_from(
        self, position: Array, velocity: Array, fault: str, effort: Array | None = None
    ) -> None:
        """Brakes a robot that was left with this command a while ago."""
        if not self.feedback.stale_joints(self._timeout):
            position = np.where(self._coasts, self.feedback.position, position)
        self._go_on_from(position, effort)
        self.feedback.reported.tell(self.controller, everything=True)
        # A joint under position commands has stood still since the last one.
        self.controller.stop_from(position, velocity * self._coasts, fault)
        self._enter_stop()
        self._blind = True
        self._report(fault)

    def fall_silent(self, fault: str) -> None:
        """Leaves the stop to another process."""
        self.phase = Phase.SILENT
        self._report(fault)

    def finish_silence(self) -> None:
        """The other process has stopped the robot."""
        if self.releasing:
            self.phase = Phase.IDLE

    def recover(self, fault: str) -> None:
        """After an exception, the controller's own state is not to be trusted."""
        if self.phase in (Phase.RUNNING, Phase.STOPPED) and self.command is not None:
            self.controller.stop_from(self.command.position, self.command.velocity, fault)
            self._enter_stop()
            self._report(fault)
        else:
            self.stop(fault)

    def send_last_resort(self) -> None:
        """When even braking fails: an abrupt stop is better than a robot that runs on."""
        if self.phase in (Phase.RUNNING, Phase.STOPPED) and self.command is not None:
            effort = self.controller.holding_command().effort
            still = np.zeros_like(self.command.velocity)
            self._send(Command(self.command.position, still, effort, self.command.scales))
            self.phase = Phase.IDLE

    def flush(self) -> None:
        for sender in self._senders:
            sender.publisher.wait_for_all_acked(Duration(seconds=0.3))

    def hindrance(self) -> str | None:
        """What keeps the robot from starting."""
        reported = self.feedback.reported
        return self.missing_link() or reported.hindrance(self.controller) or self.also_awaits()

    def missing_link(self) -> str | None:
        """What keeps this process from commanding the robot."""
        if self.feedback.awaits_clock:
            return "no time on /clock, though use_sim_time is set"
        if stale := self.feedback.stale_joints(self._timeout):
            return f"no state for {', '.join(stale)}"
        for sender in self._senders:
            if not sender.publisher.get_subscription_count():
                return f"nothing subscribes to {sender.publisher.topic_name}"
        return None

    @property
    def state_age(self) -> float:
        return self.feedback.age

    @property
    def longest_sleep(self) -> float:
        """s after which `tick` is due even if no message comes."""
        if self.phase is Phase.STOPPED and self._blind and not self.controller.braked:
            return min(self._next_blind_step - time.monotonic(), BEAT_PERIOD)
        return BEAT_PERIOD

    @property
    def is_measuring(self) -> bool:
        """Whether the controller has the robot's present state."""
        return self.phase is Phase.RUNNING or (self.phase is Phase.STOPPED and not self._blind)

    def tick(self) -> None:
        interval = self.feedback.take_interval(self._timeout)
        if self.phase is Phase.RUNNING:
            self._run(interval)
        elif self.phase is Phase.STOPPED and not self._letting_go:
            self._brake(interval)
        elif self.phase is Phase.STOPPED:
            if interval or time.monotonic() - self._sent_at > self._patience:
                self._let_go()
        elif self.phase is Phase.WAITING and interval is not None and not self.hindrance():
            self._begin()
            self.starts += 1
            self._logger.info("running")

    def _begin(self) -> None:
        self.feedback.reported.tell(self.controller, everything=True)
        velocity = self.feedback.velocity if self._by_effort else None
        command = self.controller.reset(self._position(), velocity)
        self.phase = Phase.RUNNING
        self.late_joints.start(command)
        self._send(command)

    def _run(self, interval: float | None) -> None:
        if stale := self.feedback.stale_joints(self._timeout):
            self.stop(self._staleness(stale))
            self._brake(None)
        elif interval is not None:
            if self.feedback.reported.names:
                self._step_with_reported(interval)
            else:
                self._step(interval)
            if fault := self.controller.stopped_by:
                # A joint that has fallen silent seems to lag, which may show before its time-out.
                late = self.feedback.stale_joints(self._patience / 2)
                self.stop(f"{self._staleness(late)}, and {fault}" if late else fault)

    def _step_with_reported(self, interval: float) -> None:
        controller, reported = self.controller, self.feedback.reported
        if lost := reported.lost(controller):
            self.stop(f"the state of {', '.join(lost)} is stale, and the tasks depend on it")
        late = [name for name in controller.relevant_joints if name in reported.newcomers]
        if not late or lost:
            self._step(interval)
        elif self.late_joints.may_start_again(self.command):
            self._begin()
        elif fault := self.late_joints.upset(controller, late, lambda: self._step(interval)):
            self.stop(fault)

    def _step(self, dt: float) -> None:
        self.feedback.reported.tell(self.controller)
        self._send(self.controller.step(self._position(), self.feedback.velocity, dt))

    def _staleness(self, joints: Sequence[str]) -> str:
        return f"the state of {', '.join(joints)} is stale ({self.feedback.age:.2f} s old)"

    def _brake(self, interval: float | None) -> None:
        controller, now = self.controller, time.monotonic()
        stale = self.feedback.stale_joints(self._timeout)
        # Only efforts need a state to brake by, so others finish a blind stop at its own pace.
        if interval and not stale and (self._by_effort or not self._blind or controller.braked):
            if self._blind and self._by_effort:
                # Hold it where it is, not where it was thought to be.
                self._go_on_from(self._position(), self._effort)
                controller.stop_from(self._position(), self.feedback.velocity, "")
            self._step(min(interval, self.feedback.period) if self._blind else interval)
            self._blind = False
        elif self._blind or stale or now - self._sent_at > self._patience:
            self._brake_blind(now)
        if not controller.braked:
            self._braking_at = self._moving_at = now
        elif self._by_effort and not self._blind and self._is_drifting():
            self._moving_at = min(now, self._braking_at + _MOST_SETTLING)
        if self.releasing and now - self._moving_at > _LINGER:
            self._let_go()

    def _let_go(self) -> None:
        """Under `effort_rate` it takes some periods to reach the holding effort."""
        last, holding = self.command, self.controller.holding_command()
        self._send(holding)
        capped = np.isfinite(self.controller.limits.effort_rate).any()
        self._letting_go = bool(capped and last and np.any(last.effort != holding.effort))
        if not self._letting_go:
            self.phase = Phase.IDLE

    def _brake_blind(self, now: float) -> None:
        """Without states to set the pace, the wall clock does."""
        controller, period = self.controller, self.feedback.period
        pace = min(period, _LONGEST_BLIND_STEP)
        if not self._blind:
            self._blind, self._next_blind_step = True, now
            paused = now - self._sent_at > max(_LONGEST_BLIND_STEP, _PAUSE_IN_PERIODS * period)
            if paused and self.command is not None:
                self.stop_from(
                    self.command.position, self.command.velocity, "", self.command.effort
                )
        if now >= self._next_blind_step:
            dt = pace + now - self._next_blind_step  # the loop may not keep that pace
            self._next_blind_step, braked = now + pace, controller.braked
            self._send(controller.holding_command() if braked else controller.step_blind(dt))

    def _go_on_from(self, position: ArrayLike, effort: Array | None) -> None:
        """However far the robot has moved under that effort, `effort_rate` counts from it."""
        self._effort = effort
        if effort is not None:
            self.controller.report_effort(position, effort)

    def _is_drifting(self) -> bool:
        return not np.abs(self.feedback.velocity).max() < _SETTLED

    def _enter_stop(self) -> None:
        now = time.monotonic()
        self.phase, self._blind, self._letting_go = Phase.STOPPED, False, False
        self._next_blind_step = self._braking_at = self._moving_at = now

    def _report(self, fault: str) -> None:
        if fault and self.fault is None:
            self.fault = fault
            self._logger.error(f"stopping: {fault}")

    def _send(self, command: Command) -> None:
        parts = (command.position, command.velocity, command.effort)
        if not math.isfinite(sum(sum(part.tolist()) for part in parts if part is not None)):
            raise FloatingPointError("the command is not finite")
        feedback = self.feedback
        measured = feedback.position if feedback.is_complete else command.position.tolist()
        for sender in self._senders:
            sender.send(command, measured)
        self.command, self._effort, self._sent_at = command, command.effort, time.monotonic()
        self.commands_sent += 1

    def _position(self) -> list[float]:
        return self.feedback.current_position(self._timeout)

    @property
    def _timeout(self) -> float:
        return self.controller.stack.control.state_timeout

    @property
    def _patience(self) -> float:
        """On the wall clock: a simulation that was killed never makes a state stale."""
        return max(_BRAKING_PATIENCE, 3 * self.feedback.period)
