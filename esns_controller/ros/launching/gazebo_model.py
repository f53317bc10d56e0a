"""Changes a URDF so that Gazebo shows and moves the robot that it describes."""

import os
from xml.etree.ElementTree import Element, SubElement

import numpy as np
import pinocchio as pin

from esns_controller.errors import StackError
from esns_controller.files import resolve
from esns_controller.robot import Description
from esns_controller.robot.description import MOVABLE, add_joint
from esns_controller.robot.joints import final_leader

# Gazebo's physics (DART) can leave a joint stuck at an end stop or at its speed limit, so both are
# moved out of reach. The controller still keeps to the description's own.
END_STOP_MARGIN = 0.02  # rad or m
SPEED_FACTOR = 10.0
_UNLIMITED = 1e6  # for a limit of 0, which means none to us and no motion to Gazebo
_TOKEN_MASS, _TOKEN_MOMENT = "1e-3", "1e-6"  # kg and kg m^2


def fit(urdf: Element, description: Description) -> list[str]:
    """Returns what the user should be told."""
    notes = _locate_files(urdf, description) + _weigh_massless_links(urdf, description)
    for joint in urdf.findall("joint"):
        if joint.get("type", "").strip() in MOVABLE:
            _widen_limits(joint)
            _simplify_mimic(joint, description)
    return notes + _fix_to_world(urdf, description)


def lift_effort_limits(urdf: Element) -> None:
    for limit in urdf.findall("joint/limit"):
        limit.set("effort", repr(_UNLIMITED))


def _fix_to_world(urdf: Element, description: Description) -> list[str]:
    if description.root == "world":
        return []
    if "world" in description.links:
        raise StackError(
            f"has a link 'world' below its root '{description.root}', and Gazebo keeps that name "
            "for itself. Rename the link, or make it the root."
        )
    SubElement(urdf, "link", name="world")
    add_joint(urdf, "world_to_robot", "fixed", "world", description.root)
    return [f"The robot's root, '{description.root}', is fixed at the origin of Gazebo's world."]


def _locate_files(urdf: Element, description: Description) -> list[str]:
    """Gazebo looks for package:// on its own resource path only."""
    found: dict[str, str] = {}
    missing: dict[str, str] = {}
    for element in (*urdf.iter("mesh"), *urdf.iter("texture")):
        reference = element.get("filename", "").strip()
        if not reference or reference.startswith(("model://", "http://", "https://")):
            continue
        if reference not in found and reference not in missing:
            try:
                path = resolve(reference, description.folder)
                if not os.path.isfile(path):  # noqa: PTH113 never raises
                    raise StackError(f"'{path}' is not a file. Correct the path.")
                found[reference] = f"file://{path}"
            except StackError as error:
                missing[reference] = error.problem
        element.set("filename", found.get(reference, reference))
    problems = dict.fromkeys(missing.values())
    return [f"Gazebo may lack a mesh of {description.file}: {problem}" for problem in problems]


def _weigh_massless_links(urdf: Element, description: Description) -> list[str]:
    """Gazebo drops a link that has no mass and cannot be merged, with all that it carries."""
    links = {link.get("name", "").strip(): link for link in urdf.findall("link")}

    def has_mass(name: str) -> bool:
        mass = links[name].find("inertial/mass")
        fixed = (j for j in description.joints.values() if j.parent == name and j.type == "fixed")
        own = mass is not None and float(mass.get("value", 0)) > 0
        return own or any(has_mass(joint.child) for joint in fixed)

    joints = description.joints.values()
    light = [j.child for j in joints if j.type in MOVABLE and not has_mass(j.child)]
    anchored = [j.child for j in joints if j.parent == "world" and j.type == "fixed"]
    anchored += [description.root] * (description.root != "world")
    for name in [*light, *(name for name in anchored if not has_mass(name))]:
        for old in links[name].findall("inertial"):
            links[name].remove(old)
        inertial = SubElement(links[name], "inertial")
        SubElement(inertial, "mass", value=_TOKEN_MASS)
        moments = dict.fromkeys(("ixx", "iyy", "izz"), _TOKEN_MOMENT)
        SubElement(inertial, "inertia", moments, ixy="0", ixz="0", iyz="0")
    return [f"These links have no mass, and weigh 1 g in Gazebo: {', '.join(light)}."] * bool(light)


def _widen_limits(joint: Element) -> None:
    if (limit := joint.find("limit")) is None:
        return
    if joint.get("type") != "continuous":
        for end, margin in (("lower", -END_STOP_MARGIN), ("upper", END_STOP_MARGIN)):
            limit.set(end, repr(float(limit.get(end, 0)) + margin))
    for name, factor in (("velocity", SPEED_FACTOR), ("effort", 1.0)):
        value = factor * float(limit.get(name, 0))
        limit.set(name, repr(value if 0 < value < _UNLIMITED else _UNLIMITED))


def _simplify_mimic(joint: Element, description: Description) -> None:
    """gz_ros2_control ignores a mimic's offset, so that goes into the joint's origin."""
    if (element := joint.find("mimic")) is None:
        return
    own = description.joints[joint.get("name", "").strip()]
    mimic = final_leader(description, own)
    element.attrib = {"joint": mimic.leader, "multiplier": repr(mimic.multiplier), "offset": "0"}
    if not mimic.offset:
        return
    axis = np.array(description.numbers(joint, "axis", "xyz", (1, 0, 0)), dtype=float)
    motion = mimic.offset * axis / np.linalg.norm(axis)
    shift = pin.SE3(pin.exp3(motion), np.zeros(3)) if own.turns else pin.SE3(np.eye(3), motion)
    xyz, rpy = description.origin(joint)
    origin = pin.SE3(pin.rpy.rpyToMatrix(*rpy), np.array(xyz, dtype=float)) * shift
    for old in joint.findall("origin"):
        joint.remove(old)
    values = {"xyz": origin.translation, "rpy": pin.rpy.matrixToRpy(origin.rotation)}
    SubElement(joint, "origin", {key: " ".join(map(repr, v.tolist())) for key, v in values.items()})
    if (limit := joint.find("limit")) is not None and own.type != "continuous":
        for end in ("lower", "upper"):
            limit.set(end, repr(float(limit.get(end, 0)) - mimic.offset))
