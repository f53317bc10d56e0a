"""The core under Python: state in, command out. It knows nothing of ROS."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from esns_controller import _core
from esns_controller.arrays import Array
from esns_controller.config import Stack, load_stack
from esns_controller.config.changes import check_live_change
from esns_controller.control.arrival import Arrival
from esns_controller.control.following import Following, refusing
from esns_controller.control.inputs import Inputs, OwnCore
from esns_controller.control.measured import efforts, positions, reports, share_of_speed, velocities
from esns_controller.control.problem import NumpySolver, Problem
from esns_controller.control.program import Program
from esns_controller.control.scene import Scene
from esns_controller.control.status import Status, describe, stop_reason
from esns_controller.control.touching import Touching
from esns_controller.errors import StackError, StateError, TargetError, suggest
from esns_controller.robot import Description, Robot, load_description
from esns_controller.solver import Solver
from esns_controller.tasks import Drawing, Task
from esns_controller.tasks.obstacles import Report
from esns_controller.tasks.targets import InputTarget, Trajectory


@dataclass(slots=True)
class Command:
    """One number a joint. Send the part that the robot takes; the arrays are yours to keep."""

    position: Array
    velocity: Array
    effort: Array | None  # None below torque level
    scales: Array  # for each priority, the share of the motion asked for that it gets


class Controller(Following, Touching):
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
        self.program = program = Program(stack, robot)
        self.stack, self.robot, self.joint_names = stack, robot, list(robot.joint_names)
        self.period, self.outputs, self.limits = (
            1 / stack.control.rate,
            program.outputs,
            program.limits,
        )
        self.initial_position, self.priorities = program.initial_position, program.priorities
        self.tasks: Mapping[str, Task] = program.tasks  # the enabled ones
        self.reported_joints, self.relevant_joints = (
            list(robot.reported_names),
            program.relevant_joints,
        )
        self._reason = ""
        self.core = self._start_core()
        self.inputs: Inputs = OwnCore()
        self._arrival: Arrival | None = None
        self.warnings = program.warnings()
        for warning in self.warnings:
            warnings.warn(warning, stacklevel=3)

    def _start_core(self) -> _core.Core:
        program, control, solver = self.program, self.stack.control, None
        if control.solver != "fast_opt":
            solver = NumpySolver(Solver(self.robot.size, control.solver, control.warm_start))
        own = len(program.groups) - len(program.priorities)
        core = _core.Core(
            program.text, self.robot.kinematics, program.callbacks, solver, Command, own
        )
        tasks = ((task, number) for number, group in enumerate(program.groups, 1) for task in group)
        for index, (task, number) in enumerate(tasks):
            task.attach(core.task(index), core.bounded(number))
        return core

    def report_joints(
        self, positions: Mapping[str, float], velocities: Mapping[str, float] | None = None
    ) -> None:
        """Says where some of `reported_joints` are: those that something else moves.

        Without velocities, successive reports give them.
        """
        for report in reports(positions, velocities or {}, self.reported_joints):
            self.robot.kinematics.report(*report)

    def report_effort(self, q: ArrayLike, effort: ArrayLike) -> None:
        """Says what effort another program has left with the robot, which then stood at `q`.

        Under `effort_rate`, the next `reset` or `stop_from` goes on from that effort.
        """
        self.core.adopt_effort(positions(q, self.joint_names), efforts(effort, self.joint_names))

    def reset(self, q: ArrayLike, v: ArrayLike | None = None) -> Command:
        """Starts, or resumes after a stop, from a measured state, dropping all targets sent.

        Returns the command that holds that position. Give `v` only if the robot is moving.
        """
        self.core.reset(*self._checked(q, v))
        self._reason = ""
        return self.core.command()

    def step(self, q: ArrayLike, v: ArrayLike | None = None, dt: float | None = None) -> Command:
        """One cycle, from the measured state and the time since the last one.

        Velocities may be missing or NaN. A `dt` that is not positive repeats the last command.
        """
        command = self.core.try_step(q, v, dt)
        if command is None:  # they are not float64 arrays and a float, or cannot be used
            command = self.core.try_step(*self._checked(q, v), self._elapsed(dt))
        return command

    def step_blind(self, dt: float | None = None) -> Command:
        """One cycle of braking without a measurement, from where the commands have led."""
        self.stop("no state")
        self.core.step_blind(self._elapsed(dt or None))
        return self.core.command()

    def stop(self, reason: str = "stop requested") -> None:
        """Makes the following steps brake, and then hold, until `reset`. The first reason stays."""
        self._reason = self.stopped_by or reason
        self.core.stop(self.limits.acceleration)

    def stop_from(self, q: ArrayLike, v: ArrayLike | None, reason: str) -> None:
        """`stop`, for a robot that is not where the last command took it. It runs no task."""
        state = self._checked(q, v)
        self._reason = self.stopped_by or reason
        self.core.stop_from(*state, self.limits.acceleration)

    @property
    def stopped_by(self) -> str | None:
        """Why it brakes and holds, if it does."""
        return stop_reason(self.program, self.core, self._reason)

    @property
    def braked(self) -> bool:
        """Whether a stop has run its course, so that `holding_command` is smooth to send."""
        return self.core.braked

    @property
    def measured_rotor_inertia(self) -> Array:
        """What torque level has found each drive to have, beyond `robot.rotor_inertia`."""
        return self.core.rotor_inertia

    def holding_command(self) -> Command:
        """The command that is safe to leave with the robot for ever.

        Under `effort_rate` each call gets one period nearer to it. Send them until two are equal.
        """
        return self.core.holding_command()

    def _checked(self, q: ArrayLike, v: ArrayLike | None) -> tuple[Array, Array | None]:
        return positions(q, self.joint_names), velocities(v, self.joint_names)

    def _elapsed(self, dt: float | None) -> float:
        if dt is not None and not math.isfinite(dt):
            raise StateError(f"the time step is {dt}")
        return self.period if dt is None else float(dt)

    def set_target(
        self,
        task: str,
        position: ArrayLike | Mapping[str, float] | None = None,
        orientation: ArrayLike | None = None,
        velocity: ArrayLike | Mapping[str, float] | None = None,
        frame: str = "",
        wrench: ArrayLike | None = None,
    ) -> None:
        """Gives an `input` target its value or velocity, and a compliant task its wanted wrench.

        What is left out of a value stays as it was. A velocity expires unless it is renewed.
        `frame` is any frame of the robot, taken as it stands now; the default is the task's own.
        A wrench stays until another is sent, and turns with its frame.
        Raises `TargetError`, and keeps the last good target, if anything is wrong.
        """
        moves = position is not None or orientation is not None or velocity is not None
        if not moves and wrench is None:
            self._input(task)
            raise TargetError(f"task '{task}': give a position, an orientation or a velocity.")
        if wrench is not None:
            compliance = self._compliance(task)
            with refusing(task):
                wanted = compliance.read_wanted(wrench, in_own_axes=not frame)
                given_in = compliance.quantity.given_in(frame)
        if moves:
            target = self._input(task)
            try:
                read = target.read(position, orientation, velocity, frame)
            except StackError as error:
                raise TargetError(f"task '{task}': {error}") from None
            self.inputs.set_target(self.tasks[task], *read)
        if wrench is not None:
            self.inputs.press(self.tasks[task], wanted, given_in)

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
            given_in = self.robot.frame(frame or self.robot.root_frame)
            report = Report.of(position, orientation, velocity)
        except StackError as error:
            raise TargetError(f"obstacle '{obstacle}': {error}") from None
        self.inputs.move_obstacle(
            self.tasks[task], list(movables).index(obstacle), report, given_in
        )

    def scene(self, task: str) -> Scene:
        """The shapes and the point cloud of a `scene_distance` task."""
        return Scene(self._task(task), self.inputs)

    def _input(self, task: str) -> InputTarget:
        target = self._task(task).target
        if not isinstance(target, InputTarget):
            raise TargetError(f"task '{task}' takes no input. Give it target: {{source: input}}.")
        return target

    def set_speed_override(self, share: float) -> None:
        """Slows every motion along its path, from 1 down to 0, which pauses. A reset keeps it."""
        self.inputs.set_speed(self.core, "speed_override", share_of_speed(share))

    def report_speed_scaling(self, share: float) -> None:
        """Says to what share of its speed the robot's own driver has slowed it."""
        self.inputs.set_speed(self.core, "speed_scaling", share_of_speed(share))

    def current_pose(self, task: str) -> Array:
        """A `frame` task's x y z and quaternion x y z w, by the joints' last measured positions."""
        return self._arrivals.pose(self._task(task))

    def reached(self, task: str) -> bool:
        """Whether the measured robot has settled within the task's tolerance of its last target."""
        return self._arrivals.reached(self._task(task)) and self.stopped_by is None

    @property
    def _arrivals(self) -> Arrival:
        self._arrival = self._arrival or Arrival(self.robot, self.core)
        return self._arrival

    def _task(self, name: str) -> Task:
        if not self.core.started:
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
        with stack.locating_errors("robot"):
            robot = self.robot.twin(stack.robot.payload)
        successor._build(stack, robot)
        return successor

    def take_over(self, old: "Controller") -> None:
        """Goes on from `old`, a controller of the same joints, between two cycles.

        The motion continues within the limits. Unchanged targets and obstacles carry on.
        """
        if self.joint_names != old.joint_names or not self.core.take_over(old.core):
            raise StateError("a controller can only take over from one with the same joints")
        self._reason = old.stopped_by or ""

    def mirror(self, state: list[float]) -> None:
        """Takes a hosted core's state. That core may have started and stopped again meanwhile."""
        stop = self.core.stopped
        self.core.mirror(state)
        self._reason = self._reason if self.core.stopped == stop else ""

    def problem(self) -> Problem:
        """A copy of what the solver was given in the last cycle."""
        return Problem.of(self.core.problem())

    @property
    def trajectories(self) -> list[Trajectory]:
        targets = (task.target for task in self.tasks.values())
        return [target for target in targets if isinstance(target, Trajectory)]

    def status(self) -> Status:
        """The last cycle's scales and errors, and the limits behind them by name."""
        return describe(self.program, self.core, self.stopped_by)

    def drawings(self) -> list[Drawing]:
        """Targets, paths, walls and obstacles."""
        return [drawing for task in self.tasks.values() for drawing in task.drawings()]
