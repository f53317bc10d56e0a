"""esns_sim_robot: a stack's robot, behind the topics that ros2_control would give it.

usage: esns_sim_robot --ros-args --params-file STACK.yaml [-p sim.delay:=2 ...]
       esns_sim_robot --ros-args -p stack:=FILE_OR_BUNDLED_NAME
"""

import gc
import time

from builtin_interfaces.msg import Time
from rclpy.node import Node
from rosgraph_msgs.msg import Clock
from std_msgs.msg import String

from esns_controller.ros.process.session import Interruption, run_executable
from esns_controller.ros.process.startup import (
    DESCRIPTION_TOPIC,
    LATCHED,
    load_controller,
)
from esns_controller.ros.sim_robot.robot import SECTION, SimParameters, SimRobot
from esns_controller.ros.spinning import Inbox, ServiceThread

_LOCKSTEP_PATIENCE = 0.5  # s, after which the controller is taken to be gone
_CATCH_UP = 0.05  # s for a controller that has just appeared to answer the states before
_LONGEST_STEP = 0.02  # s. When this process is held up for longer, so is its world.


def _simulate(interruption: Interruption) -> int:
    node = Node("esns_sim_robot")
    parameters, inbox = SimParameters(node), Inbox(node)
    controller = load_controller(node, inbox, interruption, SECTION)
    if controller is None:
        return 0
    robot = SimRobot(node, controller)
    if controller.stack.robot.description:
        urdf = String(data=controller.robot.description.urdf)
        node.create_publisher(String, DESCRIPTION_TOPIC, LATCHED).publish(urdf)
    inbox.refresh()
    services = ServiceThread(node)
    services.start()
    gc.freeze()
    try:
        _run(node, inbox, robot, parameters, controller.period, interruption)
    finally:
        services.finish()
    return 0


def _run(
    node: Node,
    inbox: Inbox,
    robot: SimRobot,
    parameters: SimParameters,
    default_period: float,
    interruption: Interruption,
) -> None:
    simulated = node.get_parameter("use_sim_time").value
    clock = node.create_publisher(Clock, "/clock", 1) if simulated else None
    nanoseconds = 0 if simulated else time.time_ns()
    stepped_at = due = time.monotonic()
    in_step = False
    while not interruption:
        habits = parameters.habits
        period = 1 / habits.rate if habits.rate else default_period
        due = max(due + period, stepped_at + period / 2)
        patience = _LOCKSTEP_PATIENCE if habits.lockstep and in_step else 0.0
        while (left := due + (patience if robot.unanswered else 0.0) - time.monotonic()) > 0:
            inbox.spin_once(left)
        if habits.lockstep and not in_step and not robot.unanswered:
            time.sleep(_CATCH_UP)
        inbox.spin_once(0.0)
        in_step, now = not robot.unanswered, time.monotonic()
        elapsed, stepped_at = period if habits.lockstep else now - stepped_at, now
        dt = min(elapsed, max(_LONGEST_STEP, 2 * period))
        robot.step(dt, habits)
        nanoseconds += round((dt if simulated else elapsed) * 1e9)  # a pause stops its own clock
        stamp = Time(sec=nanoseconds // 10**9, nanosec=nanoseconds % 10**9)
        if clock is not None:
            clock.publish(Clock(clock=stamp))
        robot.publish(stamp, habits)


def main() -> int:
    return run_executable("esns_sim_robot", __doc__, _simulate)
