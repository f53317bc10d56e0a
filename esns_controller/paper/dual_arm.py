"""Experiment 3: three priorities on the mobile dual-arm robot, and the cost of each variant."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from esns_controller.arrays import Array
from esns_controller.control import Controller
from esns_controller.paper.runs import run, table
from esns_controller.paper.variants import EVERY, Comparison
from esns_controller.sim import Log, summarise
from esns_controller.sim.plot import draw_curves, draw_scales, draw_uses, figure

STACK = "dual_arm"
DEFAULTS = {"control.shaping": None, "control.acceleration_limits": None}
_TRACKED = ("base", "left_hand", "right_hand")
_JOINTS_COMPARED = 3
_SAME = 1e-8  # rad/s or m/s
_SMOOTHING = 8  # comparisons


def repeat(folder: Path, duration: float | None) -> str:
    basic = Controller.from_file(STACK, {"control.solver": "basic"})
    comparison = Comparison(basic)
    logs = {
        "basic": run(f"{STACK}, every variant", basic, duration, each_cycle=comparison),
        "fast_opt": run(f"{STACK}, fast_opt", Controller.from_file(STACK), duration),
        "our defaults": run(f"{STACK}, defaults", Controller.from_file(STACK, DEFAULTS), duration),
    }
    _plot_joints(folder / "3_joints.png", logs["basic"], logs["our defaults"])
    _plot_tasks(folder / "3_tasks.png", logs)
    _plot_variants(folder / "3_variants.png", comparison, basic.joint_names)
    heading = ["run", "mean s: 1, 2, 3", "least s: 1, 2, 3", "error, mm: base, left, right"]
    heading += ["elbows past limits, mm: left, right", "cycles with a jump"]
    return "\n\n".join(
        [
            f"### Experiment 3: {STACK}",
            "In a jump, a joint's velocity changes by more than half of its limit in one cycle.",
            table(heading, [_row(label, log) for label, log in logs.items()]),
            f"Every variant on the same {len(comparison.times)} problems, one in {EVERY} of the "
            "`basic` run:",
            _variants_table(comparison),
        ]
    )


def _row(label: str, log: Log) -> list[str]:
    summary = summarise(log)
    jumps = (np.abs(np.diff(log.table("velocity_use"), axis=0)) > 0.5).any(axis=1)
    return [
        label,
        *(", ".join(f"{s[k]:.3f}" for s in summary.scales.values()) for k in ("mean", "least")),
        ", ".join(f"{1e3 * summary.errors[task]['most']:.1f}" for task in _TRACKED),
        ", ".join(f"{1e3 * max(0.0, -margin):.2f}" for margin in summary.margins.values()),
        f"{jumps.sum()} of {summary.cycles}",
    ]


def _variants_table(comparison: Comparison) -> str:
    heading = ["variant", "mean iterations", "most", "mean time, us", "times as fast as basic"]
    basic = np.mean(comparison.answers["basic"].seconds)
    rows = [
        [
            name,
            f"{np.mean(answers.iterations):.2f}",
            f"{max(answers.iterations)}",
            f"{1e6 * np.mean(answers.seconds):.0f}",
            f"{basic / np.mean(answers.seconds):.2f}",
            f"{(np.abs(comparison.difference(name)).max(axis=1) > _SAME).sum()}",
            f"{np.abs(comparison.difference(name)).max():.1e}",
        ]
        for name, answers in comparison.answers.items()
    ]
    return table([*heading, f"u not within {_SAME:g} of basic's", "by at most"], rows)


def _plot_joints(path: Path, log: Log, with_defaults: Log) -> None:
    rows = (
        ("position, basic", log, "position_use"),
        ("velocity, basic", log, "velocity_use"),
        ("velocity, our defaults", with_defaults, "velocity_use"),
    )
    title = "Experiment 3: joints, with the limits at -1 and 1"
    with figure(path, title, len(rows), 3, (4.6, 2.3)) as grid:
        for row, (label, source, kind) in zip(grid, rows, strict=True):
            for axes, part in zip(row, ("base", "left", "right"), strict=True):
                uses = {
                    joint.removeprefix(f"{part}_"): use
                    for joint, use in source.group(kind).items()
                    if joint.startswith(part)
                }
                draw_uses(axes, f"{part.capitalize()}: {label}", source["time"], uses)


def _plot_tasks(path: Path, logs: Mapping[str, Log]) -> None:
    with figure(path, "Experiment 3: elbows, scales and errors", 3, len(logs), (4.6, 2.3)) as grid:
        for axes, (label, log) in zip(grid.T, logs.items(), strict=True):
            time, errors = log["time"], {task: 1e3 * log[f"error.{task}"] for task in _TRACKED}
            draw_uses(axes[0], f"Elbows along y, {label}", time, log.group("task_position_use"))
            draw_scales(axes[1], "Scale, by priority", time, log.group("scale"))
            draw_curves(axes[2], "Error (mm)", time, errors)


def _plot_variants(path: Path, comparison: Comparison, joints: list[str]) -> None:
    def smoothed(values: list[int] | list[float]) -> Array:
        starts = np.arange(0, len(values), _SMOOTHING)
        return np.add.reduceat(values, starts) / np.diff([*starts, len(values)])

    answers, difference = comparison.answers, comparison.difference("opt")
    largest = np.argsort(-np.abs(difference).mean(axis=0))[:_JOINTS_COMPARED]
    iterations = {name: smoothed(each.iterations) for name, each in answers.items()}
    times = {name: 1e6 * smoothed(each.seconds) for name, each in answers.items()}
    time = np.array(comparison.times)
    coarse, mean = time[::_SMOOTHING], f"mean over {_SMOOTHING * EVERY} cycles"
    with figure(path, "Experiment 3: the variants on the same problems", 3, 1, (10.0, 2.3)) as grid:
        draw_curves(grid[0, 0], f"Iterations, {mean}", coarse, iterations)
        draw_curves(grid[1, 0], f"Solve time (µs), {mean}", coarse, times)
        grid[1, 0].set_yscale("log")
        grid[1, 0].yaxis.set_major_formatter("{x:g}")
        grid[1, 0].yaxis.set_minor_formatter("")
        differences = {joints[joint]: difference[:, joint] for joint in largest}
        draw_curves(grid[2, 0], "Joint velocity of opt less that of basic", time, differences)
