"""What the user drags: a handle for each input pose and movable obstacle, sliders for the rest.
The handle of a compliant task pulls its tool.

Viser writes the page's values into these objects from its own thread. `exchange` reads them once
an update, so that only the main thread touches the controller.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
import viser

from esns_controller.arrays import Array
from esns_controller.control import Controller
from esns_controller.tasks import Task
from esns_controller.tasks.targets import InputTarget
from esns_controller.view.nodes import place, pose_of
from esns_controller.view.session import Session

_Controls = viser.TransformControlsHandle
_FARTHEST = 1e6  # m; a handle can be dragged to infinity
_HANDLE_SIZE = 0.2  # m
_REPEATS = 3  # of the pose at which a handle is let go, or an obstacle is taken to fly on
_SLIDER_STEP = 0.001
_SLIDER_REACH = 1.0  # either way, for a quantity whose range is not known


class Handles:
    """For the session's present controller."""

    def __init__(self, server: viser.ViserServer, session: Session) -> None:
        self._scene, self._controller = server.scene, (controller := session.controller)
        self._pulls: list[_Pull] = []
        self._root = server.scene.add_frame("/handles", show_axes=False)
        self._handles: list[_PoseHandle] = []
        self._sliders: list[_Sliders] = []
        for task in controller.tasks.values():
            for obstacle in task.quantity.movables:
                self._add_obstacle(task, obstacle)
            aim = None
            if isinstance(task.target, InputTarget):
                if task.quantity.in_root_frame(task.value) is None:
                    self._sliders.append(_Sliders(server.gui, controller, task))
                else:
                    aim = self._add_target(task, task.target)
            if task.compliance:
                node = _add_controls(self._scene, f"pull {len(self._pulls)}", turns=False)
                self._pulls.append(_Pull(node, server.gui, session, task.name, aim))

    def exchange(self) -> None:
        """Gives the controller what the user has moved, and moves the rest to where it is."""
        for handle in self._handles:
            handle.exchange()
        for pull in self._pulls:
            pull.exchange()
        for sliders in self._sliders:
            sliders.exchange()

    def remove(self) -> None:
        self._root.remove()
        for sliders in self._sliders:
            sliders.folder.remove()
        for pull in self._pulls:
            pull.remove()

    def _add_target(self, task: Task, target: InputTarget) -> _Controls:
        controller = self._controller
        send = partial(controller.set_target, task.name, frame=controller.robot.root_frame)
        turns = any(map(task.quantity.is_angle, range(len(task.quantity.labels))))
        return self._add(
            lambda: task.quantity.in_root_frame(target.reference.position), send, turns
        )

    def _add_obstacle(self, task: Task, obstacle: str) -> None:
        send = partial(self._controller.move_obstacle, task.name, obstacle)
        shapes = {drawing.name: drawing.shape for drawing in task.drawings()}
        turns = shapes.get(f"{task.name}/{obstacle}") != "sphere"
        self._add(lambda: task.quantity.movables[obstacle].pose, send, turns)

    def _add(
        self, read: Callable[[], Array | None], send: Callable[[Array, Array], None], turns: bool
    ) -> _Controls:
        node = _add_controls(self._scene, str(len(self._handles)), turns)
        self._handles.append(_PoseHandle(node, read, send))
        return node


def _add_controls(scene: viser.SceneApi, name: str, turns: bool) -> _Controls:
    return scene.add_transform_controls(
        f"/handles/{name}", _HANDLE_SIZE, disable_rotations=not turns, depth_test=False
    )


class _Pull:
    """It goes back to the tool when let go. A switch shows the handle `aim` in its place."""

    def __init__(
        self, node: _Controls, gui: viser.GuiApi, session: Session, task: str, aim: _Controls | None
    ) -> None:
        self._node, self._session, self._task, self._aim = node, session, task, aim
        self._pulls = session.pulls
        self._held_at: Array | None = None
        self._switch = aim and gui.add_checkbox(f"Pull {task}", True, hint="Off moves its target.")
        node.on_update(self._on_drag)
        self.exchange()

    async def _on_drag(self, event: viser.TransformControlsEvent) -> None:
        self._held_at = None if event.phase == "end" else pose_of(self._node)[:3]

    def exchange(self) -> None:
        if self._aim and self._switch:
            self._node.visible, self._aim.visible = self._switch.value, not self._switch.value
        if (goal := self._held_at) is not None and np.abs(goal).max() < _FARTHEST:
            self._pulls.goals[self._task] = goal
        else:
            self._pulls.goals.pop(self._task, None)
            point = self._pulls.tool_point(self._task, self._session.plant.position)
            place(self._node, np.append(point, [0, 0, 0, 1]))

    def remove(self) -> None:
        if self._switch:
            self._switch.remove()


class _PoseHandle:
    def __init__(
        self,
        node: _Controls,
        read: Callable[[], Array | None],
        send: Callable[[Array, Array], None],
    ) -> None:
        self._node, self._read, self._send = node, read, send
        self._held = False
        self._dragged_to: Array | None = None
        self._sent: Array | None = None
        self._repeats = 0
        node.on_update(self._on_drag)
        self.exchange()

    async def _on_drag(self, event: viser.TransformControlsEvent) -> None:
        """A coroutine, since viser keeps only those in order."""
        self._dragged_to, self._held = pose_of(self._node), event.phase != "end"

    def exchange(self) -> None:
        held, pose = self._held, self._dragged_to
        if held or pose is not self._sent:
            self._repeats = _REPEATS
        if pose is not None and self._repeats:
            self._send(pose[:3], pose[3:])
            self._sent, self._repeats = pose, self._repeats - 1
        elif (current := self._read()) is not None:
            place(self._node, current)


class _Sliders:
    def __init__(self, gui: viser.GuiApi, controller: Controller, task: Task) -> None:
        assert task.target is not None
        self._send = partial(controller.set_target, task.name)
        goal = task.target.reference.position.tolist()
        labels = task.quantity.labels if len(task.quantity.labels) == len(goal) else ["target"]
        self.folder = gui.add_folder(f"Target of {task.name}", expand_by_default=len(goal) == 1)
        with self.folder:
            self._sliders = [
                gui.add_slider(label, *_span(controller, task, label, value), _SLIDER_STEP, value)
                for label, value in zip(labels, goal, strict=True)
            ]
        self._sent = [slider.value for slider in self._sliders]

    def exchange(self) -> None:
        values = [slider.value for slider in self._sliders]
        if values != self._sent and np.isfinite(values).all():
            self._send(values)
            self._sent = values


def _span(controller: Controller, task: Task, label: str, value: float) -> tuple[float, float]:
    """A slider's ends."""
    lower, upper = value - _SLIDER_REACH, value + _SLIDER_REACH
    if task.settings.quantity == "joints":
        joint = controller.robot.joint_index(label)
        lower = max(controller.limits.lower[joint], value - math.tau)
        upper = min(controller.limits.upper[joint], value + math.tau)
    return math.floor(100 * min(lower, value)) / 100, math.ceil(100 * max(upper, value)) / 100
