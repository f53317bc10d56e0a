"""The checks of `target.detour`, and the words for what a detour is doing. See core/detour/."""

from collections.abc import Iterator, Mapping, Sequence

from esns_controller import _core
from esns_controller.errors import StackError, StackWarning
from esns_controller.tasks import Task
from esns_controller.tasks.built_in import BuiltIn

SEARCHING, ON_A_DETOUR, NO_WAY = "searching for a way", "on a detour", "found no way"
PHASES = ("straight", SEARCHING, ON_A_DETOUR, NO_WAY)  # as the core numbers them


def may_detour(task: Task) -> bool:
    return getattr(task.settings.target, "detour", False)


def _key(task: Task) -> str:
    return f"tasks.{task.name}.target.detour"


def _kept_by(task: Task, tasks: Mapping[str, Task]) -> list[Task]:
    return [other for other in tasks.values() if other.priority <= task.priority]


def check_detours(tasks: Mapping[str, Task], shaping: str) -> None:
    """Raises `StackError` for a detour that cannot work."""
    for task in filter(may_detour, tasks.values()):
        if shaping == "paper":
            raise StackError(
                "needs the plan, which control.shaping: paper leaves out. Remove one of the two.",
                _key(task),
            )
        for other in _kept_by(task, tasks):
            if not isinstance(other.quantity, BuiltIn):
                raise StackError(
                    f"cannot try postures on task '{other.name}', whose quantity is written in "
                    "Python. Give that a lower priority than every detour, or remove this key.",
                    _key(task),
                )


def detour_warnings(tasks: Mapping[str, Task], joints: Sequence[str]) -> Iterator[StackWarning]:
    for task in filter(may_detour, tasks.values()):
        for other in _kept_by(task, tasks):
            is_posture = other.settings.quantity == "joints" and other.tracked_rows == len(joints)
            if is_posture and other is not task:
                yield StackWarning(
                    f"will find no way, as a detour keeps task '{other.name}', which holds every "
                    "joint. Give that a lower priority.",
                    _key(task),
                )


def seekers(groups: Sequence[Sequence[Task]]) -> dict[str, int]:
    """The tasks that may take a detour, each with the index by which the core knows it."""
    tasks = (task for group in groups for task in group)
    return {task.name: index for index, task in enumerate(tasks) if may_detour(task)}


def detour_phases(groups: Sequence[Sequence[Task]], core: _core.Core) -> dict[str, str]:
    """For each task that is not simply on the straight way, what it is doing instead."""
    numbers = {name: core.detour(index) for name, index in seekers(groups).items()}
    return {name: PHASES[number] for name, number in numbers.items() if number}
