"""Reads a log file block by block, at 8 bytes a number, however it has been saved again."""

import array
import csv
import io
import itertools
import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np

from esns_controller.arrays import Array
from esns_controller.errors import EsnsError
from esns_controller.files import encoding_of
from esns_controller.sim.log_format import (
    LONGEST_LINE,
    MOST_BYTES,
    check_size,
    find_heading,
    is_own,
    records,
)
from esns_controller.sim.log_numbers import NumberReader, is_number

_BLOCK = 1024**2


def read_columns(path: str | Path) -> tuple[dict[str, Array], list[str]]:
    """The columns by name, and a note for each thing that was passed over."""
    try:
        with Path(path).open("rb") as raw:
            lines = _count_lines(raw, path)
            encoding = encoding_of(raw.peek()[:4]).replace("utf-8", "utf-8-sig")
            text = io.TextIOWrapper(raw, encoding, "surrogateescape", newline="")
            return _Reader(text, path, lines).read()
    except (OSError, UnicodeError, LookupError, csv.Error) as error:
        reason = getattr(error, "strerror", None) or error
        raise EsnsError(f"{path}: cannot be read ({reason}). Give a CSV log.") from None
    except MemoryError:
        raise EsnsError(f"{path}: does not fit in the memory that is free. Split it.") from None


def _count_lines(raw: IO[bytes], place: object) -> int:
    """Far quicker than reading them, so that too many are refused at once. 0 for a pipe."""
    _check_bytes(place, size := os.fstat(raw.fileno()).st_size)
    if not (size and raw.seekable()):
        return 0
    start = raw.tell()
    count = sum(block.count(b"\n") for block in iter(lambda: raw.read(_BLOCK), b""))
    raw.seek(start)
    return count


def _check_bytes(place: object, size: int) -> None:
    if size > MOST_BYTES:
        raise EsnsError(f"{place}: is past a log's limit of {MOST_BYTES >> 30} GiB. Split it.")


class _Reader:
    def __init__(self, text: IO[str], place: object, expected_lines: int) -> None:
        self._text, self._place = text, place
        self._line = self._size = 0
        self._first_block = self._block()
        self._heading = find_heading(self._first_block, place)
        names = self._names = self._heading.names
        check_size(place, expected_lines, len(names))
        self._time = names.index("time")
        own = [index for index, name in enumerate(names) if is_own(name)]
        named = [index for index, name in enumerate(names) if name]
        # These must hold numbers. Any other column that does not is someone's notes.
        self._required = own if len(own) > 1 else named
        self._optional = sorted(set(named) - set(self._required))
        self._with_text: set[int] = set()
        self._numbers, self._cells = array.array("d"), NumberReader()
        self._notes: dict[str, int] = {}  # each with the first line that it applies to

    def read(self) -> tuple[dict[str, Array], list[str]]:
        self._line = self._heading.lines
        if self._heading.recoded:
            self._notes["is not Unicode, so its names are read as Windows-1252"] = self._line
        start = itertools.islice(io.StringIO(self._first_block, newline=""), self._line, None)
        for block in itertools.chain(["".join(start)], iter(self._block, "")):
            lines = io.StringIO(block, newline="").readlines()
            check_size(self._place, self._line + len(lines), len(self._names))
            if not block.strip() or self._take_plain(block):
                self._line += len(lines)
            else:
                self._take_cells(lines)
        self._cells.check_marks(self._place)
        if not self._numbers:
            raise EsnsError(f"{self._place}: has no rows. Give a log from `esns run`.")
        table = np.frombuffer(self._numbers).reshape(-1, len(self._names))
        notes = [f"{self._place}:{line}: {note}." for note, line in self._notes.items()]
        return {self._names[index]: table[:, index] for index in self._kept()}, notes

    def _kept(self) -> list[int]:
        return sorted({*self._required, *self._optional} - self._with_text)

    def _block(self) -> str:
        return self._text.read(_BLOCK) + self._rest_of_line()

    def _rest_of_line(self) -> str:
        rest = self._text.readline(LONGEST_LINE)
        if len(rest) == LONGEST_LINE:
            raise EsnsError(
                f"{self._place}: has a line past a log's limit of {LONGEST_LINE >> 20} MiB. "
                "Is it the right file?"
            )
        return rest

    def _take_plain(self, block: str) -> bool:
        """NumPy's parser takes full rows, with numbers in every column that is kept."""
        self._size += len(block)
        _check_bytes(self._place, self._size)
        delimiter, mark = self._heading.delimiter, "."
        if delimiter != "," and "," in block:
            if "." in block:
                return False
            block, mark = block.replace(",", "."), ","
        lines, used = [line.rstrip(delimiter) for line in block.splitlines() if line], self._kept()
        widths = {line.count(delimiter) + 1 for line in lines}
        if (
            '"' in block
            or not all(lines)
            or min(widths) <= used[-1]
            or max(widths) > len(self._names)
        ):
            return False
        rows = np.full((len(lines), len(self._names)), math.nan)
        try:
            rows[:, used] = np.loadtxt(
                lines, delimiter=delimiter, comments=None, usecols=used, ndmin=2
            )
        except ValueError:
            return False
        self._numbers.frombytes(rows.tobytes())
        self._cells.decimal_marks.update(mark if "." in block else "")
        return True

    def _take_cells(self, lines: list[str]) -> None:
        # A quoted note may run on past the block's last line.
        source: Iterator[str] = itertools.chain(lines, iter(self._rest_of_line, ""))
        reader, before = records(source, self._heading.delimiter), self._line
        for cells in reader:
            self._line = before + reader.line_num
            if "".join(cells).strip():
                self._take_row(cells)
            if reader.line_num >= len(lines):
                break

    def _take_row(self, cells: list[str]) -> None:
        count, line = len(self._names), self._line
        padded = cells + [""] * (count - len(cells))
        row: list[float | None] = [math.nan] * count
        for index in self._required:
            row[index] = self._cells.read(padded[index], line)
        if cells[0].lstrip().startswith("# ") or self._is_remark(row, padded):
            self._notes.setdefault("passed over a line of text, and any others", line)
            return
        self._check_length(cells)
        for index in self._required:
            if row[index] is None or (index == self._time and not cells[index].strip()):
                raise EsnsError(
                    f"{self._place}:{line}: {cells[index]!r:.40} under '{self._names[index]}' is "
                    "not a number. Correct it, or remove the line."
                )
            if not cells[index].strip():
                self._notes.setdefault("took an empty cell, and any others, as unknown", line)
        for index in set(self._optional) - self._with_text:
            row[index] = NumberReader().read(padded[index], line)
            if row[index] is None:
                self._with_text.add(index)
                self._notes[f"passed over the column {self._names[index]!r:.40}, as text"] = line
        self._numbers.extend([math.nan if value is None else value for value in row])

    def _is_remark(self, row: list[float | None], cells: list[str]) -> bool:
        if cells[self._time].strip().lower() == "time":
            raise EsnsError(f"{self._place}:{self._line}: starts a second log. Give one a file.")
        numbers = (index for index in self._required if row[index] is not None)
        return not any(cells[index].strip() for index in numbers)

    def _check_length(self, cells: list[str]) -> None:
        """Notes may follow the numbers, with or without a heading, or be left off."""
        needed, count = self._required[-1] + 1, len(self._names)
        after = [cell for cell in cells[needed:] if cell.strip()]
        surplus = "".join(cells[count:]).strip()
        if len(cells) < needed:
            remedy = "It is cut short. Remove the line."
        elif surplus and is_number(after[0]):
            remedy = "If its numbers have decimal commas, save it with semicolons between them."
        else:
            if surplus:
                self._notes.setdefault("passed over text after the last column", self._line)
            return
        problem = f"has {len(cells)} values for {count} columns"
        raise EsnsError(f"{self._place}:{self._line}: {problem}. {remedy}")
