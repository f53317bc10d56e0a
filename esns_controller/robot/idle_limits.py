"""Finds the stack's joint limits that can never act, since the URDF's are tighter."""

import math
from collections.abc import Iterator, Sequence

from esns_controller.errors import StackWarning
from esns_controller.robot.description import Joint
from esns_controller.robot.settings import JointLimitSettings
from esns_controller.robot.wording import listing

_ROUNDING = 0.01  # a limit that is looser by less than this share is the URDF's, copied by hand


def idle_limits(joints: Sequence[Joint], given: JointLimitSettings) -> Iterator[StackWarning]:
    """One warning a key. `given` has one number, or one a joint."""
    lower = [j.lower if j.lower < j.upper else -math.inf for j in joints]
    upper = [j.upper if j.lower < j.upper else math.inf for j in joints]
    for key, asked, stated in (
        ("position.lower", given.position.lower, lower),
        ("position.upper", given.position.upper, upper),
        ("velocity", given.velocity, [_or_none(j.velocity) for j in joints]),
        ("acceleration", given.acceleration, [_or_none(j.most_acceleration) for j in joints]),
        ("jerk", given.jerk, [_or_none(j.jerk) for j in joints]),
        ("effort", given.effort, [_or_none(j.effort) for j in joints]),
    ):
        if asked and (problem := _problem(key, joints, asked, stated)):
            yield StackWarning(problem, f"robot.limits.{key}")


def _or_none(magnitude: float) -> float:
    return magnitude if magnitude > 0 else math.inf


def _problem(
    key: str, joints: Sequence[Joint], asked: Sequence[float], stated: Sequence[float]
) -> str:
    sign, for_all = -1 if key == "position.lower" else 1, len(asked) == 1
    rows = list(zip(joints, [*asked] * len(joints) if for_all else asked, stated, strict=True))
    if for_all and any(sign * value < sign * own for _, value, own in rows):
        return ""
    idle = [
        (joint, value, own)
        for joint, value, own in rows
        if math.isfinite(value) and sign * (value - own) > _ROUNDING * abs(own)
    ]
    if not idle:
        return ""
    joint, value, own = idle[0]
    others = f" So it is for {listing(row[0].name for row in idle[1:])}." if idle[1:] else ""
    fits_as_degrees = sign * (math.radians(value) - own) <= _ROUNDING * abs(own)
    degrees = key != "effort" and joint.turns and abs(value) > 2 * math.pi and fits_as_degrees
    remedy = (
        f"If it is in degrees, give radians: {math.radians(value):.4g}."
        if degrees
        else "A stack can only tighten it: change the URDF, or give a tighter value."
    )
    return (
        f"{value:g} for joint '{joint.name}' never acts: the URDF's limit of {own:.4g} is tighter."
        f"{others} {remedy}"
    )
