"""A URDF, checked: every fault gets our message with its line before Pinocchio sees it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import cast
from xml.etree import ElementTree

from esns_controller.errors import StackError, StackWarning, suggest
from esns_controller.packages import resolve
from esns_controller.robot.left_out import report_left_out
from esns_controller.robot.settings import RobotSettings
from esns_controller.robot.stated_limits import StatedLimits
from esns_controller.robot.urdf_values import UrdfValues
from esns_controller.robot.xml_text import Element, read_xml
from esns_controller.settings import Choice

MOST_LINKS = 2000
MOVABLE = ("revolute", "continuous", "prismatic")
_JOINT_TYPE = Choice(*MOVABLE, "fixed", "planar", "floating")
_INERTIA = ("ixx", "ixy", "ixz", "iyy", "iyz", "izz")


@dataclass(frozen=True)
class Mimic:
    leader: str
    multiplier: float
    offset: float


@dataclass(frozen=True)
class Joint:
    """A joint with the tightest limits that the URDF gives it. Limits that it lacks are 0."""

    name: str
    type: str
    parent: str
    child: str
    lower: float = 0.0
    upper: float = 0.0
    velocity: float = 0.0
    effort: float = 0.0
    mimic: Mimic | None = None
    line: int = 0
    acceleration: float = 0.0  # takes the place of our default
    most_acceleration: float = 0.0  # from any source; it bounds the default and the stack's
    jerk: float = 0.0

    @property
    def turns(self) -> bool:
        return self.type != "prismatic"


class Description(UrdfValues):
    """The links and joints of a URDF.

    `urdf` is the text, `file` names it in messages, and meshes are looked for from `folder`.
    """

    def __init__(
        self,
        urdf: str,
        file: str = "robot_description",
        folder: Path | None = None,
        generated: bool = False,
    ) -> None:
        super().__init__(urdf, file, generated)
        self.folder, robot = folder, self.xml
        self.name = robot.get("name", "robot")
        self.links = self._by_name(robot.findall("link"))
        self.materials = {m.get("name"): m for m in robot.iter("material") if len(m)}
        if not 0 < len(self.links) <= MOST_LINKS:
            raise self.error(robot, f"has {len(self.links)} links. Give 1 to {MOST_LINKS}.")
        self._joint_elements = self._by_name(robot.findall("joint"))
        limits = StatedLimits(self)
        self.joints = {n: self._joint(n, e, limits) for n, e in self._joint_elements.items()}
        self.root = self._root(robot)
        limits.report()
        report_left_out(self)

    def joint(self, name: str) -> Joint:
        if name not in self.joints:
            raise StackError(f"the robot has no joint '{name}'. {suggest(name, self.joints)}")
        return self.joints[name]

    def kinematic_urdf(self, movable: Iterable[str]) -> ElementTree.Element:
        """A clean URDF with only what Pinocchio needs: one coordinate for each movable joint."""
        robot, moving = ElementTree.Element("robot", name="robot"), set(movable)
        for name, source in self.links.items():
            link = ElementTree.SubElement(robot, "link", name=name)
            if (given := source.find("inertial")) is not None:
                inertial = ElementTree.SubElement(link, "inertial")
                self._copy_origin(given, inertial)
                self._copy(given, inertial, "mass", value=(0,))
                self._copy(given, inertial, "inertia", **dict.fromkeys(_INERTIA, (0,)))
        for name, joint in self.joints.items():
            kind = "fixed" if name not in moving else "revolute" if joint.turns else "prismatic"
            element = add_joint(robot, name, kind, joint.parent, joint.child)
            self._copy_origin(self._joint_elements[name], element)
            if name in moving:
                self._copy(self._joint_elements[name], element, "axis", xyz=(1, 0, 0))
        return robot

    def _copy(
        self,
        source: ElementTree.Element,
        target: ElementTree.Element,
        tag: str,
        **defaults: tuple[float, ...],
    ) -> None:
        values = {key: self.numbers(source, tag, key, value) for key, value in defaults.items()}
        _add_numbers(target, tag, **values)

    def _copy_origin(self, source: ElementTree.Element, target: ElementTree.Element) -> None:
        xyz, rpy = self.origin(source)
        _add_numbers(target, "origin", xyz=xyz, rpy=rpy)

    def _by_name(self, elements: list[ElementTree.Element]) -> dict[str, Element]:
        named: dict[str, Element] = {}
        for element in elements:
            name = element.get("name", "").strip()
            if not name or name in named:
                problem = f"repeats the name '{name}'" if name else "has no name"
                raise self.error(element, f"{problem}. Give it its own.", f"<{element.tag}>")
            named[name] = cast(Element, element)
        return named

    def _joint(self, name: str, element: Element, stated: StatedLimits) -> Joint:
        key = f"joint '{name}'"
        try:
            kind = _JOINT_TYPE.parse(element.get("type", ""))
        except StackError as error:
            raise self.error(element, f"its type {error.problem}", key) from None
        ends = [_attribute(element, end, "link") for end in ("parent", "child")]
        for link in ends:
            if link not in self.links:
                raise self.error(element, f"has no link '{link}'. {suggest(link, self.links)}", key)
        if kind in MOVABLE and not any(self.numbers(element, "axis", "xyz", (1, 0, 0))):
            raise self.error(element, "its axis is all zeros. Give a direction.", key)
        parent, child = ends
        if kind not in MOVABLE:
            return Joint(name, kind, parent, child, line=element.line)
        limits, mimic = stated.of(name, element), self._mimic(element, key)
        return Joint(name, kind, parent, child, mimic=mimic, line=element.line, **limits)

    def _mimic(self, element: Element, key: str) -> Mimic | None:
        if element.find("mimic") is None:
            return None
        leader = _attribute(element, "mimic", "joint")
        if leader not in self._joint_elements:
            remedy = suggest(leader, self._joint_elements)
            raise self.error(element, f"mimics '{leader}', which is no joint. {remedy}", key)
        (multiplier,) = self.numbers(element, "mimic", "multiplier", (1.0,))
        (offset,) = self.numbers(element, "mimic", "offset", (0.0,))
        return Mimic(leader, multiplier, offset)

    def _root(self, robot: Element) -> str:
        children: dict[str, list[str]] = {link: [] for link in self.links}
        roots = dict.fromkeys(self.links)
        for joint in self.joints.values():
            if joint.child not in roots:
                problem = f"link '{joint.child}' has two parent joints. A URDF must be a tree."
                raise self.error(joint, problem, f"joint '{joint.name}'")
            del roots[joint.child]
            children[joint.parent].append(joint.child)
        reached = list(roots)[:1]
        for link in reached:
            reached += children[link]
        if loose := sorted(self.links.keys() - set(reached)):
            problem = f"link '{loose[0]}' is not joined to the root. Connect or remove it."
            raise self.error(self.links.get(loose[0], robot), problem)
        return reached[0]


def add_joint(
    robot: ElementTree.Element, name: str, kind: str, parent: str, child: str
) -> ElementTree.Element:
    """Adds a joint to a URDF. The limits are there only because the parser insists on some."""
    joint = ElementTree.SubElement(robot, "joint", name=name, type=kind)
    ElementTree.SubElement(joint, "parent", link=parent)
    ElementTree.SubElement(joint, "child", link=child)
    ElementTree.SubElement(joint, "limit", lower="-1", upper="1", velocity="1", effort="1")
    return joint


def load_description(settings: RobotSettings, folder: Path | None = None) -> Description:
    """Reads `robot.description`; a relative path starts from `folder`."""
    if not settings.description:
        raise StackError(
            "is missing. Name a URDF or xacro file; only the node can read the topic instead.",
            "description",
        )
    try:
        path = resolve(settings.description, folder)
        if not path.is_file():
            raise StackError(f"'{path}' is not a file. Check the path.")
    except StackError as error:
        raise error.under("description") from None
    except (OSError, ValueError) as error:
        raise StackError(f"is not a path ({error}). Correct it.", "description") from None
    return _from_file(path, settings.xacro_arguments)


def _from_file(path: Path, arguments: Mapping[str, str]) -> Description:
    source = read_xml(path, arguments, "robot.xacro_arguments")
    description = Description(source.text, str(path), path.absolute().parent, source.generated)
    for name, remedy in source.unused_arguments.items():
        problem = f"is not used by {path}. {remedy}"
        description.warnings.append(StackWarning(problem, f"robot.xacro_arguments.{name}"))
    return description


def _attribute(parent: ElementTree.Element, tag: str, attribute: str) -> str:
    element = parent.find(tag)
    return "" if element is None else element.get(attribute, "").strip()


def _add_numbers(parent: ElementTree.Element, tag: str, **values: tuple[float, ...]) -> None:
    ElementTree.SubElement(parent, tag, {k: " ".join(map(repr, v)) for k, v in values.items()})
