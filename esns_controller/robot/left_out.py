"""Says which parts of a URDF would bear on motion, but are not read."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from esns_controller.robot.urdf_values import UrdfValues
from esns_controller.robot.wording import listing, near_miss

_CHILDREN = {
    "robot": "link joint material",
    "link": "inertial visual collision",
    "joint": "origin parent child axis limit safety_controller mimic dynamics calibration",
    "inertial": "origin mass inertia",
    "collision": "origin geometry material",
    "geometry": "box cylinder capsule sphere mesh",
}
_ATTRIBUTES = {
    "origin": "xyz rpy quat_xyzw",
    "axis": "xyz",
    "limit": "lower upper velocity effort acceleration deceleration jerk",
    "safety_controller": "soft_lower_limit soft_upper_limit k_position k_velocity",
    "mimic": "joint multiplier offset",
    "mass": "value",
    "inertia": "ixx ixy ixz iyy iyz izz",
    "box": "size",
    "cylinder": "radius length",
    "capsule": "radius length",
    "sphere": "radius",
    "mesh": "filename scale",
}
_REPEATABLE = ("link", "joint", "material", "visual", "collision")


def report_left_out(urdf: UrdfValues) -> None:
    """One warning for each kind of fault, at its first place."""
    found: dict[str, dict[str, Element]] = {}
    for problem, owner, element in _faults(urdf, urdf.xml, ""):
        found.setdefault(problem, {}).setdefault(owner, element)
    for problem, places in found.items():
        owners = f" See {listing(places)}." if any(places) else ""
        urdf.warn(next(iter(places.values())), problem + owners)
    if damped := [j.get("name", "") for j in urdf.xml.findall("joint") if _has_losses(j)]:
        urdf.notes.append(f"damping and friction are left out of torques: {listing(damped)}")
    stated = {name for limit in urdf.xml.findall("joint/limit") for name in limit.attrib}
    if others := sorted(stated - {*_ATTRIBUTES["limit"].split(), "drake:acceleration"}):
        urdf.notes.append(f"limits that are no part of URDF are left out: {listing(others)}")


def _faults(urdf: UrdfValues, element: Element, owner: str) -> Iterator[tuple[str, str, Element]]:
    tag = element.tag
    owner = element.get("name", "") if tag in ("link", "joint") else owner
    for problem in _own_faults(urdf, element):
        yield problem, owner, element
    known = _CHILDREN.get(tag, "").split()
    first: dict[str, Element] = {}
    for child in element:
        slot = "shape" if tag == "geometry" else child.tag
        if child.tag not in known:
            if meant := near_miss(child.tag, known):
                yield f"<{child.tag}> is left out. Did you mean <{meant}>?", owner, child
        elif first.setdefault(slot, child) is child or slot in _REPEATABLE:
            yield from _faults(urdf, child, owner)
        elif len(child) or child.attrib != first[slot].attrib:
            yield f"<{tag}> has a second {slot}, which is left out. Remove one.", owner, child


def _own_faults(urdf: UrdfValues, element: Element) -> Iterator[str]:
    tag, kind = element.tag, element.get("type", "").strip().lower()
    if tag == "joint" and kind in ("planar", "floating"):
        yield f"a {kind} joint counts as fixed. Use robot.mobile_base, or one joint an axis."
    if tag == "origin" and "quat_xyzw" in element.attrib and urdf.version < (1, 1):
        yield 'quat_xyzw is left out, as urdfdom does. Start the file with <robot version="1.1">.'
    if known := _ATTRIBUTES.get(tag, "").split():
        for name in element.attrib:
            if name not in known and ":" not in name and (tag != "limit" or near_miss(name, known)):
                yield f"<{tag}> has '{name}', which is left out. It takes {', '.join(known)}."


def _has_losses(joint: Element) -> bool:
    given = (e.get(key, "") for e in joint.findall("dynamics") for key in ("damping", "friction"))
    return any(text.strip(" 0.") for text in given)
