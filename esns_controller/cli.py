"""The `esns` command. Each subcommand is a module of `commands`."""

import argparse
import errno
import io
import os
import signal
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, NoReturn

from esns_controller import _core
from esns_controller.commands import check, demo, init, paper, report, run, view
from esns_controller.commands.arguments import BAD_INPUT, INTERRUPTED
from esns_controller.errors import EsnsError, StackWarning

_COMMANDS = (demo, init, check, view, run, report, paper)
_OUTPUT_GONE = (errno.EPIPE, errno.EIO, errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(BAD_INPUT, f"{self.prog}: error: {message}. See `{self.prog} --help`.\n")


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns the exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a name may not fit the terminal's encoding
            stream.reconfigure(errors="backslashreplace")
    given = _parser().parse_args(arguments)
    try:
        with _plain_warnings():
            status = given.execute(given)
        sys.stdout.flush()
    except EsnsError as error:
        print(f"esns {given.command}: error: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        if arguments is None:
            _end_quietly()
        return INTERRUPTED
    except OSError as error:
        if error.errno not in _OUTPUT_GONE:
            raise
        if error.errno != errno.EPIPE:  # which is no fault, as in `esns check STACK | head`
            with suppress(OSError):
                print(f"esns {given.command}: error: {error.strerror}.", file=sys.stderr)
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    if arguments is None:
        _end_quietly()
    return status


def _end_quietly() -> None:
    """Another Ctrl-C while Python shuts down would print a traceback."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)


@contextmanager
def _plain_warnings() -> Iterator[None]:
    """Prints each of a stack's warnings once, however often its controller is built."""
    shown: set[str] = set()
    show_other = warnings.showwarning

    def show(message: Warning | str, *details: Any, **named: Any) -> None:
        if not isinstance(message, StackWarning):
            show_other(message, *details, **named)
        elif (line := " ".join(str(message).splitlines())) not in shown:
            shown.add(line)
            print(f"warning: {line}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("always", StackWarning)
        warnings.showwarning = show
        yield


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="esns", description="Strict task priorities and hard limits for robots.")
    parser.add_argument("--version", action="version", version=f"%(prog)s {_core.VERSION}")
    subcommands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for command in _COMMANDS:
        name, purpose = command.__name__.rpartition(".")[2], command.__doc__
        subcommand = subcommands.add_parser(name, help=purpose, description=purpose)
        command.add_arguments(subcommand)
        subcommand.set_defaults(execute=command.execute)
    return parser
