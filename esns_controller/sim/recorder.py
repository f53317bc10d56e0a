"""Builds a `Log`, row by row, from what the robot did."""

import array
import math

import numpy as np

from esns_controller.arrays import Array
from esns_controller.control import Command, Controller
from esns_controller.control.detours import seekers
from esns_controller.sim.endings import blockers
from esns_controller.sim.log import Log
from esns_controller.sim.task_probe import TaskProbe, has_range, range_use
from esns_controller.tolerances import POSITION_TOLERANCE


class Recorder:
    """Errors and the use of limits are those of the state given, not of the controller's own.

    That state may be simulated or measured. Make the recorder after `controller.reset`.
    """

    def __init__(self, controller: Controller) -> None:
        self._controller, self._robot = controller, controller.robot.twin()
        self._robot.update(controller.robot.q, controller.robot.v)
        probes = {name: TaskProbe(task, self._robot) for name, task in controller.tasks.items()}
        self._probes = list(probes.values())
        self._seekers = seekers(controller.program.groups)
        self._with_effort = controller.stack.control.level == "torque"
        joint_kinds = ["position", "velocity", *(["effort"] if self._with_effort else [])]
        self.names = [
            "time",
            *(f"{kind}.{joint}" for kind in joint_kinds for joint in controller.joint_names),
            *(f"scale.{priority}" for priority in controller.priorities),
            *(f"{kind}.{name}" for name, probe in probes.items() for kind in probe.kinds),
            *(f"detour.{name}" for name in self._seekers),
            "stopped",
        ]
        self._numbers = array.array("d")
        self._last_time: float | None = None

    def record(self, time: float, position: Array, velocity: Array, command: Command) -> None:
        """Adds a row: a state, and the command that the controller has just made from it."""
        self._robot.update(position, velocity)
        row = [time, *position.tolist(), *velocity.tolist()]
        if self._with_effort:
            row += [math.nan] * len(position) if command.effort is None else command.effort.tolist()
        row += command.scales.tolist()
        dt = 0.0 if self._last_time is None else time - self._last_time
        self._last_time = time
        for probe in self._probes:
            row += probe.read(dt).values()
        row += map(self._controller.core.detour, self._seekers.values())
        row.append(self._controller.stopped_by is not None)
        self._numbers.extend(row)

    def log(self, stopped_by: str | None = None) -> Log:
        """The rows so far. `stopped_by` says why the run ended early, if it did."""
        table = np.array(self._numbers).reshape(-1, len(self.names))
        recorded = Log(dict(zip(self.names, table.T, strict=True)))
        recorded["stopped"][-1:] = stopped_by is not None
        return Log(
            {**recorded, **self._joint_uses(recorded), **self._blocked(recorded)}, stopped_by
        )

    def _blocked(self, log: Log) -> dict[str, Array]:
        """Why each target is not reached at the end. As columns, so that a file keeps it too."""
        columns: dict[str, Array] = {}
        if not (length := len(log["time"])):
            return columns
        for task, reasons in blockers(self._controller).items():
            names = (f"{kind}.{task}" for kind in ("error", "orientation_error"))
            missed = any(log[name][-1] > POSITION_TOLERANCE for name in names if name in log)
            if missed and self._controller.tasks[task].target is not None:
                for reason in reasons:
                    columns[f"blocked.{task}.{reason}"] = np.eye(1, length, length - 1)[0]
        return columns

    def _joint_uses(self, log: Log) -> dict[str, Array]:
        limits, uses = self._controller.limits, {}
        velocity, steps = log.table("velocity"), np.diff(log["time"])[:, None]
        if drive := self._controller.robot.drive:  # its limits are the wheels'
            midway = log.table("position")
            midway[1:] -= velocity[1:] * steps / 2
            velocity = drive.wheel_speeds(midway, velocity)
        acceleration, jerk = np.zeros_like(velocity), np.zeros_like(velocity)
        np.divide(np.diff(velocity, axis=0), steps, out=acceleration[1:], where=steps > 0)
        np.divide(np.diff(acceleration[1:], axis=0), steps[1:], out=jerk[2:], where=steps[1:] > 0)
        for index, joint in enumerate(self._controller.joint_names):
            lower, upper = limits.lower[index], limits.upper[index]
            if has_range(lower, upper):
                uses[f"position_use.{joint}"] = range_use(log[f"position.{joint}"], lower, upper)
            uses[f"velocity_use.{joint}"] = velocity[:, index] / limits.velocity[index]
            uses[f"acceleration_use.{joint}"] = acceleration[:, index] / limits.acceleration[index]
            if math.isfinite(limits.jerk[index]):
                uses[f"jerk_use.{joint}"] = jerk[:, index] / limits.jerk[index]
        if self._with_effort:
            efforts = self._whole_efforts(log) / limits.effort
            for joint, use in zip(self._controller.joint_names, efforts.T, strict=True):
                uses[f"effort_use.{joint}"] = use
            rates = np.zeros_like(efforts)
            np.divide(np.diff(log.table("effort"), axis=0), steps, out=rates[1:], where=steps > 0)
            for index in np.flatnonzero(np.isfinite(limits.effort_rate)).tolist():
                joint = self._controller.joint_names[index]
                uses[f"effort_rate_use.{joint}"] = rates[:, index] / limits.effort_rate[index]
        return uses

    def _whole_efforts(self, log: Log) -> Array:
        """An effort limit counts gravity, whoever adds it."""
        efforts = log.table("effort")
        if not self._controller.stack.control.include_gravity:
            for effort, position in zip(efforts, log.table("position"), strict=True):
                self._robot.update(position, np.zeros_like(position))
                effort += self._robot.own_lift()
        return efforts
