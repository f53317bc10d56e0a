"""The tasks' targets, paths, walls and obstacles on the page."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import viser

from esns_controller.tasks import Drawing
from esns_controller.view.nodes import add_line, add_solid, place

_COLOURS = {"path": (30, 110, 220), "wall": (240, 190, 40), "obstacle": (110, 135, 170)}
_COLOURS["pull"] = (220, 40, 40)
_OTHER_COLOUR = (40, 160, 120)
_OPACITY = {"wall": 0.2, "obstacle": 0.75}
_LINE_WIDTH = 0.006


class TaskScene:
    def __init__(self, scene: viser.SceneApi) -> None:
        self._scene, self._numbers = scene, itertools.count()
        self._shown: dict[str, tuple[Drawing, Any]] = {}

    def update(self, drawings: Sequence[Drawing]) -> None:
        wanted = {drawing.name: drawing for drawing in drawings}
        for name, (drawing, node) in list(self._shown.items()):
            if name not in wanted or not _same_shape(drawing, wanted[name]):
                node.remove()
                del self._shown[name]
        for name, drawing in wanted.items():
            if name not in self._shown:
                self._shown[name] = (drawing, self._add(drawing))
            place(self._shown[name][1], drawing.pose)

    def _add(self, drawing: Drawing) -> Any:
        scene, name = self._scene, f"/tasks/{next(self._numbers)}"
        colour = _COLOURS.get(drawing.role, _OTHER_COLOUR)
        if drawing.shape == "axes":
            length = drawing.size[0]
            return scene.add_frame(name, axes_length=length, axes_radius=length / 20)
        if drawing.shape == "line":
            return add_line(scene, name, drawing.points, colour, _LINE_WIDTH)
        look = {"opacity": _OPACITY.get(drawing.role), "cast_shadow": False}
        return add_solid(scene, name, drawing.shape, drawing.size, colour, **look)


def _same_shape(old: Drawing, new: Drawing) -> bool:
    same_kind = (old.role, old.shape, old.size) == (new.role, new.shape, new.size)
    return same_kind and np.array_equal(old.points, new.points)
