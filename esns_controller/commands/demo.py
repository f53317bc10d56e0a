"""Run the ROS 2 node and a simulated robot as two processes; write a summary and a plot."""

import argparse
from pathlib import Path

from esns_controller.commands.arguments import POSITIVE
from esns_controller.commands.outputs import make_folder
from esns_controller.control import Controller
from esns_controller.errors import StackError
from esns_controller.extras import ROS_MODULES, require_extra
from esns_controller.settings import Integer

_LAST_DOMAIN = 232  # past which DDS has no ports


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "stack",
        nargs="?",
        default="iiwa_demo",
        metavar="STACK",
        help="a stack file or a bundled stack's name (default: %(default)s)",
    )
    parser.add_argument(
        "--duration", type=POSITIVE, metavar="T", help="seconds; by default as the trajectories"
    )
    parser.add_argument(
        "--output",
        type=Path,
        default=Path("out"),
        metavar="FOLDER",
        help="where the results go (default: %(default)s)",
    )
    parser.add_argument(
        "--domain",
        type=_domain,
        metavar="ID",
        help="the ROS domain (default: a random one, never 0 or your ROS_DOMAIN_ID)",
    )


def _domain(text: str) -> int:
    try:
        return Integer(0, _LAST_DOMAIN).parse(text)
    except StackError as error:
        raise argparse.ArgumentTypeError(error.problem.rstrip(".")) from None


def execute(arguments: argparse.Namespace) -> int:
    Controller.from_file(arguments.stack)  # a wrong stack is reported before a process starts
    require_extra("ros", *ROS_MODULES)
    make_folder(arguments.output)
    from esns_controller.ros.demo import run_demo

    return run_demo(arguments.stack, arguments.output, arguments.duration, arguments.domain)
