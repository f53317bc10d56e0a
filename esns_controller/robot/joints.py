"""Sorts a description's joints into controlled, mimicking, reported and locked ones."""

import math
from dataclasses import dataclass

from esns_controller.errors import StackError
from esns_controller.robot.description import MOVABLE, Description, Joint, Mimic
from esns_controller.robot.settings import RobotSettings

MOST_JOINTS = 256
ODOMETRY_FRAME = "odom"
BASE_JOINTS = (
    Joint("base_x", "prismatic", ODOMETRY_FRAME, "base_x_link", -math.inf, math.inf),
    Joint("base_y", "prismatic", "base_x_link", "base_y_link", -math.inf, math.inf),
    Joint("base_yaw", "continuous", "base_y_link", "", -math.inf, math.inf),
)


@dataclass(frozen=True)
class JointRoles:
    controlled: list[Joint]
    # Each with the controlled joint that it ends up following. One may be controlled as well.
    followers: dict[str, Mimic]
    locked: dict[str, float]  # where each of the others stands, unless it is reported elsewhere
    reported: dict[str, Mimic]  # those not pinned, each with the joint whose report moves it


def assign_roles(description: Description, settings: RobotSettings) -> JointRoles:
    movable = {n: joint for n, joint in description.joints.items() if joint.type in MOVABLE}
    base = _base_joints(description) if settings.mobile_base else {}
    for name in settings.locked_joints:
        _check_movable(description, name, f"locked_joints.{name}")
    free = [n for n, j in movable.items() if not j.mimic and n not in settings.locked_joints]
    names = settings.joints or (*base, *free)
    if not 0 < len(names) <= MOST_JOINTS:
        raise StackError(f"{len(names)} joints would move. Choose 1 to {MOST_JOINTS}.", "joints")
    for name in names:
        if name in settings.locked_joints:
            raise StackError("is in robot.joints too. Remove one.", f"locked_joints.{name}")
        if name not in base:
            _check_movable(description, name, "joints")
    followers, locked = {}, {name: 0.0 for name in base if name not in names}
    reported = {}
    for name, joint in movable.items():
        mimic = final_leader(description, joint)
        if mimic.leader in names and mimic.leader != name:
            followers[name] = mimic
        elif name not in names:
            leader = description.joints[mimic.leader]
            rest = min(max(0.0, leader.lower), max(leader.lower, leader.upper))
            position = settings.locked_joints.get(leader.name, rest)
            if leader.type in MOVABLE and leader.name not in settings.locked_joints:
                reported[name] = mimic
            locked[name] = mimic.multiplier * position + mimic.offset
    return JointRoles([(base | movable)[name] for name in names], followers, locked, reported)


def _base_joints(description: Description) -> dict[str, Joint]:
    for joint in BASE_JOINTS:
        for name in (joint.name, joint.parent):
            if name in description.joints or name in description.links:
                raise StackError(f"the URDF has '{name}' already. Remove this key.", "mobile_base")
    return {joint.name: joint for joint in BASE_JOINTS}


def _check_movable(description: Description, name: str, key: str) -> None:
    try:
        kind = description.joint(name).type
    except StackError as error:
        raise error.under(key) from None
    if kind not in MOVABLE:
        remedy = "Remove it." if kind == "fixed" else "Use robot.mobile_base or one joint an axis."
        raise StackError(f"'{name}' is a {kind} joint, which cannot be controlled. {remedy}", key)


def final_leader(description: Description, joint: Joint) -> Mimic:
    """Follows a chain of mimics to its head. A joint that mimics none is its own leader."""
    total = Mimic(joint.name, 1.0, 0.0)
    for _ in description.joints:
        step = description.joints[total.leader].mimic
        if step is None:
            return total
        offset = total.offset + total.multiplier * step.offset
        total = Mimic(step.leader, total.multiplier * step.multiplier, offset)
    raise description.error(joint, "mimics itself. Remove a <mimic>.", f"joint '{joint.name}'")
