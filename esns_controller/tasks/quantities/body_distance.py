"""Distances between bodies: self-collision and obstacles."""

from collections.abc import Callable, Iterator, Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
import pinocchio as pin

from esns_controller.arrays import Array
from esns_controller.errors import StackError, StackWarning, suggest
from esns_controller.packages import resolve
from esns_controller.robot.bodies import Body, pair_fields
from esns_controller.robot.encoding import Fields
from esns_controller.robot.limits import accelerations
from esns_controller.robot.pairs import UNMOVED, Pairing, describe, self_pairs
from esns_controller.robot.solids import primitive
from esns_controller.robot.srdf import Srdf
from esns_controller.settings import Flag, Named, Names, Section, Text, setting
from esns_controller.tasks.built_in import BuiltIn
from esns_controller.tasks.drawing import Drawing
from esns_controller.tasks.link_bodies import collision_bodies
from esns_controller.tasks.obstacles import MovableObstacle, ObstacleSettings
from esns_controller.tasks.settings import TaskSettings
from esns_controller.tasks.spaces import Vectors


class BodyDistance(BuiltIn):
    """The distances in m between the robot's collision shapes, and from those to obstacles.

    Limits apply to every pair, and a target applies to the nearest pair. A mesh counts as its
    convex hull, and a cylinder of up to 0.15 m radius as the capsule around it. Shapes that are
    closer than the lower limit by design [keep less](robots.md#which-pairs-are-kept-apart).
    """

    class Settings(TaskSettings):
        self_collision: bool = setting(
            Flag(),
            "Keep the robot's own shapes apart. `esns check` lists the pairs that are left out or "
            "keep a smaller distance.",
            default=True,
        )
        links: tuple[str, ...] | None = setting(
            Names(), "The links that take part. Default: all with a <collision>.", default=None
        )
        srdf: str = setting(
            Text(), "An SRDF or xacro file whose disabled pairs are left out.", default=""
        )
        srdf_arguments: Mapping[str, str] = setting(
            Named(Text()),
            "The value of a xacro argument of the SRDF. It also gets `robot.xacro_arguments`.",
            default=MappingProxyType({}),
        )
        ignore: tuple[str, ...] | None = setting(
            Names(repeats=True),
            "More pairs to leave out. List the links or obstacles flat, two names per pair.",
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
        settings, limits = self.settings, self.settings.limits
        self._clearance = max(limits.position.lower or [0.0]) if limits else 0.0
        self._movable_bodies: dict[str, int] = {}
        self.bodies, self._notes = collision_bodies(self)
        excluded = self._exclusions()
        bodies, self._pairing = self.bodies, Pairing()
        if settings.self_collision:
            self._pairing = self_pairs(self.robot, bodies, excluded, self._clearance)
        self._add_obstacles(excluded)
        self._fit_limits_given_by_row()
        self.pairs = pairs = [*self._pairing.full, *self._pairing.close]
        if not pairs:
            raise StackError(
                "leaves no pair of bodies to measure. Add links or obstacles.", "links"
            )
        self.nearest_of = len(self._pairing.full) or len(pairs)  # the first rows give the value
        self._tightened: dict[tuple[int, int], float] = {}
        self._close: dict[int, float] = {}  # the lower limits of the rows of close pairs
        return [f"{bodies[i].name} to {bodies[j].name}" for i, j in pairs]

    def tightened(self, lower: Array) -> Array:
        rooms = self._pairing.close
        kept = np.minimum(lower, [rooms.get(pair, np.inf) for pair in self.pairs])
        self._tightened = {self.pairs[row]: kept[row] for row in np.flatnonzero(kept < lower)}
        rows = range(len(self._pairing.full), len(kept))
        self._close = {row: kept[row] for row in rows if np.isfinite(kept[row])}
        return kept

    def notes(self) -> list[str]:
        return [*describe(self._pairing, self.bodies, self._tightened), *self._notes]

    def fields(self) -> Fields:
        limits, tracked = self.settings.limits, self.settings.target is not None
        every_pair = bool(limits and (limits.position.upper or limits.velocity))
        # A target on close pairs, or another limit than the lower one, needs their true slope.
        close = {} if every_pair or (tracked and not self._pairing.full) else self._close
        return pair_fields(self.bodies, self.pairs) | {
            "nearest_of": self.nearest_of,
            "clearance": self._clearance,
            "every_pair": every_pair,
            "tracked": tracked,
            "movables": [
                {"name": name, "body": body} for name, body in self._movable_bodies.items()
            ],
            "close": [{"pair": row, "lower": lower} for row, lower in close.items()],
            "acceleration": accelerations(self.robot),
        }

    @property
    def movables(self) -> dict[str, MovableObstacle]:
        names = enumerate(self._movable_bodies)
        return {name: MovableObstacle(self.compiled, index) for index, name in names}

    def drawings(self, lower: Array, upper: Array) -> Iterator[Drawing]:
        for name, obstacle in self.settings.obstacles.items():
            pose = self.movables[name].pose if obstacle.movable else obstacle.pose()
            yield Drawing(name, "obstacle", obstacle.shape, pose, obstacle.size)

    def _add_obstacles(self, excluded: Callable[[str, str], str]) -> None:
        links = list(enumerate(self.bodies))
        for name, obstacle in self.settings.obstacles.items():
            index = len(self.bodies)
            for link, body in links:
                if reason := excluded(body.name, name) if self.robot.moves(body.joint) else UNMOVED:
                    self._pairing.left_out[link, index] = reason
                else:
                    self._pairing.full.append((link, index))
            if obstacle.movable:
                self._movable_bodies[name] = index
            solid = primitive(obstacle.shape, obstacle.size)
            self.bodies.append(Body(name, 0, pin.XYZQUATToSE3(obstacle.pose()), solid))

    def _fit_limits_given_by_row(self) -> None:
        """A stack may list a limit for each pair but the close ones, which then cannot be kept."""
        limits, pairing = self.settings.limits, self._pairing
        if limits is None or not pairing.close or len(pairing.full) < 2:
            return
        lists = limits.position.lower, limits.position.upper, limits.velocity, limits.acceleration
        if any(len(given or ()) == len(pairing.full) for given in lists):
            problem = (
                f"has no numbers for the {len(pairing.close)} pairs that are built close together, "
                "so they are not kept apart. Give one number for all pairs."
            )
            self.warnings.append(StackWarning(problem, "limits"))
            pairing.left_out |= dict.fromkeys(pairing.close, "no limit is listed for them")
            pairing.close.clear()

    def _exclusions(self) -> Callable[[str, str], str]:
        """Gives the user's reason to leave two links or obstacles out, or nothing."""
        names = self.settings.ignore or ()
        known = [*self.robot.description.links, *self.settings.obstacles]
        for name in names:
            if name not in known:
                raise StackError(
                    f"'{name}' is no link or obstacle. {suggest(name, known)}", "ignore"
                )
        if len(names) % 2:
            raise StackError(f"has {len(names)} names. Give them two by two.", "ignore")
        ignored = {frozenset(pair) for pair in zip(names[::2], names[1::2], strict=True)}
        srdf, links = self._srdf(), self.robot.description.links

        def reason(first: str, second: str) -> str:
            if frozenset((first, second)) in ignored:
                return "by `ignore`"
            disabled = srdf and second in links and srdf.disables(first, second)
            return "by the SRDF" if disabled else ""

        return reason

    def _srdf(self) -> Srdf | None:
        own = self.settings.srdf_arguments
        if not self.settings.srdf:
            if own:
                raise StackError("has no SRDF to go to. Give `srdf` too.", "srdf_arguments")
            return None
        with self.reading("srdf"):
            arguments = {**self.robot.settings.xacro_arguments, **own}
            srdf = Srdf(resolve(self.settings.srdf, self.folder), arguments, self.robot)
        self.warnings += [warning.under("srdf") for warning in srdf.warnings]
        self.warnings += [
            StackWarning(f"is not used by the SRDF. {remedy}", f"srdf_arguments.{name}")
            for name, remedy in srdf.unused_arguments.items()
            if name in own
        ]
        self._notes += srdf.notes
        return srdf
