"""Experiment 1: the star at constant orientation, at velocity, acceleration and torque level."""

import importlib.util
import sys
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from esns_controller.config.schema import LEVELS
from esns_controller.control import Controller
from esns_controller.paper.runs import column, common_time, nest_curves, run, table
from esns_controller.sim import Log, summarise
from esns_controller.sim.disturbances import Disturbances
from esns_controller.sim.plot import draw_curves, draw_scales, draw_uses, figure

STACK = "iiwa_star_pose"
# These stand in for the real arm, whose model is never exact.
WRONG_MODELS = {  # what the controller does not know, and the rotors' inertia, which it does
    "1 kg": (Disturbances(payload=1.0), None),
    "1 kg, friction": (Disturbances(payload=1.0, friction=0.5), None),
    "1 kg, friction, rotors": (Disturbances(payload=1.0, friction=0.5), 0.05),
}


def repeat(folder: Path, duration: float | None) -> str:
    logs = {level: run(f"{STACK}, {level}", _controller(level), duration) for level in LEVELS}
    physical = _in_mujoco(duration)
    _plot_joints(folder / "1_joints.png", logs)
    _plot_tracking(folder / "1_tracking.png", logs, physical)
    apart = np.abs(logs["torque"].table("position") - logs["acceleration"].table("position")).max()
    heading = ["level", "mean s", "least s", "error, mm", "error, mrad"]
    heading += ["position", "velocity", "acceleration", "elbow"]
    rows = [_row(level, log) for level, log in logs.items()]
    rows += [_row(f"torque in MuJoCo: {label}", log) for label, log in physical.items()]
    return "\n\n".join(
        [
            f"### Experiment 1: {STACK}",
            "The largest errors, and the most that is used of each kind of limit.",
            table(heading, rows),
            f"With an exact model, torque level is within {apart:.1e} rad of acceleration level.",
        ]
    )


def _controller(level: str, rotor_inertia: float | None = None) -> Controller:
    return Controller.from_file(
        STACK, {"control.level": level, "robot.rotor_inertia": rotor_inertia}
    )


def _in_mujoco(duration: float | None) -> dict[str, Log]:
    if importlib.util.find_spec("mujoco") is None:
        print("note: the runs with a wrong model need the `sim` extra.", file=sys.stderr)
        return {}
    from esns_controller.sim.mujoco_plant import MujocoPlant

    logs = {}
    for label, (disturbances, rotor_inertia) in WRONG_MODELS.items():
        controller = _controller("torque", rotor_inertia)
        plant = MujocoPlant(controller, disturbances)
        logs[label] = run(f"{STACK}, torque in MuJoCo, {label}", controller, duration, plant)
    return logs


def _row(label: str, log: Log) -> list[str]:
    summary = summarise(log)
    uses = [max(summary.joint_use[k].values()) for k in ("position", "velocity", "acceleration")]
    return [
        label,
        f"{summary.scales['1']['mean']:.4f}",
        f"{summary.scales['1']['least']:.3f}",
        f"{1e3 * summary.errors['hand']['most']:.2f}",
        f"{1e3 * summary.orientation_errors['hand']['most']:.2f}",
        *(f"{use:.1%}" for use in (*uses, summary.task_use["velocity"]["elbow"])),
    ]


def _plot_joints(path: Path, logs: Mapping[str, Log]) -> None:
    title = "Experiment 1: joints and elbow, with the limits at -1 and 1"
    with figure(path, title, 4, len(logs), (4.6, 2.2)) as grid:
        for axes, (level, log) in zip(grid.T, logs.items(), strict=True):
            time = log["time"]
            draw_uses(axes[0], f"Position, {level} level", time, log.group("position_use"))
            draw_uses(axes[1], "Velocity", time, log.group("velocity_use"))
            if level == "torque":
                draw_curves(axes[2], "Torque (Nm)", time, log.group("effort"))
            else:
                draw_uses(axes[2], "Acceleration", time, log.group("acceleration_use"))
            draw_uses(axes[3], "Elbow velocity along y", time, log.group("task_velocity_use"))


def _plot_tracking(path: Path, exact: Mapping[str, Log], wrong: Mapping[str, Log]) -> None:
    models = {"exact model": exact} | ({"torque level in MuJoCo": wrong} if wrong else {})
    with figure(path, "Experiment 1: scale and errors", 3, len(models), (6.5, 2.2)) as grid:
        nest_curves(grid)
        for axes, (model, logs) in zip(grid.T, models.items(), strict=True):
            time, turn = common_time(logs), column(logs, "orientation_error.hand", 1e3)
            draw_scales(axes[0], f"Scale, {model}", time, column(logs, "scale.1"))
            draw_curves(axes[1], "Position error (mm)", time, column(logs, "error.hand", 1e3))
            draw_curves(axes[2], "Orientation error (mrad)", time, turn)
