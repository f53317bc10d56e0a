"""Changes what a `scene_distance` task keeps the robot from. docs/scene.md describes it."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from numpy.typing import ArrayLike

from esns_controller import _core
from esns_controller.control.clouds import Sieve
from esns_controller.control.inputs import REMOVE, SET, Inputs, names_after
from esns_controller.control.measured import positions
from esns_controller.errors import StackError, StackWarning, TargetError, suggest
from esns_controller.robot import Frame
from esns_controller.robot.encoding import Fields
from esns_controller.settings import Number
from esns_controller.tasks import Task
from esns_controller.tasks.obstacles import Report
from esns_controller.tasks.points import UNTURNED
from esns_controller.tasks.quantities.body_distance import BodyDistance
from esns_controller.tasks.quantities.scene_distance import SceneDistance
from esns_controller.tasks.scene_shapes import SceneShape, form_fields

MOST_CHANGES = 4 * _core.MOST_SHAPES  # at once, as in core/scene/shapes.cpp


class Scene:
    """From `Controller.scene`. A call that raises `TargetError` has changed nothing.

    A `frame` is any frame of the robot, taken as it stands now. The default is the root frame.
    """

    def __init__(self, task: Task, inputs: Inputs) -> None:
        if not isinstance(task.quantity, SceneDistance):
            raise TargetError(f"task '{task.name}' has no scene. Use quantity: scene_distance.")
        self._task, self._inputs, self._robot = task, inputs, task.quantity.robot
        self._quantity: SceneDistance = task.quantity
        self._edits: list[Fields] | None = None  # within `together`
        self._names: set[str] = set()  # once those are made

    @property
    def shapes(self) -> dict[str, SceneShape]:
        """Those that have been added, by name."""
        return self._quantity.shapes()

    def add(
        self,
        name: str,
        shape: str,
        size: ArrayLike,
        position: ArrayLike,
        orientation: ArrayLike = UNTURNED,
        frame: str = "",
        held: bool = False,
        lifetime: float = math.inf,
    ) -> None:
        """Adds a shape, or replaces the one of that name. If it is `held`, `frame` carries it."""
        with self._changing(name, must_exist=False) as edit:
            edit |= self._place(position, orientation, None, frame)
            edit["form"] = form_fields(shape, size)
            edit["holder"] = self._holder(frame) if held else 0
            edit["lifetime"] = _read("lifetime", Number(positive=True, infinite=True), lifetime)

    def move(
        self,
        name: str,
        position: ArrayLike,
        orientation: ArrayLike | None = None,
        velocity: ArrayLike | None = None,
        frame: str = "",
    ) -> None:
        """Without a linear `velocity`, successive calls give one. A held shape stays held."""
        with self._changing(name) as edit:
            edit |= self._place(position, orientation, velocity, frame)

    def attach(self, name: str, frame: str) -> None:
        """From now on the shape moves with `frame`, and is kept from all else."""
        with self._changing(name) as edit:
            edit["holder"] = self._holder(frame)

    def release(self, name: str) -> None:
        """Leaves the shape where it is, as an obstacle."""
        with self._changing(name) as edit:
            edit["holder"] = 0

    def remove(self, name: str, missing_ok: bool = False) -> None:
        with self._changing(name, must_exist=not missing_ok) as edit:
            edit["action"] = REMOVE

    def clear(self, prefix: str = "") -> None:
        """Removes every added shape whose name begins so, held ones too."""
        with self.together():
            for name in sorted(name for name in self._names if name.startswith(prefix)):
                self.remove(name)

    @contextmanager
    def together(self) -> Iterator[None]:
        """The changes of shapes within it take effect in one cycle or, if any is wrong, never."""
        if self._edits is not None:
            yield
            return
        self._edits, self._names = [], self._inputs.shape_names(self._task, set(self.shapes))
        try:
            yield
            self._inputs.edit_scene(self._task, self._edits)
        finally:
            self._edits = None

    def set_cloud(
        self, points: ArrayLike, frame: str = "", age: float = 0.0, q: ArrayLike | None = None
    ) -> None:
        """Replaces the cloud with these points, one a row, which were taken `age` s ago.

        `q` is where the joints were then; the default is where they are. This takes milliseconds.
        """
        robot = self._robot
        posture = robot.model_q
        if q is not None:
            posture = robot.coupling @ positions(q, robot.joint_names) + robot.offsets
        with self._refusing("the cloud"):
            sensor = self._frame(frame)
        self.take_cloud(Sieve(self._task, sensor, [posture]).sift(points), age)

    def take_cloud(self, cloud: _core.Cloud, age: float) -> None:
        """The quick half of `set_cloud`, for what a `Sieve` has made."""
        timeout = Sieve.settings_of(self._task).timeout
        with self._refusing("the cloud"):
            if (age := _read("age", Number(0), age)) >= timeout:
                raise StackError(f"is {age:.3g} s old, past cloud.timeout ({timeout:g}).")
        self._inputs.set_cloud(self._task, cloud, age)

    @contextmanager
    def _changing(self, name: str, must_exist: bool = True) -> Iterator[Fields]:
        with self.together(), self._refusing(f"shape {name!r:.60}"):
            fits = isinstance(name, str) and name.isprintable()
            if not (fits and 0 < len(name.encode()) <= _core.LONGEST_NAME):
                raise StackError(f"needs a name of 1 to {_core.LONGEST_NAME} bytes of plain text.")
            if name in self._quantity.settings.obstacles:
                raise StackError("is an obstacle of the stack. Change it there.")
            if must_exist and name not in self._names:
                raise StackError(f"is not in the scene. {suggest(name, sorted(self._names))}")
            yield (edit := {"action": SET, "name": name})
            self._note(edit)

    def _note(self, edit: Fields) -> None:
        assert self._edits is not None
        names = names_after(self._names, [edit])
        if len(names) > _core.MOST_SHAPES:
            raise StackError(f"finds no room: a scene has {_core.MOST_SHAPES} shapes at most.")
        if len(self._edits) == MOST_CHANGES:
            raise TargetError(f"task '{self._task.name}' takes {MOST_CHANGES} changes at once.")
        self._edits.append(edit)
        self._names = names

    @contextmanager
    def _refusing(self, what: str) -> Iterator[None]:
        try:
            yield
        except StackError as error:
            raise TargetError(f"task '{self._task.name}', {what}: {error}") from None

    def _frame(self, name: str) -> Frame:
        return self._robot.frame(name or self._robot.root_frame)

    def _place(self, position: Any, orientation: Any, velocity: Any, frame: str) -> Fields:
        report = Report.of(position, orientation, velocity)
        return report._asdict() | {"frame": self._frame(frame).fields()}

    def _holder(self, frame: str) -> int:
        if not (joint := self._frame(frame).joint):
            name = frame or self._robot.root_frame
            raise StackError(
                f"no joint moves '{name}', so it holds nothing. Name the hand's frame."
            )
        return joint


def _read(key: str, kind: Number, given: Any) -> float:
    try:
        return kind.parse(given)
    except StackError as error:
        raise error.under(key) from None


def scene_warnings(tasks: Mapping[str, Task]) -> Iterator[StackWarning]:
    scenes = [task for task in tasks.values() if isinstance(task.quantity, SceneDistance)]
    listed = {name for scene in scenes for name in scene.quantity.settings.obstacles}
    for name, task in tasks.items():
        if scenes and isinstance(task.quantity, BodyDistance):
            own = task.quantity.settings.obstacles.items()
            if unseen := [key for key, each in own if key not in listed and not each.movable]:
                yield StackWarning(
                    f"an object that the robot holds is not kept from {', '.join(unseen)}. List "
                    f"them in tasks.{scenes[0].name}.obstacles.",
                    f"tasks.{name}.obstacles",
                )


def keep_scenes(old: Mapping[str, Task], new: Mapping[str, Task]) -> None:
    """Hands the shapes on to a changed stack, for a controller that does not take over."""
    for name in old.keys() & new.keys():
        if isinstance(new[name].quantity, SceneDistance):
            new[name].quantity.take_over(old[name].quantity)
