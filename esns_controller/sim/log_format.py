"""What a log file may hold, and how its heading is found after other programs have saved it."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from esns_controller.errors import EsnsError

# All are above what the longest run records.
MOST_LINES, MOST_COLUMNS, MOST_NUMBERS = 20_000_000, 20_000, 300_000_000
MOST_BYTES, LONGEST_LINE = 8 * 1024**3, 8 * 1024**2
_MOST_TITLE_LINES = 100
_DELIMITERS = ",;\t| "
_OWN = re.compile(
    r"time|stopped|(position|velocity|effort|scale|(orientation_)?error|(target_)?[xyz]|margin"
    r"|(angular_)?speed|task_(angular_)?speed_use"
    r"|(force|torque)_[xyz]|wanted_force"
    r"|blocked|detour|(task_)?(position|velocity|acceleration|jerk|effort(_rate)?)_use)\..+",
    re.IGNORECASE | re.DOTALL,
)


@dataclass(frozen=True)
class Heading:
    names: list[str]
    delimiter: str
    lines: int  # up to its end, with any title above it
    recoded: bool  # whether it was not Unicode


def is_own(name: str) -> bool:
    """Whether a run writes such a column."""
    return _OWN.fullmatch(name) is not None


def check_size(place: object, lines: int, columns: int) -> None:
    for amount, most, what in (
        (columns, MOST_COLUMNS, "columns"),
        (lines, MOST_LINES, "lines"),
        (lines * columns, MOST_NUMBERS, "numbers"),
    ):
        if amount > most:
            raise EsnsError(f"{place}: is past a log's limit of {most:,} {what}. Split it.")


def records(lines: Iterator[str], delimiter: str) -> Any:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def find_heading(start: str, place: object) -> Heading:
    """Of the first lines, read with each delimiter, the one that has most of a log's names."""
    found = [heading for mark in _DELIMITERS for heading in _candidates(start, mark)]
    if not found:
        if re.search("[\0\udc80-\udcff]", start[:1000]):
            raise EsnsError(f"{place}: cannot be read (it is not text). Save it as CSV.")
        raise EsnsError(f"{place}: has no `time` column. Give a log from `esns run`.")
    heading = max(found, key=lambda each: (sum(map(is_own, each.names)), -each.lines))
    check_size(place, 1, len(heading.names))
    for name, count in Counter(filter(is_own, heading.names)).items():
        if count > 1:
            raise EsnsError(f"{place}:{heading.lines}: has two columns '{name}'. Remove one.")
    return heading


def _candidates(start: str, delimiter: str) -> Iterator[Heading]:
    reader = records(io.StringIO(start, newline=""), delimiter)
    try:
        for cells in itertools.islice(reader, _MOST_TITLE_LINES):
            if any(cell.strip(" \t\xa0#'").lower() == "time" for cell in cells):
                text = list(map(_as_unicode, cells[: MOST_COLUMNS + 1]))
                recoded = text != cells[: len(text)]
                yield Heading(list(map(_name, text)), delimiter, reader.line_num, recoded)
    except csv.Error:  # such as a whole line taken for one cell
        return


def _as_unicode(cell: str) -> str:
    if re.search("[\udc80-\udcff]", cell):
        return cell.encode("utf-8", "surrogateescape").decode("cp1252", "replace")
    return cell


def _name(cell: str) -> str:
    name = cell.strip().lstrip("# ")  # NumPy starts its heading with a #
    if len(name) > 1 and name[0] == name[-1] == "'":
        name = name[1:-1]
    kind, dot, rest = name.partition(".")
    name = kind.lower().replace(" ", "_") + dot + rest
    return name if is_own(name) else cell.strip()
