"""Where checked targets and obstacles go: to a core in this process, or to one in another."""

from typing import Protocol

from esns_controller import _core
from esns_controller.arrays import Array
from esns_controller.robot import Frame
from esns_controller.tasks import Task
from esns_controller.tasks.obstacles import Report
from esns_controller.tasks.targets.course import Course


class Inputs(Protocol):
    def set_target(
        self, task: Task, goal: Array | None, velocity: Array | None, frame: Frame | None
    ) -> None: ...

    def follow_course(self, task: Task, course: Course, frame: Frame | None) -> None: ...

    def halt_course(self, task: Task, course: int) -> None: ...

    def move_obstacle(self, task: Task, index: int, report: Report, frame: Frame) -> None: ...

    def set_speed(self, core: _core.Core, key: str, share: float) -> None: ...


class OwnCore:
    def set_speed(self, core: _core.Core, key: str, share: float) -> None:
        setattr(core, key, share)

    def set_target(
        self, task: Task, goal: Array | None, velocity: Array | None, frame: Frame | None
    ) -> None:
        assert task.target is not None
        task.target.compiled.set(goal, velocity, frame and frame.mount)

    def follow_course(self, task: Task, course: Course, frame: Frame | None) -> None:
        assert task.target is not None
        task.target.compiled.follow(*course, frame and frame.mount)

    def halt_course(self, task: Task, course: int) -> None:
        assert task.target is not None
        task.target.compiled.halt(course)

    def move_obstacle(self, task: Task, index: int, report: Report, frame: Frame) -> None:
        list(task.quantity.movables.values())[index].move(report, frame)
