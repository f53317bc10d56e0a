"""Takes in trajectories, on the service thread: reading a long one would hold up many cycles."""

from nav_msgs.msg import Path
from rclpy.node import Node
from rclpy.serialization import deserialize_message
from trajectory_msgs.msg import JointTrajectory

from esns_controller.errors import EsnsError, TargetError
from esns_controller.ros.node import timed_points
from esns_controller.ros.node.frames import Frames
from esns_controller.ros.node.inputs import Input
from esns_controller.ros.node.loop import Loop
from esns_controller.ros.node.timed_points import TimedPoints
from esns_controller.ros.node.wiring import Wiring
from esns_controller.tasks.targets.course import Course

MOST_BYTES = 4 * 1024**2  # of a message; more than any trajectory within the limits has


class Trajectories:
    def __init__(self, node: Node, loop: Loop, frames: Frames) -> None:
        self._clock, self._loop, self._frames = node.get_clock(), loop, frames
        self._waiting: dict[str, tuple[Input, bytes, int]] = {}  # the newest of each topic
        self._wake = node.create_guard_condition(self._read_waiting)

    def offer(self, topic: str, entry: Input, data: bytes, number: int) -> None:
        """From the loop's thread. `number` counts the task's single targets so far."""
        if len(data) > MOST_BYTES:
            raise TargetError(f"it is larger than {MOST_BYTES >> 20} MiB. Send it in parts.")
        self._waiting[topic] = entry, data, number
        self._wake.trigger()

    def _read_waiting(self) -> None:
        while self._waiting and (wiring := self._loop.wiring):
            topic, (entry, data, number) = self._waiting.popitem()
            try:
                if entry.kind == "path":
                    robot = wiring.driver.controller.robot
                    points = timed_points.of_path(
                        deserialize_message(data, Path), self._frames, robot
                    )
                else:
                    points = timed_points.of_joints(deserialize_message(data, JointTrajectory))
                self.send(wiring, entry.task, points, number)
            except EsnsError as error:
                wiring.inputs.refuse(topic, error)

    def send(
        self, wiring: Wiring, task: str, points: TimedPoints, number: int | None = None
    ) -> Course:
        """Raises `TargetError`. It gives way to a target that has come since `number`."""
        wiring.inputs.check_running()
        ahead = self._ahead(points.stamp)
        times = [time + ahead for time in points.times]
        course = wiring.driver.controller.read_trajectory(task, times, *points[2:5])

        def start() -> Course:
            wiring.inputs.check_running()
            timed = course._replace(times=course.times + (self._ahead(points.stamp) - ahead))
            if number is None or wiring.inputs.taken[task] <= number:
                wiring.driver.controller.start_trajectory(task, timed, points.frame)
                wiring.driver.late_joints.has_input = True
            return timed

        return self._loop.call(start)

    def _ahead(self, stamp: float) -> float:
        return stamp and stamp - 1e-9 * self._clock.now().nanoseconds
