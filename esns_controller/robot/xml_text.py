"""Reads a URDF, SRDF or xacro file into XML elements that know their line."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree
from xml.parsers import expat

from esns_controller.errors import StackError, suggest
from esns_controller.files import read_text
from esns_controller.robot.xacro_runner import expand

MOST_BYTES = 8 * 1024 * 1024
MOST_DEPTH = 64
MOST_ELEMENTS = 100_000
_XACRO = re.compile(r"""<xacro:|=\s*["'][^"'<>]*\$\{""")


class Element(ElementTree.Element):
    line = 0


class Source(NamedTuple):
    text: str
    generated: bool  # by xacro, so that its lines are not the file's
    unused_arguments: dict[str, str]  # each with a remedy


def read_xml(path: Path, arguments: Mapping[str, str], key: str) -> Source:
    """The text of a URDF or SRDF file, expanded if it is xacro. `key` holds the arguments."""
    text = _without_declaration(read_text(path, MOST_BYTES))
    bare = re.sub(r"(?s)<!--.*?(-->|\Z)", "", text)
    if not _XACRO.search(bare) and not (path.suffix == ".xacro" and "$(" in bare):
        return Source(text, False, dict.fromkeys(arguments, "It has no xacro in it."))
    parse_xml(text, str(path))  # the same limits and messages as for a plain file
    text, asked = expand(text, path, arguments, key, MOST_BYTES)
    return Source(text, True, {n: suggest(n, asked) for n in arguments if n not in asked})


def parse_xml(text: str, file: str) -> Element:
    """The root element. Entities are refused, since they can multiply a small file."""
    if len(text) > MOST_BYTES:
        raise StackError(f"is larger than the limit of {MOST_BYTES // 1024} KiB.", file=file)
    builder = ElementTree.TreeBuilder(element_factory=Element)
    parser = expat.ParserCreate()
    depth = count = 0

    def refuse(problem: str) -> StackError:
        return StackError(problem, file=file, line=parser.CurrentLineNumber)

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth, count
        depth, count = depth + 1, count + 1
        if depth > MOST_DEPTH or count > MOST_ELEMENTS:
            raise refuse(f"is past the limit of {MOST_DEPTH} levels or {MOST_ELEMENTS} elements.")
        builder.start(tag, attributes).line = parser.CurrentLineNumber  # type: ignore[attr-defined]

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag)

    def entity(*_: object) -> None:
        raise refuse("declares an XML entity. Use a xacro property instead.")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.EntityDeclHandler, parser.CharacterDataHandler = entity, builder.data
    try:
        parser.Parse(_without_declaration(text), True)
    except expat.ExpatError as error:
        problem = f"is not valid XML ({expat.ErrorString(error.code)}). Check the tags and quotes."
        raise StackError(problem, file=file, line=error.lineno) from None
    return builder.close()  # type: ignore[return-value]


def _without_declaration(text: str) -> str:
    """The text is decoded already, so a declared encoding could only mislead the parser."""
    return re.sub(r"\A(\s*)<\?xml\s[^>]*>", r"\1", text)
