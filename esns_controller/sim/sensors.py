"""The command line's simulations have no camera."""

from dataclasses import replace
from typing import Any

from esns_controller.config import Stack


def without_clouds(stack: Stack) -> tuple[Stack, str]:
    """A stack that does not wait for a point cloud, and a note if it did."""
    tasks: dict[str, Any] = dict(stack.tasks)
    if not (names := [name for name, task in tasks.items() if _takes_cloud(task)]):
        return stack, ""
    tasks |= {name: replace(tasks[name], cloud=None) for name in names}
    keys = ", ".join(f"tasks.{name}.cloud" for name in names)
    return replace(stack, tasks=tasks), f"there is no sensor here, so {keys} is left out."


def _takes_cloud(task: Any) -> bool:
    return task.quantity == "scene_distance" and task.cloud is not None
