"""Write a commented stack for your own robot."""

import argparse
import functools
import os
import shlex
from pathlib import Path

from esns_controller.commands.outputs import check_file, stream_beside, writing
from esns_controller.commands.starter import draft_stack, render_stack
from esns_controller.errors import EsnsError
from esns_controller.whole_file import is_stream, write_text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("robot", metavar="ROBOT.urdf", help="a URDF or xacro file, or package://")
    parser.add_argument("--tip", required=True, metavar="FRAME", help="the link to steer")
    parser.add_argument(
        "--output",
        "-o",
        type=Path,
        metavar="STACK.yaml",
        help="never overwritten (default: ROBOT.yaml in this folder)",
    )
    parser.add_argument(
        "--xacro-argument",
        type=_assignment,
        action="append",
        default=[],
        metavar="NAME:=VALUE",
        help="may be repeated",
    )


def execute(arguments: argparse.Namespace) -> int:
    name = Path(arguments.robot).name.removesuffix(".xacro").removesuffix(".urdf")
    output = arguments.output or Path(f"{name}.yaml")
    with writing(output):
        if os.path.lexists(output) and not is_stream(output):
            raise EsnsError(f"{output}: exists already. Remove it, or give another --output.")
    check_file(output)
    draft = draft_stack(arguments.robot, arguments.tip, dict(arguments.xacro_argument))
    text = render_stack(draft)
    with writing(output):
        write_text(output, text, overwrite=False)
    say = functools.partial(print, file=stream_beside(output))
    say(f"Wrote {output}: {len(draft.joints)} joints move '{arguments.tip}'.")
    for note in draft.notes:
        say(f"note: {note}")
    stack = shlex.quote(f"./{output}" if str(output).startswith("-") else str(output))
    say(f"Next: `esns run {stack} --tour` moves it, and `esns view {stack}` lets you drag it.")
    return 0


def _assignment(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (equals and name.removesuffix(":")):
        raise argparse.ArgumentTypeError(f"'{text}' is not NAME:=VALUE")
    return name.removesuffix(":"), value
