"""One task: its part of a program, and a view of it while the core runs that."""

import dataclasses
import functools
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from esns_controller import _core
from esns_controller.arrays import Array
from esns_controller.errors import StackError
from esns_controller.robot import JointLimits, Robot
from esns_controller.robot.encoding import Fields
from esns_controller.settings import declared
from esns_controller.settings.sections import digest
from esns_controller.tasks.built_in import BuiltIn
from esns_controller.tasks.callback import Callback
from esns_controller.tasks.compliance import Compliance
from esns_controller.tasks.drawing import Drawing
from esns_controller.tasks.quantities.frame import FramePose
from esns_controller.tasks.registry import quantity_class
from esns_controller.tasks.rows import Place
from esns_controller.tasks.settings import TaskSettings
from esns_controller.tasks.targets import SOURCES, Target, Trajectory
from esns_controller.tasks.task_limits import TaskLimits

_AXES_LENGTH = 0.08
_LIGHTEST = 1e-8  # of another weight; a lighter task would drown in rounding


class Task:
    """`target`, `limits` and `compliance` are None where the task has none."""

    def __init__(
        self,
        name: str,
        settings: TaskSettings,
        robot: Robot,
        joint_limits: JointLimits,
        folder: Path | None = None,
    ) -> None:
        self.name, self.settings, self.priority = name, settings, settings.priority
        self.quantity = quantity_class(settings.quantity)(robot, settings, folder)
        self.target: Target | None = None
        self.limits: TaskLimits | None = None
        if settings.target is not None:
            self.target = SOURCES[settings.target.source](self.quantity, settings.target)
        if settings.limits is not None:
            with self.quantity.reading("limits"):
                self.limits = TaskLimits(self.quantity, settings.limits)
            self.quantity.warnings += self.limits.warnings(self.quantity, joint_limits)
        self.compliance: Compliance | None = None
        if settings.compliance is not None:
            assert isinstance(self.quantity, FramePose)
            with self.quantity.reading("compliance"):
                self.compliance = Compliance(self.quantity, settings.compliance)
            self.quantity.warnings += self.compliance.warnings()
        self.tracked_rows = self.quantity.tracked_rows if self.target else 0
        self.bounded_rows = self.limits.rows if self.limits else 0

    def program(
        self, level: str, heaviest: float, callbacks: list[Callback], by_effort: bool = False
    ) -> Fields:
        """A quantity that the core cannot compute is added to `callbacks`.

        `heaviest` is the greatest weight of a target in its priority.
        """
        settings, quantity = self.settings, self.quantity
        stiffness = settings.stiffness or settings.gain**2
        damping = settings.damping or 2 * math.sqrt(stiffness)
        fields = {
            "name": self.name,
            "subject": digest(_subject(settings)),
            "gain": settings.gain if level == "velocity" else stiffness / damping,
            "damping": damping,
            "weight": settings.weight / heaviest if self.target else 1.0,
        }
        if self.target and settings.weight < _LIGHTEST * heaviest:
            raise StackError(
                f"is under {_LIGHTEST:g} of the priority's greatest, {heaviest:g}. "
                "Give the task a lower priority instead.",
                "weight",
            )
        if isinstance(quantity, BuiltIn):
            fields["quantity"] = quantity.program()
        else:
            callbacks.append(Callback(quantity))
            fields["quantity"] = callbacks[-1].program(len(callbacks) - 1)
        if self.target is not None:
            with quantity.reading("target"):
                fields["target"] = self.target.program(np.zeros(quantity.space.value_size))
        if self.limits is not None:
            with quantity.reading("limits"):
                fields["limits"] = self.limits.program()
        if self.compliance is not None:
            fields["compliance"] = self.compliance.program(by_effort)
        return fields

    def attach(self, compiled: _core.Task, bounded: _core.Bounded) -> None:
        self._compiled = compiled
        if isinstance(self.quantity, BuiltIn):
            self.quantity.compiled = compiled.quantity
        if self.target is not None:
            self.target.attach(compiled.target)
        if self.limits is not None:
            self.limits.attach(compiled, bounded)
        if self.compliance is not None and compiled.compliance is not None:
            self.compliance.compiled = compiled.compliance

    @property
    def wrench(self) -> Array | None:
        """With compliance: what the surroundings did to the tool in the last cycle."""
        return self.compliance.measured if self.compliance else None

    @property
    def value(self) -> Array:
        """The quantity in the last cycle. For a frame: x y z and a quaternion x y z w."""
        return self._compiled.quantity.motion.value

    @property
    def jacobian(self) -> Array:
        """Of the tracked rows, in the last cycle."""
        return self._compiled.tracking.jacobian.reshape(-1, self.quantity.robot.size)

    @functools.cached_property
    def usual_rank(self) -> int:
        """The rank of its Jacobian away from singularities."""
        robot = self.quantity.robot.twin()
        robot.update(np.sin(1.0 + np.arange(robot.size)), np.zeros(robot.size))
        quantity = type(self.quantity)(robot, self.settings, self.quantity.folder)
        quantity.start()
        motion = quantity.evaluate(False)
        still = np.zeros(quantity.space.rate_size)
        rows = quantity.track(motion, Place(motion.value, still, still))
        return int(np.linalg.matrix_rank(rows.jacobian, tol=1e-6))

    def errors(self) -> tuple[float, float | None]:
        """The last cycle's tracking error and, for a pose, its orientation error apart.

        For a task without a target: how far it is past its position limits.
        """
        if self.target is None and self.limits is not None:
            return float(self.limits.excess().max(initial=0.0)), None
        return self.quantity.errors(self._compiled.error())

    def rows_to_goal(self) -> tuple[Array, Array]:
        """The last cycle's error from where the target is now, and its Jacobian."""
        assert self.target is not None
        still = np.zeros(self.quantity.space.rate_size)
        rows = self._compiled.quantity.track(self.target.reference.position, still, still)
        error = self.compliance.compiled.drop_slack(rows.value) if self.compliance else rows.value
        return error, rows.jacobian.reshape(-1, self.quantity.robot.size)

    def drawings(self) -> Iterator[Drawing]:
        unlimited = np.full(len(self.quantity.labels), np.inf)
        lower, upper = self.limits.range() if self.limits else (-unlimited, unlimited)
        for drawing in (*self.quantity.drawings(lower, upper), *self._target_drawings()):
            yield dataclasses.replace(drawing, name=f"{self.name}/{drawing.name}")

    def _target_drawings(self) -> Iterator[Drawing]:
        target, place = self.target, self.quantity.in_root_frame
        if target is None or (pose := place(target.reference.position)) is None:
            return
        yield Drawing("target", "target", "axes", pose, (_AXES_LENGTH,))
        if isinstance(target, Trajectory):
            base = place(np.array([0.0, 0, 0, 0, 0, 0, 1]))
            assert base is not None
            yield Drawing("path", "path", "line", base, points=target.path[:, :3])


def _subject(settings: TaskSettings) -> dict[str, object]:
    """The settings that say what is measured."""
    own = declared(settings).keys() - declared(TaskSettings).keys() - {"angular_tolerance"}
    return {key: getattr(settings, key) for key in (*own, "quantity")}
