"""Chooses the joints, limits, start and tracked axes for a tip."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from esns_controller.arrays import Array
from esns_controller.commands.starter.posture import dexterous_posture, steerable_rows
from esns_controller.errors import StackError, suggest
from esns_controller.robot import (
    Description,
    Range,
    Robot,
    RobotSettings,
    joint_limits,
    load_description,
)
from esns_controller.robot.description import MOVABLE, Joint
from esns_controller.robot.joints import final_leader
from esns_controller.robot.settings import JointLimitSettings
from esns_controller.settings.values import AXES

# Cautious guesses for what a URDF lacks: for a sliding joint, and for a turning one.
GUESSED_REACH = (0.1, 1.5)
GUESSED_VELOCITY = (0.1, 0.5)


@dataclass(frozen=True)
class Draft:
    description: str
    xacro_arguments: Mapping[str, str]
    tip: str
    axes: str
    joints: list[str]
    initial_position: Array
    limits: JointLimitSettings  # infinite where the URDF's own limit will do
    notes: list[str]


def draft_stack(file: str, tip: str, xacro_arguments: Mapping[str, str]) -> Draft:
    settings = RobotSettings(description=file, xacro_arguments=xacro_arguments)
    try:
        description = load_description(settings, Path.cwd())
    except StackError as error:
        error.key = "" if error.key == "description" else error.key
        raise
    chain = _chain(description, tip)
    names = tuple(dict.fromkeys(_leader(description, j).name for j in chain if j.type in MOVABLE))
    if not names:
        problem = f"no joint moves '{tip}'. Give a link at the far end of an arm."
        raise StackError(problem, "--tip", description.file)
    robot = Robot(description, replace(settings, joints=names))
    given, notes = _missing_limits(robot.joints)
    limits = joint_limits(robot, given)
    notes += [
        f"joint {joint.name!r} is {joint.type}, and stays fixed. See robot.mobile_base."
        for joint in chain
        if joint.type not in (*MOVABLE, "fixed")
    ]
    rows = steerable_rows(robot, robot.frame(tip))
    return Draft(
        description=file if file.startswith("package://") else description.file,
        xacro_arguments=xacro_arguments,
        tip=tip,
        axes=" ".join(AXES[rows]),
        joints=robot.joint_names,
        initial_position=dexterous_posture(robot, robot.frame(tip), rows, limits),
        limits=replace(given, acceleration=tuple(limits.acceleration)),
        notes=notes,
    )


def _chain(description: Description, tip: str) -> list[Joint]:
    """The joints from the root to the tip."""
    if tip not in description.links and tip not in description.joints:
        problem = f"there is no frame '{tip}'. {suggest(tip, description.links)}"
        raise StackError(problem, "--tip", description.file)
    above = {joint.child: joint for joint in description.joints.values()}
    chain, link = [], tip if tip in description.links else description.joints[tip].child
    while link in above:
        chain.append(above[link])
        link = above[link].parent
    return chain[::-1]


def _leader(description: Description, joint: Joint) -> Joint:
    return description.joints[final_leader(description, joint).leader]


def _missing_limits(joints: list[Joint]) -> tuple[JointLimitSettings, list[str]]:
    reach = [math.inf if j.lower < j.upper else GUESSED_REACH[j.turns] for j in joints]
    speed = [math.inf if 0 < j.velocity < math.inf else GUESSED_VELOCITY[j.turns] for j in joints]
    limits, notes = JointLimitSettings(), []

    def note(kind: str, lacking: list[bool], remedy: str) -> bool:
        names = [repr(joint.name) for joint, lacks in zip(joints, lacking, strict=True) if lacks]
        if names:
            notes.append(f"the URDF has no {kind} limit for {', '.join(names)}. {remedy}")
        return bool(names)

    guessed = "The stack has a guess: correct it before using a real robot."
    if note("position", [math.isfinite(value) for value in reach], guessed):
        limits = replace(limits, position=Range(lower=tuple(-r for r in reach), upper=tuple(reach)))
    if note("velocity", [math.isfinite(value) for value in speed], guessed):
        limits = replace(limits, velocity=tuple(speed))
    no_effort = [not 0 < joint.effort < math.inf for joint in joints]
    note("effort", no_effort, "Give robot.limits.effort before using torque level.")
    no_acceleration = [not (joint.acceleration or joint.most_acceleration) for joint in joints]
    if all(no_acceleration):
        notes.append("the URDF has no acceleration limits. The stack has cautious ones.")
    else:
        note("acceleration", no_acceleration, "The stack has a cautious one.")
    return limits, notes
