"""The keys that every task has. A quantity adds its own by subclassing `TaskSettings`."""

from esns_controller.errors import StackError
from esns_controller.robot import Range
from esns_controller.robot.settings import MAGNITUDES
from esns_controller.settings import Flag, Integer, Number, Section, Settings, Text, setting
from esns_controller.tasks.compliance_settings import ComplianceSettings
from esns_controller.tasks.targets import LIMIT_MOTION, TARGET, TargetSettings

SPEEDS = ("speed", "angular_speed")
_GAIN = Number(1e-3, 1e6)
_TOLERANCE = 0.001
_SPEED = Number(1e-6, 1e6)


class LimitSettings(Settings):
    """Each limit but the speeds is one number, or one for each row of the quantity."""

    position: Range = setting(Section(Range), "In the quantity's unit.", default=Range())
    velocity: tuple[float, ...] | None = setting(
        MAGNITUDES, "The greatest speed, either way.", default=None
    )
    acceleration: tuple[float, ...] | None = setting(
        MAGNITUDES, "The greatest acceleration, either way.", default=None
    )
    speed: float | None = setting(
        _SPEED, "m/s. For a `frame`: its origin's greatest speed, in any direction.", default=None
    )
    angular_speed: float | None = setting(
        _SPEED, "rad/s. For a `frame`: how fast it may turn, about any axis.", default=None
    )
    motion: TargetSettings | None = setting(
        LIMIT_MOTION,
        "A trajectory that starts at zero and is added to both position limits.",
        default=None,
    )


class TaskSettings(Settings):
    """A task needs a `target`, `limits`, or both."""

    priority: int = setting(Integer(1), "1 is the most important. Gaps are allowed.")
    quantity: str = setting(Text(), "What is tracked or bounded.")
    enabled: bool = setting(Flag(), "False switches the task off.", default=True)
    weight: float = setting(
        Number(1e-9, 1e9),
        "How much its squared error counts when tasks of one priority conflict.",
        default=1.0,
    )
    gain: float = setting(
        _GAIN, "1/s. How fast the last of an error closes. Higher is stiffer.", default=10.0
    )
    stiffness: float | None = setting(
        _GAIN, "1/s². K at second order. Default: gain².", default=None
    )
    damping: float | None = setting(
        _GAIN, "1/s. D at second order. Default: critical, which is 2 gain.", default=None
    )
    tolerance: float = setting(
        Number(positive=True),
        "In the quantity's unit. How near its target counts as [reached](scripting.md#arrival).",
        default=_TOLERANCE,
    )
    target: TargetSettings | None = setting(TARGET, "What the quantity follows.", default=None)
    limits: LimitSettings | None = setting(
        Section(LimitSettings), "What the quantity stays within.", default=None
    )
    compliance: ComplianceSettings | None = setting(
        Section(ComplianceSettings), "For a `frame`: how it yields to a push.", default=None
    )

    def __post_init__(self) -> None:
        if self.compliance is not None:
            self._check_compliance()
        if self.target is None and self.limits is None:
            raise StackError("does nothing. Give it a target, such as {source: input}, or limits.")
        if self.target is None and self.weight != 1:
            raise StackError("weighs a target, and limits are never traded. Remove it.", "weight")
        if self.target is None and self.tolerance != _TOLERANCE:
            raise StackError("is for a target, and this task has none. Remove it.", "tolerance")
        for key in SPEEDS:
            if self.quantity != "frame" and getattr(self.limits, key, None) is not None:
                raise StackError(
                    "is for `quantity: frame`. Move it to such a task, or use limits.velocity.",
                    f"limits.{key}",
                )

    def _check_compliance(self) -> None:
        if self.quantity != "frame":
            raise StackError("is for `quantity: frame`. Move it to such a task.", "compliance")
        if self.target is None:
            raise StackError("needs a target to yield from, such as {source: fixed}.", "compliance")
        if getattr(self.target, "detour", False):
            raise StackError(
                "would move the tool without feeling a push. Remove it, or the compliance.",
                "target.detour",
            )
