"""ros2_control's parameter files: the fixed part from config/controllers, the rest from a stack."""

from collections.abc import Mapping, Sequence
from typing import Any

import yaml

from esns_controller.config import Stack
from esns_controller.files import share_directory

Tree = dict[str, Any]
PLUGIN_TYPE = "esns_controller/EsnsController"


def bundled(name: str) -> Tree:
    return yaml.safe_load((share_directory() / "config" / "controllers" / name).read_text())


def parameters(node: str, **values: Any) -> Tree:
    """One node's block, for any namespace."""
    return {f"/**/{node}": {"ros__parameters": values}}


def forward_controller(command: str) -> str:
    return f"forward_{command}_controller"


def forward_controllers(command: str, joints: Sequence[str], update_rate: float) -> Tree:
    """A manager that has the state broadcaster and a forward controller for these joints."""
    return merged(
        bundled("forward.yaml"),
        parameters("controller_manager", update_rate=round(update_rate)),
        parameters(forward_controller(command), joints=list(joints)),
    )


def commander(stack: Stack) -> str:
    """The controller that writes to the joints: the plugin, or the one that the node talks to."""
    return stack.node.loop_name if stack.node.in_loop else forward_controller(stack.command)


def plugin(name: str, stack_file: str, own_file: str) -> Tree:
    """The plugin's part of `own_file`, for a manager that is started with it, or for a spawner."""
    return merged(
        # Another launch file's spawner passes no file, and a controller inherits none.
        parameters(
            "controller_manager", **{name: {"type": PLUGIN_TYPE, "params_file": [own_file]}}
        ),
        parameters(name, type=PLUGIN_TYPE, stack=stack_file),
    )


def merged(*trees: Mapping[str, Any]) -> Tree:
    """The trees laid over each other. The last one's values win."""
    result: Tree = {}
    for tree in trees:
        for key, value in tree.items():
            is_branch = isinstance(value, Mapping)
            result[key] = merged(result.get(key, {}), value) if is_branch else value
    return result
