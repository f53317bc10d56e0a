"""One cycle: state in, command out. It knows nothing of ROS."""

import copy
import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from esns_controller.arrays import Array
from esns_controller.brake import Brake
from esns_controller.config import Stack, load_stack, resolve_outputs
from esns_controller.config.changes import check_live_change
from esns_controller.config.schema import locate
from esns_controller.errors import StackError, StackWarning, StateError, TargetError, suggest
from esns_controller.hierarchy import Hierarchy
from esns_controller.levels import CONTROL_LEVELS
from esns_controller.pacing import LONGEST_STEP, LONGEST_STEP_IN_PERIODS, Pacing  # noqa: F401
from esns_controller.robot import Description, Robot, joint_limits, load_description
from esns_controller.robot.limits import initial_position
from esns_controller.settings import FrameName, declared
from esns_controller.state import JointState
from esns_controller.status import Status, describe
from esns_controller.tasks import Drawing, Task
from esns_controller.tasks.targets import InputTarget, Trajectory

SHORTEST_STEP = 1e-6


@dataclass(slots=True)
class Command:
    """One number a joint. Send the part that the robot takes; the arrays are yours to keep."""

    position: Array
    velocity: Array
    effort: Array | None  # None below torque level
    scales: Array  # for each priority, the share of the motion asked for that it gets


class Controller:
    """Runs a stack: `reset` once with the measured position, then `step` every cycle.

    `description` stands in for the stack's `robot.description`.
    """

    def __init__(self, stack: Stack, description: Description | None = None) -> None:
        with stack.locating_errors("robot"):
            folder = stack.file.parent if stack.file else None
            robot = Robot(description or load_description(stack.robot, folder), stack.robot)
        self._build(stack, robot)

    @classmethod
    def from_file(
        cls, stack: str | Path, overrides: Mapping[str, Any] | None = None
    ) -> "Controller":
        """From a stack file or a bundled stack's name. `overrides` are settings by dotted name."""
        return cls(load_stack(stack, overrides))

    def _build(self, stack: Stack, robot: Robot) -> None:
        control = stack.control
        self.stack, self.robot, self.joint_names = stack, robot, list(robot.joint_names)
        self.period = 1 / control.rate
        with stack.locating_errors():
            self.outputs = resolve_outputs(stack, self.joint_names)
            if control.level == "torque":
                robot.require_inertias("torque level", "control.level")
            with stack.locating_errors("robot.limits"):
                self.limits = joint_limits(robot, stack.robot.limits, control.level == "torque")
            self.initial_position = initial_position(robot, stack.robot, self.limits)
            self._level = CONTROL_LEVELS[control.level](robot, self.limits, control)
            self.hierarchy = Hierarchy(stack, robot, self.limits, self._level)
        self.tasks: Mapping[str, Task] = self.hierarchy.tasks  # the enabled ones
        self.priorities = self.hierarchy.priorities
        self._state = JointState(robot, self.outputs)
        self._pacing, self._stalled = Pacing(self.period), False
        self._command: Command | None = None
        self._brake: Brake | None = None
        self.stopped_by: str | None = None
        self.reported_joints = list(robot.reported_names)
        self.relevant_joints = robot.reported_under(self._frames_in_use())
        self.warnings = self._collect_warnings()
        for warning in self.warnings:
            warnings.warn(warning, stacklevel=3)

    def _frames_in_use(self) -> list[str]:
        given = (task.settings for task in self.tasks.values())
        return [
            getattr(settings, key)
            for settings in given
            for key, entry in declared(settings).items()
            if isinstance(entry.kind, FrameName) and getattr(settings, key)
        ]

    def _collect_warnings(self) -> list[StackWarning]:
        found = [copy.copy(w) for w in (*self.robot.description.warnings, *self.robot.warnings)]
        for name, task in self.tasks.items():
            found += [warning.under(f"tasks.{name}") for warning in task.quantity.warnings]
        return [locate(warning, self.stack.file, self.stack.lines) for warning in found]

    def report_joints(
        self, positions: Mapping[str, float], velocities: Mapping[str, float] | None = None
    ) -> None:
        """Says where some of `reported_joints` are: those that something else moves.

        Without velocities, successive reports give them.
        """
        reported = self.robot.reported
        for index, position in reported.checked(positions, finite=True).items():
            reported.position[index] = position

    def reset(self, q: ArrayLike, v: ArrayLike | None = None) -> Command:
        """Starts, or resumes after a stop, from a measured state, dropping all targets sent.

        Returns the command that holds that position. Give `v` only if the robot is moving.
        """
        self._state.reset(q, v)
        self.robot.update(self._state.position, self._state.velocity)
        self._level.reset()
        self.hierarchy.start()
        self._brake = self.stopped_by = None
        self._command = self.holding_command()
        return self._command

    def step(self, q: ArrayLike, v: ArrayLike | None = None, dt: float | None = None) -> Command:
        """One cycle, from the measured state and the time since the last one.

        Velocities may be missing or NaN. A `dt` that is not positive repeats the last command.
        """
        elapsed = self.period if dt is None else dt
        if not math.isfinite(elapsed):
            raise StateError(f"the time step is {elapsed}")
        if self._command is None:
            self._command = self.reset(q)
        if elapsed < SHORTEST_STEP:
            return self._command
        control, state = self.stack.control, self._state
        state.observe(q, v, elapsed)
        stalled, self._stalled = self._stalled, elapsed > control.state_timeout
        if not self._stalled:
            self._pacing.observe(elapsed)
        elif stalled and not state.all_integrated:  # the robot does not wait for a command
            self.stop(f"states come {elapsed:.3g} s apart, past control.state_timeout")
            self._pacing.observe(elapsed)
        else:
            state.stalled()
            elapsed = self.period
        if self._brake is None and (lagging := state.lagging_joint(control.max_following_error)):
            self.stop(
                f"joint '{lagging[0]}' is {lagging[1]:.3f} from its command, past "
                f"control.max_following_error ({control.max_following_error:g})"
            )
        return self._cycle(min(elapsed, self._pacing.longest_step), state.closed_loop)

    def step_blind(self, dt: float | None = None) -> Command:
        """One cycle of braking without a measurement, from where the commands have led."""
        self.stop("no state")
        longest = self._pacing.longest_step
        return self._cycle(min(max(dt or self.period, SHORTEST_STEP), longest), False)

    def _cycle(self, dt: float, feedback: bool) -> Command:
        state, level = self._state, self._level
        self.robot.update(state.position, state.velocity)
        level.prepare(dt, feedback)
        if self._brake is None:
            u = self.hierarchy.solve(dt)
            velocity, scales = level.next_velocity(u, dt), self.hierarchy.scales
        else:
            u, velocity = self._brake.step(state.position, state.velocity, dt, feedback)
            scales = np.zeros(len(self.priorities))
        state.advance(velocity, dt)
        self._command = Command(state.position.copy(), velocity.copy(), level.effort(u), scales)
        return self._command

    def stop(self, reason: str = "stop requested") -> None:
        """Makes the following steps brake, and then hold, until `reset`. The first reason stays."""
        if self._brake is None:
            self._brake = Brake(self._state.position, self._state.velocity, self.limits)
            self.stopped_by = reason

    def stop_from(self, q: ArrayLike, v: ArrayLike | None, reason: str) -> None:
        """`stop`, for a robot that is not where the last command took it. It runs no task."""
        self._state.reset(q, v)
        self.robot.update(self._state.position, self._state.velocity)
        self._level.reset()
        self._brake = None
        self.stop(self.stopped_by or reason)
        self._command = self._cycle(SHORTEST_STEP, False)

    @property
    def braked(self) -> bool:
        """Whether a stop has run its course, so that `holding_command` is smooth to send."""
        return self._brake is not None and self._brake.done

    def holding_command(self) -> Command:
        """The command that is safe to leave with the robot for ever."""
        position, scales = self._state.position.copy(), np.ones(len(self.priorities))
        return Command(position, np.zeros_like(position), self._level.holding_effort(), scales)

    def set_target(
        self,
        task: str,
        position: ArrayLike | Mapping[str, float] | None = None,
        orientation: ArrayLike | None = None,
        velocity: ArrayLike | Mapping[str, float] | None = None,
        frame: str = "",
    ) -> None:
        """Gives an `input` target its value, its velocity, or both.

        What is left out of a value stays as it was. A velocity expires unless it is renewed.
        `frame` is any frame of the robot, taken as it stands now; the default is the task's own.
        Raises `TargetError`, and keeps the last good target, if anything is wrong.
        """
        target = self._task(task).target
        if not isinstance(target, InputTarget):
            raise TargetError(f"task '{task}' takes no input. Give it target: {{source: input}}.")
        if position is None and orientation is None and velocity is None:
            raise TargetError(f"task '{task}': give a position, an orientation or a velocity.")
        try:
            target.set(position, orientation, velocity, frame)
        except StackError as error:
            raise TargetError(f"task '{task}': {error}") from None

    def move_obstacle(
        self,
        task: str,
        obstacle: str,
        position: ArrayLike,
        orientation: ArrayLike | None = None,
        velocity: ArrayLike | None = None,
        frame: str = "",
    ) -> None:
        """Reports where a movable obstacle is, in the root frame or in `frame`.

        Without a linear `velocity`, successive reports give one.
        """
        movables = self._task(task).quantity.movables
        if obstacle not in movables:
            remedy = suggest(obstacle, movables)
            raise TargetError(f"task '{task}' has no movable obstacle '{obstacle}'. {remedy}")
        try:
            given_in = self.robot.frame(frame or self.robot.root_frame).pose()
            movables[obstacle].report(given_in, position, orientation, velocity)
        except StackError as error:
            raise TargetError(f"obstacle '{obstacle}': {error}") from None

    def _task(self, name: str) -> Task:
        if self._command is None:
            raise TargetError("there is no state yet. Call reset(q) first.")
        if name in self.tasks:
            return self.tasks[name]
        if name in self.stack.tasks:
            raise TargetError(f"task '{name}' is switched off. Set its `enabled` to true.")
        raise TargetError(f"there is no task '{name}'. {suggest(name, self.tasks)}")

    def successor(self, stack: Stack) -> "Controller":
        """A controller for a changed stack, ready to `take_over` from this one.

        This is the slow part of a live change, and may run in another thread while this controller
        steps. Raises `StackError` if the stack is wrong or changes the robot, level or outputs.
        """
        check_live_change(self.stack, stack)
        successor = object.__new__(Controller)
        successor._build(stack, self.robot.twin())
        return successor

    def take_over(self, old: "Controller") -> None:
        """Goes on from `old`, a controller of the same joints, between two cycles.

        The motion continues within the limits. Unchanged targets and obstacles carry on.
        """
        if self.joint_names != old.joint_names:
            raise StateError("a controller can only take over from one with the same joints")
        self._state.take_over(old._state)
        self.robot.update(self._state.position, self._state.velocity)
        self._level.take_over(old._level)
        self._pacing = old._pacing
        self.hierarchy.start(old.tasks)
        self._command, self._brake, self.stopped_by = old._command, old._brake, old.stopped_by

    @property
    def trajectories(self) -> list[Trajectory]:
        targets = (task.target for task in self.tasks.values())
        return [target for target in targets if isinstance(target, Trajectory)]

    def status(self) -> Status:
        """The last cycle's scales and errors, and the limits behind them by name."""
        return describe(self.hierarchy, self.robot, self.stopped_by, self._pacing.warnings())

    def drawings(self) -> list[Drawing]:
        """Targets, paths, walls and obstacles."""
        return [drawing for task in self.tasks.values() for drawing in task.drawings()]
