"""A log as one picture: paths, speeds, errors, scales, and how much of each limit is used."""

import io
import math
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from numpy.typing import NDArray

from esns_controller.arrays import Array
from esns_controller.control.detours import PHASES
from esns_controller.sim.log import Log
from esns_controller.sim.summary import JOINT_LIMITS, TASK_LIMITS
from esns_controller.whole_file import whole_file

_MOST_PATHS, _MOST_LABELS, _LONGEST_LABEL = 3, 20, 32
_LEAST_PATH = 1e-3  # m; a frame that moves less gets no panel
_FEW_TARGETS = 5  # more of them are a stream, which is also shown over time
_SPEEDS = {"speed": "Speed (m/s)", "angular_speed": "Angular speed (rad/s)"}
_LEAST_SPEED = 0.01  # m/s or rad/s; a slower frame without a limit gets no curve
_LEAST_TORQUE = 0.2  # Nm; less gets no panel
_PAIRED_COLOURS = [matplotlib.colormaps["tab20"](index) for index in range(_MOST_LABELS)]
_BESIDE: dict[str, Any] = {"loc": "center left", "bbox_to_anchor": (1, 0.5), "frameon": False}
_STYLE = {
    "axes.prop_cycle": cycler(color=_PAIRED_COLOURS[::2] + _PAIRED_COLOURS[1::2]),
    "text.parse_math": False,  # a name with dollar signs is no formula
    "text.usetex": False,
    "font.size": 9,
    "axes.grid": True,
    "grid.alpha": 0.3,
    "lines.linewidth": 1.0,
    "legend.fontsize": 8,
    "legend.handlelength": 1.2,
    "axes.formatter.useoffset": False,
}


def plot_log(log: Log, path: str | Path, title: str = "") -> None:
    """Writes the picture, in the format that the file's suffix names."""
    time, paths = log["time"], _paths(log)
    errors = log.group("error")
    errors |= {f"{task} (rad)": error for task, error in log.group("orientation_error").items()}
    task_uses = {
        f"{task} {kind}": use
        for kind in TASK_LIMITS
        for task, use in log.group(f"task_{kind}_use").items()
    }
    errors = {name: error for name, error in errors.items() if error.any()} or errors
    scales = {name: scale for name, scale in log.group("scale").items() if np.isfinite(scale).any()}
    candidates = [
        *(
            (draw_steps, f"Targets sent to {_shortened(task)}", _along_main_axis(*path))
            for task, path in paths.items()
            if _stands(path[1]).sum() > _FEW_TARGETS
        ),
        *_wrench_panels(log),
        *_speed_panels(log),
        (draw_curves, "Error (m, rad or the task's unit)", errors),
        (draw_scales, "Scale, by priority", scales),
        *(
            (draw_uses, f"Joint {k.replace('_', ' ')}, share of the limit", log.group(f"{k}_use"))
            for k in JOINT_LIMITS
        ),
        (draw_uses, "Task limits, share used", task_uses),
        (draw_curves, "Distance to a task's position limits", log.group("margin")),
        (draw_phases, "Detours", log.group("detour")),
    ]
    panels = [(draw, name, curves) for draw, name, curves in candidates if curves]
    count = max(len(paths) + len(panels), 1)
    heading = f"{title}\nSTOPPED: {log.stopped_by}" if log.stopped_by else title
    with figure(path, heading, math.ceil(count / 2), 2, (6.5, 2.7)) as grid:
        axes = iter(grid.flat)
        for task, (actual, target) in paths.items():
            draw_path(next(axes), task, actual, target)
        for draw, name, curves in panels:
            draw(next(axes), name, time, curves)
        for unused in axes:
            unused.remove()


@contextmanager
def figure(
    path: str | Path, title: str, rows: int, columns: int, panel: tuple[float, float]
) -> Iterator[np.ndarray]:
    """A grid of axes, each `panel` inches, that is saved on leaving. It needs no display."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        size = (panel[0] * columns, panel[1] * rows + 0.4)
        page = Figure(figsize=size, dpi=100, layout="constrained")
        page.suptitle(title, fontweight="bold")
        yield page.subplots(rows, columns, squeeze=False)
        suffix = Path(path).suffix[1:]
        picture = io.BytesIO()  # some formats seek, which a pipe cannot
        page.savefig(picture, format=suffix or "png")
    with whole_file(path if suffix else f"{str(path).rstrip('.')}.png") as file:
        file.write(picture.getvalue())


def draw_curves(axes: Axes, title: str, time: Array, curves: Mapping[str, Array]) -> None:
    """The largest curves get a colour and a label, and any others are grey."""
    shown = {name: np.where(np.isfinite(curve), curve, np.nan) for name, curve in curves.items()}
    by_size = sorted(shown, key=lambda name: -np.fmax.reduce(np.abs(shown[name]), initial=0.0))
    for name in by_size[_MOST_LABELS:]:
        axes.plot(time, shown.pop(name), color="0.75")
    lines = [axes.plot(time, curve)[0] for curve in shown.values()]
    # Older Matplotlib drops a label that starts with "_", so the names go in afterwards.
    columns = math.ceil(len(lines) / 10)
    legend = axes.legend(lines, ["name"] * len(lines), ncols=columns, columnspacing=0.6, **_BESIDE)
    for text, name in zip(legend.get_texts(), shown, strict=True):
        text.set_text(_shortened(name))
    axes.set(title=title, xlabel="time (s)")
    axes.margins(x=0)


def draw_scales(axes: Axes, title: str, time: Array, scales: Mapping[str, Array]) -> None:
    """The whole range is shown, so that rounding noise does not look like scaling."""
    draw_curves(axes, title, time, scales)
    axes.set_ylim(-0.05, 1.05)


def draw_phases(axes: Axes, title: str, time: Array, phases: Mapping[str, Array]) -> None:
    draw_curves(axes, title, time, phases)
    axes.set_yticks(range(len(PHASES)), PHASES)


def draw_uses(axes: Axes, title: str, time: Array, uses: Mapping[str, Array]) -> None:
    """Curves whose limits are -1 and 1. A spike far past them is cut off, and its peak named."""
    peak = max(np.fmax.reduce(np.abs(use), initial=0.0) for use in uses.values())
    reach = min(max(peak, 1.0), 2.0) * 1.1
    draw_curves(axes, title if peak < reach else f"{title} (peak {peak:.3g})", time, uses)
    for limit in (-1, 1):
        axes.axhline(limit, color="black", linestyle="--", linewidth=0.8)
    axes.set_ylim(-reach, reach)


def draw_speeds(
    axes: Axes, title: str, time: Array, speeds: Mapping[str, Array], limits: Mapping[str, float]
) -> None:
    draw_curves(axes, title + ", with limits dashed" * bool(limits), time, speeds)
    for limit in limits.values():
        axes.axhline(limit, color="black", linestyle="--", linewidth=0.8)
    axes.set_ylim(0, 1.05 * max([axes.get_ylim()[1], *limits.values()]))


def draw_steps(axes: Axes, title: str, time: Array, curves: Mapping[str, Array]) -> None:
    draw_curves(axes, title, time, curves)
    axes.set_ylabel("m")


def draw_path(axes: Axes, task: str, actual: Array, target: Array) -> None:
    """In the plane of the two axes along which it moves most. A target that stands is a dot."""
    first, second = sorted(np.argsort(np.ptp(np.vstack([actual, target]), axis=0))[1:])
    axes.plot(target[:, first], target[:, second], color="0.8", linewidth=3, label="target")
    if (stands := target[_stands(target)]).size:
        size = 6 if len(stands) <= _FEW_TARGETS else 2
        axes.plot(stands[:, first], stands[:, second], "ko", markersize=size, label="target stands")
    axes.plot(actual[:, first], actual[:, second], label="actual")
    axes.legend(**_BESIDE)
    axes.set(xlabel=f"{'xyz'[first]} (m)", ylabel=f"{'xyz'[second]} (m)")
    axes.set_title(f"Path of {_shortened(task)}")
    axes.set_aspect("equal", adjustable="datalim")


def _stands(target: Array) -> NDArray[np.bool_]:
    """The first row of each stay at one place."""
    stays = np.append((target[1:] == target[:-1]).all(axis=1), False)
    return stays & ~np.append(False, stays[:-1])


def _along_main_axis(actual: Array, target: Array) -> dict[str, Array]:
    axis = int(np.argmax(np.ptp(target, axis=0)))
    return {f"actual {'xyz'[axis]}": actual[:, axis], f"target {'xyz'[axis]}": target[:, axis]}


def _speed_panels(log: Log) -> Iterator[tuple[Any, str, dict[str, Array]]]:
    """A log has no limits, but it has each speed and its share of one."""
    for kind, title in _SPEEDS.items():
        speeds, limits = log.group(kind), {}
        for task, use in log.group(f"task_{kind}_use").items():
            if task in speeds and (moving := use > 0).any():
                limits[task] = float(np.nanmedian(speeds[task][moving] / use[moving]))
        shown = {task: v for task, v in speeds.items() if task in limits or any(v > _LEAST_SPEED)}
        yield partial(draw_speeds, limits=limits), title, shown


def _wrench_panels(log: Log) -> Iterator[tuple[Any, str, dict[str, Array]]]:
    for task in list(log.group("force_x"))[:_MOST_PATHS]:
        for part, unit, least in (("force", "N", 0.0), ("torque", "Nm", _LEAST_TORQUE)):
            names = {axis: f"{part}_{axis}.{task}" for axis in "xyz"}
            names["size wanted"] = f"wanted_{part}.{task}"
            curves = {label: log[name] for label, name in names.items() if name in log}
            curves = {k: v for k, v in curves.items() if len(k) == 1 or v.any()}
            if any(np.any(np.abs(curve) >= least) for curve in curves.values()):
                yield draw_curves, f"Measured {part} on {_shortened(task)} ({unit})", curves


def _paths(log: Log) -> dict[str, tuple[Array, Array]]:
    paths: dict[str, tuple[Array, Array]] = {}
    for task in log.group("x"):
        names = [f"{part}{axis}.{task}" for part in ("", "target_") for axis in "xyz"]
        if all(name in log for name in names) and len(paths) < _MOST_PATHS:
            places = np.column_stack([log[name] for name in names])
            if places.size and _tracks_a_path(log, task, places):
                paths[task] = (places[:, :3], places[:, 3:])
    return paths


def _tracks_a_path(log: Log, task: str, places: Array) -> bool:
    """Not if it only moves along axes that it leaves free, where its target would look missed.

    A log names no axes, but only a free one can be further from its target than the task's error.
    """
    moves = (np.ptp(places, axis=0) > _LEAST_PATH).reshape(2, 3).any(axis=0)
    if f"error.{task}" in log and f"force_x.{task}" not in log:  # yielding is no error either
        gaps = np.abs(places[:, :3] - places[:, 3:]) - log[f"error.{task}"][:, None]
        moves &= ~(gaps > 2 * _LEAST_PATH).any(axis=0)  # with room for a spreadsheet's rounding
    return bool(moves.any())


def _shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_LABEL else f"{name[: _LONGEST_LABEL - 3]}..."
