"""Distances to shapes that come and go, and to what a sensor sees."""

import zlib
from collections.abc import Iterator, Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
import pinocchio as pin

from esns_controller import _core
from esns_controller.arrays import Array
from esns_controller.errors import StackError, suggest
from esns_controller.robot.bodies import body_fields
from esns_controller.robot.encoding import Fields, placement_numbers
from esns_controller.robot.envelopes import envelope_fields
from esns_controller.settings import Integer, Named, Names, Number, Section, Settings, Text, setting
from esns_controller.tasks.built_in import BuiltIn
from esns_controller.tasks.drawing import Drawing
from esns_controller.tasks.link_bodies import collision_bodies
from esns_controller.tasks.obstacles import ObstacleSettings
from esns_controller.tasks.scene_shapes import SceneShape, form_fields
from esns_controller.tasks.settings import TaskSettings
from esns_controller.tasks.spaces import Vectors

_IDLE, _CELL = -1, -2  # in place of a pair's first and second, as in core/scene/contacts.hpp
_MOST_DRAWN_CELLS = 8


class CloudSettings(Settings):
    timeout: float = setting(
        Number(positive=True, infinite=True),
        "s. The robot stops once its latest cloud is older. `.inf` keeps a cloud for ever.",
    )
    topic: str = setting(Text(), "The `PointCloud2` topic. Default: `~/<task>/cloud`.", default="")
    resolution: float = setting(
        Number(0.002, 0.5), "m. The side of the cells that the points fall into.", default=0.02
    )
    padding: float = setting(
        Number(0, 1),
        "m. Points this near to the robot or to a shape are taken to be part of it, and are "
        "ignored.",
        default=0.02,
    )
    range: float = setting(
        Number(0.1, 100), "m. Points further than this from the robot are ignored.", default=1.0
    )


class SceneDistance(BuiltIn):
    """The distances in m from the robot, and what it holds, to a [scene](scene.md) that changes.

    It takes one number in `limits.position.lower`, and neither other limits nor a target.
    """

    class Settings(TaskSettings):
        links: tuple[str, ...] | None = setting(
            Names(), "The links that take part. Default: all with a <collision>.", default=None
        )
        may_touch: tuple[str, ...] | None = setting(
            Names(),
            "The links that may touch obstacles, such as fingers. Their own points are still "
            "removed from a cloud.",
            default=None,
        )
        rows: int = setting(
            Integer(1, 2000),
            "How many pairs are kept apart at once. The most urgent are chosen.",
            default=100,
        )
        cloud: CloudSettings | None = setting(
            Section(CloudSettings),
            "Avoid a point cloud. The robot then moves only while it has a fresh one.",
            default=None,
        )
        obstacles: Mapping[str, ObstacleSettings] = setting(
            Named(Section(ObstacleSettings), 100), "", default=MappingProxyType({})
        )

    unit = "m"

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.space, self.tracked_rows = Vectors(1), 1

    def setup(self) -> list[str]:
        settings = self.settings
        self._clearance = _clearance(settings)
        self.bodies, self._notes = collision_bodies(self)
        links = dict.fromkeys(body.name for body in self.bodies)
        for link in (spared := settings.may_touch or ()):
            if link not in links:
                raise StackError(f"'{link}' takes no part. {suggest(link, links)}", "may_touch")
        self._kept = [index for index, body in enumerate(self.bodies) if body.name not in spared]
        for name, obstacle in settings.obstacles.items():
            if obstacle.movable:
                problem = "is for body_distance. Add this shape while running, and it can move."
                raise StackError(problem, f"obstacles.{name}.movable")
        return [f"pair {row}" for row in range(1, settings.rows + 1)]

    def notes(self) -> list[str]:
        bodies = (self.bodies[index] for index in self._kept)
        kept = dict.fromkeys(body.name for body in bodies if self.robot.moves(body.joint))
        return [f"kept from the scene: {', '.join(kept) or 'only what is held'}", *self._notes]

    def fields(self) -> Fields:
        cloud = self.settings.cloud
        return {
            "bodies": [
                body_fields(body) | {"envelope": envelope_fields(body.solid)}
                for body in self.bodies
            ],
            "bodies_id": zlib.crc32(repr([body.name for body in self.bodies]).encode()),
            "kept": self._kept,
            "obstacles": [
                form_fields(own.shape, own.size)
                | {"placement": placement_numbers(pin.XYZQUATToSE3(own.pose()))}
                for own in self.settings.obstacles.values()
            ],
            "rows": self.settings.rows,
            "clearance": self._clearance,
            "cloud": cloud and {"timeout": cloud.timeout},
        }

    @property
    def scene(self) -> _core.Scene:
        assert isinstance(self.compiled, _core.Scene)
        return self.compiled

    def shapes(self) -> dict[str, SceneShape]:
        return dict(SceneShape.named(*numbers) for numbers in self.scene.shapes())

    def label(self, row: int) -> str:
        first, second, _ = self.scene.pair(row)
        names = [*(body.name for body in self.bodies), *self.settings.obstacles, *self.shapes()]
        if first == _IDLE or max(first, second) >= len(names):  # it has just been removed
            return self.labels[row]
        return f"{names[first]} to {'the cloud' if second < 0 else names[second]}"

    def troubles(self) -> Iterator[str]:
        if self.scene.awaits_cloud:
            yield "holds the robot still until it gets a point cloud."
        if self.scene.crowded:
            yield f"has more pairs at its limit than its {self.settings.rows} rows. Raise `rows`."
        if dropped := self.scene.dropped:
            yield f"dropped {dropped} changes, of shapes that were gone or found no room."

    def drawings(self, lower: Array, upper: Array) -> Iterator[Drawing]:
        for name, obstacle in self.settings.obstacles.items():
            yield Drawing(name, "obstacle", obstacle.shape, obstacle.pose(), obstacle.size)
        for name, own in self.shapes().items():
            yield Drawing(f"shapes/{name}", "guide" if own.held else "obstacle", *own[:3])
        if self.settings.cloud is None:
            return
        rows = np.argsort(self.scene.bound().value)[: 2 * _MOST_DRAWN_CELLS]
        pairs = map(self.scene.pair, rows)
        cells = dict.fromkeys(
            tuple(at) for first, to, at in pairs if first != _IDLE and to == _CELL
        )
        size = (self.settings.cloud.resolution,) * 3
        for rank, cell in enumerate(list(cells)[:_MOST_DRAWN_CELLS]):
            yield Drawing(f"cloud/{rank}", "obstacle", "box", np.r_[cell, 0, 0, 0, 1], size)


def _clearance(settings: Any) -> float:
    limits, why = settings.limits, "has no meaning here, as a row changes its pair. Remove it."
    if settings.target is not None:
        raise StackError(why, "target")
    others = {key: getattr(limits, key) for key in ("velocity", "acceleration", "motion")}
    for key, given in (others | {"position.upper": limits.position.upper}).items():
        if given is not None:
            raise StackError(why, f"limits.{key}")
    lower = list(limits.position.lower or ())
    if len(lower) != 1 or not 0 <= lower[0] < np.inf:
        raise StackError("must be one distance, such as 0.05.", "limits.position.lower")
    if settings.cloud and settings.cloud.padding >= lower[0]:
        raise StackError(
            f"is {settings.cloud.padding:g}, and would hide an obstacle that is at the limit of "
            f"{lower[0]:g}. Make it smaller than that, or raise the limit.",
            "cloud.padding",
        )
    return lower[0]
