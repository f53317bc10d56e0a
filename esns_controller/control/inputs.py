"""Where checked targets and obstacles go: to a core in this process, or to one in another."""

from collections.abc import Iterable
from typing import Protocol

from esns_controller import _core
from esns_controller.arrays import Array
from esns_controller.robot import Frame
from esns_controller.robot.encoding import Fields, encode
from esns_controller.tasks import Task
from esns_controller.tasks.obstacles import Report
from esns_controller.tasks.quantities.scene_distance import SceneDistance
from esns_controller.tasks.targets.course import Course

SET, REMOVE = range(2)  # what an edit of a scene does, as in core/scene/shapes.hpp


class Inputs(Protocol):
    def set_target(
        self, task: Task, goal: Array | None, velocity: Array | None, frame: Frame | None
    ) -> None: ...

    def follow_course(self, task: Task, course: Course, frame: Frame | None) -> None: ...

    def halt_course(self, task: Task, course: int) -> None: ...

    def move_obstacle(self, task: Task, index: int, report: Report, frame: Frame) -> None: ...

    def set_speed(self, core: _core.Core, key: str, share: float) -> None: ...

    def edit_scene(self, task: Task, edits: list[Fields]) -> None: ...

    def shape_names(self, task: Task, known: set[str]) -> set[str]:
        """Those that a scene with the `known` ones has, once all that was sent has arrived."""

    def set_cloud(self, task: Task, cloud: _core.Cloud, age: float) -> None: ...

    def press(self, task: Task, wrench: Array, frame: Frame | None) -> None: ...

    def set_wrench(self, task: Task, wrench: Array, frame: Frame | None, age: float) -> None: ...

    def set_external_torques(self, task: Task, torques: Array, age: float) -> None: ...

    def zero_wrench(self, task: Task) -> None: ...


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

    def edit_scene(self, task: Task, edits: list[Fields]) -> None:
        assert isinstance(task.quantity, SceneDistance)
        task.quantity.scene.edit(encode({"edits": edits}))

    def shape_names(self, task: Task, known: set[str]) -> set[str]:
        return known

    def set_cloud(self, task: Task, cloud: _core.Cloud, age: float) -> None:
        assert isinstance(task.quantity, SceneDistance)
        task.quantity.scene.see(cloud, age)

    def press(self, task: Task, wrench: Array, frame: Frame | None) -> None:
        _compliance(task).press(wrench, frame.mount if frame else None)

    def set_wrench(self, task: Task, wrench: Array, frame: Frame | None, age: float) -> None:
        _compliance(task).hear(wrench, frame.mount if frame else None, age)

    def set_external_torques(self, task: Task, torques: Array, age: float) -> None:
        _compliance(task).hear_joints(torques, age)

    def zero_wrench(self, task: Task) -> None:
        _compliance(task).zero()


def _compliance(task: Task) -> _core.Compliance:
    assert task.compliance is not None
    return task.compliance.compiled


def names_after(names: set[str], edits: Iterable[Fields]) -> set[str]:
    names = set(names)
    for edit in edits:
        if edit["action"] == SET:
            names.add(edit["name"])
        else:
            names.discard(edit["name"])
    return names
