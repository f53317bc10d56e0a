"""Gazebo's world: its step must divide the cycle, and its floor must not be in the stack's way."""

import math
import os
import shutil
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from esns_controller.config import Stack
from esns_controller.control import Controller
from esns_controller.errors import StackError
from esns_controller.files import read_text, share_directory

_SECOND = 10**9  # ns, in which Gazebo counts
_USUAL_STEP = 10**6  # ns; Gazebo's default, and the longest that we choose
_RATES = range(10, 20001)
_RATE_TOLERANCE = 1e-4
_LARGEST_WORLD = 64 * 1024 * 1024  # bytes
_LINK_RADIUS = 0.15  # m that a link is taken to reach below its frame
_LONGEST_REHEARSAL = 60.0  # s of the stack's time
_LOOKS_A_SECOND = 50


def own_world(controller: Controller) -> tuple[str, list[str]]:
    """The bundled world, fitted to the stack, and what the user should be told."""
    rate = controller.stack.control.rate
    _require_rate(controller.stack, [round(rate)], "ros2_control takes whole rates only")
    steps = math.ceil(_SECOND / rate / _USUAL_STEP)
    # Rounded up, or else the cycle would wait for one more step. Gazebo drops the half ns.
    step = math.ceil(_SECOND / rate / steps) + 0.5
    floor = min(0.0, _lowest_height(controller) - _LINK_RADIUS)
    world = ElementTree.parse(share_directory() / "config" / "gazebo" / "world.sdf").getroot()
    for path, text in (("max_step_size", f"{step / _SECOND:.10f}"), ("pose", f"0 0 {floor} 0 0 0")):
        next(world.iter(path)).text = text
    note = f"The stack takes the robot near or below z = 0, so the floor is at {floor:.2f} m."
    return ElementTree.tostring(world, encoding="unicode"), [note] * (floor < 0)


def check_users_world(stack: Stack, name: str) -> list[str]:
    """Refuses a rate that this world cannot keep. Returns what the user should be told."""
    file = _find(name)
    step = _step_of(file) if file else None
    if step is None:
        return [f"The step of {name} could not be read. The cycle must be a whole number of them."]
    rates = [rate for rate in _RATES if abs(_actual_rate(rate, step) / rate - 1) < _RATE_TOLERANCE]
    reason = f"a cycle must be a whole number of the {step / 1e6:g} ms steps of {name}"
    _require_rate(stack, rates, reason, ", or change its max_step_size")
    return []


def _actual_rate(rate: int, step: int) -> float:
    """gz_ros2_control runs a cycle in the first step by which a period has passed."""
    return _SECOND / (step * math.ceil(_SECOND // rate / step))


def _require_rate(stack: Stack, rates: list[int], reason: str, or_else: str = "") -> None:
    if (rate := stack.control.rate) in rates:
        return
    nearest = min(rates, key=lambda other: abs(other - rate), default=None)
    remedy = f"Give rate:={nearest}{or_else}." if nearest else "Change its max_step_size."
    with stack.locating_errors("control.rate"):
        raise StackError(f"is {rate:g}, but {reason}. {remedy}")


def _find(name: str) -> Path | None:
    """Where `gz sim` looks, short of the internet."""
    folders = [Path(), *_search_path("GZ_SIM_RESOURCE_PATH")]
    installed = _search_path("GZ_CONFIG_PATH")
    if program := shutil.which("gz"):
        installed.append(Path(program).resolve().parents[1] / "share" / "gz")
    folders += [worlds for share in installed for worlds in share.glob("gz-sim*/worlds")]
    return next(filter(os.path.isfile, (folder / name for folder in folders)), None)


def _search_path(variable: str) -> list[Path]:
    return [Path(entry) for entry in os.environ.get(variable, "").split(os.pathsep) if entry]


def _step_of(file: Path) -> int | None:
    """In ns. Gazebo takes the first <physics>. It also reads templates, which we cannot."""
    try:
        world = ElementTree.fromstring(read_text(file, _LARGEST_WORLD).strip())
        physics = world.find("world/physics")
        text = None if physics is None else physics.findtext("max_step_size")
        step = _USUAL_STEP if text is None else int(float(text) * _SECOND)
    except (ElementTree.ParseError, ValueError, OverflowError):
        return None
    return step if step > 0 else None


def _lowest_height(controller: Controller) -> float:
    """Of the links that can rise and sink, while the stack runs its trajectories unprompted."""
    robot = controller.robot
    command = controller.reset(controller.initial_position)
    frames = [robot.frame(name) for name in robot.description.links]
    heights = []
    for posture in (command.position + 0.1 * np.sin(1.0 + np.arange(robot.size)), command.position):
        robot.update(posture, command.velocity)
        heights.append(np.array([frame.pose().translation[2] for frame in frames]))
    rises = np.abs(heights[0] - heights[1]) > 1e-6
    lowest = heights[1][rises].min(initial=math.inf)
    frames = [frame for frame, moves in zip(frames, rises, strict=True) if moves]
    stride = math.ceil(1 / _LOOKS_A_SECOND / controller.period)
    for _ in range(round(_LONGEST_REHEARSAL / controller.period / stride)):
        if all(trajectory.finished for trajectory in controller.trajectories):
            break
        for _ in range(stride):
            command = controller.step(command.position, command.velocity)
        lowest = min([lowest, *(frame.pose().translation[2] for frame in frames)])
    return float(lowest)
