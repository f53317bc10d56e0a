"""A task is a quantity, either tracked or bounded, at a priority."""

from esns_controller.tasks.drawing import Drawing
from esns_controller.tasks.quantity import Quantity
from esns_controller.tasks.registry import quantity_class, quantity_names, register_quantity
from esns_controller.tasks.rows import Motion
from esns_controller.tasks.settings import TaskSettings
from esns_controller.tasks.task import Task

__all__ = [
    "Drawing",
    "Motion",
    "Quantity",
    "Task",
    "TaskSettings",
    "quantity_class",
    "quantity_names",
    "register_quantity",
]
