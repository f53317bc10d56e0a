"""An SRDF file: which pairs of links it disables, and whether it is this robot's."""

import re
from collections.abc import Mapping
from pathlib import Path

from esns_controller.errors import StackError, StackWarning
from esns_controller.robot.model import Robot
from esns_controller.robot.wording import listing, near_miss
from esns_controller.robot.xml_text import parse_xml, read_xml

_LINK_NAMES = {
    "disable_collisions": ("link1", "link2"),
    "enable_collisions": ("link1", "link2"),
    "disable_default_collisions": ("link",),
}
_OTHER_TAGS = (
    *("group", "group_state", "end_effector", "virtual_joint", "passive_joint"),
    *("link_sphere_approximation", "joint_property", "joint"),
)


class Srdf:
    """Raises `StackError` for a file that is no SRDF, or another robot's.

    `notes` say what is left out without likely harm, and `warnings` the rest.
    """

    def __init__(self, path: Path, arguments: Mapping[str, str], robot: Robot) -> None:
        source = read_xml(path, arguments, "srdf_arguments")
        self.unused_arguments, self._file = source.unused_arguments, str(path)
        self._root, self._robot = parse_xml(source.text, self._file), robot
        self.warnings: list[StackWarning] = []
        self.notes: list[str] = []
        self._check_kind()
        named = {tag: self._links(tag) for tag in _LINK_NAMES}
        self._disabled, self._enabled, self._by_default = (set(named[tag]) for tag in _LINK_NAMES)
        self._check_robot({link for entries in named.values() for e in entries for link in e})
        self._check_joints()
        known = [*_LINK_NAMES, *_OTHER_TAGS]
        for tag in sorted({element.tag for element in self._root} - set(known)):
            if meant := near_miss(tag, known):
                self._warn(f"has <{tag}>, which is left out. Did you mean <{meant}>?")
            else:
                self.notes.append(f"the SRDF's <{tag}> is no part of SRDF, and is left out")
        if not self._disabled and not self._by_default:
            self._warn("disables no pair of links, so it changes nothing.")

    def disables(self, first: str, second: str) -> bool:
        """As in MoveIt: an enabled pair is an exception to a link's default, and to that only."""
        pair = frozenset((first, second))
        by_default = not self._by_default.isdisjoint(frozenset([link]) for link in pair)
        return pair in self._disabled or (by_default and pair not in self._enabled)

    def _check_kind(self) -> None:
        if self._root.tag != "robot":
            raise self._error(f"starts with <{self._root.tag}>. An SRDF starts with <robot>.")
        if self._root.find("link") is not None or self._root.find("joint/parent") is not None:
            raise self._error("is a URDF. Give the SRDF, from the robot's MoveIt package.")

    def _links(self, tag: str) -> list[frozenset[str]]:
        keys = _LINK_NAMES[tag]
        entries = [frozenset(e.get(key, "").strip() for key in keys) for e in self._root.iter(tag)]
        if any("" in entry for entry in entries):
            raise self._error(f"has a <{tag}> that names no link. Give it {' and '.join(keys)}.")
        return entries

    def _check_robot(self, links: set[str]) -> None:
        """Makers' files often differ in the robot's name, or name a gripper that is not fitted."""
        description, name = self._robot.description, self._root.get("name", "").strip()
        renamed = _plain(name) not in ("", _plain(description.name))
        unknown = sorted(links - description.links.keys())
        if links:
            foreign = len(unknown) >= len(links) / (2 if renamed else 1)
        else:
            parts = {n for part in self._root.findall("*/*") for n in part.attrib.values()}
            foreign = renamed and parts.isdisjoint([*description.links, *description.joints])
        if foreign:
            lacking = f", which has no {listing(unknown)}" if unknown else ""
            raise self._error(
                f"is for another robot ('{name}') than {description.file}{lacking}. Give this "
                "robot's SRDF, with the same prefix."
            )
        if renamed:
            self._warn(
                f"is for the robot '{name}', and the URDF for '{description.name}'. Check that the "
                "pairs that it disables cannot touch on this one."
            )
        if unknown:
            self._warn(f"names links that the URDF lacks, to no effect: {listing(unknown)}.")

    def _check_joints(self) -> None:
        robot, root = self._robot, self._root
        passive = {joint.get("name") for joint in root.iter("passive_joint")}
        if driven := [name for name in robot.joint_names if name in passive]:
            self._warn(
                f"calls these joints passive, but they are commanded: {listing(driven)}. "
                "Leave them out of robot.joints."
            )
        for joint in root.findall("virtual_joint"):
            kind = joint.get("type", "fixed").strip().lower()
            if kind != "fixed" and not robot.settings.mobile_base:
                self.notes.append(
                    f"the SRDF's {kind} virtual joint '{joint.get('name')}' is left out: the base "
                    "counts as fixed, unless robot.mobile_base is set"
                )
        if root.find("link_sphere_approximation") is not None:
            self.notes.append("the SRDF's spheres are left out: the URDF's shapes are measured")
        if properties := {p.get("property_name", "") for p in root.findall("joint_property")}:
            self._warn(f"has joint properties, which are left out: {listing(sorted(properties))}.")

    def _error(self, problem: str) -> StackError:
        return StackError(f"{self._file} {problem}")

    def _warn(self, problem: str) -> None:
        self.warnings.append(StackWarning(f"{self._file} {problem}"))


def _plain(name: str) -> str:
    return re.sub(r"_description$|_robot$|[\W_]", "", name.lower())
