"""A URDF's numbers and origins as urdfdom reads them, and where to find a fault in it."""

import math
import re
from xml.etree import ElementTree

import numpy as np
import pinocchio as pin

from esns_controller.errors import StackError, StackWarning
from esns_controller.robot.xml_text import parse_xml
from esns_controller.settings import Number

NEWEST_VERSION = (1, 2)


class UrdfValues:
    """`warnings` say what will surprise the file's author, and `notes` how the rest was taken."""

    def __init__(self, urdf: str, file: str, generated: bool) -> None:
        self.urdf, self.file, self._generated = urdf, file, generated
        self.warnings: list[StackWarning] = []
        self.notes: list[str] = []
        self.xml = robot = parse_xml(urdf, file)
        if robot.tag != "robot":
            raise self.error(robot, f"starts with <{robot.tag}>. A URDF starts with <robot>.")
        given = robot.get("version", "1.0")
        digits = re.fullmatch(r"\s*(\d{1,9})\.(\d{1,9})\s*", given)
        self.version = (int(digits[1]), int(digits[2])) if digits else (0, 0)
        if not (1, 0) <= self.version <= NEWEST_VERSION:
            problem = f"'{given}' is no known version of URDF. Give 1.0, 1.1 or 1.2."
            raise self.error(robot, problem, "<robot version>")

    def error(self, place: object, problem: str, key: str = "") -> StackError:
        """`place` is an element or a joint."""
        return StackError(problem, key, self.file, self._line(place))

    def warn(self, place: object, problem: str, key: str = "") -> None:
        self.warnings.append(StackWarning(problem, key, self.file, self._line(place)))

    def numbers(
        self, parent: ElementTree.Element, path: str, attribute: str, default: tuple[float, ...]
    ) -> tuple[float, ...]:
        """An attribute's numbers, from the child element at `path`."""
        element = parent.find(path)
        if element is None or attribute not in element.attrib:
            return default
        words, key = element.attrib[attribute].split(), f"<{element.tag} {attribute}>"
        try:
            is_limit = element.tag in ("limit", "safety_controller")
            values = tuple(map(parse_limit if is_limit else Number().parse, words))
        except StackError as error:
            raise self.error(element, error.problem, key) from None
        if len(values) != len(default):
            raise self.error(element, f"has {len(values)} numbers. Give {len(default)}.", key)
        return values

    def origin(self, parent: ElementTree.Element) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """The xyz and rpy of an element's <origin>, in whichever way it gives its rotation."""
        xyz, origin = self.numbers(parent, "origin", "xyz", (0, 0, 0)), parent.find("origin")
        if origin is None or "quat_xyzw" not in origin.attrib or self.version < (1, 1):
            return xyz, self.numbers(parent, "origin", "rpy", (0, 0, 0))
        if "rpy" in origin.attrib:
            raise self.error(origin, "has both rpy and quat_xyzw. Remove one.", "<origin>")
        quaternion = np.array(self.numbers(parent, "origin", "quat_xyzw", (0, 0, 0, 1)))
        if not np.linalg.norm(quaternion):
            return xyz, (0, 0, 0)
        rotation = pin.Quaternion(quaternion / np.linalg.norm(quaternion)).matrix()
        return xyz, _roll_pitch_yaw(rotation)

    def _line(self, place: object) -> int:
        return 0 if self._generated else getattr(place, "line", 0)


def parse_limit(word: str) -> float:
    """Exporters write huge numbers where they mean no limit."""
    try:
        if abs(float(word)) > 1e9:
            return math.copysign(math.inf, float(word))
    except ValueError:
        pass  # Number explains
    return Number().parse(word)


def _roll_pitch_yaw(rotation: np.ndarray) -> tuple[float, ...]:
    """Exact at a pitch of 90° too: the roll makes up for whichever yaw rounding gives there."""
    yaw = math.atan2(rotation[1, 0], rotation[0, 0])
    rest = pin.rpy.rpyToMatrix(0.0, 0.0, -yaw) @ rotation
    return math.atan2(-rest[1, 2], rest[1, 1]), math.atan2(-rest[2, 0], rest[0, 0]), yaw
