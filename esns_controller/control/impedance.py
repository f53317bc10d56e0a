"""The gains of the load's estimate, and the settings that an impedance cannot follow."""

from collections.abc import Iterator, Mapping

from esns_controller.config.schema import ControlSettings
from esns_controller.errors import StackWarning
from esns_controller.settings import declared
from esns_controller.tasks import Task

MOST_DISTURBANCE_GAIN = 100.0
_LEAST_RATE = 500  # Hz
_OWN_INERTIA = "never acts under effort commands: the tool has the arm's own inertia. Remove it."
_NO_MARGIN = "never acts under effort commands. Remove it, or add a `singularity_distance` task."


def disturbance_gains(control: ControlSettings, has_impedance: bool) -> tuple[float, float]:
    """The gain at which a load is cancelled, and the default one."""
    usual = min(control.rate / 10, MOST_DISTURBANCE_GAIN)
    given = usual if control.disturbance_gain is None else control.disturbance_gain
    return max(given, usual) if has_impedance else given, usual


def impedance_warnings(
    control: ControlSettings, tasks: Mapping[str, Task]
) -> Iterator[StackWarning]:
    for name, task in tasks.items():
        settings = task.settings.compliance
        for key in ("mass", "angular_mass"):
            if settings and getattr(settings, key) != declared(settings)[key].default:
                yield StackWarning(_OWN_INERTIA, f"tasks.{name}.compliance.{key}")
        if settings and settings.singularity_margin:
            yield StackWarning(_NO_MARGIN, f"tasks.{name}.compliance.singularity_margin")
    given, usual = disturbance_gains(control, has_impedance=False)
    if given < usual:
        yield StackWarning(
            f"counts as {usual:g}, as a compliant task needs that to feel a push. Remove it.",
            "control.disturbance_gain",
        )
    if control.rate < _LEAST_RATE:
        yield StackWarning(
            f"is so low that a compliant task can swing under effort commands. Raise it to "
            f"{_LEAST_RATE}, or command positions and give the task a wrench.",
            "control.rate",
        )
