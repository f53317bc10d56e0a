"""Reads numbers as spreadsheets write them, and notices when a mark could mean two things."""

import math
import re

from esns_controller.errors import EsnsError

_MISSING = ("", "na", "n/a", "#n/a")
_OTHER = {".": ",", ",": "."}
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[-+]?\d{1,3}([.,' \xa0\u202f])\d{3}(\1\d{3})*(?!\1)[.,]\d+")


class NumberReader:
    """For one file. `decimal_marks` are those that it has surely used."""

    def __init__(self) -> None:
        self.decimal_marks: set[str] = set()
        self._doubtful: dict[str, tuple[str, int]] = {}  # by mark: the first such cell, its line

    def read(self, cell: str, line: int) -> float | None:
        """NaN for an empty cell, and None for text."""
        text = cell.strip().strip("'").replace("\u2212", "-")
        if (value := _float(text)) is None:
            if text.lower() in _MISSING:
                return math.nan
            if grouped := _GROUPED.fullmatch(text):
                text = text.replace(grouped[1], "")
            if (value := _float(text.replace(",", "."))) is None:
                return None
        mark = "," if "," in text else "."
        if mark not in self.decimal_marks and mark in text:
            if _MAYBE_THOUSANDS.fullmatch(text):
                self._doubtful.setdefault(mark, (text, line))
            else:
                self.decimal_marks.add(mark)
        return value

    def check_marks(self, place: object) -> None:
        """`1,234` among decimal points may well be a thousand."""
        for mark, (text, line) in self._doubtful.items():
            if self.decimal_marks == {_OTHER[mark]}:
                raise EsnsError(
                    f"{place}:{line}: '{text}' has another mark than the other numbers, so it may "
                    "be thousands. Save the log without thousands separators."
                )


def is_number(cell: str) -> bool:
    return _float(cell.replace(",", ".")) is not None


def _float(text: str) -> float | None:
    try:
        return None if "_" in text else float(text)
    except ValueError:
        return None
