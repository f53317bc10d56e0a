"""A target that is sent while the robot runs."""

from dataclasses import replace
from typing import Any

from esns_controller.arrays import Array
from esns_controller.robot import Frame
from esns_controller.robot.encoding import Fields
from esns_controller.settings import Number, setting
from esns_controller.tasks.targets.course import Phase, Progress
from esns_controller.tasks.targets.target import Target, TargetSettings, detour_setting


class InputTarget(Target):
    """Follows `set_target`, `set_trajectory` or the task's topics, and until then holds still."""

    class Settings(TargetSettings):
        timeout: float = setting(
            Number(positive=True),
            "s. A velocity expires if it is not sent again within this time.",
            default=0.25,
        )
        detour: bool = detour_setting()
        smoothing: float | None = setting(
            Number(0, 10),
            "s. How far the robot lags behind a [stream of poses](streams.md). More is smoother, "
            "and 0 turns smoothing off. Default: chosen from the stream's rate.",
            default=None,
        )

    def fields(self, value: Array) -> Fields:
        keys = ("source", "timeout", "detour", "smoothing")
        return {key: getattr(self.settings, key) for key in keys}

    def identity(self) -> Any:
        return replace(self.settings, detour=False, smoothing=None)

    @property
    def progress(self) -> Progress:
        number, phase, *times = self.compiled.progress()
        return Progress(int(number), Phase(phase), *times)

    @property
    def is_under_way(self) -> bool:
        return super().is_under_way or self.progress.phase in (Phase.RUNNING, Phase.HALTING)

    def read(
        self, position: Any, orientation: Any, velocity: Any, frame: str
    ) -> tuple[Array | None, Array | None, Frame | None]:
        """The goal, the velocity and their frame, as the core takes them. Raises `StackError`."""
        quantity, goal = self.quantity, None
        rate = None if velocity is None else quantity.rate(velocity, frame)
        if position is not None or orientation is not None:
            goal = quantity.goal(self.reference.position, position, orientation, frame)
        return goal, rate, quantity.given_in(frame)
