"""Runs clang-tidy on all C++ but the plugin's own file, whose headers no package index has."""

import os
import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pybind11
from support.core_driver import ROOT, make_command

SLOWEST = ("pinocchio.cpp", "module.cpp")


def main():
    flags = subprocess.check_output([*make_command(), "flags"], cwd=ROOT, text=True).split()
    flags += ["-isystem", pybind11.get_include(), "-isystem", sysconfig.get_path("include")]
    flags += ["-Wall", "-Wextra", "-Wno-sign-compare"]
    found = [*ROOT.glob("esns_controller/**/*.cpp"), *ROOT.glob("test/**/*.cpp")]
    sources = sys.argv[1:] or sorted(
        (path for path in found if path.name != "esns_controller.cpp"),
        key=lambda path: (path.name not in SLOWEST, path),
    )

    def check(source):
        command = [Path(sys.executable).with_name("clang-tidy"), "--quiet", source, "--", *flags]
        done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
        if done.returncode:
            print(done.stdout or done.stderr, flush=True)
        return done.returncode != 0

    with ThreadPoolExecutor(min(os.cpu_count() or 1, 8)) as pool:
        return any(list(pool.map(check, sources)))


if __name__ == "__main__":
    sys.exit(main())
