"""A target that is sent while the robot runs."""

from typing import Any

from esns_controller.arrays import Array
from esns_controller.robot.encoding import Fields
from esns_controller.settings import Number, setting
from esns_controller.tasks.targets.target import Target, TargetSettings


class InputTarget(Target):
    """Follows `set_target` or the task's topics, and holds its starting value until then."""

    class Settings(TargetSettings):
        timeout: float = setting(
            Number(positive=True), "s. A velocity expires unless renewed in time.", default=0.25
        )

    def fields(self, value: Array) -> Fields:
        return {"source": "input", "timeout": self.settings.timeout}

    def set(self, position: Any, orientation: Any, velocity: Any, frame: str) -> None:
        """Takes all of it or, raising `StackError`, none of it."""
        quantity, goal = self.quantity, None
        rate = None if velocity is None else quantity.rate(velocity, frame)
        if position is not None or orientation is not None:
            goal = quantity.goal(self.reference.position, position, orientation, frame)
        given_in = quantity.given_in(frame)
        self.compiled.set(goal, rate, given_in and given_in.mount)
