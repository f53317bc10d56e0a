"""Reduces the ways in which people write vectors and matrices to lists, maps and single values."""

import re
from array import array
from collections.abc import Mapping
from typing import Any

import numpy as np
import yaml

from esns_controller.errors import StackError

_MOST_DEPTH = 4  # a list of matrices, and one to spare
_ATTRIBUTES = (("x", "y", "z", "w"), ("x", "y", "z"), ("linear", "angular"))
_BRACKETS = str.maketrans("()", "[]")
_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


def plain(raw: Any, depth: int = 0) -> Any:
    """`raw` as nested lists and dicts. What is not understood is left for the caller to refuse."""
    if isinstance(raw, float | int) or depth > _MOST_DEPTH:
        return raw
    if isinstance(raw, str):
        return _from_text(raw, depth)
    if isinstance(raw, np.ndarray | array):
        return raw.tolist()
    if isinstance(raw, Mapping):
        entries = {str(key).lower(): plain(value, depth + 1) for key, value in raw.items()}
        if len(entries) < len(raw):
            raise StackError("has a key twice, in capitals and not. Remove one.")
        return entries
    if hasattr(raw, "as_quat"):  # SciPy's rotations
        return raw.as_quat().tolist()
    for names in _ATTRIBUTES:  # ROS messages, Eigen's quaternions, named tuples
        if all(hasattr(raw, name) for name in names):
            return {name: plain(getattr(raw, name), depth + 1) for name in names}
    if hasattr(raw, "toRotationMatrix"):  # Eigen's angle and axis
        return raw.toRotationMatrix().tolist()
    if isinstance(raw, list | tuple):
        return _from_list(raw, depth)
    return raw


def _from_list(items: list[Any] | tuple[Any, ...], depth: int) -> Any:
    if all(isinstance(item, str) for item in items) and items and items[0].startswith("("):
        # YAML has cut `[(1, 2), (3, 4)]` at every comma.
        return _from_text(f"[{', '.join(items)}]", depth)
    entries = [plain(item, depth + 1) for item in items]
    if len(items) == 1 and isinstance(items[0], str) and not re.search(r"[\[{]", items[0]):
        # YAML takes `[1 2 3]` for a list of one text.
        return entries[0] if isinstance(entries[0], list) else entries
    return entries


def _from_text(text: str, depth: int) -> Any:
    text = text.strip().translate(_BRACKETS)
    if not re.search(r"[\s,;\[{]", text):
        return text
    _check_decimal_commas(text)
    inner = text[1:-1] if text[0] + text[-1] == "[]" else text
    if re.search(r"[\[\]{}]", inner):
        return _from_nested_text(text, depth)
    rows = [_words(row) for row in inner.split(";") if row.strip()]
    return rows[0] if len(rows) == 1 else rows


def _words(row: str) -> list[str]:
    """An empty word, as in `1,,2`, is kept, so that it is refused rather than skipped."""
    return [word.strip("'\"") for word in re.split(r"\s*,\s*|\s+", row.strip().removesuffix(","))]


def _from_nested_text(text: str, depth: int) -> Any:
    nesting = np.cumsum([1 if mark in "[{" else -1 for mark in re.findall(r"[\[\]{}]", text)])
    if nesting.max() + depth > _MOST_DEPTH or re.search(r"[&*]", text):
        return text
    try:
        # NumPy prints its rows with no comma between them.
        root = yaml.compose(re.sub(r"\]\s*\[", "], [", text), _Loader)
        return plain(_from_node(root), depth + 1) if isinstance(root, yaml.CollectionNode) else text
    except (yaml.YAMLError, ValueError):
        return text


def _from_node(node: yaml.Node) -> Any:
    if isinstance(node, yaml.SequenceNode):
        return [_from_node(item) for item in node.value]
    if isinstance(node, yaml.MappingNode):
        entries = {str(key.value): _from_node(value) for key, value in node.value}
        if len(entries) < len(node.value):
            raise ValueError("a key is repeated")
        return entries
    return node.value


def _check_decimal_commas(text: str) -> None:
    """`[0,5]` is two numbers, as in YAML. In `0,5` and `[0,5 1,2]` the comma is a decimal one."""
    bracketed = text.startswith("[")
    for part in re.split(r"[\[\]{}]", text):
        words = re.split(r"[,;]?\s+|;", part.strip())
        if bracketed and (len(words) == 1 or "." in part):
            continue
        for word in words:
            if re.fullmatch(r"[-+\u2212]?\d+,\d+(e[-+]?\d+)?", word.lower()):
                raise StackError(f"'{word}' has a decimal comma. Write {word.replace(',', '.')}.")
