"""Imports and includes point one way. Those in functions and under TYPE_CHECKING count too."""

import ast
import graphlib
import re
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1] / "esns_controller"
# A part may import only from those before it. Loose modules that are not named here come first.
LAYERS = (
    *("settings", "robot", "tasks", "config", "solver", "control", "controller", "status"),
    *("__init__", "sim", "paper", "view", "ros", "commands", "cli", "__main__"),
)
ROS = re.compile(r"rclpy|rcl_interfaces|tf2_ros|\w+_(msgs|srvs)|launch(_ros)?")


def imported_names(file):
    package = file.relative_to(PACKAGE.parent).parts[:-1]
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else ()
            module = node.module.split(".") if node.module else ()
            yield from ([*base, *module, alias.name] for alias in node.names)


def file_of(name):
    """The module that a dotted name is, or is in."""
    path = PACKAGE.parent.joinpath(*name)
    files = (path / "__init__.py", path.with_suffix(".py"), path.with_suffix(".pyi"))
    return next((file for file in files if file.exists()), None) or file_of(name[:-1])


def part_of(file):
    return file.relative_to(PACKAGE).parts[0].partition(".")[0]


def includes(file):
    return re.findall(r'^\s*#\s*include\s*([<"])(.+?)[>"]', file.read_text("utf-8"), re.MULTILINE)


NAMES = {file: list(imported_names(file)) for file in PACKAGE.rglob("*.py")}
IMPORTS = {
    file: {file_of(name) for name in names if name[0] == PACKAGE.name}
    for file, names in NAMES.items()
}
CORE = sorted((PACKAGE / "core").rglob("*.[ch]pp"))


def test_imports_form_no_circle():
    assert len(list(graphlib.TopologicalSorter(IMPORTS).static_order())) > 100


def test_every_folder_has_its_place_in_the_layers():
    assert {part_of(file) for file in NAMES if file.parent != PACKAGE} <= set(LAYERS)


def test_imports_point_down_the_layers():
    def layer(file):
        return LAYERS.index(part_of(file)) if part_of(file) in LAYERS else -1

    assert [(a, b) for a, used in IMPORTS.items() for b in used if layer(b) > layer(a)] == []


def test_only_the_ros_folder_imports_ros():
    users = {file for file, names in NAMES.items() if any(ROS.fullmatch(n[0]) for n in names)}
    assert {part_of(file) for file in users} == {"ros"}


def test_the_core_includes_only_itself_and_the_standard_library():
    """So neither Python, ROS nor Pinocchio. One file has the JSON library."""
    foreign, graph = set(), {}
    for file in (file for file in CORE if "bindings" not in file.relative_to(PACKAGE).parts):
        for mark, name in includes(file):
            own = next((p for p in (file.parent / name, PACKAGE / name) if p in CORE), None)
            if own and "bindings" not in own.relative_to(PACKAGE).parts:
                graph.setdefault(file, set()).add(own)
            elif mark == '"' or not re.fullmatch(r"[a-z_]+", name):
                foreign.add((file.name, name))
    assert foreign == {("program.cpp", "nlohmann/json.hpp")}
    graphlib.TopologicalSorter(graph).prepare()  # raises for a circle
