"""Builds and runs test/core/driver.cpp: the core over Pinocchio's C++ library, without Python."""

import fcntl
import functools
import os
import platform
import shutil
import subprocess
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest

from esns_controller import _core

ROOT = Path(__file__).resolve().parents[2]
SANITIZED = bool(os.environ.get("ESNS_SANITIZE"))


@dataclass
class Answer:
    allocations: int  # in what a host does inside its real-time loop
    bytes: int  # all that the order allocated, freed or not
    stop: int
    out_of_work: int
    command: np.ndarray  # positions, velocities and any efforts; from a host, one number a wire
    refusal: str  # or a host's status


def _absent(what):
    """The run with sanitizers is asked for by name, so there a skip would hide a fault."""
    (pytest.fail if SANITIZED else pytest.skip)(f"the core's own tests need {what}")


def make_command():
    if platform.libc_ver()[0] != "glibc":
        _absent("glibc, to count allocations")
    for tool in ("make", os.environ.get("CXX", "g++").split()[0]):
        if not shutil.which(tool):
            _absent(tool)
    try:
        pin, _, json = map(metadata.distribution, ("pin", "cmeel-eigen", "nlohmann-json"))
    except metadata.PackageNotFoundError as error:
        _absent(f"the package {error.name}, from the extra `dev`")
    # Whatever make cannot see a change of is in the folder's name.
    out = f"build/core-{_core.VERSION}-pin-{pin.version}{'-sanitized' * SANITIZED}"
    prefix, headers = (
        os.path.relpath(package.locate_file(folder), ROOT)  # make cannot bear spaces
        for package, folder in ((pin, "cmeel.prefix"), (json, "nlohmann_json/include"))
    )
    settings = [f"VERSION={_core.VERSION}", f"PREFIX={prefix}", f"JSON={headers}", f"OUT={out}"]
    return ["make", "--no-print-directory", "--silent", "--file=test/core/Makefile", *settings]


@functools.cache
def executable():
    command = make_command()
    folder = ROOT / command[-1].removeprefix("OUT=")
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "lock").open("w") as lock:  # pytest's other workers wait for this build
        fcntl.flock(lock, fcntl.LOCK_EX)
        built = subprocess.run([*command, "--jobs=2"], cwd=ROOT, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr
    return folder / "driver"


def numbers(values):
    values = [] if values is None else np.ravel(values).tolist()
    return " ".join(map(repr, [len(values), *values]))


def run(orders):
    """An answer for each order, all of which one process obeys."""
    done = subprocess.run(
        [executable()],
        input="".join(f"{order}\n" for order in orders),
        cwd=ROOT,
        capture_output=True,
        encoding="utf-8",
        errors="surrogateescape",
        timeout=600,
    )
    lines = done.stdout.split("\n")[:-1]
    assert done.returncode == 0, f"at order {len(lines)} of {len(orders)}:\n{done.stderr}"
    answers = []
    for line in lines:
        *counts, command, refusal = line.split("|", 5)
        answers.append(Answer(*map(int, counts), np.array(command.split(), float), refusal))
    assert len(answers) == len(orders)
    return answers
