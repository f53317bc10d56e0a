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

    position: Range = setting(Section(Range), "The range, in the quantity's unit.", default=Range())
    velocity: tuple[float, ...] | None = setting(
        MAGNITUDES, "Each row's highest speed, in either direction.", default=None
    )
    acceleration: tuple[float, ...] | None = setting(
        MAGNITUDES, "Each row's highest acceleration, in either direction.", default=None
    )
    speed: float | None = setting(
        _SPEED, "m/s. The highest speed of a `frame`'s origin, in any direction.", default=None
    )
    angular_speed: float | None = setting(
        _SPEED, "rad/s. The highest angular speed of a `frame`, about any axis.", default=None
    )
    motion: TargetSettings | None = setting(
        LIMIT_MOTION,
        "Moves both position limits along this trajectory, which starts at an offset of zero.",
        default=None,
    )


class TaskSettings(Settings):
    """A task needs a `target`, `limits`, or both."""

    priority: int = setting(Integer(1), "1 is the most important. Numbers may be skipped.")
    quantity: str = setting(Text(), "What is tracked or bounded.")
    enabled: bool = setting(Flag(), "False switches the task off.", default=True)
    weight: float = setting(
        Number(1e-9, 1e9),
        "How much the task's squared error counts when tasks of the same priority conflict.",
        default=1.0,
    )
    gain: float = setting(
        _GAIN,
        "1/s. How fast a small error closes. A higher gain tracks more tightly.",
        default=10.0,
    )
    stiffness: float | None = setting(
        _GAIN,
        "1/s². At second order, the acceleration per unit of error. Default: `gain` squared.",
        default=None,
    )
    damping: float | None = setting(
        _GAIN,
        "1/s. At second order, the acceleration per unit of velocity error. Default: critical "
        "damping, which is twice `gain`.",
        default=None,
    )
    tolerance: float = setting(
        Number(positive=True),
        "The error, in the quantity's unit, within which the target counts as "
        "[reached](scripting.md#arrival).",
        default=_TOLERANCE,
    )
    target: TargetSettings | None = setting(TARGET, "What the quantity follows.", default=None)
    limits: LimitSettings | None = setting(
        Section(LimitSettings),
        "Bounds on the quantity. Each but the two speeds is one number, or one per row.",
        default=None,
    )
    compliance: ComplianceSettings | None = setting(
        Section(ComplianceSettings),
        "Makes a `frame` [yield to a push](compliance.md). Mass, damping and stiffness are each "
        "one number, or three for x, y and z.",
        default=None,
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
