"""The links' visual and collision shapes, read only when something needs them."""

import functools
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pinocchio as pin

from esns_controller.errors import StackError
from esns_controller.packages import resolve
from esns_controller.robot.description import Description

_GREY = (0.7, 0.7, 0.7, 1.0)
_NEEDS = {
    "box": ["size"],
    "cylinder": ["radius", "length"],
    "capsule": ["radius", "length"],
    "sphere": ["radius"],
    "mesh": ["filename"],
}
_Shares = Callable[[str], Path | str]  # a package's folder, or why it has none


@dataclass(frozen=True)
class Shape:
    """`size` is a box's sides, (radius, length), (radius,), or a mesh's scale."""

    link: str
    kind: str  # box, cylinder, capsule, sphere or mesh
    size: tuple[float, ...]
    placement: pin.SE3  # in the link's frame
    colour: tuple[float, ...]
    mesh: Path | None = None  # None if the file cannot be found
    missing: str = ""  # and then why, with the remedy


def link_shapes(description: Description, role: str) -> list[Shape]:
    """Every link's shapes for `role`, which is "visual" or "collision"."""
    share = functools.cache(lambda package: _share(package, description.folder))
    return [
        _shape(description, name, element, share)
        for name, link in description.links.items()
        for element in link.findall(role)
    ]


def _shape(
    description: Description, link: str, element: ElementTree.Element, share: _Shares
) -> Shape:
    geometry = element.find("geometry/*")
    if geometry is None or geometry.tag not in _NEEDS:
        problem = f"its <{element.tag}> needs a box, cylinder, sphere or mesh as <geometry>."
        raise description.error(element, problem, f"link '{link}'")

    def read(path: str, attribute: str, *default: float) -> tuple[float, ...]:
        return description.numbers(element, path, attribute, default)

    kind, mesh, missing = geometry.tag, None, ""
    if lacking := [name for name in _NEEDS[kind] if name not in geometry.attrib]:
        problem = f"its <{kind}> has no {lacking[0]}. Give one."
        raise description.error(geometry, problem, f"link '{link}'")
    if kind == "mesh":
        size = read("geometry/mesh", "scale", 1, 1, 1)
        mesh, missing = _find_mesh(geometry.get("filename", "").strip(), description.folder, share)
    elif kind == "box":
        size = read("geometry/box", "size", 0, 0, 0)
    else:
        size = read("geometry/*", "radius", 0)
        size += () if kind == "sphere" else read("geometry/*", "length", 0)
    xyz, rpy = description.origin(element)
    placement = pin.SE3(pin.rpy.rpyToMatrix(*rpy), np.array(xyz, dtype=float))
    return Shape(link, kind, size, placement, _colour(description, element), mesh, missing)


def _colour(description: Description, element: ElementTree.Element) -> tuple[float, ...]:
    material = element.find("material")
    if material is None:
        return _GREY
    if not len(material):
        material = description.materials.get(material.get("name"), material)
    return description.numbers(material, "color", "rgba", _GREY)


def _share(package: str, folder: Path | None) -> Path | str:
    try:
        return resolve(f"package://{package}", folder)
    except StackError as error:
        return error.problem


def _find_mesh(reference: str, folder: Path | None, share: _Shares) -> tuple[Path | None, str]:
    """The file, or else why there is none."""
    if reference.startswith("package://"):
        package, _, rest = reference.removeprefix("package://").partition("/")
        if isinstance(root := share(package), str):
            return None, root
        path = root / rest.lstrip("/")
    elif "://" in reference.removeprefix("file://"):
        return None, f"'{reference}' is not fetched. Give a path, file:// or package://."
    else:
        try:
            path = resolve(reference, folder)
        except StackError:
            return None, f"'{reference}' is relative to no known folder. Use package://."
    if not os.path.isfile(path):  # noqa: PTH113 never raises
        return None, f"'{path}' is not a file. Correct the path."
    return path, ""
