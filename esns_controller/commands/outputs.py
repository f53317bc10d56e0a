"""Checks the files that a command will write before the work starts, and writes results."""

import argparse
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from esns_controller.errors import EsnsError
from esns_controller.sim import Log, summarise
from esns_controller.whole_file import check_writable, is_standard_output

PLOT_FORMATS = (".png", ".pdf", ".svg")


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turns a failure to write `path` into a message."""
    try:
        yield
    except BrokenPipeError:  # its reader has had enough
        raise
    except OSError as error:
        reason = error.strerror or error
        raise EsnsError(f"{path}: cannot be written ({reason}). Choose another path.") from None


def check_file(path: Path | None, inputs: Iterable[str | Path | None] = ()) -> None:
    """Raises `EsnsError` if the file cannot be written or is one of `inputs`. Changes nothing."""
    if path is None:
        return
    with writing(path):
        if any(other and _is_same(Path(other), path) for other in inputs):
            raise EsnsError(f"{path}: is used by this command already. Choose another path.")
        check_writable(path)


def _is_same(one: Path, other: Path) -> bool:
    if one.exists() and other.exists():
        return one.samefile(other)
    return os.path.realpath(one) == os.path.realpath(other)


def make_folder(path: Path) -> None:
    """Raises `EsnsError` unless files can be written in it."""
    with writing(path):
        path.mkdir(parents=True, exist_ok=True)
        if not os.access(path, os.W_OK | os.X_OK):
            raise PermissionError("Permission denied")


def add_results(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--plot", type=_plot_path, metavar="FILE.png", help="write a plot")
    parser.add_argument("--json", action="store_true", help="print the summary as JSON")


def show_results(
    log: Log, title: str, arguments: argparse.Namespace, table: Path | None = None
) -> None:
    """Writes the log to `table`, and does what `add_results` declares.

    The files come first, since the terminal may be gone. If one fails, the summary is still shown.
    """
    try:
        if table:
            with writing(table):
                log.write_csv(table)
        if arguments.plot:
            from esns_controller.sim.plot import plot_log

            with writing(arguments.plot):
                plot_log(log, arguments.plot, title)
    finally:
        summary = summarise(log)
        text = summary.to_json() if arguments.json else f"{title}: {summary}"
        print(text, file=stream_beside(table, arguments.plot))


def stream_beside(*written: Path | None) -> TextIO:
    """Where to print, so as not to spoil a file that goes to standard output."""
    return sys.stderr if any(map(is_standard_output, written)) else sys.stdout


def _plot_path(text: str) -> Path:
    if Path(text).suffix.lower() not in PLOT_FORMATS:
        raise argparse.ArgumentTypeError(f"'{text}' must end in one of {', '.join(PLOT_FORMATS)}")
    return Path(text)
