"""From a stack to a program: all names resolved, all defaults filled in, all checks made."""

import copy
import dataclasses

import numpy as np

from esns_controller.config import Stack, resolve_outputs
from esns_controller.config.schema import COMMANDS, LEVELS, MOST_ROWS, locate
from esns_controller.control.detours import check_detours, detour_warnings
from esns_controller.control.drive import check_drive
from esns_controller.control.effort_rate import drop_idle_effort_rate, plan_for_effort_rate
from esns_controller.control.impedance import disturbance_gains, impedance_warnings
from esns_controller.control.jerk import drop_unkept_jerk, is_curved
from esns_controller.control.own_tasks import own_tasks, ranges_for_core
from esns_controller.control.scene import scene_warnings
from esns_controller.control.singularities import singularity_guards
from esns_controller.errors import StackError, StackWarning
from esns_controller.robot import Robot, joint_limits
from esns_controller.robot.encoding import Fields, encode
from esns_controller.robot.limits import initial_position
from esns_controller.robot.strength import survey_postures
from esns_controller.settings import FrameName, declared, per_row
from esns_controller.tasks import Task
from esns_controller.tasks.callback import Callback
from esns_controller.tasks.quantities.manipulability import Manipulability
from esns_controller.tasks.settings import LimitSettings

# The cap on a cycle's work: solver iterations for the plan, and as many again for the command.
BASE_ITERATIONS, ITERATIONS_A_JOINT_AND_LEVEL = 200, 10
_NO_RIVAL = (
    "never acts: no other task of its priority has a target. Remove it, or give both one priority."
)


class Program:
    """`text` is what the core runs. The rest gives its numbers their names.

    `groups` has the tasks of each priority, after the robot's own if it has any.
    """

    def __init__(self, stack: Stack, robot: Robot) -> None:
        self.stack, self.robot, torque = stack, robot, stack.control.level == "torque"
        with stack.locating_errors():
            self.outputs = resolve_outputs(stack, robot.joint_names)
            self.by_effort = any(output.command == "effort" for output in self.outputs)
            if torque:
                robot.require_inertias("torque level", "control.level")
            with stack.locating_errors("robot.limits"):
                self.limits = limits = joint_limits(robot, stack.robot.limits, torque)
            self._limit_warnings = drop_unkept_jerk(stack, limits)
            self._limit_warnings += drop_idle_effort_rate(stack, limits)
            self.planned_jerk, slowed = plan_for_effort_rate(stack, robot, limits)
            self._limit_warnings += slowed
            self.initial_position = initial_position(robot, stack.robot, limits)
            usable, weak = limits.acceleration, np.zeros(robot.size, dtype=bool)
            if torque:
                usable, weak = survey_postures(robot, limits)
            self.priorities = sorted({settings.priority for settings in stack.tasks.values()})
            self.tasks = self._build_tasks()
            check_detours(self.tasks, stack.control.shaping)
            check_drive(stack, self.outputs, self.tasks)
            own = own_tasks(robot, limits, weak)
            self.groups = [own] if own else []
            self.groups += [
                [task for task in self.tasks.values() if task.priority == priority]
                for priority in self.priorities
            ]
            for group in () if self.by_effort else self.groups:
                group += list(singularity_guards(group, limits))
            self.relevant_joints = robot.reported_under(self._frames_in_use())
            self.callbacks: list[Callback] = []
            self.fields = {
                "robot": robot.fields,
                "limits": dataclasses.asdict(ranges_for_core(robot, limits))
                | {"usable_acceleration": usable, "jerk": self.planned_jerk},
                "control": self._control(),
                "priorities": [
                    {"tasks": [self._task(task, group) for task in group]} for group in self.groups
                ],
            }
        self.text = encode(self.fields)

    def warnings(self) -> list[StackWarning]:
        found = [copy.copy(w) for w in (*self.robot.description.warnings, *self.robot.warnings)]
        found += map(copy.copy, self._limit_warnings)
        for name, task in self.tasks.items():
            found += [copy.copy(w).under(f"tasks.{name}") for w in task.quantity.warnings]
            if task.settings.weight != 1 and not self._has_rival(task):
                found.append(StackWarning(_NO_RIVAL, f"tasks.{name}.weight"))
        if self._has_impedance:
            found += impedance_warnings(self.stack.control, self.tasks)
        found += scene_warnings(self.tasks)
        found += detour_warnings(self.tasks, self.robot.joint_names)
        return [locate(warning, self.stack.file, self.stack.lines) for warning in found]

    @property
    def _has_impedance(self) -> bool:
        return self.by_effort and any(task.compliance for task in self.tasks.values())

    def _has_rival(self, task: Task) -> bool:
        return any(
            other.priority == task.priority and other.target and name != task.name
            for name, other in self.stack.tasks.items()
        )

    def _build_tasks(self) -> dict[str, Task]:
        stack = self.stack
        tasks, rows, folder = {}, 0, stack.file.parent if stack.file else None
        for name, settings in stack.tasks.items():
            if settings.enabled:
                with stack.locating_errors(f"tasks.{name}"):
                    tasks[name] = task = Task(name, settings, self.robot, self.limits, folder)
                    if (rows := rows + task.tracked_rows + task.bounded_rows) > MOST_ROWS:
                        raise StackError(f"brings the stack to {rows} rows. Keep to {MOST_ROWS}.")
        return tasks

    def _task(self, task: Task, group: list[Task]) -> Fields:
        heaviest = max((other.settings.weight for other in group if other.target), default=1.0)
        with self.stack.locating_errors(f"tasks.{task.name}"):
            return task.program(self.stack.control.level, heaviest, self.callbacks, self.by_effort)

    def _frames_in_use(self) -> list[str]:
        return [
            getattr(task.settings, key)
            for task in self.tasks.values()
            for key, entry in declared(task.settings).items()
            if isinstance(entry.kind, FrameName) and getattr(task.settings, key)
        ]

    def _control(self) -> Fields:
        control, robot = self.stack.control, self.robot
        commands = {joint: output.command for output in self.outputs for joint in output.joints}
        levels = len(self.groups) + 2
        gain, usual_gain = disturbance_gains(control, self._has_impedance)
        same = ("solver", "warm_start", "limit_gain", "null_damping", "include_gravity")
        same += ("disturbance_limit", "max_following_error", "state_timeout")  # type: ignore[assignment]
        return {key: getattr(control, key) for key in same} | {
            "level": LEVELS.index(control.level),
            "period": 1 / control.rate,
            "interfaces": [COMMANDS.index(commands[joint]) for joint in robot.joint_names],
            "endless": [i for i, joint in enumerate(robot.joints) if joint.type == "continuous"],
            "carrying": [robot.reported_names.index(name) for name in self.relevant_joints],
            "plan": control.shaping == "reachable",
            "curved": bool(robot.drive) or is_curved(t for group in self.groups for t in group),
            "drive": robot.drive and dataclasses.astuple(robot.drive),
            "hold_acceleration": control.acceleration_limits == "always",
            "limit_damping": control.limit_damping or 4 * control.limit_gain,
            "disturbance_gain": gain,
            "least_estimate_gain": usual_gain,
            "most_iterations": BASE_ITERATIONS + ITERATIONS_A_JOINT_AND_LEVEL * robot.size * levels,
            "criterion": self._criterion(),
            **self._weight(),
        }

    def _criterion(self) -> Fields | None:
        control = self.stack.control
        if control.criterion != "manipulability":
            return None if control.criterion == "none" else {"gain": control.criterion_gain}
        settings = Manipulability.Settings(
            priority=1,
            quantity="manipulability",
            frame=control.criterion_frame or "",
            limits=LimitSettings(),
        )
        try:
            quantity = Manipulability(self.robot, settings)
        except StackError as error:
            raise StackError(error.problem, "control.criterion_frame") from None
        return {"gain": control.criterion_gain, "quantity": quantity.program()}

    def _weight(self) -> Fields:
        weight, names = self.stack.control.weight, self.robot.joint_names
        if weight == "inertia":
            self.robot.require_inertias("this weight", "control.weight")
        diagonal = None if isinstance(weight, str) else per_row(weight, names, "control.weight")
        return {"weigh_by_inertia": weight == "inertia", "weight": diagonal}
