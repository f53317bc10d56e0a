"""What the three executables share: start-up, signals, exit status and scheduling."""

import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import rclpy
from rclpy.signals import SignalHandlerOptions

from esns_controller.config import load_stack
from esns_controller.config.schema import NodeSettings
from esns_controller.errors import EsnsError, StackError, StackWarning
from esns_controller.ros.process.stack_source import parameter_files

BAD_INPUT = 2
_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


class Interruption:
    """True once a signal has asked the process to end. Further signals change nothing."""

    def __init__(self) -> None:
        self._requested = False

    def __bool__(self) -> bool:
        return self._requested

    def request(self, *_: object) -> None:
        self._requested = True


@contextmanager
def ros_session(arguments: Sequence[str]) -> Iterator[Interruption]:
    """rclpy's own signal handlers would shut ROS down before a stop command could be sent."""
    interruption = Interruption()
    previous = {
        number: signal.signal(number, interruption.request)
        for number in _SIGNALS
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN  # under nohup
    }
    try:
        _start_ros(arguments)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", StackWarning)  # the node logs them, once
            yield interruption
    finally:
        rclpy.try_shutdown()
        for number, handler in previous.items():
            signal.signal(number, handler)


def run_executable(name: str, usage: str, body: Callable[[Interruption], int]) -> int:
    """Runs `body` with ROS up. Bad input becomes one message and exit status 2."""
    if {"-h", "--help"} & set(sys.argv[1:]):
        print(usage)
        return 0
    for number in _SIGNALS[:2]:
        signal.signal(number, signal.SIG_IGN)  # what `ros_session` restores for the last moments
    try:
        with ros_session(sys.argv) as interruption:
            if stray := rclpy.utilities.remove_ros_args(sys.argv)[1:]:
                raise StackError(f"'{stray[0]}' is not understood. Try {name} --help.")
            return body(interruption)
    except EsnsError as error:
        print(f"{name}: error: {error}", file=sys.stderr)
        return BAD_INPUT


def _start_ros(arguments: Sequence[str]) -> None:
    try:
        rclpy.init(args=list(arguments), signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        for file in parameter_files(arguments):
            load_stack(file)  # says what is wrong with a file far better than ROS does
        cause = str(error).split(", at ")[0]
        raise StackError(f"ROS refused its arguments. {cause}") from None


class Scheduling:
    """The priority and core of the thread that calls `apply`."""

    def __init__(self) -> None:
        self._applied = NodeSettings()
        self._cores = os.sched_getaffinity(0)

    def apply(self, settings: NodeSettings, pin: bool = True) -> list[str]:
        """Returns a warning for each change that is not permitted."""
        old, self._applied, warnings = self._applied, settings, []
        if (priority := settings.realtime_priority) != old.realtime_priority:
            policy = os.SCHED_FIFO if priority else os.SCHED_OTHER
            try:
                os.sched_setscheduler(0, policy, os.sched_param(priority))
            except OSError as error:
                warnings.append(
                    f"node.realtime_priority: {priority} was refused ({error.strerror}), so the "
                    "priority is unchanged. Raise the user's rtprio in /etc/security/limits.conf."
                )
        if pin and settings.cpu != old.cpu:
            try:
                os.sched_setaffinity(0, {settings.cpu} if settings.cpu >= 0 else self._cores)
            except OSError as error:
                warnings.append(
                    f"node.cpu: {settings.cpu} was refused ({error.strerror}), so the loop stays "
                    f"where it was. Choose from: {', '.join(map(str, sorted(self._cores)))}."
                )
        return warnings
