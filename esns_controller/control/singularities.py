"""Keeps a compliant tool just clear of singularities, where it could not yield or feel a pull."""

from collections.abc import Iterator, Sequence

import numpy as np

from esns_controller.errors import StackError
from esns_controller.robot import JointLimits, Range
from esns_controller.tasks import Task
from esns_controller.tasks.compliance import Compliance
from esns_controller.tasks.compliance_settings import SINGULARITY_MARGIN
from esns_controller.tasks.quantities.singularity_distance import (
    SingularityDistance,
    carries,
    usual_singular_values,
)
from esns_controller.tasks.settings import LimitSettings

_MOST_SHARE = 0.4  # of the median of the robot's least singular value


def singularity_guards(group: Sequence[Task], limits: JointLimits) -> Iterator[Task]:
    """One for each compliant task, at its priority. A robot that starts nearer is left there."""
    for task in group:
        if task.compliance is None or not (margin := _margin(task.name, task.compliance)):
            continue
        own = task.quantity.settings
        settings = SingularityDistance.Settings(
            priority=task.priority,
            quantity="singularity_distance",
            limits=LimitSettings(position=Range(lower=(margin,))),
            acts_from=margin,
            **{key: getattr(own, key) for key in ("frame", "offset", "relative_to", "axes")},
        )
        yield Task(f"{task.name} singularity", settings, task.quantity.robot, limits)


def _margin(name: str, compliance: Compliance) -> float:
    quantity, given = compliance.quantity, compliance.settings.singularity_margin
    values = usual_singular_values(quantity.robot, quantity.settings)
    if not values.size or not carries(quantity.robot, quantity.base.joint, quantity.frame.joint):
        if given:
            raise StackError(
                "needs a `relative_to` that carries the frame through joints. Remove it.",
                f"tasks.{name}.compliance.singularity_margin",
            )
        return 0.0
    usual = float(np.median(values[:, -1]))
    return min(SINGULARITY_MARGIN, _MOST_SHARE * usual) if given is None else given
