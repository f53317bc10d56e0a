"""Gathers a stack from a process's ROS parameters and the files behind them."""

import dataclasses
import itertools
from array import array
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from esns_controller.config import Stack, is_ros_parameter, load_stack, stack_from_parameters
from esns_controller.config.parameters import overridden
from esns_controller.config.schema import locate
from esns_controller.config.yaml_file import read_parameter_file
from esns_controller.errors import StackError
from esns_controller.files import resolve

BASE = "stack"
_HOW_TO_GIVE = (
    "there is no stack. Add --ros-args --params-file FILE, where the file's top key is /** or "
    "this node's name, or --ros-args -p stack:=FILE_OR_BUNDLED_NAME."
)


class StackSource:
    """`values` are the settings that were given, by dotted name, without any defaults."""

    def __init__(self, parameters: Mapping[str, Any], files: Sequence[Path] = ()) -> None:
        """`files` are where the parameters came from; they only put a place in error messages."""
        given = {n: plain(value) for n, value in parameters.items() if not is_ros_parameter(n)}
        self.base_name = str(given.pop(BASE, None) or "")
        self._base_file: Path | None = None
        self._places = [(file, _read(file)[1]) for file in reversed(files)]
        self._as_started = not self.base_name
        self.values: dict[str, Any] = given
        if name := self.base_name:
            self._base_file = load_stack(resolve(name, Path.cwd()) if "://" in name else name).file
            assert self._base_file is not None
            values, lines = read_parameter_file(self._base_file)
            self._places.append((self._base_file, {n: lines[n] for n in lines if n not in given}))
            in_file = {n: v for n, v in values.items() if not is_ros_parameter(n)}
            self.values = overridden(in_file, given)

    def change(self, name: str, value: Any) -> None:
        """None removes the setting."""
        self._as_started, self._places = False, []
        if value is None:
            self.values.pop(name, None)
        else:
            self.values = overridden(self.values, {name: plain(value)})

    def stack(self, values: Mapping[str, Any] | None = None) -> Stack:
        """Once settings have been overridden, those that no longer apply are passed over."""
        values = self.values if values is None else values
        if not values:
            raise StackError(_HOW_TO_GIVE)
        stack = stack_from_parameters(values, ignore_unused=not self._as_started)
        return dataclasses.replace(stack, file=self._base_file)

    @contextmanager
    def locating_errors(self) -> Iterator[None]:
        """Gives errors raised inside the file and line that their key came from, if any did."""
        try:
            yield
        except StackError as error:
            if error.key and error.file in ("", str(self._base_file)):
                error.file, error.line = "", 0
                exact = [place for place in self._places if error.key in place[1]]
                for file, lines in exact or [place for place in self._places if place[1]]:
                    locate(error, file, lines)
            raise


def plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, array) else value


def parameter_files(arguments: Sequence[str]) -> list[Path]:
    return [Path(file) for flag, file in itertools.pairwise(arguments) if flag == "--params-file"]


def controller_parameters(files: Sequence[Path]) -> dict[str, Any]:
    """What the files hold for the controller. ROS hides it from a node of another name."""
    return {name: value for file in files for name, value in _read(file)[0].items()}


def _read(file: Path) -> tuple[dict[str, Any], dict[str, int]]:
    with suppress(StackError):  # ROS has accepted the file, so it is for other nodes
        return read_parameter_file(file)
    return {}, {}
