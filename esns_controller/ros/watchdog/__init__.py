"""esns_watchdog: brakes the robot when esns_node dies or hangs."""

from esns_controller.ros.watchdog.program import main
from esns_controller.ros.watchdog.watch import Watchdog

__all__ = ["Watchdog", "main"]
