"""The stack as the node's parameters: described, checked one by one, and gathered into bursts."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from esns_controller.config import (
    Stack,
    check_parameter,
    find_settings,
    is_ros_parameter,
    stack_from_parameters,
    stack_to_parameters,
)
from esns_controller.config.changes import check_live_change, is_fixed_while_running
from esns_controller.config.parameters import overridden
from esns_controller.control import Controller
from esns_controller.errors import StackError
from esns_controller.ros.node.changes import Changes
from esns_controller.ros.process.stack_source import BASE, StackSource, plain

QUIET = 0.15  # s without a change, after which a burst has ended
_LONGEST_BURST = 1.0  # s, so that a stream of changes holds none up for ever
_BASE_DOC = "A stack file or bundled stack's name. The other parameters override its settings."


class StackParameters:
    """For the service thread only. `active` gives the controller while the node is active."""

    def __init__(
        self, node: Node, source: StackSource, active: Callable[[], Controller | None]
    ) -> None:
        self._node, self._source, self._active = node, source, active
        self.changes = Changes(source)
        self._burst: tuple[float, float] | None = None  # when it began, and its last change
        self._showing = False
        descriptor = ParameterDescriptor(description=_BASE_DOC, read_only=True)
        node.declare_parameter(BASE, source.base_name, descriptor, ignore_override=True)
        node.add_on_set_parameters_callback(self._on_set)
        self.show(self.changes.stack)

    @property
    def burst_ends_in(self) -> float | None:
        """s until the gathered changes are due. None if there are none."""
        if self._burst is None:
            return None
        return min(self._burst[0] + _LONGEST_BURST, self._burst[1] + QUIET) - time.monotonic()

    @property
    def is_in_burst(self) -> bool:
        return self._burst is not None

    def end_burst(self) -> None:
        self._burst = None

    def show(self, stack: Stack) -> None:
        """Declares the settings in force, defaults included. Those that wait stay as they are."""
        node, given, waiting = self._node, self._source.values, self.changes.waiting
        declared = node.get_parameters_by_prefix("")
        shown = {n: v for n, v in stack_to_parameters(stack).items() if n not in waiting}
        with self._unchecked():
            for name in declared.keys() - shown.keys() - given.keys():
                if name != BASE and not is_ros_parameter(name):
                    node.undeclare_parameter(name)
            for name in declared.keys() & given.keys():
                if not node.describe_parameter(name).description:  # a client has just made it
                    node.set_descriptor(name, _describe(name, given))
            for name, value in shown.items():
                if name not in declared:
                    descriptor = _describe(name, given)
                    node.declare_parameter(name, value, descriptor, ignore_override=True)
                elif name not in given and plain(declared[name].value) != value:
                    node.set_parameters([Parameter(name, value=value)])

    @contextmanager
    def _unchecked(self) -> Iterator[None]:
        self._showing = True
        try:
            yield
        finally:
            self._showing = False

    def _on_set(self, parameters: list[Parameter]) -> SetParametersResult:
        if self._showing:
            return SetParametersResult(successful=True)
        changes = {parameter.name: plain(parameter.value) for parameter in parameters}
        try:
            for name, value in changes.items():
                self._check(name, value)
        except StackError as error:
            return SetParametersResult(successful=False, reason=str(error))
        if changes := {n: value for n, value in changes.items() if not is_ros_parameter(n)}:
            self.changes.add(changes, active=self._active() is not None)
            now = time.monotonic()
            self._burst = (self._burst[0] if self._burst else now, now)
        return SetParametersResult(successful=True)

    def _check(self, name: str, value: Any) -> None:
        if name == "use_sim_time" and value != self._node.get_parameter(name).value:
            raise StackError("cannot change. Restart the node with the new value.", name)
        if is_ros_parameter(name):
            return
        controller = self._active()
        if value is not None:
            check_parameter(name, value, controller.robot if controller else None)
        if controller and is_fixed_while_running(name) and _differs(controller.stack, name, value):
            node = self._node.get_fully_qualified_name()
            raise StackError(
                f"cannot change while the node is active. Run `ros2 lifecycle set {node} "
                "deactivate`, set it, and activate again.",
                name,
            )


def _differs(stack: Stack, name: str, value: Any) -> bool:
    """Loading a file sends its unchanged settings too, in whatever type the file has them."""
    values = overridden(stack_to_parameters(stack), {name: value})
    try:
        check_live_change(stack, stack_from_parameters(values))
    except StackError:
        return True
    return False


def _describe(name: str, given: Mapping[str, Any]) -> ParameterDescriptor:
    """Typed dynamically, since ROS may deliver a number as an integer, a float or text."""
    try:
        setting = find_settings(name, given)[0]
    except StackError:
        return ParameterDescriptor(dynamic_typing=True)
    fixed = ". Cannot change while the node is active" if is_fixed_while_running(name) else ""
    return ParameterDescriptor(
        description=setting.doc,
        additional_constraints=setting.kind.describe() + fixed,
        dynamic_typing=True,
    )
