"""Finds and reads the files that users name: bundled ones, `package://` ones and their own."""

import codecs
import re
from pathlib import Path

from esns_controller.errors import StackError
from esns_controller.packages import find_package as find_package
from esns_controller.packages import resolve as resolve
from esns_controller.packages import share_directory as share_directory

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def bundled_stacks() -> dict[str, Path]:
    """The stacks that come with the package, by name."""
    return {path.stem: path for path in sorted((share_directory() / "config").glob("*.yaml"))}


def read_text(path: Path, most_bytes: int) -> str:
    """A file's text with Unix line ends, in whichever Unicode encoding it was saved."""
    try:
        with path.open("rb") as file:
            data = file.read(most_bytes + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise StackError(f"cannot be read ({reason}). Check the path.", file=str(path)) from None
    if len(data) > most_bytes:
        raise StackError(
            f"is larger than the limit of {most_bytes // 1024} KiB. Is it the right file?",
            file=str(path),
        )
    try:
        text = data.decode(encoding_of(data))
    except (UnicodeDecodeError, LookupError) as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise StackError(
            "is not Unicode text. Save it as UTF-8.", file=str(path), line=line
        ) from None
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def encoding_of(data: bytes) -> str:
    """From a file's first bytes."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    if data[1:2] == b"\0":
        return "utf-16-le"
    if data[:1] == b"\0":
        return "utf-16-be"
    declared = re.match(rb"<\?xml[^>]*encoding=[\"']([\w-]+)", data)
    # Text that could be read this far is not UTF-16, whatever it declares.
    if declared and not declared[1].lower().startswith(b"utf"):
        return declared[1].decode()
    return "utf-8"
