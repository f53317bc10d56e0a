"""Finds the files that users name by path or by ROS package, with or without ROS."""

import contextlib
import itertools
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from esns_controller.errors import StackError

_PACKAGE = Path(__file__).resolve().parent
MOST_FOLDERS, MOST_LEVELS = 2000, 4  # of one search below a folder
_IGNORE_MARKS = ("COLCON_IGNORE", "AMENT_IGNORE", "CATKIN_IGNORE")
_MOST_MANIFEST_BYTES = 64 * 1024


def share_directory() -> Path:
    """The folder that holds config/, launch/ and urdf/, installed or in a checkout."""
    installed = _PACKAGE / "share"
    return installed if installed.is_dir() else _PACKAGE.parent


def find_package(name: str, near: Path | None = None) -> Path | None:
    """An installed package's share folder, or else its source folder around `near`."""
    if name == _PACKAGE.name:
        return share_directory()
    for prefix in (*_search_path("AMENT_PREFIX_PATH"), Path(sys.prefix)):
        if name and os.path.isdir(share := prefix / "share" / name):  # noqa: PTH112 never raises
            return share
    places = [(root, MOST_LEVELS) for root in _search_path("ROS_PACKAGE_PATH")]
    places += _places_around(near) if near is not None else []
    found = filter(None, (_find_in(name, *place, near) for place in places))
    # Some descriptions refer to their folder, whatever its package.xml says.
    misnamed = filter(os.path.isdir, (top / name for top, _ in places if name))
    return next(itertools.chain(found, misnamed), None)


def resolve(reference: str, folder: Path | None) -> Path:
    """The path that `reference` names: absolute, `package://`, `file://`, or within `folder`."""
    if reference.startswith("package://"):
        package, _, rest = reference.removeprefix("package://").partition("/")
        share = find_package(package, folder)
        if share is None:
            raise StackError(
                f"the package '{package}' was not found. Source its workspace, clone it beside "
                "this one, or add its folder to ROS_PACKAGE_PATH."
            )
        return share / rest.lstrip("/")
    path = Path(os.path.expanduser(reference.removeprefix("file://")))  # noqa: PTH111 never raises
    if path.is_absolute():
        return path
    if folder is None:
        raise StackError(
            f"'{reference}' is a relative path, and parameters do not say which file they came "
            "from. Use an absolute path or package://, or start through a launch file."
        )
    return folder / path


def _search_path(variable: str) -> list[Path]:
    return [Path(entry) for entry in os.environ.get(variable, "").split(os.pathsep) if entry]


def _places_around(near: Path) -> list[tuple[Path, int]]:
    """The folders above `near`, each with how many levels below it are searched.

    Only the file's own clone, the folder that holds it, and a workspace's `src` are searched deep,
    so that a stray copy elsewhere on the disk is never taken.
    """
    start = Path(os.path.abspath(near))  # noqa: PTH100 unlike resolve(), it keeps links
    folders = [start, *start.parents]
    deep = {start}
    for mark in (".git", "package.xml"):
        if clone := next((folder for folder in folders if os.path.lexists(folder / mark)), None):
            deep |= {clone, clone.parent}
    return [(f, MOST_LEVELS if f in deep or f.name == "src" else 1) for f in folders]


def _find_in(name: str, top: Path, levels: int, near: Path | None) -> Path | None:
    named = top / name
    for likely in (top, named):
        if _package_name(likely) == name:
            return likely
    if name and near is not None and near.absolute().is_relative_to(named):
        return named  # the file's own folder
    below = itertools.islice(_folders_below(top, levels), MOST_FOLDERS)
    found = {folder.resolve(): folder for folder, package in below if package == name}
    if len(found) > 1:
        first, second, *_ = found.values()
        raise StackError(
            f"the package '{name}' is both in {first} and in {second}. Put an empty file "
            "COLCON_IGNORE in one, or add the other to ROS_PACKAGE_PATH."
        )
    # Descriptions are often copied without their package.xml.
    bare = bool(name) and os.path.isdir(named) and not _package_name(named)  # noqa: PTH112
    return next(iter(found.values()), named if bare else None)


def _folders_below(top: Path, levels: int) -> Iterator[tuple[Path, str]]:
    """Nearest first, each with the package that it is. Like colcon, it enters no package."""
    parents = [top]
    for _ in range(levels):
        folders, parents = itertools.chain.from_iterable(map(_subfolders, parents)), []
        for folder in folders:
            ignored = any(os.path.lexists(folder / mark) for mark in _IGNORE_MARKS)
            package = "" if ignored else _package_name(folder)
            yield folder, package
            if not ignored and not package:
                parents.append(folder)


def _subfolders(folder: Path) -> list[Path]:
    with contextlib.suppress(OSError, ValueError), os.scandir(folder) as entries:
        names = [e.name for e in entries if not e.name.startswith(".") and e.is_dir()]
        return [folder / name for name in sorted(names)]
    return []


def _package_name(folder: Path) -> str:
    """What the folder's package.xml calls it. Empty if it has none."""
    manifest = folder / "package.xml"
    with contextlib.suppress(OSError, ValueError):
        if manifest.is_file():
            with manifest.open("rb") as file:
                data = file.read(_MOST_MANIFEST_BYTES).replace(b"\0", b"")  # UTF-16 too
            data = re.sub(rb"(?s)<!--.*?(-->|\Z)", b"", data)
            if name := re.search(rb"<name\s*>\s*([\w.-]+)\s*<", data):
                return name[1].decode()
    return ""
