"""The action through which MoveIt executes a plan. control/goals.py judges its goals."""

import time
from functools import partial
from typing import Any, NamedTuple

from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.clock import Clock, ClockType
from rclpy.duration import Duration
from rclpy.node import Node

from esns_controller.control import Controller
from esns_controller.control.goals import Code, Goal, Outcome, Tolerances
from esns_controller.errors import EsnsError, TargetError
from esns_controller.ros.driving.driver import Phase
from esns_controller.ros.driving.feedback import seconds
from esns_controller.ros.logger import Logger
from esns_controller.ros.node import timed_points
from esns_controller.ros.node.inputs import input_topics
from esns_controller.ros.node.loop import Loop
from esns_controller.ros.node.trajectories import Trajectories

try:
    from control_msgs.action import FollowJointTrajectory
except ImportError:
    FollowJointTrajectory = None

ABSENT = "control_msgs is not installed, so there is no action follow_joint_trajectory"
_CHECK_PERIOD = 0.02  # s
_MULTI_DOF = ("component_path_tolerance", "component_goal_tolerance")


class _Server(ActionServer):
    """The loop executes a goal. A callback that waited for it would starve rclpy's executor."""

    def notify_execute(self, *_: Any) -> None:
        pass

    def answer(self, handle: Any, result: Any) -> None:
        super().notify_execute(handle, lambda _: result)


class _Running(NamedTuple):
    goal: Goal
    joints: list[str]
    handle: Any
    server: _Server


class Actions:
    """One server for each `joints` task that takes input. All of it is for the service thread."""

    def __init__(self, node: Node, loop: Loop, trajectories: Trajectories) -> None:
        self._node, self._loop, self._trajectories = node, loop, trajectories
        self._logger = Logger(node)
        self._servers: dict[str, _Server] = {}
        self._running: dict[str, _Running] = {}  # by task
        self._accepted: tuple[Goal, list[str]] | None = None
        self._timer = node.create_timer(
            _CHECK_PERIOD, self._check, clock=Clock(clock_type=ClockType.STEADY_TIME)
        )
        self._timer.cancel()

    def serve(self, controller: Controller) -> None:
        """A server outlasts its task, since a client may still come for a result."""
        for topic, entry in input_topics(controller).items():
            name = f"{topic.rpartition('/')[0]}/follow_joint_trajectory"
            if entry.kind != "joint_trajectory" or name in self._servers:
                continue
            if FollowJointTrajectory is None:
                self._logger.info(ABSENT, every=float("inf"))
                return
            self._servers[name] = _Server(
                self._node,
                FollowJointTrajectory,
                name,
                lambda _: None,
                goal_callback=partial(self._take, topic, name),
                handle_accepted_callback=partial(self._begin, name),
                cancel_callback=lambda _: CancelResponse.ACCEPT,
            )

    def _take(self, topic: str, name: str, request: Any) -> GoalResponse:
        """A goal is accepted once the controller has its trajectory."""
        if (wiring := self._loop.wiring) is None:
            self._logger.warning(f"refused {name}: the node is not configured.", every=1.0)
            return GoalResponse.REJECT
        try:
            controller = wiring.driver.controller
            if (entry := input_topics(controller).get(topic)) is None:
                raise TargetError("the stack no longer has a task that takes it.")
            joints = controller.tasks[entry.task].quantity.labels
            tolerances = self._tolerances(request, joints)
            points = timed_points.of_joints(request.trajectory)
            course = self._trajectories.send(wiring, entry.task, points)
        except EsnsError as error:
            wiring.inputs.refuse(name, error)
            return GoalResponse.REJECT
        self._accepted = Goal(entry.task, course, tolerances, time.monotonic()), joints
        return GoalResponse.ACCEPT

    def _tolerances(self, request: Any, joints: list[str]) -> Tolerances:
        planar = getattr(request, "multi_dof_trajectory", None)
        if (planar and planar.points) or any(getattr(request, key, None) for key in _MULTI_DOF):
            raise TargetError("it has multi-DOF joints. Give a base's as three plain joints.")
        path, goal = request.path_tolerance, request.goal_tolerance
        if any(item.acceleration > 0 for item in (*path, *goal)):
            self._logger.warning("acceleration tolerances are not checked: none is measured", 10.0)
        return Tolerances.read(joints, path, goal, seconds(request.goal_time_tolerance))

    def _begin(self, name: str, handle: Any) -> None:
        assert self._accepted is not None
        goal, joints = self._accepted
        if goal.task in self._running:
            self._end(goal.task, Outcome(Code.INVALID_GOAL, "replaced by a new goal"))
        self._running[goal.task] = _Running(goal, joints, handle, self._servers[name])
        handle.execute()
        self._timer.reset()

    def _check(self) -> None:
        for task, running in list(self._running.items()):
            cancelled = running.handle.is_cancel_requested
            if outcome := self._loop.call(partial(self._judge, running.goal, cancelled)):
                self._end(task, outcome)
            elif running.goal.feedback is not None:
                running.handle.publish_feedback(self._feedback(running))
        if self._running:
            self._timer.reset()  # or a slow loop would leave this thread no time for requests
        else:
            self._timer.cancel()

    def _judge(self, goal: Goal, cancelled: bool) -> Outcome | None:
        """On the loop's thread."""
        if (wiring := self._loop.wiring) is None:
            return Outcome(Code.INVALID_GOAL, "the node was cleaned up")
        driver = wiring.driver
        if cancelled or driver.phase is not Phase.RUNNING:
            goal.cancel(driver.controller)
            state = f"the controller is {driver.phase.value}" + f": {driver.fault}" * bool(
                driver.fault
            )
            return Outcome(Code.SUCCESSFUL, "") if cancelled else Outcome(Code.INVALID_GOAL, state)
        return goal.check(driver.controller, time.monotonic())

    def _end(self, task: str, outcome: Outcome) -> None:
        _, _, handle, server = self._running.pop(task)
        if handle.is_cancel_requested:
            handle.canceled()
        elif outcome.code is Code.SUCCESSFUL:
            handle.succeed()
        else:
            self._logger.warning(f"aborted the goal of '{task}': {outcome.reason}")
            handle.abort()
        answer = FollowJointTrajectory.Result(error_code=int(outcome.code))
        answer.error_string = outcome.reason
        server.answer(handle, answer)

    def _feedback(self, running: _Running) -> Any:
        message, now = FollowJointTrajectory.Feedback(), running.goal.feedback
        assert now is not None
        message.header.stamp = self._node.get_clock().now().to_msg()
        message.joint_names = running.joints
        for part in ("desired", "actual", "error"):
            point = getattr(message, part)
            point.positions, point.velocities = getattr(now, part).tolist()
            point.time_from_start = Duration(seconds=max(now.time, 0.0)).to_msg()
        if hasattr(message, "index"):  # only newer releases have it
            message.index = now.next_point
        return message
