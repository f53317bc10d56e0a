"""The node in this process and a simulated robot in another, talking over DDS."""

import ctypes
import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from rclpy.parameter import Parameter
from tqdm import tqdm

from esns_controller.control import Controller
from esns_controller.errors import EsnsError
from esns_controller.held_signals import signals_held
from esns_controller.ros.domains import private_domain, random_domain
from esns_controller.ros.driving.driver import Driver, Phase
from esns_controller.ros.node import ControllerNode
from esns_controller.ros.process.session import ros_session
from esns_controller.sim import Log, Recorder, summarise
from esns_controller.sim.endings import Ending, default_ending
from esns_controller.sim.plot import plot_log
from esns_controller.sim.surroundings import leading_time

_PATIENCE = 60.0  # s for the two processes to find each other
_STATE_TIMEOUT = 5.0  # s. The simulated robot waits for each command, so lateness is harmless.
_PR_SET_PDEATHSIG = 1
_STOPPED, _INTERRUPTED = 1, 130


class _Run:
    """Records the states that the node received, with what it made of them."""

    def __init__(self, duration: float | None, label: str) -> None:
        self._duration, self._label = duration, label
        self._recorder: Recorder | None = None
        self._first_stamp, self._started_at = 0, time.monotonic()
        self.is_over, self.wall_time = False, 0.0
        self.failure: str | None = None

    def after_cycle(self, driver: Driver) -> None:
        if self.is_over or driver.command is None:
            return
        if driver.phase is not Phase.RUNNING:
            self.is_over, self.failure = True, driver.fault
        elif self._recorder is None:
            self._begin(driver)
        else:
            self._record(driver, self._recorder)

    def _begin(self, driver: Driver) -> None:
        controller = driver.controller
        self._recorder, self._started_at = Recorder(controller), time.monotonic()
        earliest = leading_time(controller.stack.simulation)
        self._ending = (
            Ending(self._duration) if self._duration else default_ending(controller, earliest)
        )
        self._first_stamp = driver.feedback.stamp + round(1e9 * controller.period)
        self._bar = tqdm(
            desc=self._label,
            total=self._ending.duration,
            mininterval=0.2 if sys.stderr.isatty() else 2.0,
            leave=False,
            bar_format="{desc} {percentage:3.0f}% |{bar}| {remaining} left",
        )

    def _record(self, driver: Driver, recorder: Recorder) -> None:
        assert driver.command is not None
        feedback, ending = driver.feedback, self._ending
        elapsed, velocity = (feedback.stamp - self._first_stamp) / 1e9, np.array(feedback.velocity)
        if elapsed < -driver.controller.period / 2:  # the robot has not had the first command yet
            return
        recorder.record(elapsed, np.array(feedback.position), velocity, driver.command)
        self.is_over = ending.reached(elapsed + driver.controller.period, velocity)
        self.failure, self.wall_time = ending.failure, time.monotonic() - self._started_at
        self._bar.update(min(ending.progress, ending.duration) - self._bar.n)

    @property
    def never_started(self) -> bool:
        return self._recorder is None and time.monotonic() - self._started_at > _PATIENCE

    def log(self, ended_by: str | None) -> Log | None:
        if self._recorder is None:
            return None
        self._bar.close()
        return self._recorder.log(self.failure or ended_by) if self.wall_time else None


def run_demo(
    stack: str, output: Path, duration: float | None = None, domain: int | None = None
) -> int:
    """Prints progress and a summary, writes a log and a plot, and returns the exit status."""
    name, domain = Path(stack).stem, random_domain() if domain is None else domain
    controller = Controller.from_file(stack)
    source, control = str(controller.stack.file), controller.stack.control
    table, plot = output / f"{name}.csv", output / f"{name}.png"
    print(f"Starting the node and a simulated robot on ROS domain {domain}, this machine only.")
    if controller.stack.node.in_loop:
        print("The demo records every cycle in the node, so it runs this stack without in_loop.")
    sys.stdout.flush()
    run = _Run(duration, name)
    overrides = {"autostart": True, "control.state_timeout": _STATE_TIMEOUT, "node.in_loop": False}
    with (
        private_domain(domain),
        _sim_robot(source, controller.reported_joints) as robot,
        ros_session([]) as interruption,
    ):
        node = _node({"stack": source, "node.require_watchdog": False, **overrides})
        node.loop.after_cycle = run.after_cycle
        node.run(
            lambda: interruption or run.is_over or run.never_started or robot.poll() is not None
        )
        with signals_held():
            if (log := run.log("interrupted" if interruption else None)) is not None:
                _write(log, table, plot, name)
    if log is None:
        cause = "interrupted" if interruption else "the node never heard from the simulated robot"
        print(f"esns demo: nothing was recorded: {run.failure or cause}", file=sys.stderr)
        return _INTERRUPTED if interruption else _STOPPED
    print(f"{name} over DDS, in {run.wall_time:.1f} s of wall time: {summarise(log)}")
    if control.level == "velocity" and control.acceleration_limits != "always":
        print("Like the paper, this stack has no acceleration limits at velocity level.")
    print(f"Log:  {table}\nPlot: {plot}")
    return _INTERRUPTED if interruption else _STOPPED if log.stopped_by or not run.is_over else 0


def _write(log: Log, table: Path, plot: Path, name: str) -> None:
    path = table
    try:
        log.write_csv(table)
        path = plot
        plot_log(log, plot, f"{name}: the node and a simulated robot over DDS")
    except OSError as error:
        raise EsnsError(f"{path}: {error.strerror}. Choose another folder.") from None


def _node(parameters: Mapping[str, Any]) -> ControllerNode:
    overrides = [Parameter(name, value=value) for name, value in parameters.items()]
    return ControllerNode(parameter_overrides=overrides, namespace=_namespace())


def _namespace() -> str:
    """Keeps the demo apart from a real robot, should one be on the same domain by chance."""
    return f"/esns_demo_{os.getpid()}"


def _quoted(text: str) -> str:
    """ROS reads a value as YAML."""
    return "'" + text.replace("'", "''") + "'"


def _end_with_parent() -> None:
    """So that a demo that is killed leaves no robot running."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)


@contextmanager
def _sim_robot(stack: str, other_joints: list[str]) -> Iterator[subprocess.Popen]:
    options = ["-p", f"stack:={_quoted(stack)}", "-p", "sim.lockstep:=true"]
    options += ["-p", "node.in_loop:=false", "-r", f"__ns:={_namespace()}"]
    if other_joints:
        options += ["-p", f"sim.extra_joints:=[{', '.join(map(_quoted, other_joints))}]"]
    command = [sys.executable, "-m", "esns_controller.ros.sim_robot", "--ros-args", *options]
    with subprocess.Popen(command, preexec_fn=_end_with_parent) as process:
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(timeout=5.0)
            except subprocess.TimeoutExpired:
                process.kill()
