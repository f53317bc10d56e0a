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
        Numbers(Number(infinite=True)), "The lowest allowed value.", default=None
    )
    upper: tuple[float, ...] | None = setting(
        Numbers(Number(infinite=True)), "The highest allowed value.", default=None
    )


class JointLimitSettings(Settings):
    """One number, or one a joint. Each tightens the URDF's limit or supplies what it lacks."""

    position: Range = setting(Section(Range), "rad or m. The joints' ranges.", default=Range())
    velocity: tuple[float, ...] | None = setting(
        MAGNITUDES, "rad/s or m/s. The joints' top speeds.", default=None
    )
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
    effort_rate: tuple[float, ...] | None = setting(
        MAGNITUDES,
        "Nm/s or N/s. At torque level, [how fast the commanded effort may change]"
        "(torque.md#the-cap-on-the-efforts-rate).",
        default=None,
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
        "The controlled joints, in the order of the commands. Default: every movable joint that "
        "is not a mimic joint.",
        default=None,
    )
    locked_joints: Mapping[str, float] = setting(
        Named(Number()),
        "The fixed position of an uncontrolled joint. Other uncontrolled joints are [read from "
        "the robot](ros.md#joints-that-something-else-moves).",
        default=MappingProxyType({}),
    )
    mobile_base: bool = setting(
        Flag(),
        "Put the robot on a mobile base. This adds the joints base_x, base_y and base_yaw, and a "
        "new root frame `odom`. Their default speed limits are 0.5 m/s and 0.5 rad/s.",
        default=False,
    )
    drive: str = setting(
        Choice("omnidirectional", "differential"),
        "How the joints base_x, base_y and base_yaw can move. A [differential](mobile.md) base "
        "never goes sideways, and the rate limits of base_x apply to its forward motion.",
        default="omnidirectional",
    )
    rotor_inertia: tuple[float, ...] = setting(
        Numbers(Number(0)),
        "kg m² or kg. The drives' inertia as seen at the joints, which a URDF cannot state. Give "
        "one number, or one per joint. Torque level [measures any remainder](torque.md) in "
        "motion.",
        default=(0.0,),
    )
    payload: PayloadSettings = setting(Section(PayloadSettings), "", default=PayloadSettings())
    initial_position: tuple[float, ...] | None = setting(
        Numbers(),
        "The joint positions at which a simulation starts. A real robot starts where it is.",
        default=None,
    )
    limits: JointLimitSettings = setting(
        Section(JointLimitSettings),
        "Each is one number, or one per joint. It tightens the URDF's limit or supplies it.",
        default=JointLimitSettings(),
    )
