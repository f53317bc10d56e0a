"""Which settings can change while the robot moves."""

from esns_controller.config.parameters import stack_to_parameters
from esns_controller.config.schema import Stack
from esns_controller.errors import StackError

_FIXED = (
    "robot",
    "outputs",
    "control.level",
    "control.command",
    "control.command_topic",
    "control.include_gravity",
    "control.rate",
    "node.in_loop",
    "node.loop_name",
    "node.speed_scaling_topic",
    "node.hold_while_inactive",
    "node.watchdog_timeout",
    "node.require_watchdog",
)
_EXCEPT = ("robot.limits", "robot.payload", "robot.initial_position")


def is_fixed_while_running(name: str) -> bool:
    def within(sections: tuple[str, ...]) -> bool:
        return any(f"{name}.".startswith(f"{section}.") for section in sections)

    return within(_FIXED) and not within(_EXCEPT)


def check_live_change(old: Stack, new: Stack) -> None:
    """Raises `StackError` if going from `old` to `new` needs a restart."""
    before, after = (stack_to_parameters(s) | {"control.command": s.command} for s in (old, new))
    for name in before | after:
        if before.get(name) != after.get(name) and is_fixed_while_running(name):
            with new.locating_errors():
                raise StackError("cannot change while running. Stop, change it, and start.", name)
