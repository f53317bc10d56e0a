"""The released import path of `esns_controller.control.Status`."""

from esns_controller.control import PriorityStatus, Status

__all__ = ["PriorityStatus", "Status"]
