"""Simulate a stack without ROS, and summarise the run."""

import argparse
import dataclasses
import sys
from pathlib import Path

from esns_controller.commands.arguments import (
    POSITIVE,
    SIGNALLED,
    STOPPED,
    add_stack,
    load_controller,
    number,
)
from esns_controller.commands.outputs import add_results, check_file, show_results
from esns_controller.control import Controller
from esns_controller.errors import EsnsError
from esns_controller.extras import require_extra
from esns_controller.held_signals import signals_held
from esns_controller.settings import Number
from esns_controller.sim import IdealPlant, Plant, simulate
from esns_controller.sim.disturbances import Disturbances
from esns_controller.sim.sensors import without_clouds
from esns_controller.sim.tour import RATES, StreamedTour, input_tasks, with_tour


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_stack(parser)
    parser.add_argument(
        "--duration",
        type=POSITIVE,
        metavar="T",
        help="seconds; by default until the trajectories end or, without any, the robot rests",
    )
    parser.add_argument(
        "--tour",
        action="store_true",
        help="send each input target to two places nearby and back; else it holds still",
    )
    parser.add_argument(
        "--stream",
        type=number(Number(*RATES)),
        metavar="HZ",
        help="send that tour as a stream of poses at this rate, with jitter and no velocities",
    )
    parser.add_argument("--log", type=Path, metavar="FILE.csv", help="write one row a cycle")
    add_results(parser)
    parser.add_argument(
        "--plant",
        type=str.lower,
        choices=("ideal", "mujoco"),
        default="ideal",
        help="the simulated robot (default: %(default)s)",
    )
    _add_disturbances(parser)


def _add_disturbances(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("with --plant mujoco, unknown to the controller").add_argument
    amount, hand = number(Number(0)), "(default: the first task's frame)"
    add("--payload", type=amount, metavar="KG", help="a mass that the robot carries")
    add("--payload-frame", metavar="FRAME", help=f"where {hand}")
    add("--friction", type=amount, metavar="NM", help="dry friction in every joint")
    add("--damping", type=amount, metavar="NMS", help="viscous friction, for each rad/s")
    add("--armature", type=amount, metavar="KGM2", help="inertia of every joint's drive")
    add("--push", type=number(Number()), nargs=3, metavar=("X", "Y", "Z"), help="a force in N")
    add("--push-frame", metavar="FRAME", help=f"where {hand}")
    add("--push-start", type=amount, metavar="T", help=f"s (default: {Disturbances.push_start})")
    add(
        "--push-duration",
        type=POSITIVE,
        metavar="T",
        help=f"s (default: {Disturbances.push_duration})",
    )


def execute(arguments: argparse.Namespace) -> int:
    controller = load_controller(arguments)
    blind, note = without_clouds(controller.stack)
    if note:
        controller = Controller(blind, controller.robot.description)
        print(f"note: {note}", file=sys.stderr)
    stream = StreamedTour(controller, arguments.stream) if arguments.stream else None
    if arguments.tour and not stream:
        controller = Controller(with_tour(controller), controller.robot.description)
    control = controller.stack.control
    inputs = [controller.stack.file, controller.robot.description.file]
    check_file(arguments.log, inputs)
    check_file(arguments.plot, [*inputs, arguments.log])
    name = Path(arguments.stack).stem
    disturbances = _disturbances(arguments)
    plant = _plant(arguments.plant, controller, disturbances)
    title = f"{name} at {control.level} level, {control.solver}, {arguments.plant} plant"
    title += f", poses at {arguments.stream:g} Hz" if stream else ""
    with signals_held(deliver=False) as hold:
        log = simulate(
            controller,
            plant,
            arguments.duration,
            max(disturbances.push_end, stream.duration if stream else 0.0),
            each_cycle=stream.send if stream else None,
            progress=name,
            interrupted=lambda: bool(hold.received),
        )
        show_results(log, title, arguments, arguments.log)
    if control.level == "velocity" and control.acceleration_limits == "second_order":
        print("note: control.acceleration_limits drops them at this level.", file=sys.stderr)
    if not stream and (waiting := ", ".join(map(repr, input_tasks(controller)))):
        print(f"note: no target was sent to {waiting}. Add --tour to send some.", file=sys.stderr)
    if log.stopped_by is not None:
        print(f"esns run: stopped early: {log.stopped_by}", file=sys.stderr)
    if hold.received:
        return SIGNALLED + hold.received
    return 0 if log.stopped_by is None else STOPPED


def _disturbances(arguments: argparse.Namespace) -> Disturbances:
    names = (field.name for field in dataclasses.fields(Disturbances))
    given = {name: value for name in names if (value := getattr(arguments, name)) is not None}
    for name in given:
        flag, subject = f"--{name.replace('_', '-')}", name.partition("_")[0]
        if arguments.plant != "mujoco":
            raise EsnsError(f"{flag} needs physics. Add --plant mujoco.")
        if subject not in given:
            raise EsnsError(f"{flag} does nothing alone. Add --{subject}.")
    return Disturbances(**given)


def _plant(kind: str, controller: Controller, disturbances: Disturbances) -> Plant:
    if kind == "ideal":
        return IdealPlant(controller)
    require_extra("sim", "mujoco")
    from esns_controller.sim.mujoco_plant import MujocoPlant

    return MujocoPlant(controller, disturbances)
