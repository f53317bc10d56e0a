"""Experiment 2: what releasing saturated limits gains, on a fast star with joints to spare."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from esns_controller.arrays import Array
from esns_controller.control import Controller
from esns_controller.paper.runs import column, common_time, nest_curves, run, table
from esns_controller.sim import Log
from esns_controller.sim.plot import draw_curves, draw_scales, draw_uses, figure

STACK = "iiwa_star"
SOLVERS = ("basic", "opt", "fast_opt")
PUBLISHED = {  # the paper's mean scale and mean cost
    "basic": ("0.9939", "1.0533"),
    "opt": ("0.9944", "1.0459"),
    "qpOASES, M = 1e3": ("0.9917", "1.0443"),
    "qpOASES, M = 1e8": ("0.9944", "1.0459"),
}


def repeat(folder: Path, duration: float | None) -> str:
    logs = {
        solver: run(
            f"{STACK}, {solver}", Controller.from_file(STACK, {"control.solver": solver}), duration
        )
        for solver in SOLVERS
    }
    _plot(folder / "2_optimality.png", logs)
    heading = ["solver", "paper: mean s", "paper: mean cost"]
    heading += ["mean s", "mean u'u / 2", "mean norm of u", "error, mm"]
    rows = [
        [solver, *PUBLISHED.get(solver, ("", "")), *_figures(logs.get(solver))]
        for solver in dict.fromkeys((*SOLVERS, *PUBLISHED))
    ]
    return f"### Experiment 2: {STACK}\n\n{table(heading, rows)}"


def _plot(path: Path, logs: Mapping[str, Log]) -> None:
    time, costs = common_time(logs), {solver: _cost(log) for solver, log in logs.items()}
    elbow = column(logs, "task_velocity_use.elbow")
    with figure(
        path, "Experiment 2: the whole run, and its first second", 3, 2, (6.5, 2.2)
    ) as grid:
        nest_curves(grid)
        for axes, end in zip(grid.T, (time[-1], min(time[-1], 1.0)), strict=True):
            draw_scales(axes[0], "Scale", time, column(logs, "scale.1"))
            draw_curves(axes[1], "Cost, u'u / 2 (rad²/s²)", time, costs)
            draw_uses(axes[2], "Elbow velocity along y, with its limits at -1 and 1", time, elbow)
            for panel in axes:
                panel.set_xlim(0, end)


def _cost(log: Log) -> Array:
    """At velocity level the ideal plant's velocity is the solver's last u."""
    return np.square(log.table("velocity")).sum(axis=1) / 2


def _figures(log: Log | None) -> list[str]:
    if log is None:
        return ["not run", "", "", ""]
    cost = _cost(log)
    means = (log["scale.1"].mean(), cost.mean(), np.sqrt(2 * cost).mean())
    return [*(f"{mean:.4f}" for mean in means), f"{1e3 * log['error.hand'].max():.1f}"]
