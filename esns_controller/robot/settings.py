"""The stack's `robot` section."""

from collections.abc import Mapping
from types import MappingProxyType

from esns_controller.robot.payload import PayloadSettings
from esns_controller.settings import (
    Choice,
    Flag,
    JointNames,
    Named,
    Number,
    Numbers,
    Section,
    Settings,
    Text,
    setting,
)

MAGNITUDES = Numbers(Number(positive=True, infinite=True))


class Range(Settings):
    """Position limits: one number for all rows, or one a row."""

    lower: tuple[float, ...] | None = setting(
        Numbers(Number(infinite=True)), "The least value.", default=None
    )
    upper: tuple[float, ...] | None = setting(
        Numbers(Number(infinite=True)), "The greatest value.", default=None
    )


class JointLimitSettings(Settings):
    """One number, or one a joint. Each tightens the URDF's limit or supplies what it lacks."""

    position: Range = setting(Section(Range), "rad or m.", default=Range())
    velocity: tuple[float, ...] | None = setting(MAGNITUDES, "rad/s or m/s.", default=None)
    acceleration: tuple[float, ...] | None = setting(
        Numbers(Number(positive=True)),
        "rad/s² or m/s². Default: the URDF's, or else 5 for a turning joint and 1 for a sliding "
        "one.",
        default=None,
    )
    jerk: tuple[float, ...] | None = setting(
        MAGNITUDES,
        "rad/s³ or m/s³. Default: the URDF's, or else none. See [the jerk limit](jerk.md).",
        default=None,
    )
    effort: tuple[float, ...] | None = setting(
        MAGNITUDES, "Nm or N, gravity included. Used at torque level.", default=None
    )


class RobotSettings(Settings):
    """The robot and its own limits, which outrank every task."""

    description: str = setting(
        Text(),
        "A URDF or xacro file: absolute, relative to the stack file, or `package://`. "
        "Without it, the node reads the `robot_description` topic.",
        default="",
    )
    xacro_arguments: Mapping[str, str] = setting(
        Named(Text()), "The value of a xacro argument.", default=MappingProxyType({})
    )
    joints: tuple[str, ...] | None = setting(
        JointNames(),
        "The controlled joints, in command order. Default: all that move and mimic no other.",
        default=None,
    )
    locked_joints: Mapping[str, float] = setting(
        Named(Number()),
        "Pins a joint that is not controlled. Any other counts where it is reported and, until "
        "then, at 0 or the nearest end of its range.",
        default=MappingProxyType({}),
    )
    mobile_base: bool = setting(
        Flag(),
        "Put the URDF's root on a mobile base: the joints base_x, base_y and base_yaw, "
        "from a new root frame `odom`. They move at most 0.5 m/s and 0.5 rad/s unless "
        "`limits.velocity` says otherwise.",
        default=False,
    )
    drive: str = setting(
        Choice("omnidirectional", "differential"),
        "How the joints base_x, base_y and base_yaw can move. A [differential](mobile.md) base "
        "never goes sideways, and the limits of base_x hold for its motion forwards.",
        default="omnidirectional",
    )
    rotor_inertia: tuple[float, ...] = setting(
        Numbers(Number(0)),
        "kg m² or kg; one number, or one a joint. The drives' inertia as the joints feel it, which "
        "a URDF cannot state. Torque control of a light wrist with friction depends on it.",
        default=(0.0,),
    )
    payload: PayloadSettings = setting(Section(PayloadSettings), "", default=PayloadSettings())
    initial_position: tuple[float, ...] | None = setting(
        Numbers(), "Where a simulation starts. A real robot starts where it is.", default=None
    )
    limits: JointLimitSettings = setting(
        Section(JointLimitSettings), "", default=JointLimitSettings()
    )
