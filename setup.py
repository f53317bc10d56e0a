"""Builds the package for pip. Under colcon, CMakeLists.txt builds it, with the plugin."""

import importlib
import os
import re
import shutil
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext
from setuptools.command.build_py import build_py

PACKAGE = "esns_controller"
ROS_MESSAGES = (
    "diagnostic-msgs",
    "geometry-msgs",
    "nav-msgs",
    "sensor-msgs",
    "std-msgs",
    "std-srvs",
    "trajectory-msgs",
    "visualization-msgs",
)
DATA_FOLDERS = ("config", "launch", "urdf")
ROOT = Path(__file__).resolve().parent
VERSION = ElementTree.parse(ROOT / "package.xml").findtext("version")
FLAGS = ["-std=c++17", "-g0", "-fvisibility=hidden", "-fno-math-errno", f"-DESNS_VERSION={VERSION}"]
# The slowest to compile, which start first. The two that are little optimised run mostly at load.
SLOWEST = {"module.cpp": "-O1", "fast_opt.cpp": "-O3", "program.cpp": "-Og"}


def files(pattern: str) -> list[str]:
    return sorted(str(path.relative_to(ROOT)) for path in ROOT.glob(pattern))


def data_files() -> list[Path]:
    found = [path for folder in DATA_FOLDERS for path in sorted((ROOT / folder).rglob("*"))]
    return [p.relative_to(ROOT) for p in found if p.is_file() and "__pycache__" not in p.parts]


def header_folder(module: str, header: str, package: str) -> str:
    """From the PyPI package or else, without build isolation, from the system."""
    try:
        return str(Path(importlib.import_module(module).__file__).parent / "include")
    except ImportError:
        if not Path("/usr/include", header).exists():
            sys.exit(f"error: {header} is missing: sudo apt install {package}")
        return "/usr/include"


def standard_includes() -> str:
    """All that the core takes from the standard library."""
    texts = (path.read_text("utf-8") for path in ROOT.glob(f"{PACKAGE}/core/**/*.[ch]pp"))
    found = {line for text in texts for line in re.findall(r"#include <[a-z_]+>\n", text)}
    return "".join(sorted(found))


class BuildCore(build_ext):
    """Compiles the files side by side, and says what to install when a build tool is missing."""

    def build_extensions(self) -> None:
        compiler = (os.environ.get("CXX") or sysconfig.get_config_var("CXX") or "c++").split()[0]
        if not shutil.which(compiler):
            sys.exit(
                f"error: {PACKAGE} needs a C++17 compiler, and '{compiler}' was not found. "
                "On Ubuntu or Debian: sudo apt install build-essential python3-dev"
            )
        if not Path(sysconfig.get_path("include"), "Python.h").exists():
            sys.exit("error: the Python headers are missing: sudo apt install python3-dev")
        self.compiler.add_include_dir(header_folder("pybind11", "pybind11", "pybind11-dev"))
        self.compiler.add_include_dir(
            header_folder("nlohmann_json", "nlohmann", "nlohmann-json3-dev")
        )
        self._compile, self.compiler.compile = self.compiler.compile, self._compile_side_by_side
        super().build_extensions()

    def _compile_side_by_side(self, sources: list[str], **options: Any) -> list[str]:
        def compile_one(source: str, *flags: str, **more: Any) -> str:
            given = options | more | {"extra_postargs": [*FLAGS, *flags]}
            return self._compile([source], **given)[0]

        # Half of a short file's time would go on reading the standard library.
        def precompile() -> str:
            header = Path(self.build_temp, "standard_library.cpp")
            header.parent.mkdir(parents=True, exist_ok=True)
            header.write_text(standard_includes())
            compiled = compile_one(str(header), "-O3", extra_preargs=["-x", "c++-header"])
            Path(compiled).replace(f"{header}.gch")
            return str(header)

        slow = {
            path: flag
            for name, flag in SLOWEST.items()
            for path in sources
            if Path(path).name == name
        }
        with ThreadPoolExecutor(min(os.cpu_count() or 1, 8)) as pool:
            header = pool.submit(precompile)
            jobs = {path: pool.submit(compile_one, path, flag) for path, flag in slow.items()}
            for path in (path for path in sources if path not in slow):
                jobs[path] = pool.submit(compile_one, path, "-O3", "-include", header.result())
        # Of an inline function's copies the linker keeps the first, which should be the quickest.
        in_order = sorted(jobs, key=lambda path: slow.get(path, "-O3") != "-O3")
        return [jobs[path].result() for path in in_order]


class BuildWithData(build_py):
    """Copies stacks, descriptions and launch files into the package, so any install finds them."""

    def run(self) -> None:
        super().run()
        for path in data_files():
            copy = Path(self.build_lib, PACKAGE, "share", path)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(ROOT / path, copy)


setup(
    name=PACKAGE,
    version=VERSION,
    description="Strict task priorities and hard limits for redundant robots, for ROS 2",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[PACKAGE, f"{PACKAGE}.*"]),
    package_data={"": ["py.typed", "*.pyi"]},
    ext_modules=[
        Extension(
            f"{PACKAGE}._core",
            files(f"{PACKAGE}/core/**/*.cpp"),
            depends=files(f"{PACKAGE}/core/**/*.hpp"),
            include_dirs=[str(ROOT / PACKAGE)],
            language="c++",
        )
    ],
    cmdclass={"build_ext": BuildCore, "build_py": BuildWithData},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{PACKAGE}"]),
        (f"share/{PACKAGE}", ["package.xml"]),
        *((f"share/{PACKAGE}/{path.parent}", [str(path)]) for path in data_files()),
    ],
    install_requires=[
        "numpy>=1.26",
        "pin>=3.1",
        "PyYAML>=6",
        "xacro>=2",
        "scipy>=1.8",
        "matplotlib",
        "tqdm",
    ],
    extras_require={
        "ros": ["ros-rclpy[fastrtps]", *(f"ros-{name}" for name in ROS_MESSAGES)],
        "sim": ["mujoco>=4.2"],
        "view": ["viser>=1.1", "trimesh", "pycollada"],
        "test": ["pytest", "daqp", "example-robot-data", "playwright"],
        "dev": [
            *(f"{PACKAGE}[test]", "pytest-xdist", "ruff~=0.17.8", "mypy~=2.5.0", "types-PyYAML"),
            *("clang-format~=23.1", "clang-tidy~=23.1"),
            *("cmeel-eigen", "nlohmann-json", "pybind11"),  # headers, for test/core and clang-tidy
        ],
        # Older PlaCos accept a Pinocchio that they cannot load.
        "bench": ["daqp", "example-robot-data", "pytest", "pin-pink", "placo>=0.10", "ruckig"],
    },
    entry_points={
        "console_scripts": [
            f"esns = {PACKAGE}.cli:main",
            f"esns_node = {PACKAGE}.ros.executables:node",
            f"esns_watchdog = {PACKAGE}.ros.executables:watchdog",
            f"esns_sim_robot = {PACKAGE}.ros.executables:sim_robot",
        ]
    },
    zip_safe=False,
)
