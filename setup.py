"""Builds the package for pip and for colcon (ament_python)."""

import os
import shutil
import sys
import sysconfig
from pathlib import Path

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
    "visualization-msgs",
)
FLAGS = ["-std=c++17", "-O3", "-g0", "-fvisibility=hidden", "-fno-math-errno"]
DATA_FOLDERS = ("config", "launch", "urdf")
# colcon --symlink-install runs a link to this file from a folder that lacks the C++ sources.
ROOT = Path(__file__).resolve().parent


def files(pattern: str) -> list[str]:
    """Matching files, relative to the working folder where they are in it (sdists need that)."""
    found = sorted(path for path in ROOT.glob(pattern) if path.is_file())
    if Path.cwd().resolve() != ROOT:
        return [str(path) for path in found]
    return [str(path.relative_to(ROOT)) for path in found]


def data_files() -> list[Path]:
    found = [path for folder in DATA_FOLDERS for path in sorted((ROOT / folder).rglob("*"))]
    return [p.relative_to(ROOT) for p in found if p.is_file() and "__pycache__" not in p.parts]


def kernel(folder: str, sources: str = "*.cpp") -> Extension:
    return Extension(
        f"{PACKAGE}.{folder}._kernel",
        files(f"{PACKAGE}/{folder}/kernel/{sources}"),
        depends=files(f"{PACKAGE}/*/kernel/*pp"),
        include_dirs=[str(ROOT / PACKAGE)],
        extra_compile_args=FLAGS,
        language="c++",
    )


class BuildExtensions(build_ext):
    """Finds pybind11, and says what to install when a build tool is missing."""

    def build_extensions(self) -> None:
        compiler = (os.environ.get("CXX") or sysconfig.get_config_var("CXX") or "c++").split()[0]
        if not shutil.which(compiler):
            sys.exit(
                f"error: {PACKAGE} needs a C++17 compiler, and '{compiler}' was not found. "
                "On Ubuntu or Debian: sudo apt install build-essential python3-dev"
            )
        if not Path(sysconfig.get_path("include"), "Python.h").exists():
            sys.exit("error: the Python headers are missing: sudo apt install python3-dev")
        try:
            import pybind11

            self.compiler.add_include_dir(pybind11.get_include())
        except ImportError:
            if not Path("/usr/include/pybind11").exists():  # where rosdep's pybind11-dev puts it
                sys.exit("error: pybind11 is missing: sudo apt install pybind11-dev")
        # Two of the kernels contain the solver, which is slow to compile. So that is done once.
        sources = files(f"{PACKAGE}/solver/kernel/*.cpp")
        library = [source for source in sources if Path(source).name != "bindings.cpp"]
        objects = self.compiler.compile(library, self.build_temp, extra_postargs=FLAGS)
        for extension in self.extensions:
            if extension.name.split(".")[1] in ("solver", "tasks"):
                extension.extra_objects = objects
        self.parallel = True
        super().build_extensions()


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
    version="0.1.0",
    description="Strict task priorities and hard limits for redundant robots, for ROS 2",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[PACKAGE, f"{PACKAGE}.*"]),
    package_data={"": ["py.typed", "*.pyi"]},
    ext_modules=[kernel("tasks"), kernel("solver", "bindings.cpp"), kernel("robot")],
    cmdclass={"build_ext": BuildExtensions, "build_py": BuildWithData},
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
        "dev": [f"{PACKAGE}[test]", "pytest-xdist", "ruff~=0.17.8", "mypy~=2.5.0", "types-PyYAML"],
        # Older PlaCos accept a Pinocchio that they cannot load.
        "bench": ["daqp", "example-robot-data", "pytest", "pin-pink", "placo>=0.10"],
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
