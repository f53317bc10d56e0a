"""What the experiments share: running a bundled stack, and setting out results."""

import sys
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from esns_controller.arrays import Array
from esns_controller.control import Controller
from esns_controller.sim import Log, Plant, simulate
from esns_controller.sim.simulation import INTERRUPTED


def run(
    label: str,
    controller: Controller,
    duration: float | None,
    plant: Plant | None = None,
    each_cycle: Callable[[float], None] | None = None,
) -> Log:
    print(f"running {label}", file=sys.stderr)
    log = simulate(controller, plant, duration, each_cycle=each_cycle, progress=label)
    if log.stopped_by == INTERRUPTED:
        raise KeyboardInterrupt
    if log.stopped_by is not None:
        raise RuntimeError(f"{label} stopped early: {log.stopped_by}")
    return log


def column(logs: Mapping[str, Log], name: str, factor: float = 1.0) -> dict[str, Array]:
    """One column of several runs, cut to a common length."""
    length = min(len(log["time"]) for log in logs.values())
    return {label: factor * log[name][:length] for label, log in logs.items()}


def common_time(logs: Mapping[str, Log]) -> Array:
    return next(iter(column(logs, "time").values()))


def nest_curves(grid: np.ndarray) -> None:
    """Draws each of three curves thinner than the last, so that equal ones all show."""
    for axes in grid.flat:
        axes.set_prop_cycle(color=["#9ecae1", "#ff7f0e", "#222222"], linewidth=[4.5, 2.2, 0.8])


def table(heading: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Markdown, aligned so that it reads in a terminal too."""
    widths = [max(map(len, cells)) for cells in zip(heading, *rows, strict=True)]
    rule = ["-" * width for width in widths]
    return "\n".join(
        "| " + " | ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)) + " |"
        for row in (heading, rule, *rows)
    )
