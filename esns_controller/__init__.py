"""Strict task priorities and hard limits for redundant robots (eSNS, arXiv 2204.03974)."""

from esns_controller.config import Stack, load_stack
from esns_controller.control import Command, Controller, Status
from esns_controller.errors import (
    ControllerError,
    EsnsError,
    StackError,
    StackWarning,
    StateError,
    TargetError,
)
from esns_controller.tasks import Motion, Quantity, TaskSettings, register_quantity

__all__ = [
    "Command",
    "Controller",
    "ControllerError",
    "EsnsError",
    "Motion",
    "Quantity",
    "Stack",
    "StackError",
    "StackWarning",
    "StateError",
    "Status",
    "TargetError",
    "TaskSettings",
    "load_stack",
    "register_quantity",
]
