"""Expands one xacro document. It runs as a script, in a process that can be limited and ended.

It reads a JSON request and writes a JSON answer; `xacro_runner` is the other side.
"""

import contextlib
import importlib
import json
import os
import resource
import sys
import types
from pathlib import Path
from typing import Any
from xml.dom import minidom

import xacro
from xacro import substitution_args


class _Arguments(dict[str, str]):
    """Notes which of them the document asks for."""

    asked: set[str]

    def __contains__(self, name: object) -> bool:
        self.asked.add(str(name))
        return super().__contains__(name)

    def __getitem__(self, name: str) -> str:
        self.asked.add(name)
        return super().__getitem__(name)


def _limit(kind: int, most: int) -> None:
    hard = resource.getrlimit(kind)[1]
    resource.setrlimit(kind, (most if hard < 0 else min(most, hard), hard))


def _packages() -> Any:
    """Imported without the package's `__init__`, which would take a second."""
    package = sys.modules["esns_controller"] = types.ModuleType("esns_controller")
    package.__path__ = [str(Path(__file__).parents[1])]
    return importlib.import_module("esns_controller.packages")


def _expand(request: dict[str, Any]) -> dict[str, Any]:
    path, resolve = Path(request["path"]), _packages().resolve
    found: dict[str, str] = {}

    def find(package: str) -> str:
        """Looks where package:// does; xacro's own needs a ROS installation."""
        if package not in found:
            found[package] = str(resolve(f"package://{package}", path.parent))
        return found[package]

    substitution_args._eval_find = substitution_args._eval_dict["find"] = find
    arguments = _Arguments(request["arguments"])
    arguments.asked = set()
    xacro.init_stacks(str(path))
    document = minidom.parseString(request["text"])
    xacro.process_doc(document, mappings=arguments)
    return {
        "text": document.documentElement.toxml(),  # type: ignore[union-attr]
        "asked": sorted(arguments.asked),
        "includes": [str(Path(name).absolute()) for name in xacro.all_includes],
        "packages": found,
    }


def _causes(error: BaseException | None) -> list[BaseException]:
    return [] if error is None else [error, *_causes(error.__cause__ or error.__context__)]


def main() -> None:
    request = json.load(sys.stdin)
    with contextlib.suppress(AttributeError, OSError):  # the node's priority is not for this
        os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
    _limit(resource.RLIMIT_CORE, 0)
    _limit(resource.RLIMIT_CPU, request["seconds"])
    _limit(resource.RLIMIT_AS, request["memory"])
    try:
        with contextlib.redirect_stdout(sys.stderr):
            answer = _expand(request)
        if len(answer["text"]) > request["length"]:
            answer = {"past": "length"}
    except Exception as error:  # xacro evaluates the file's expressions, so anything may come
        kinds = {type(cause) for cause in _causes(error)}
        past = "memory" if MemoryError in kinds else "depth" if RecursionError in kinds else ""
        answer = {"past": past} if past else {"error": " ".join(str(error).split())[:1000]}
    json.dump(answer, sys.stdout)


if __name__ == "__main__":
    main()
