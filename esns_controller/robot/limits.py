"""The joints' limits: the URDF's, tightened or completed by the stack's."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from esns_controller.arrays import Array
from esns_controller.errors import StackError
from esns_controller.robot.description import Joint
from esns_controller.robot.idle_limits import idle_limits
from esns_controller.robot.joints import BASE_JOINTS
from esns_controller.robot.model import Robot
from esns_controller.robot.settings import JointLimitSettings, RobotSettings
from esns_controller.settings import per_row

TURNING_ACCELERATION, SLIDING_ACCELERATION = 5.0, 1.0
BASE_VELOCITY = 0.5
# As radians this would be 3 to 57 turns. Larger numbers are the usual way to say "no limit".
_DEGREES = (20.0, 360.0)


@dataclass(frozen=True)
class JointLimits:
    """One entry a controlled joint. A limit that nothing gives is infinite."""

    lower: Array
    upper: Array
    velocity: Array
    acceleration: Array
    effort: Array
    jerk: Array
    effort_rate: Array = field(default_factory=lambda: np.zeros(0))


def joint_limits(robot: Robot, given: JointLimitSettings, need_effort: bool = False) -> JointLimits:
    """Errors have keys within the stack's `robot.limits` section. Warnings go to the robot."""
    lower, upper = _ranges(robot, given)
    velocity = _magnitudes(robot, "velocity", given.velocity, required=True)
    effort = _magnitudes(robot, "effort", given.effort, required=need_effort)
    jerk = _magnitudes(robot, "jerk", given.jerk, required=False)
    rate = per_row(given.effort_rate or [math.inf], robot.joint_names, "effort_rate")
    limits = JointLimits(lower, upper, velocity, accelerations(robot, given), effort, jerk, rate)
    _add_followers(robot, limits)
    for name, least, most in zip(robot.joint_names, lower, upper, strict=True):
        if least > most or least == math.inf or most == -math.inf:
            raise StackError(
                f"joint '{name}' is left with lower {least:g} above upper {most:g}, counting the "
                "URDF's range. Correct one of them.",
                "position",
            )
    others = [warning for warning in robot.warnings if not warning.key.startswith("robot.limits.")]
    robot.warnings[:] = [*others, *idle_limits(robot.joints, given)]
    return limits


def accelerations(robot: Robot, given: JointLimitSettings | None = None) -> Array:
    """By default, with the limits in the robot's own settings."""
    defaults = [
        joint.acceleration or (TURNING_ACCELERATION if joint.turns else SLIDING_ACCELERATION)
        for joint in robot.joints
    ]
    asked = (given or robot.settings.limits).acceleration
    limits = per_row(asked or defaults, robot.joint_names, "acceleration")
    limits = np.minimum(limits, [joint.most_acceleration or math.inf for joint in robot.joints])
    for name, mimic in robot.roles.followers.items():
        most = robot.description.joints[name].most_acceleration
        if most and mimic.multiplier:
            index = robot.joint_index(mimic.leader)
            limits[index] = min(limits[index], most / abs(mimic.multiplier))
    return limits


def initial_position(robot: Robot, settings: RobotSettings, limits: JointLimits) -> Array:
    """Where a simulation starts: as the stack says, or else as near to zero as the limits allow."""
    if settings.initial_position is None:
        return np.clip(0.0, limits.lower, limits.upper)
    position = per_row(settings.initial_position, robot.joint_names, "robot.initial_position")
    for joint, value in zip(robot.joints, position, strict=True):
        if joint.turns:
            refuse_degrees(value, f"joint '{joint.name}'", "robot.initial_position")
    return position


def refuse_degrees(value: float, what: str, key: str) -> None:
    """Raises `StackError` if an angle is so large that it can only be meant in degrees."""
    if _looks_like_degrees(value):
        raise StackError(
            f"{value:g} for {what} can only be degrees. Give radians: {math.radians(value):.4g}.",
            key,
        )


def _looks_like_degrees(value: float) -> bool:
    return _DEGREES[0] <= abs(value) <= _DEGREES[1]


def _has_range(joint: Joint) -> bool:
    return joint.lower < joint.upper


def _ranges(robot: Robot, given: JointLimitSettings) -> tuple[Array, Array]:
    names, position = robot.joint_names, given.position
    lower = per_row(position.lower or [-math.inf], names, "position.lower")
    upper = per_row(position.upper or [math.inf], names, "position.upper")
    for index, joint in enumerate(robot.joints):
        if joint.turns:
            refuse_degrees(lower[index], f"joint '{joint.name}'", "position.lower")
            refuse_degrees(upper[index], f"joint '{joint.name}'", "position.upper")
            _refuse_urdf_degrees(robot, joint)
        if _has_range(joint):
            lower[index] = max(lower[index], joint.lower)
            upper[index] = min(upper[index], joint.upper)
        elif position.lower is None or position.upper is None:
            fault = "no position range" if joint.lower == joint.upper else "lower above upper"
            raise StackError(
                f"joint '{joint.name}' has {fault} in {robot.description.file}. Correct it there, "
                "or give robot.limits.position.lower and robot.limits.position.upper.",
                "position",
            )
    return lower, upper


def _refuse_urdf_degrees(robot: Robot, joint: Joint) -> None:
    try:
        for value in (joint.lower, joint.upper):
            refuse_degrees(value, "its range", "")
    except StackError as error:
        raise robot.description.error(joint, error.problem, f"joint '{joint.name}'") from None


def _magnitudes(robot: Robot, key: str, given: Sequence[float] | None, required: bool) -> Array:
    limits = per_row(given or [math.inf], robot.joint_names, key)
    for index, joint in enumerate(robot.joints):
        own = getattr(joint, key) if getattr(joint, key) > 0 else math.inf
        if key == "velocity" and joint.turns and not limits[index] <= own < math.inf:
            refuse_degrees(limits[index], f"joint '{joint.name}'", key)
        limits[index] = min(limits[index], own)
        if math.isfinite(limits[index]):
            continue
        if key == "velocity" and joint in BASE_JOINTS:
            limits[index] = BASE_VELOCITY
        elif required and (key == "velocity" or (given is None and joint not in BASE_JOINTS)):
            raise StackError(
                f"joint '{joint.name}' has no {key} limit above 0 in {robot.description.file}. "
                f"Add one there, or give robot.limits.{key}.",
                key,
            )
    return limits


def _add_followers(robot: Robot, limits: JointLimits) -> None:
    """A mimic joint's limits bind the joint that it follows."""
    for name, mimic in robot.roles.followers.items():
        joint, index = robot.description.joints[name], robot.joint_index(mimic.leader)
        if mimic.multiplier == 0:
            continue
        for own, leaders in ((joint.velocity, limits.velocity), (joint.jerk, limits.jerk)):
            if own > 0:
                leaders[index] = min(leaders[index], own / abs(mimic.multiplier))
        ends = np.sort((np.array([joint.lower, joint.upper]) - mimic.offset) / mimic.multiplier)
        lower, upper = max(limits.lower[index], ends[0]), min(limits.upper[index], ends[1])
        # Grippers often carry a follower's range with the wrong sign; it must not freeze them.
        if _has_range(joint) and lower < upper:
            limits.lower[index], limits.upper[index] = lower, upper
        elif _has_range(joint):
            note = f"the range of '{name}' is left out: it would freeze its leader '{mimic.leader}'"
            if note not in robot.description.notes:
                robot.description.notes.append(note)
