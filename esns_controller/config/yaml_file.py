"""Reads a ROS 2 parameter file into dotted names, keeping each one's line.

Scalars stay text. The setting's kind decides what they mean, so `axes: y` is an axis and `1e-3` a
number, whatever YAML 1.1 would make of them.
"""

import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from esns_controller.errors import StackError
from esns_controller.files import read_text

NODE_NAME = "esns_controller"
MOST_BYTES = 256 * 1024
MOST_DEPTH = 20
MOST_VALUES = 20_000  # counted with aliases expanded
_TOO_DEEP = f"nests deeper than the limit of {MOST_DEPTH} levels. Flatten it."
_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_Entry = tuple[tuple[str, ...], Any, int]  # path, value, line


def read_parameter_file(path: Path) -> tuple[dict[str, Any], dict[str, int]]:
    """The controller's parameters in the file, and the line of each, by dotted name."""
    text = read_text(path, MOST_BYTES)
    try:
        return _own_parameters(list(_Walk().entries(_compose(text), ())))
    except StackError as error:
        error.file = str(path)
        raise


def _compose(text: str) -> yaml.Node:
    # Text pasted from a web page has these. YAML takes them for letters, which shifts the nesting.
    if pasted := re.search(r"(?m)^ *\xa0|^[^#\n]*:\xa0", text):
        line = text.count("\n", 0, pasted.end()) + 1
        raise StackError("has a non-breaking space. Retype it as a plain one.", line=line)
    try:
        _check_size(text)
        root = yaml.compose(text, _Loader)
    except yaml.YAMLError as error:
        raise _syntax_error(error, text) from None
    if not isinstance(root, yaml.MappingNode):
        raise _no_parameters()
    return root


def _check_size(text: str) -> None:
    """Runs before composing, which recurses and would overflow the C stack on deep nesting."""
    depth = 0
    for count, event in enumerate(yaml.parse(text, _Loader)):
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        _check_limits(depth, count, event)


def _check_limits(depth: int, count: int, place: Any) -> None:
    if depth > MOST_DEPTH:
        raise _error_at(place, _TOO_DEEP)
    if count > MOST_VALUES:
        raise _error_at(
            place, f"has more than the limit of {MOST_VALUES} values, aliases expanded. Trim it."
        )


def _syntax_error(error: yaml.YAMLError, text: str) -> StackError:
    mark = getattr(error, "problem_mark", None)
    index = mark.line if mark else text.count("\n", 0, getattr(error, "position", 0))
    if "nesting depth" in str(error):  # a newer libyaml's own limit, met while it looks ahead
        return StackError(_TOO_DEEP, line=index + 1)
    if "\t" in "".join(text.split("\n")[index : index + 1]):
        return StackError("has a tab, which YAML forbids here. Use spaces.", line=index + 1)
    problem = getattr(error, "problem", None) or getattr(error, "reason", "")
    return StackError(
        f"is not valid YAML ({problem}). Check the indentation, quotes and brackets here.",
        line=index + 1,
    )


class _Walk:
    """Flattens a document, counting what it visits so that aliases cannot multiply it."""

    def __init__(self) -> None:
        self._visited = 0

    def entries(self, node: yaml.Node, path: tuple[str, ...], depth: int = 0) -> Iterator[_Entry]:
        self._visit(node, depth)
        if not isinstance(node, yaml.MappingNode):
            raise _error_at(node, "'<<' must be followed by an alias of a section.")
        _check_decimal_commas([part for pair in node.value for part in pair])
        seen: dict[str, int] = {}
        for key, value in sorted(node.value, key=lambda pair: pair[0].value != "<<"):
            if not isinstance(key, yaml.ScalarNode):
                raise _error_at(key, "has a key that is not a name. Check the brackets here.")
            name, line = key.value.strip(), key.start_mark.line + 1
            if name in seen:
                raise _error_at(key, f"repeats the key '{name}' of line {seen[name]}. Remove one.")
            seen[name] = line
            if name == "<<":
                for merged in value.value[::-1] if value.id == "sequence" else [value]:
                    yield from self.entries(merged, path, depth + 1)
            elif isinstance(value, yaml.MappingNode):
                yield from self.entries(value, (*path, name), depth + 1)
            else:
                yield (*path, name), self._value(value, depth + 1), line

    def _value(self, node: yaml.Node, depth: int) -> Any:
        self._visit(node, depth)
        if isinstance(node, yaml.ScalarNode):
            return None if node.tag.endswith(":null") else node.value
        if isinstance(node, yaml.MappingNode):
            return {".".join(path): value for path, value, _ in self.entries(node, (), depth)}
        _check_decimal_commas(node.value)
        return [self._value(item, depth + 1) for item in node.value]

    def _visit(self, node: yaml.Node, depth: int) -> None:
        self._visited += 1
        _check_limits(depth, self._visited, node)


def _check_decimal_commas(nodes: list[yaml.Node]) -> None:
    """In `[0,5, 1,2]` or `{gain: 1,5}` YAML splits at the comma, and the spacing gives it away."""
    pairs = list(itertools.pairwise(nodes))
    tight = [(a, b) for a, b in pairs if b.start_mark.index - a.end_mark.index == 1]
    if len(tight) == len(pairs) or any(
        "." in str(n.value) for n in nodes if isinstance(n, yaml.ScalarNode)
    ):
        return
    for whole, decimals in tight:
        scalars = isinstance(whole, yaml.ScalarNode) and isinstance(decimals, yaml.ScalarNode)
        number = f"{whole.value},{decimals.value}" if scalars else ""
        if re.fullmatch(r"[-+]?\d+,\d+", number):
            raise _error_at(
                whole,
                f"'{number}' looks like a decimal comma. Write {number.replace(',', '.')}, "
                "or put a space after the comma if they are two numbers.",
            )


def _own_parameters(entries: list[_Entry]) -> tuple[dict[str, Any], dict[str, int]]:
    """The entries meant for the controller; a file may also hold other nodes' parameters."""
    blocks: dict[str, list[_Entry]] = {}
    strays: list[_Entry] = []
    for path, value, line in entries:
        if "ros__parameters" in path[1:-1]:
            split = path.index("ros__parameters")
            node = "/".join(path[:split]).rpartition("/")[2]
            blocks.setdefault(node, []).append((path[split + 1 :], value, line))
        else:
            strays.append((path, value, line))
    if blocks and strays:
        path, _, line = strays[0]
        raise StackError("lies outside ros__parameters. Indent it.", ".".join(path), line=line)
    nodes = [name for name in blocks if name not in ("*", "**")]
    own = NODE_NAME if len(nodes) != 1 else nodes[0]
    chosen = [entry for name in blocks if name in ("*", "**", own) for entry in blocks[name]]
    if not chosen:
        raise _no_parameters()
    values = {".".join(path): value for path, value, _ in chosen}
    return values, {".".join(path): line for path, _, line in chosen}


def _no_parameters() -> StackError:
    return StackError(
        f"holds no stack. It must start with '{NODE_NAME}:' (or '/**:') and, indented under that, "
        "'ros__parameters:'."
    )


def _error_at(place: Any, problem: str) -> StackError:
    return StackError(problem, line=place.start_mark.line + 1)
