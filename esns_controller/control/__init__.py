"""A stack, compiled into a program and run by the core."""

from esns_controller.control.controller import Command, Controller
from esns_controller.control.status import SLOWED, PriorityStatus, Status

__all__ = ["SLOWED", "Command", "Controller", "PriorityStatus", "Status"]
