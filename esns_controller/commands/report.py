"""Summarise and plot a saved log."""

import argparse
import sys
from pathlib import Path

import numpy as np

from esns_controller.commands.outputs import add_results, check_file, show_results
from esns_controller.errors import EsnsError
from esns_controller.sim import Log, summarise
from esns_controller.sim.log_format import is_own


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", type=Path, metavar="LOG.csv", help="from `esns run --log`")
    add_results(parser)


def execute(arguments: argparse.Namespace) -> int:
    check_file(arguments.plot, [arguments.log])
    log = _in_order(Log.read_csv(arguments.log), arguments.log)
    if summarise(log).is_empty:
        raise EsnsError(
            f"{arguments.log}: has no numbers under a heading such as scale.1, error.<task> or "
            "velocity_use.<joint>, so there is nothing to report. Give a log from `esns run`."
        )
    for note in log.notes:
        print(f"note: {note}", file=sys.stderr)
    if others := [name for name in log if not is_own(name)]:
        print(f"note: {arguments.log}: does not use the columns {others!r:.200}.", file=sys.stderr)
    show_results(log, arguments.log.name, arguments)
    return 0


def _in_order(log: Log, path: Path) -> Log:
    """A spreadsheet may have sorted the rows by another column."""
    time = log["time"]
    if not np.isfinite(time).all():
        row = np.argmin(np.isfinite(time))
        raise EsnsError(f"{path}: the time of row {row + 1} is {time[row]}. Remove the row.")
    if (np.diff(time) >= 0).all():
        return log
    order = np.argsort(time)
    if not np.diff(time[order]).all():
        raise EsnsError(f"{path}: its time goes back and repeats. Give one run a file.")
    notes = [*log.notes, f"{path}: sorted its rows by time."]
    return Log({name: column[order] for name, column in log.items()}, log.stopped_by, notes)
