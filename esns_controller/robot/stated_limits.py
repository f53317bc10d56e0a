"""All limits that a URDF gives a joint: in <limit>, <safety_controller> and <ros2_control>."""

import math
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from esns_controller.errors import StackError
from esns_controller.robot.urdf_values import UrdfValues, parse_limit
from esns_controller.robot.wording import listing

_MAGNITUDES = ("velocity", "effort", "acceleration", "jerk")
_ENDS = ("lower", "upper", "_limit")  # the attributes that may be negative
_SOFT, _INTERFACES = "<safety_controller>", "<ros2_control>"


class StatedLimits:
    """Reads joints one by one. `report` then says, once a kind, what was tightened or left out."""

    def __init__(self, urdf: UrdfValues) -> None:
        self._urdf = urdf
        self._remarks: dict[tuple[str, bool], dict[str, Element]] = {}
        self._controlled: dict[str, list[Element]] = {}
        for joint in urdf.xml.findall("ros2_control/joint"):
            self._controlled.setdefault(joint.get("name", "").strip(), []).append(joint)

    def of(self, name: str, joint: Element) -> dict[str, float]:
        """The tightest of each kind, by the names of `Joint`'s fields."""
        self._name, self._joint = name, joint
        kinds = ("lower", "upper", "velocity", "effort", "jerk")
        self._limits = limits = {kind: self._read(kind) for kind in kinds}
        if joint.get("type", "").strip().lower() == "continuous":
            limits["lower"], limits["upper"] = -math.inf, math.inf
        else:
            self._check_range()
            self._soft_range()
        self._accelerations()
        for kind, least, most in self._interfaces():
            if kind == "position":
                self._narrow(least, most, _INTERFACES)
            elif kind in _MAGNITUDES:
                self._cap(kind.replace("acc", "most_acc"), min(abs(least), abs(most)))
            elif math.isfinite(least) or math.isfinite(most):
                self._remark(f"the {kind} limit in {_INTERFACES} is left out", warn=True)
        return limits

    def report(self) -> None:
        for (remark, warn), joints in self._remarks.items():
            if warn:
                self._urdf.warn(next(iter(joints.values())), f"{remark}: {listing(joints)}.")
            else:
                self._urdf.notes.append(f"{remark}: {listing(joints)}")

    def _remark(self, remark: str, warn: bool = False) -> None:
        self._remarks.setdefault((remark, warn), {})[self._name] = self._joint

    def _read(self, attribute: str, absent: float = 0.0, tag: str = "limit") -> float:
        (value,) = self._urdf.numbers(self._joint, tag, attribute, (absent,))
        if value < 0 and self._urdf.version >= (1, 2) and not attribute.endswith(_ENDS):
            problem = f"its {attribute} limit is negative. Give its size."
            raise self._urdf.error(self._joint, problem, f"joint '{self._name}'")
        return value

    def _check_range(self) -> None:
        given = [end for end in ("lower", "upper") if not math.isnan(self._read(end, math.nan))]
        if len(given) == 1 and self._urdf.version >= (1, 2):  # before that, the other end is 0
            problem = f"its <limit> has only the {given[0]} end. Give both."
            raise self._urdf.error(self._joint, problem, f"joint '{self._name}'")

    def _soft_range(self) -> None:
        lower = self._read("soft_lower_limit", -math.inf, "safety_controller")
        upper = self._read("soft_upper_limit", math.inf, "safety_controller")
        if lower or upper:  # exporters write two zeros for none
            self._narrow(lower, upper, _SOFT)
        if self._joint.find("safety_controller") is not None:
            self._remark(f"the gains of {_SOFT} are left out, for control.limit_gain")

    def _accelerations(self) -> None:
        speeding, slowing = self._read("acceleration"), self._read("deceleration")
        stated = [v for v in (speeding, slowing, self._read("drake:acceleration")) if v > 0]
        self._limits["most_acceleration"] = least = min(stated, default=0.0)
        if self._urdf.version >= (1, 2):
            self._limits["acceleration"] = least if 0 < speeding < math.inf else 0.0
        elif speeding > 0 or slowing > 0:
            remark = 'without <robot version="1.2">, an acceleration limit only lowers the default'
            self._remark(remark)
        if speeding > 0 and slowing > 0 and speeding != slowing:
            self._remark("the lower of acceleration and deceleration holds for both")

    def _interfaces(self) -> Iterator[tuple[str, float, float]]:
        """Each command interface's name, min and max, unless its limits are switched off."""
        for joint in filter(_limits_enabled, self._controlled.get(self._name, ())):
            if joint.find("param[@name='mimic']") is not None and self._joint.find("mimic") is None:
                self._remark(f"a mimic in {_INTERFACES} alone is left out. Add a <mimic>", True)
            for interface in filter(_limits_enabled, joint.findall("command_interface")):
                ends = self._end(interface, "min", -math.inf), self._end(interface, "max", math.inf)
                yield interface.get("name", ""), *ends

    def _end(self, interface: Element, name: str, absent: float) -> float:
        text = interface.findtext(f"param[@name='{name}']", "").strip()
        try:
            return parse_limit(text) if text else absent
        except StackError:  # ros2_control skips these too, and makers ship some such as {-2*pi}
            remark = f"a min or max in {_INTERFACES} is no number, and is left out"
            self._remark(remark, warn=not text.startswith("{"))
            return absent

    def _narrow(self, least: float, most: float, source: str) -> None:
        old = self._limits["lower"], self._limits["upper"]
        if (least, most) == (-math.inf, math.inf):
            return
        # It can stand in for a missing range, but only with both ends.
        supplies = old[0] == old[1] and math.isfinite(most - least)
        new = (least, most) if supplies else (max(old[0], least), min(old[1], most))
        if new[0] >= new[1]:
            self._remark(f"the range in {source} leaves no room to move, and is left out", True)
        elif new != old:
            self._limits["lower"], self._limits["upper"] = new
            self._remark(f"the range is that of {source}")

    def _cap(self, kind: str, most: float) -> None:
        name = kind.removeprefix("most_")
        if most == 0:
            self._remark(f"a {name} limit of 0 in {_INTERFACES} is left out", warn=True)
        elif most < (self._limits[kind] if self._limits[kind] > 0 else math.inf):
            self._limits[kind] = most
            self._remark(f"the {name} limit is that of {_INTERFACES}")


def _limits_enabled(element: Element) -> bool:
    switch = element.find("limits")
    return switch is None or switch.get("enable", "true").strip().lower() != "false"
