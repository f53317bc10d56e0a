"""The released import path of `esns_controller.control.Controller`."""

from esns_controller.control import Command, Controller

__all__ = ["Command", "Controller"]
