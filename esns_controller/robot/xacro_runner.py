"""Runs xacro within limits of time and memory.

A file's expressions are Python, which no thread can interrupt, so a process of its own does it.
"""

import json
import os
import signal
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from esns_controller.errors import StackError
from esns_controller.packages import find_package

MOST_SECONDS = 10  # of processor time; a process that only waits gets three times as long
MOST_MEMORY = 512 * 1024 * 1024
_MOST_REMEMBERED = 32
_WORKER = Path(__file__).with_name("xacro_worker.py")
# With our module path, on which a sourced workspace or the program itself may have put xacro.
_START = "import runpy, sys; sys.path = sys.argv[2:]; runpy.run_path(sys.argv[1], {}, '__main__')"
_remembered: dict[str, tuple[dict[str, Any], list[object]]] = {}


def expand(
    text: str, path: Path, arguments: Mapping[str, str], key: str, most_length: int
) -> tuple[str, list[str]]:
    """The expanded text, and the arguments that it asks for. `key` is where users give those."""
    limits = {"seconds": MOST_SECONDS, "memory": MOST_MEMORY, "length": most_length}
    document = {"text": text, "path": str(path.absolute()), "arguments": dict(arguments)}
    request = json.dumps(document | limits)
    answer, inputs = _remembered.get(request, ({}, []))
    if not answer or inputs != _inputs(answer, path):
        answer = _run(request)
        if "text" not in answer:
            raise StackError(_problem(answer, key, most_length), file=str(path))
        if len(_remembered) >= _MOST_REMEMBERED:
            _remembered.clear()
        _remembered[request] = answer, _inputs(answer, path)
    return answer["text"], answer["asked"]


def _run(request: str) -> dict[str, Any]:
    try:
        done = subprocess.run(
            [sys.executable, "-c", _START, str(_WORKER), *filter(None, sys.path)],
            input=request,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
            timeout=3 * MOST_SECONDS,
            check=False,
        )
        return {"past": "time"} if done.returncode == -signal.SIGXCPU else json.loads(done.stdout)
    except subprocess.TimeoutExpired:
        return {"past": "time"}
    except OSError as error:
        return {"error": f"its process could not start ({error.strerror})"}
    except ValueError:
        return {"error": f"its process ended with status {done.returncode}"}


def _inputs(answer: dict[str, Any], path: Path) -> list[object]:
    """All that an expansion depends on besides its request."""
    try:
        files = [hash(Path(name).read_bytes()) for name in answer["includes"]]
        packages = [find_package(name, path.absolute().parent) for name in answer["packages"]]
        return [files, packages, dict(os.environ), Path.cwd()]
    except (OSError, StackError):
        return [object()]  # equal to nothing


def _problem(answer: dict[str, Any], key: str, most_length: int) -> str:
    if "error" in answer:
        error = answer["error"].rstrip(".")
        remedy = f"Give it under {key}." if "substitution argument" in error else "Correct it."
        return f"xacro failed: {error}. {remedy}"
    limit = {
        "time": f"{MOST_SECONDS} s",
        "memory": f"{MOST_MEMORY // 1024**2} MiB of memory",
        "length": f"{most_length // 1024**2} MiB of output",
        "depth": "nested macros and includes",
    }[answer["past"]]
    return (
        f"xacro went past the limit of {limit}. Look for a macro or include that calls itself, "
        "or an expression that grows without end."
    )
