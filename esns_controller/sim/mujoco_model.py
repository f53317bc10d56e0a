"""The robot as MuJoCo reads it from the URDF. Pinocchio computes none of it.

Its links touch nothing and it has no end stops, so a limit that holds is the controller's doing.
"""

import math
from typing import Any
from xml.etree import ElementTree

import mujoco
import numpy as np

from esns_controller.robot import Robot
from esns_controller.robot.joints import BASE_JOINTS
from esns_controller.robot.payload import PAYLOAD_LINK

PAYLOAD_DENSITY = 1000.0  # kg/m^3
# MuJoCo refuses a moving link without inertia.
_LEAST_MASS, _LEAST_INERTIA = 1e-6, 1e-9
_COUPLING_TIME = 0.002  # s; the least that MuJoCo takes at 1 ms steps


def robot_spec(robot: Robot, lifts_own_weight: bool) -> Any:
    """An `MjSpec` whose joints are the controlled and the mimicking ones."""
    roles = robot.roles
    turned = {name: position for name, position in roles.locked.items() if position}
    urdf = robot.description.kinematic_urdf([*robot.joint_names, *roles.followers, *turned])
    robot.settings.payload.add_to(urdf)
    for element in urdf.iter():
        if element.tag in ("link", "parent", "child"):
            key = "name" if element.tag == "link" else "link"
            element.set(key, body_name(element.attrib[key]))
    for inertia in urdf.iter("inertia"):
        _make_positive(inertia)
    spec = mujoco.MjSpec.from_string(ElementTree.tostring(urdf, encoding="unicode"))
    spec.compiler.fusestatic, spec.compiler.balanceinertia = False, True
    spec.compiler.boundmass, spec.compiler.boundinertia = _LEAST_MASS, _LEAST_INERTIA
    spec.option.integrator = mujoco.mjtIntegrator.mjINT_IMPLICITFAST
    spec.option.disableflags |= int(mujoco.mjtDisableBit.mjDSBL_AUTORESET)
    for name, position in turned.items():
        _lock(spec, name, position)
    for joint in spec.joints:
        joint.limited = joint.actfrclimited = mujoco.mjtLimited.mjLIMITED_FALSE
    if robot.settings.mobile_base:
        _add_base(spec, robot)
    for name, inertia in zip(robot.model.names[1:], robot.model.armature, strict=True):
        if name not in roles.locked:
            spec.joint(name).armature = inertia
    for body in spec.bodies[1:]:
        body.gravcomp = float(lifts_own_weight)
    if robot.settings.payload.mass and not robot.settings.payload.known_to_robot:
        spec.body(body_name(PAYLOAD_LINK)).gravcomp = 0.0
    return spec


def add_ball(spec: Any, link: str, name: str, mass: float) -> None:
    """Fixes a body to the link's origin. The robot does not lift its weight."""
    radius = (3 * mass / (4 * math.pi * PAYLOAD_DENSITY)) ** (1 / 3)
    spec.body(body_name(link)).add_body(
        name=name,
        mass=mass,
        inertia=[0.4 * mass * radius**2] * 3,
        ipos=[0, 0, 0],
        explicitinertial=True,
    )


def couple_mimics(spec: Any, robot: Robot) -> None:
    for name, mimic in robot.roles.followers.items():
        coupling = spec.add_equality(type=mujoco.mjtEq.mjEQ_JOINT, name1=name, name2=mimic.leader)
        coupling.data[:5] = [mimic.offset, mimic.multiplier, 0, 0, 0]
        coupling.solref[0], coupling.solimp[:2] = _COUPLING_TIME, 0.9999


def add_servo(spec: Any, joint: str, stiffness: float, damping: float) -> None:
    """Its effort is `ctrl - stiffness q - damping v`."""
    servo = spec.add_actuator(target=joint, trntype=mujoco.mjtTrn.mjTRN_JOINT)
    servo.biastype = mujoco.mjtBias.mjBIAS_AFFINE
    servo.biasprm[:3] = [0.0, -stiffness, -damping]


def body_name(link: str) -> str:
    """MuJoCo would take a link called "world" for its own."""
    return f"link {link}"


def _make_positive(inertia: ElementTree.Element) -> None:
    """Real URDFs give small parts impossible inertias, which MuJoCo refuses and others ignore."""
    keys = [["i" + "".join(sorted(row + column)) for column in "xyz"] for row in "xyz"]
    least = np.linalg.eigvalsh([[float(inertia.attrib[key]) for key in row] for row in keys])[0]
    for key in ("ixx", "iyy", "izz"):
        inertia.set(key, str(float(inertia.attrib[key]) + max(0.0, _LEAST_INERTIA - least)))


def _lock(spec: Any, name: str, position: float) -> None:
    joint = spec.joint(name)
    body, axis = joint.parent, joint.axis / np.linalg.norm(joint.axis)
    if joint.type == mujoco.mjtJoint.mjJNT_SLIDE:
        shift = np.zeros(3)
        mujoco.mju_rotVecQuat(shift, axis * position, body.quat)
        body.pos += shift
    else:
        turn = np.zeros(4)
        mujoco.mju_axisAngle2Quat(turn, axis, position)
        mujoco.mju_mulQuat(body.quat, body.quat.copy(), turn)
    spec.delete(joint)


def _add_base(spec: Any, robot: Robot) -> None:
    root = spec.body(body_name(robot.description.root))
    for joint, axis in zip(BASE_JOINTS, np.eye(3), strict=True):
        if joint.name in robot.joint_names:
            kind = mujoco.mjtJoint.mjJNT_HINGE if joint.turns else mujoco.mjtJoint.mjJNT_SLIDE
            root.add_joint(name=joint.name, type=kind, axis=axis)
