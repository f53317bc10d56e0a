"""What a tracked quantity follows: a fixed value, live input, or a trajectory."""

from esns_controller.settings import Variant
from esns_controller.tasks.targets.live import InputTarget
from esns_controller.tasks.targets.paths import Circle, Line, Star, Waypoints
from esns_controller.tasks.targets.target import FixedTarget, Target, TargetSettings
from esns_controller.tasks.targets.trajectory import Trajectory

SOURCES: dict[str, type[Target]] = {
    "input": InputTarget,
    "fixed": FixedTarget,
    "line": Line,
    "circle": Circle,
    "star": Star,
    "waypoints": Waypoints,
}
TARGET = Variant("source", lambda: list(SOURCES), lambda name: SOURCES[name].Settings)
LIMIT_MOTION = Variant("source", lambda: ["line", "waypoints"], lambda name: SOURCES[name].Settings)

__all__ = [
    "LIMIT_MOTION",
    "SOURCES",
    "TARGET",
    "InputTarget",
    "Target",
    "TargetSettings",
    "Trajectory",
]
