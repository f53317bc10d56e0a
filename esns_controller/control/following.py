"""The part of `Controller` that sends trajectories to input targets."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from numpy.typing import ArrayLike

from esns_controller.control.inputs import Inputs
from esns_controller.errors import StackError, TargetError
from esns_controller.tasks import Task
from esns_controller.tasks.course_reading import read_course
from esns_controller.tasks.targets import InputTarget
from esns_controller.tasks.targets.course import Course, Progress

Points = ArrayLike | Mapping[str, ArrayLike]  # a row a point, or some columns by name


class Following(ABC):
    inputs: Inputs
    tasks: Mapping[str, Task]

    @abstractmethod
    def _input(self, task: str) -> InputTarget: ...

    def set_trajectory(
        self,
        task: str,
        times: ArrayLike,
        positions: Points,
        velocities: Points | None = None,
        accelerations: Points | None = None,
        frame: str = "",
    ) -> None:
        """Gives an `input` target timed points, in place of all that it was sent before.

        `times` count from now. A frame's positions are x y z, with or without a quaternion.
        Raises `TargetError`, and goes on as before, if anything is wrong.
        """
        course = self.read_trajectory(task, times, positions, velocities, accelerations)
        self.start_trajectory(task, course, frame)

    def trajectory_progress(self, task: str) -> Progress:
        return self._input(task).progress

    def cancel_trajectory(self, task: str) -> None:
        """Brakes on the path, and holds where that ends."""
        progress = self.trajectory_progress(task)
        self.inputs.halt_course(self.tasks[task], progress.id)

    def read_trajectory(self, task: str, times: ArrayLike, *points: Points | None) -> Course:
        """The slow half of `set_trajectory`, which changes nothing and suits any thread."""
        self._input(task)
        with refusing(task):
            return read_course(self.tasks[task].quantity, self.tasks[task].value, times, *points)

    def start_trajectory(self, task: str, course: Course, frame: str = "") -> None:
        """The other half."""
        quantity = self._input(task).quantity
        with refusing(task):
            given_in = quantity.given_in(frame)
        self.inputs.follow_course(self.tasks[task], course, given_in)


@contextmanager
def refusing(task: str) -> Iterator[None]:
    try:
        yield
    except StackError as error:
        raise TargetError(f"task '{task}': {error}") from None
