"""The arguments and exit statuses that subcommands share."""

import argparse
import sys
from collections.abc import Callable

from esns_controller.config import load_stack
from esns_controller.config.schema import LEVELS, SOLVERS
from esns_controller.control import Controller
from esns_controller.errors import StackError
from esns_controller.files import bundled_stacks
from esns_controller.settings import Number
from esns_controller.sim.relevel import at_level

STOPPED, BAD_INPUT, INTERRUPTED = 1, 2, 130
SIGNALLED = 128  # plus the signal's number, as in a shell


def number(kind: Number) -> Callable[[str], float]:
    """An argument type that reads a number as a stack file does."""

    def parse(text: str) -> float:
        try:
            return kind.parse(text)
        except StackError as error:
            raise argparse.ArgumentTypeError(error.problem.rstrip(".")) from None

    return parse


POSITIVE = number(Number(positive=True))


def add_stack(parser: argparse.ArgumentParser) -> None:
    bundled = ", ".join(bundled_stacks())
    parser.add_argument("stack", metavar="STACK", help=f"a stack file, or one of: {bundled}")
    parser.add_argument("--level", type=str.lower, choices=LEVELS, help="replaces control.level")
    parser.add_argument("--solver", type=str.lower, choices=SOLVERS, help="replaces control.solver")


def solver_override(arguments: argparse.Namespace) -> dict[str, str]:
    return {"control.solver": arguments.solver} if arguments.solver else {}


def load_controller(arguments: argparse.Namespace) -> Controller:
    """The controller for what `add_stack` declares."""
    stack, note = at_level(load_stack(arguments.stack, solver_override(arguments)), arguments.level)
    controller = Controller(stack)
    if note:
        print(f"note: {note}", file=sys.stderr)
    return controller
