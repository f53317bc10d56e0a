"""The keys under a task's `compliance`."""

from esns_controller.errors import StackError
from esns_controller.settings import (
    Choice,
    FrameName,
    Number,
    Numbers,
    Section,
    Settings,
    Text,
    setting,
)

STIFFNESS, ANGULAR_STIFFNESS = 500.0, 50.0
SINGULARITY_MARGIN = 0.03
_POSITIVE, _NOT_NEGATIVE = Number(1e-6), Number(0)
_SPRINGS = Numbers(Number(0, infinite=True))


class LoadSettings(Settings):
    """What hangs on the sensor. Its weight is taken off every reading."""

    mass: float = setting(Number(0, 1e4), "kg. Give 0 if the sensor subtracts the weight itself.")
    center_of_mass: tuple[float, ...] = setting(
        Numbers(length=3),
        "m. The load's centre of mass in the task's `frame`, ignoring `offset`.",
        default=(0.0, 0.0, 0.0),
    )


class SensorSettings(Settings):
    """Where the measured wrench comes from."""

    source: str = setting(
        Choice("topic", "interfaces", "joints"),
        "A topic or `set_wrench`, the plugin's force-torque interfaces, or the external torques "
        "of the joints.",
        default="topic",
    )
    name: str = setting(Text(), "For `interfaces`: the sensor's name in ros2_control.", default="")
    frame: str = setting(
        FrameName(),
        "The frame for readings that do not name one. Default: the task's origin, with the axes "
        "of `relative_to`.",
        default="",
    )
    timeout: float = setting(
        Number(1e-3, 1e6), "s. A reading that is older than this stops the robot.", default=0.1
    )
    load: LoadSettings | None = setting(
        Section(LoadSettings),
        "What hangs on the sensor. Its weight is subtracted from every reading. Default: "
        "`robot.payload`, if the task's link carries it and, for `source: joints`, it is not "
        "`known_to_robot`.",
        default=None,
    )

    def __post_init__(self) -> None:
        if self.source == "interfaces":
            for key, example in (("name", "the sensor's name"), ("frame", "the sensor's frame")):
                if not getattr(self, key):
                    raise StackError(f"is needed for `source: interfaces`. Give {example}.", key)
        elif self.name:
            raise StackError("is for `source: interfaces`. Remove it, or set that.", "name")
        if self.source == "joints" and self.frame:
            raise StackError("means nothing for `source: joints`. Remove it.", "frame")


class ComplianceSettings(Settings):
    """The frame [yields as a mass, a damper and a spring would](compliance.md).

    Each of the three is one number, or three along the axes of `relative_to`.
    """

    mass: tuple[float, ...] = setting(
        Numbers(_POSITIVE), "kg. The mass that the tool appears to have.", default=(5.0,)
    )
    damping: tuple[float, ...] = setting(
        Numbers(_POSITIVE), "N s/m. The force per unit of speed.", default=(200.0,)
    )
    stiffness: tuple[float, ...] | None = setting(
        _SPRINGS,
        "N/m. With 0 the tool stays where it is put, and with .inf it is rigid. "
        f"Default: {STIFFNESS:g}, but 0 along a wanted force.",
        default=None,
    )
    angular_mass: tuple[float, ...] = setting(
        Numbers(_POSITIVE), "kg m². Like `mass`, for turning.", default=(0.25,)
    )
    angular_damping: tuple[float, ...] = setting(
        Numbers(_POSITIVE), "Nm s/rad. Like `damping`, for turning.", default=(20.0,)
    )
    angular_stiffness: tuple[float, ...] | None = setting(
        _SPRINGS,
        f"Nm/rad. Default: {ANGULAR_STIFFNESS:g}, but 0 about a wanted torque.",
        default=None,
    )
    deadband: float = setting(
        _NOT_NEGATIVE, "N. Only the measured force beyond this moves the tool.", default=0.0
    )
    angular_deadband: float = setting(
        _NOT_NEGATIVE, "Nm. Like `deadband`, for torque.", default=0.0
    )
    max_force: float = setting(
        _POSITIVE,
        "N. A greater measured force stops the robot. The spring pulls no harder than this.",
        default=100.0,
    )
    max_torque: float = setting(_POSITIVE, "Nm. Like `max_force`, for torque.", default=20.0)
    wrench: tuple[float, ...] = setting(
        Numbers(length=6),
        "N and Nm. What the tool does to its surroundings, until another wrench is sent.",
        default=(0.0,) * 6,
    )
    singularity_margin: float | None = setting(
        _NOT_NEGATIVE,
        "The least `singularity_distance` that the tool goes to; 0 is off. It does not act under "
        f"effort commands. Default: {SINGULARITY_MARGIN:g}, or less for a small robot.",
        default=None,
    )
    sensor: SensorSettings = setting(Section(SensorSettings), "", default=SensorSettings())

    def __post_init__(self) -> None:
        for band, cap in (("deadband", "max_force"), ("angular_deadband", "max_torque")):
            if getattr(self, band) >= getattr(self, cap):
                raise StackError(f"is not under {cap}, so nothing would be felt. Lower it.", band)
