"""The settings that a differential base cannot be combined with."""

from collections.abc import Mapping, Sequence

from esns_controller.config import Output, Stack
from esns_controller.control.detours import may_detour
from esns_controller.errors import StackError
from esns_controller.robot.drive import BASE_NAMES
from esns_controller.tasks import Task


def check_drive(stack: Stack, outputs: Sequence[Output], tasks: Mapping[str, Task]) -> None:
    if stack.robot.drive != "differential":
        return
    if any(output.command == "effort" for output in outputs):
        raise StackError(
            "a differential base takes no effort command. Set control.command to position or "
            "velocity, and give the base an output of kind base_twist.",
            "robot.drive",
        )
    for task in filter(may_detour, tasks.values()):
        raise StackError(
            "would seek ways that a differential base cannot drive. Remove this key.",
            f"tasks.{task.name}.target.detour",
        )
    for output in outputs:
        has_base = not set(BASE_NAMES).isdisjoint(output.joints)
        is_split = has_base and not set(BASE_NAMES) <= set(output.joints)
        if is_split or (has_base and output.kind == "base_twist" and output.joints != BASE_NAMES):
            raise StackError(
                f"splits or reorders the base. Give {', '.join(BASE_NAMES)}, in order.",
                f"outputs.{output.name}.joints",
            )
