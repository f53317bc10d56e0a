"""esns_sim_robot: a stack's robot, behind the topics that ros2_control would give it.

usage: esns_sim_robot --ros-args --params-file STACK.yaml [-p sim.delay:=2 ...]
       esns_sim_robot --ros-args -p stack:=FILE_OR_BUNDLED_NAME
"""

import gc
import math
import time

from builtin_interfaces.msg import Time
from rclpy.node import Node
from rosgraph_msgs.msg import Clock
from std_msgs.msg import String

from esns_controller.ros.logger import Logger
from esns_controller.ros.process.session import Interruption, run_executable
from esns_controller.ros.process.startup import (
    DESCRIPTION_TOPIC,
    LATCHED,
    load_controller,
)
from esns_controller.ros.sim_robot.habits import SimSettings
from esns_controller.ros.sim_robot.hosting import HostedCore
from esns_controller.ros.sim_robot.robot import SECTION, SimParameters, SimRobot
from esns_controller.ros.spinning import Inbox, ServiceThread

_LOCKSTEP_PATIENCE = 0.5  # s, after which the controller is taken to be gone
_CATCH_UP = 0.05  # s for a controller that has just appeared to answer the states before
_INSTANT = 1e-9  # s; a stamp must differ from the last to count
_REQUESTS_A_LATE_CYCLE = 4
_LONGEST_STEP = 0.02  # s. When this process is held up for longer, so is its world.


def _simulate(interruption: Interruption) -> int:
    node = Node("esns_sim_robot")
    parameters, inbox = SimParameters(node), Inbox(node)
    controller = load_controller(node, inbox, interruption, SECTION)
    if controller is None:
        return 0
    robot = SimRobot(node, controller)
    in_loop = controller.stack.node.in_loop
    core = HostedCore(node, controller, robot, parameters.habits) if in_loop else None
    world = _World(node, robot, parameters, controller.period)
    if controller.stack.robot.description:
        urdf = String(data=controller.robot.description.urdf)
        node.create_publisher(String, DESCRIPTION_TOPIC, LATCHED).publish(urdf)
    inbox.refresh()
    services = ServiceThread(node)
    services.start()
    gc.freeze()
    try:
        if core is None:
            _run(world, Logger(node), inbox, interruption)
        else:
            _run_hosting(world, core, inbox, interruption)
    finally:
        services.finish()
    return 0


class _World:
    """The robot and its time, which is simulated or the wall's."""

    def __init__(
        self, node: Node, robot: SimRobot, parameters: SimParameters, period: float
    ) -> None:
        self.robot, self.parameters, self._default_period = robot, parameters, period
        simulated = node.get_parameter("use_sim_time").value
        self._clock = node.create_publisher(Clock, "/clock", 1) if simulated else None
        self.nanoseconds = 0 if simulated else time.time_ns()

    @property
    def period(self) -> float:
        rate = self.parameters.habits.rate
        return 1 / rate if rate else self._default_period

    def skip(self, elapsed: float) -> None:
        self.nanoseconds += 0 if self._clock else round(elapsed * 1e9)

    def advance(self, dt: float, elapsed: float, habits: SimSettings) -> None:
        self.robot.step(dt, habits)
        self.nanoseconds += round((dt if self._clock else elapsed) * 1e9)  # a pause stops /clock
        stamp = Time(sec=self.nanoseconds // 10**9, nanosec=self.nanoseconds % 10**9)
        if self._clock is not None:
            self._clock.publish(Clock(clock=stamp))
        if not self.robot.hardware.tripped:
            # In lockstep its time falls behind the wall's, by which the node ages a reading.
            behind = habits.lockstep and self._clock is None
            self.robot.touch.publish(Time() if behind else stamp, habits)
        self.robot.publish(stamp, habits)


def _run(world: _World, logger: Logger, inbox: Inbox, interruption: Interruption) -> None:
    robot = world.robot
    stepped_at = due = time.monotonic()
    in_step = False
    while not interruption:
        habits, period = world.parameters.habits, world.period
        if habits.loop != "active":
            logger.warning("sim.loop has no effect without node.in_loop", every=math.inf)
        due = max(due + period, stepped_at + period / 2)
        patience = _LOCKSTEP_PATIENCE if habits.lockstep and in_step else 0.0
        while (left := due + (patience if robot.unanswered else 0.0) - time.monotonic()) > 0:
            inbox.spin_once(left)
        if habits.lockstep and not in_step and not robot.unanswered:
            time.sleep(_CATCH_UP)
        inbox.spin_once(0.0)
        in_step, now = not robot.unanswered, time.monotonic()
        elapsed, stepped_at = period if habits.lockstep else now - stepped_at, now
        if habits.lockstep and not robot.hardware.commanded:
            # Or else a controller that is slow to start would take these states for one long cycle.
            elapsed = _INSTANT
        world.advance(min(elapsed, max(_LONGEST_STEP, 2 * period)), elapsed, habits)


def _run_hosting(world: _World, core: HostedCore, inbox: Inbox, interruption: Interruption) -> None:
    """Every cycle lasts one period, as a drive's does. Late ones are made up for, up to a point."""
    due = time.monotonic()
    while not interruption:
        habits, period = world.parameters.habits, world.period
        last, due = due, max(due + period, time.monotonic() - _LONGEST_STEP)
        while (left := due - time.monotonic()) > 0:
            inbox.wait(left)
            inbox.deliver_others(most=1)
        inbox.wait(0.0)
        inbox.deliver_others(most=_REQUESTS_A_LATE_CYCLE)
        core.report()
        if habits.loop == "paused":
            world.skip(due - last)
        else:
            core.update(1e-9 * world.nanoseconds, period, habits)
            world.advance(period, due - last, habits)


def main() -> int:
    return run_executable("esns_sim_robot", __doc__, _simulate)
