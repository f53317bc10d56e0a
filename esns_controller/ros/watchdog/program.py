"""esns_watchdog: brakes the robot when esns_node dies or hangs under velocity or effort commands.

usage: esns_watchdog --ros-args --params-file STACK.yaml      (the node's own file)
       esns_watchdog --ros-args -p stack:=FILE_OR_BUNDLED_NAME
"""

import gc
import time

from rclpy.node import Node
from rclpy.parameter import Parameter

from esns_controller.ros.driving.driver import Phase
from esns_controller.ros.driving.heartbeat import runs_away
from esns_controller.ros.logger import Logger
from esns_controller.ros.process.session import Interruption, Scheduling, run_executable
from esns_controller.ros.process.startup import load_controller
from esns_controller.ros.process.transport import avoid_shared_memory, uses_shared_memory
from esns_controller.ros.spinning import Inbox
from esns_controller.ros.watchdog.watch import Watchdog

_POLL_PERIOD = 0.005  # s. Standing by, it need not wake for every state.
_IDLE_PERIOD = 0.1  # s
_EXIT_GRACE = 3.0  # s that it outstays a signal, for a node that got the same one and is braking
_SHARED_MEMORY = (
    "DDS uses shared memory, through which a frozen node can delay this watchdog by seconds. "
    "With a real robot, do not set ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST, and have any Fast DDS "
    "profile use UDP alone."
)


def _watch(interruption: Interruption) -> int:
    no_services = [Parameter("start_type_description_service", value=False)]
    node = Node("esns_watchdog", start_parameter_services=False, parameter_overrides=no_services)
    inbox = Inbox(node)
    controller = load_controller(node, inbox, interruption)
    if controller is None:
        return 0
    if controller.stack.node.in_loop:
        Logger(node).info("nothing to watch: with node.in_loop, the loop stops the robot itself")
        while not interruption:
            time.sleep(_IDLE_PERIOD)
        return 0
    if not runs_away(controller.outputs):
        Logger(node).info("nothing to watch: a position command is safe to hold")
    elif uses_shared_memory():
        Logger(node).warning(_SHARED_MEMORY)
    watchdog = Watchdog(node, controller)
    inbox.refresh()
    for warning in Scheduling().apply(controller.stack.node, pin=False):
        Logger(node).warning(warning)
    gc.freeze()

    def spin_once() -> None:
        if watchdog.driver.phase is Phase.IDLE:
            time.sleep(_POLL_PERIOD)
            inbox.spin_once(0.0)
        else:
            inbox.spin_once(watchdog.driver.longest_sleep)
        watchdog.tick()

    try:
        while not interruption:
            spin_once()
        deadline = time.monotonic() + _EXIT_GRACE
        while watchdog.is_standing_by and time.monotonic() < deadline:
            spin_once()
        watchdog.driver.release()
        while watchdog.driver.phase is not Phase.IDLE:
            spin_once()
    finally:
        watchdog.driver.send_last_resort()
        watchdog.driver.flush()
    return 0


def main() -> int:
    avoid_shared_memory()
    return run_executable("esns_watchdog", __doc__, _watch)
