"""The controller's status as HTML. Every name passes through `escape`."""

import math
from collections.abc import Iterable
from html import escape

from esns_controller.control import SLOWED, PriorityStatus, Status

_GREEN, _ORANGE, _RED, _GREY = "#2f9e44", "#e8590c", "#c92a2a", "#666"
_MOST_UNMET = 3


def status_html(status: Status, errors: Iterable[str], notes: Iterable[str]) -> str:
    parts = [_line(f"Not applied; the old stack runs on. {error}", _RED) for error in errors]
    if status.stopped_by:
        parts.append(_line(f"Stopped: {status.stopped_by}. Press Restart.", _RED))
    parts += map(_priority, status.priorities)
    for task, wrench in status.wrenches.items():
        parts.append(_line(f"force on {task}: {math.hypot(*wrench[:3]):.1f} N", _GREY))
    worst = sorted(status.unmet_limits.items(), key=lambda limit: -limit[1])[:_MOST_UNMET]
    parts += [_line(f"{excess:.3f} past the {limit}", _RED) for limit, excess in worst]
    parts += [_line(note, _GREY) for note in notes if note]
    return (
        '<div id="status" style="padding: 0.6em 1em; font-size: 0.8em; overflow-wrap: anywhere">'
        f"{''.join(parts)}</div>"
    )


def _priority(status: PriorityStatus) -> str:
    colour = _GREEN if status.scale >= SLOWED else _ORANGE
    errors = ", ".join(f"{task} {error:.4f}" for task, error in status.errors.items())
    detours = [f"{task}: {phase}" for task, phase in status.detours.items()]
    return (
        f'<div style="margin-top: 0.5em"><b>Priority {status.priority}</b>: '
        f"scale {status.scale:.2f}</div>"
        '<div style="height: 6px; background: #ddd">'
        f'<div style="height: 6px; width: {status.scale:.0%}; background: {colour}"></div></div>'
        + _line(f"error: {errors}" if errors else "switched off", _GREY)
        + _line("; ".join(filter(None, [status.hindrance, *detours])), _ORANGE)
    )


def _line(text: str, colour: str) -> str:
    """An empty line keeps its height, so that the page does not jump as reasons come and go."""
    return f'<div style="color: {colour}; min-height: 1.5em">{escape(text)}</div>'
