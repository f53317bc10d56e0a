"""The lifecycle node: its transitions, its services, and the swap to a changed stack."""

import gc
import sys
import time
import traceback
from collections.abc import Callable
from typing import Any

from rcl_interfaces.msg import SetParametersResult
from rclpy.lifecycle import LifecycleNode, LifecycleState, TransitionCallbackReturn
from rclpy.parameter import Parameter
from std_srvs.srv import Trigger

from esns_controller.config import Stack
from esns_controller.config.changes import check_live_change
from esns_controller.config.pending import Settled
from esns_controller.control import Controller
from esns_controller.control.in_loop import program_message
from esns_controller.errors import EsnsError, StackError
from esns_controller.ros.beside.link import link_topics
from esns_controller.ros.driving.driver import Phase
from esns_controller.ros.logger import Logger
from esns_controller.ros.node.actions import Actions
from esns_controller.ros.node.frames import Frames
from esns_controller.ros.node.inputs import input_topics
from esns_controller.ros.node.loop import Loop
from esns_controller.ros.node.parameters import StackParameters
from esns_controller.ros.node.speed import scaling_topic
from esns_controller.ros.node.trajectories import Trajectories
from esns_controller.ros.node.wiring import Alone, Beside, NotNowError, Wiring
from esns_controller.ros.node.zeroing import Zeroing
from esns_controller.ros.process.stack_source import StackSource, parameter_files
from esns_controller.ros.process.startup import DescriptionTopic, given_parameters
from esns_controller.ros.spinning import ServiceThread

_POLL_PERIOD = 0.02  # s
_RETRY_PERIOD = 0.5  # s
_DESCRIPTION_POLL_PERIOD = 0.1  # s
_DESCRIPTION_PATIENCE = 3.0  # s that a request to configure waits for the topic


class ControllerNode(LifecycleNode):
    """`run` is the loop's thread. Everything else here happens on the service thread."""

    def __init__(self, **options: Any) -> None:
        super().__init__("esns_controller", allow_undeclared_parameters=True, **options)
        self._log = Logger(self)
        self._source = StackSource(given_parameters(self), parameter_files(sys.argv))
        with self._source.locating_errors():
            self._stack_parameters = StackParameters(self, self._source, self._active_controller)
        self._changes = changes = self._stack_parameters.changes
        self._starting = changes.stack if changes.stack.autostart else None
        self._active = False
        self._retry_at: float | None = None  # for a change that the loop could not take
        self._failure: EsnsError | None = None
        self._description, self._frames = DescriptionTopic(self), Frames(self)
        self.create_service(Trigger, "~/stop", self._on_stop)
        self.create_service(Trigger, "~/resume", self._on_resume)
        self.loop = Loop(self)
        self._trajectories = Trajectories(self, self.loop, self._frames)
        self._actions = Actions(self, self.loop, self._trajectories)
        self._zeroing = Zeroing(self, self.loop)
        self._lasting = {*self.publishers, *self.subscriptions}

    def run(self, until: Callable[[], object]) -> None:
        """Raises `EsnsError` if the node is to start itself and cannot."""
        services = ServiceThread(self, self._tend)
        services.start()
        try:
            self.loop.run(lambda: until() or services.error)
        finally:
            services.finish()
        if services.error is not None:
            raise services.error

    def set_parameters_atomically(self, parameter_list: list[Parameter]) -> SetParametersResult:
        """Serves every request. rclpy drops the reason that a callback gives with a success."""
        result = super().set_parameters_atomically(parameter_list)
        if result.successful and hasattr(self, "loop") and self._stack_parameters.is_in_burst:
            self.loop.parameters = "changing"
        if result.successful and hasattr(self, "_changes"):
            result.reason = self._changes.remark([parameter.name for parameter in parameter_list])
        return result

    def on_configure(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._transition("configure", self._configure)

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._transition("activate", self._activate)

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._transition("deactivate", self._deactivate)

    def on_cleanup(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._transition("clean up", self._unwire)

    def on_shutdown(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._transition("shut down", self._unwire)

    def on_error(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._transition("recover", self._unwire)

    def _transition(self, name: str, action: Callable[[], None]) -> TransitionCallbackReturn:
        try:
            with self._source.locating_errors():
                action()
        except EsnsError as error:
            self._failure = error
            if self._starting is None:  # or else it ends the process, and is printed then
                self._warn([f"cannot {name}: {error}"])
            return TransitionCallbackReturn.FAILURE
        except Exception:  # rclpy would swallow it
            self._log.error(traceback.format_exc())
            return TransitionCallbackReturn.ERROR
        return TransitionCallbackReturn.SUCCESS

    def _configure(self) -> None:
        self._stack_parameters.end_burst()
        stack, _ = self._changes.propose_start(lambda stack: None).built
        deadline = time.monotonic() + _DESCRIPTION_PATIENCE
        while self._description.is_awaited(stack):
            if time.monotonic() > deadline:
                raise StackError(f"still {self._description.waiting}.")
            time.sleep(_POLL_PERIOD)
        settled = self._changes.propose_start(lambda s: _wirable(self._description.controller(s)))
        controller = settled.built[1]
        self._unwire()
        kind = Beside if controller.stack.node.in_loop else Alone
        wiring = kind(self, controller, self._frames, self.loop.cycle_times)
        wiring.inputs.on_trajectory = self._trajectories.offer
        wiring.inputs.subscribe(input_topics(controller))
        wiring.inputs.arrivals.advertise(controller)
        self.loop.speed.subscribe(controller.stack)
        self._actions.serve(controller)
        self._zeroing.serve(controller)
        gc.collect()
        gc.freeze()
        self.loop.call(lambda: self.loop.install(wiring))
        self._commit(settled, None)

    def _activate(self) -> None:
        self._stack_parameters.end_burst()
        stack, _ = self._changes.propose_start(lambda stack: None).built
        if self.loop.wiring is None or _needs_rewiring(self._wiring.driver.controller.stack, stack):
            self._configure()
        else:
            self._change_stack(self._changes.propose_start(self._successor))
        self.loop.call(self._wiring.driver.start)
        self._active = True

    def _deactivate(self) -> None:
        driver = self._wiring.driver
        self.loop.call(driver.release)
        while driver.phase is not Phase.IDLE:
            time.sleep(_POLL_PERIOD)
        self._active = False
        self._defer(False)

    def _unwire(self) -> None:
        if self.loop.wiring is not None:
            self._deactivate()
            self.loop.call(lambda: self.loop.install(None))
        self._zeroing.serve(None)
        for publisher in set(self.publishers) - self._lasting:
            self.destroy_publisher(publisher)
        for subscription in set(self.subscriptions) - self._lasting:
            self.destroy_subscription(subscription)
        self.loop.call(lambda: self.loop.install(None))

    def _tend(self) -> float | None:
        """Returns in how many seconds it has more to do."""
        wait = self._stack_parameters.burst_ends_in
        if wait is not None and wait <= 0:
            self._end_burst()
            wait = None
        if self._retry_at is not None and wait is None:
            if time.monotonic() > self._retry_at and self._wiring.takes_changes:
                self._end_burst()
            wait = _POLL_PERIOD
        if self._starting is not None:
            if self._description.is_awaited(self._starting):
                self.loop.notices = [self._description.waiting]
                self._log.info(self._description.waiting, every=10.0)
                return _DESCRIPTION_POLL_PERIOD
            self._start()
        return wait

    def _start(self) -> None:
        """Makes the transitions that nobody has asked for meanwhile."""
        succeeded = TransitionCallbackReturn.SUCCESS
        configured = self.loop.wiring is not None or self.trigger_configure() == succeeded
        if not (configured and (self._active or self.trigger_activate() == succeeded)):
            raise self._failure or RuntimeError("the node could not start")
        self._starting = None

    def _end_burst(self) -> None:
        self._stack_parameters.end_burst()
        deferred = False
        try:
            if self._active:
                self._change_stack(self._changes.propose(self._successor))
            else:
                stack, _ = self._changes.propose(lambda stack: None).built
                self._starting = self._starting and stack
                self._stack_parameters.show(stack)
                self._warn_of_idle_parameters()
        except Exception as error:  # another package's quantity may raise anything
            self._warn([f"the changed parameters are not in use yet: {error}"])
            self.loop.parameters = "all"
            deferred = isinstance(error, NotNowError)
            if not isinstance(error, EsnsError):
                self._log.error(traceback.format_exc())
        self._defer(deferred)

    def _defer(self, deferred: bool) -> None:
        self._retry_at = time.monotonic() + _RETRY_PERIOD if deferred else None
        if self.loop.wiring is not None:
            self._wiring.defer_start(deferred)

    def _successor(self, stack: Stack) -> Controller:
        """Built here, beside the running loop, which only swaps the two."""
        running = self._wiring.driver.controller
        return running if stack == running.stack else _wirable(running.successor(stack))

    def _change_stack(self, settled: Settled[tuple[Stack, Controller]]) -> None:
        wiring, successor = self._wiring, settled.built[1]
        old = wiring.driver.controller
        if successor is not old:
            wiring.replace(successor, self.loop.call)
            wiring.inputs.subscribe(input_topics(successor))
            wiring.inputs.arrivals.advertise(successor)
            self._actions.serve(successor)
            self._zeroing.serve(successor)
            self.loop.call(lambda: self.loop.install(wiring))
        self._commit(settled, old)
        if successor is not old and (self._active or isinstance(wiring, Alone)):
            self._log.info("the changed stack is in use")

    def _commit(self, settled: Settled[tuple[Stack, Controller]], old: Controller | None) -> None:
        stack, controller = settled.built
        self._changes.commit(settled)
        self._stack_parameters.show(stack)
        self._warn_of_idle_parameters()
        said = {(warning.key, warning.problem) for warning in old.warnings} if old else set()
        for warning in controller.warnings:
            if (warning.key, warning.problem) not in said:
                self._log.warning(str(warning))

    def _on_stop(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        # A loop may move the robot while this node is inactive.
        if self._active or isinstance(self.loop.wiring, Beside):
            return _answer(response, self._wiring.stop("~/stop was called", self.loop.call))
        return _answer(response, "not active")

    def _on_resume(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        refusal = self._wiring.resume(self.loop.call) if self._active else "not active"
        return _answer(response, refusal)

    def _warn_of_idle_parameters(self) -> None:
        self._warn(self._changes.warnings())
        self.loop.parameters = ", ".join(sorted(self._changes.without_effect))

    def _warn(self, notices: list[str]) -> None:
        """The diagnostics show these until the next call."""
        for notice in notices:
            if notice not in self.loop.notices:
                self._log.warning(notice)
        self.loop.notices = notices

    def _active_controller(self) -> Controller | None:
        return self._wiring.driver.controller if self._active else None

    @property
    def _wiring(self) -> Wiring:
        assert self.loop.wiring is not None
        return self.loop.wiring


def _answer(response: Trigger.Response, refusal: str | None) -> Trigger.Response:
    response.success, response.message = refusal is None, refusal or ""
    return response


def _wirable(controller: Controller) -> Controller:
    """Raises if a name gives no topic of its own, or if the loop could not run the stack."""
    input_topics(controller), scaling_topic(controller.stack)
    if controller.stack.node.in_loop:
        link_topics(controller.stack)
        program_message(controller.program)
    return controller


def _needs_rewiring(old: Stack, new: Stack) -> bool:
    try:
        check_live_change(old, new)
    except StackError:
        return True
    return False
