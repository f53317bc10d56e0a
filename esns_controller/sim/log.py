"""A run as a table, and that table as a CSV file. docs/cli.md lists the columns."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from esns_controller.arrays import Array
from esns_controller.sim.log_format import check_size
from esns_controller.sim.log_reader import read_columns
from esns_controller.whole_file import whole_file

_NUMBERS_A_WRITE = 50_000


class Log(Mapping[str, Array]):
    """Columns by name, with one row a cycle. A name is `kind` or `kind.<the user's name>`.

    `stopped_by` says why the run ended early, if it did. A file keeps only the `stopped` column.
    `notes` say what was passed over in the file that it was read from.
    """

    def __init__(
        self, columns: Mapping[str, Array], stopped_by: str | None = None, notes: Sequence[str] = ()
    ) -> None:
        self._columns, self.stopped_by, self.notes = dict(columns), stopped_by, list(notes)

    def __getitem__(self, name: str) -> Array:
        return self._columns[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def group(self, kind: str) -> dict[str, Array]:
        """The columns of one kind, such as "position", by joint, priority or task."""
        prefix = f"{kind}."
        return {n.removeprefix(prefix): c for n, c in self.items() if n.startswith(prefix)}

    def table(self, kind: str) -> Array:
        """The columns of one kind side by side."""
        return np.column_stack(list(self.group(kind).values()))

    def write_csv(self, path: str | Path) -> None:
        """Whole or not at all. Numbers keep all their digits."""
        length = max(map(len, self.values()))
        check_size(path, length + 1, len(self))  # or it could not be opened again
        step = _NUMBERS_A_WRITE // len(self) + 1
        with whole_file(path) as file:
            file.write(f"{','.join(map(_as_text, self))}\n".encode())
            for start in range(0, length, step):
                rows = np.column_stack([column[start : start + step] for column in self.values()])
                lines = (f"{','.join(map(repr, row))}\n" for row in rows.tolist())
                file.write("".join(lines).encode())

    @classmethod
    def read_csv(cls, path: str | Path) -> "Log":
        """Needs only a `time` column, so that logs with fewer or more columns open too."""
        columns, notes = read_columns(path)
        stopped = "stopped" in columns and (columns["stopped"] > 0).any()
        return cls(columns, "the log does not keep the reason" if stopped else None, notes)


def _as_text(name: str) -> str:
    """A name starts with its kind, so it is no formula unless a spreadsheet splits it.

    Some split at semicolons or spaces, which the csv module would leave unquoted.
    """
    return name if re.fullmatch(r"[\w.]+", name) else '"{}"'.format(name.replace('"', '""'))
