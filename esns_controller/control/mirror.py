"""A controller whose core runs in another process. core/host/ is the other end of the link."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from esns_controller import _core
from esns_controller.arrays import Array
from esns_controller.control.clouds import Sieve
from esns_controller.control.controller import Controller
from esns_controller.control.in_loop import program_message
from esns_controller.control.inputs import names_after
from esns_controller.control.measured import reports
from esns_controller.robot import Frame
from esns_controller.robot.encoding import Fields, encode
from esns_controller.tasks import Task
from esns_controller.tasks.obstacles import Report
from esns_controller.tasks.targets import InputTarget
from esns_controller.tasks.targets.course import Course

_HUGE = 1e15  # the core reads nothing larger, and takes it for a fault as it does NaN
_RELEASED = 7  # among the causes of a stop in core/control/stop.hpp


class Requests:
    """Numbers each request, and hands its text to `send`. Readings go to `stream`, if given."""

    def __init__(
        self,
        send: Callable[[str], None],
        first_number: int = 1,
        stream: Callable[[str], None] | None = None,
    ) -> None:
        self._send, self._stream, self.number = send, stream or send, first_number - 1
        self.speeds: dict[str, float] = {}  # go with every request, so that none is ever missed
        # By request: the task, and edits of its scene that no status has shown yet.
        self.unseen_edits: dict[int, tuple[str, list[Fields]]] = {}

    def __call__(self, request: str, **fields: Any) -> int:
        """Returns the number by which a status says that it was `taken` or `refused`."""
        self.number += 1
        self._send(encode({"request": request, "number": self.number, **self.speeds, **fields}))
        return self.number

    def report(self, kind: str, task: Task, reading: Array, **fields: Any) -> None:
        """A sensor's reading. It has no number, since it may overtake any request, or be lost."""
        reading = np.where(np.abs(reading) < _HUGE, reading, np.nan)
        given = {"request": kind, "number": 0, "name": task.name, "reading": reading}
        self._stream(encode(given | fields))


class Mirror:
    """Gives `controller` the state of a hosted core, and sends that core what it is told.

    The controller's status, tasks and drawings are then those of the loop. It is never stepped.
    `expiry` turns a target's timeout into the time on the loop's clock after which the loop is to
    refuse a velocity.
    """

    def __init__(
        self,
        controller: Controller,
        requests: Requests,
        expiry: Callable[[float], float | None] = lambda timeout: None,
    ) -> None:
        self.controller, self._requests, self._expiry = controller, requests, expiry
        self._message = program_message(controller.program)
        self.id, self.fixed = self._message["id"], self._message["fixed"]
        self._tasks = [task for group in controller.program.groups for task in group]
        controller.inputs = self

    @property
    def is_released(self) -> bool:
        """Whether it holds still for want of an active node, which is no fault."""
        return self.controller.core.stopped[0] == _RELEASED

    def send_program(self) -> int:
        return self._requests("program", **self._message)

    def take(self, status: Mapping[str, Any]) -> bool:
        """Returns whether the status had a state of this program."""
        if fits := status.get("id") == self.id:
            self.controller.mirror(status["state"])
            unseen = self._requests.unseen_edits
            for number in [n for n in unseen if n <= status["taken"] <= self._requests.number]:
                del unseen[number]
        return fits

    def report_joints(
        self, positions: Mapping[str, float], velocities: Mapping[str, float] | None = None
    ) -> None:
        if found := reports(positions, velocities or {}, self.controller.reported_joints):
            joints, places, speeds = zip(*found, strict=True)
            given = [math.nan if speed is None else speed for speed in speeds]
            self._requests("joints", joints=joints, position=places, velocity=given)

    def set_target(
        self, task: Task, goal: Array | None, velocity: Array | None, frame: Frame | None
    ) -> None:
        assert isinstance(task.target, InputTarget)
        moves = velocity is not None and velocity.any()
        expires = self._expiry(task.target.settings.timeout) if moves else None
        about = self._about(task, frame)
        self._requests("target", goal=goal, velocity=velocity, expires=expires, **about)

    def follow_course(self, task: Task, course: Course, frame: Frame | None) -> None:
        self._requests("course", course=course._asdict(), **self._about(task, frame))

    def halt_course(self, task: Task, course: int) -> None:
        self._requests("halt", course=course, **self._about(task, None))

    def move_obstacle(self, task: Task, index: int, report: Report, frame: Frame) -> None:
        self._requests("obstacle", obstacle=index, **report._asdict(), **self._about(task, frame))

    def set_speed(self, core: _core.Core, key: str, share: float) -> None:
        self._requests.speeds[key] = share
        self._requests("beat")

    def edit_scene(self, task: Task, edits: list[Fields]) -> None:
        number = self._requests("shapes", edits=edits, **self._about(task, None))
        self._requests.unseen_edits[number] = (task.name, edits)

    def shape_names(self, task: Task, known: set[str]) -> set[str]:
        unseen = self._requests.unseen_edits.values()
        return names_after(known, (e for name, own in unseen if name == task.name for e in own))

    def set_cloud(self, task: Task, cloud: _core.Cloud, age: float) -> None:
        left = Sieve.settings_of(task).timeout - age
        self._requests(
            "cloud",
            blocks=cloud.blocks().astype(int),
            resolution=cloud.resolution,
            padding=cloud.padding,
            age=age,
            expires=self._expiry(left) if left < math.inf else None,
            **self._about(task, None),
        )

    def press(self, task: Task, wrench: Array, frame: Frame | None) -> None:
        self._requests("press", wrench=wrench, **self._about(task, frame))

    def set_wrench(self, task: Task, wrench: Array, frame: Frame | None, age: float) -> None:
        self._requests.report("wrench", task, wrench, age=age, frame=frame and frame.fields())

    def set_external_torques(self, task: Task, torques: Array, age: float) -> None:
        self._requests.report("torques", task, torques, age=age)

    def zero_wrench(self, task: Task) -> None:
        self._requests("zero", **self._about(task, None))

    def _about(self, task: Task, frame: Frame | None) -> Fields:
        return {"id": self.id, "task": self._tasks.index(task), "frame": frame and frame.fields()}
