"""gazebo.launch.py, whole: real Gazebo, gz_ros2_control, the plugin and the node.

`pytest -rP` prints the peaks that each run measured.
"""

import contextlib
import os
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest

launch_pytest = pytest.importorskip("launch_pytest", reason="needs ROS 2's launch_pytest")

from lifecycle_msgs.msg import Transition  # noqa: E402
from lifecycle_msgs.srv import ChangeState  # noqa: E402
from sensor_msgs.msg import JointState  # noqa: E402
from support.launched import (  # noqa: E402
    PATIENCE,
    Observer,
    Processes,
    isolate,
    moved,
    needs,
    needs_plugin,
    patient_stack,
)

from esns_controller.control import Controller  # noqa: E402
from esns_controller.ros.launching.stacks import read_stack, rewired  # noqa: E402

pytestmark = needs("gz_ros2_control", "ros_gz_sim", "ros_gz_bridge", "joint_state_broadcaster")
COMMANDS = {
    "position": {},
    "velocity": {"command": "velocity"},
    "effort": {"level": "torque"},
}
STEP = 0.001  # s
SIDEWAYS = {"hand": ("tool", [-0.15, 0.3, -0.05])}
BACKWARDS = {f"{side}_hand": (f"{side}_tool", [-0.5, -0.3, 0.0]) for side in ("left", "right")}
# Every bundled stack that keeps the acceleration limits, with the moves that it is sent.
MOVES = {
    "iiwa_teleop": SIDEWAYS,
    "iiwa_real": SIDEWAYS,
    "iiwa_walls": SIDEWAYS,
    "iiwa_obstacle": {"hand": ("tool", [-0.05, -0.3, 0.05])},
    "iiwa_demo": {},
    "iiwa_remote_center": {},
    "dual_arm_teleop": BACKWARDS,
    "dual_arm_box": {"box": ("left_tool", [0.3, 0.2, 0.0])},
}


def seconds_of(state):
    return state.header.stamp.sec + 1e-9 * state.header.stamp.nanosec


class Recorder(Observer):
    """Keeps every state, with its simulation time."""

    def __init__(self, stack, arguments):
        super().__init__("dual_arm" if stack.startswith("dual") else "iiwa7")
        given = (arguments.get(key, "") for key in ("level", "command", "rate"))
        self.controller = Controller(rewired(read_stack(stack, *given), {}))
        self.states, self.now, self._newest, self._since = [], 0.0, 0.0, 0.0
        self.subscribe(JointState, "joint_states", self._keep, 5000)

    def _on_state(self, state):
        super()._on_state(state)
        self._newest = seconds_of(state)  # while `_keep` may have a queue to work through

    def _keep(self, state):
        self.now = seconds_of(state)
        order = [state.name.index(name) for name in self.controller.joint_names]
        if self.now >= self._since:
            self.states.append((self.now, *np.array([state.position, state.velocity])[:, order]))

    def begin_in(self, seconds):
        """Forgets all states until then."""
        self.states, self._since = [], self._newest + seconds
        self.wait_until(lambda: self.states, "there are states")

    def let_pass(self, seconds):
        self.wait_until(lambda: self.states, "there are states")
        end = self._newest + seconds
        self.wait_until(lambda: self.now > end, f"{seconds} s are simulated")

    def peaks(self):
        """Of speed and acceleration, as shares of the limits.

        The stamps come from /clock, which jitters by whole cycles, and a busy broadcaster skips
        states. So the number of cycles between two states is the one that explains the positions.
        """
        _, position, velocity = map(np.array, zip(*self.states, strict=True))
        moved, change = np.diff(position, axis=0), np.diff(velocity, axis=0)
        limits, period = self.controller.limits, self.controller.period
        # An effort changes the speed in each of Gazebo's steps, other commands in a cycle's first.
        lead = STEP / period if self.controller.stack.command == "effort" else 1
        misfits = [
            np.linalg.norm(moved - period * (n * velocity[:-1] + (n + lead) / 2 * change), axis=1)
            for n in range(1, 100)
        ]
        acceleration = change / (period * (1 + np.argmin(misfits, axis=0)))[:, None]
        peaks = abs(velocity / limits.velocity).max(), abs(acceleration / limits.acceleration).max()
        print("peak speed {:.3f}, peak acceleration {:.3f}".format(*peaks))
        return peaks

    def rate(self):
        """From the way that the first joint goes in a cycle, at the speed that it reports."""
        _, position, velocity = map(np.array, zip(*self.states, strict=True))
        moving = abs(velocity[1:, 0]) > 0.05
        return np.quantile(velocity[1:, 0][moving] / np.diff(position[:, 0])[moving], 0.75)

    def drift(self, seconds):
        self.begin_in(0.0)
        self.let_pass(seconds)
        return np.ptp([position for _, position, _ in self.states], axis=0).max()

    def transition(self, number):
        client = self.node.create_client(ChangeState, "esns_controller/change_state")
        self.wait_until(client.service_is_ready, "the node is there")
        answer = client.call_async(ChangeState.Request(transition=Transition(id=number)))
        self.wait_until(answer.done, "the node answers")
        assert answer.result().success

    def move(self, moves):
        goals = {frame: moved(self.pose(frame), offset) for frame, offset in moves.values()}
        for task, (frame, _) in moves.items():
            self.send(task, goals[frame])
        return goals


def case(stack, command, in_loop, settings=None, **arguments):
    name = "-".join([stack, command, "plugin" if in_loop else "node", *arguments.values()])
    arguments |= COMMANDS[command] | {"in_loop": str(in_loop).lower(), "gui": "false"}
    return pytest.param((stack, settings or {}, arguments), id=name, marks=[needs_plugin] * in_loop)


def launched(*cases):
    def decorate(test):
        return pytest.mark.parametrize("setup", cases)(pytest.mark.launch(fixture=launch)(test))

    return decorate


@pytest.fixture
def processes(monkeypatch, tmp_path):
    isolate(monkeypatch, tmp_path)
    return Processes()


@launch_pytest.fixture
def launch(setup, processes, tmp_path):
    stack, settings, arguments = setup
    stack = patient_stack(stack, tmp_path, **settings)
    return processes.launch("gazebo.launch.py", stack=stack, **arguments)


@pytest.fixture
def robot(setup, processes):
    recorder = Recorder(setup[0], setup[2])
    yield recorder
    recorder.close()


@launched(*(case(stack, command, True) for stack in MOVES for command in COMMANDS))
def test_the_plugin_keeps_the_limits(robot, processes, setup):
    robot.wait_until_running()
    robot.begin_in(0.2)  # gz_ros2_control applies no torque in the first step under effort
    robot.move(MOVES[setup[0]])
    robot.wait_until(lambda: robot.speed > 0.05, "it moves")
    robot.let_pass(2.5)
    speed, acceleration = robot.peaks()
    assert 0.05 < speed < 1.01
    assert acceleration < 1.1
    assert "esns_watchdog" not in processes.pids


@launched(
    *(case("iiwa_teleop", command, False) for command in COMMANDS),
    case("iiwa_teleop", "position", False, rate="50"),
    case("iiwa_teleop", "position", False, rate="300"),
    case("iiwa_teleop", "position", True, rate="300"),
    case("iiwa_teleop", "position", False, world="empty.sdf"),
)
def test_the_hand_arrives_at_the_rate_that_was_asked_for(robot, setup):
    robot.wait_until_running()
    robot.begin_in(0.3)
    robot.wait_until_at("tool", robot.move(SIDEWAYS)["tool"])
    robot.peaks()
    if robot.controller.stack.command != "effort":
        assert robot.rate() == pytest.approx(float(setup[2].get("rate", 500)), rel=1e-3)


@launched(case("dual_arm_teleop", "velocity", False), case("dual_arm_teleop", "velocity", True))
def test_the_base_does_not_stick_at_its_speed_limit(robot):
    robot.wait_until_running()
    goal, beyond = robot.move(BACKWARDS)["left_tool"], []
    while not beyond or robot.speed > 0.01 or beyond[-1] < -1e-3:
        robot.let_pass(0.02)
        beyond.append(goal.translation[0] - robot.pose("left_tool").translation[0])
        assert len(beyond) < 500
    assert robot.peaks()[0] > 0.99
    assert max(beyond) < 2e-3


@launched(
    *(case("iiwa_teleop", "effort", in_loop, {"autostart": False}) for in_loop in (False, True))
)
def test_under_effort_the_arm_stays_up_before_activation_and_after_deactivation(robot):
    robot.let_pass(2.0)
    assert robot.states[-1][1] == pytest.approx(robot.controller.initial_position, abs=0.02)
    robot.transition(Transition.TRANSITION_CONFIGURE)
    robot.transition(Transition.TRANSITION_ACTIVATE)
    robot.wait_until_running()
    robot.move(SIDEWAYS)
    robot.wait_until(lambda: robot.speed > 0.5, "it moves")
    robot.may_stop = True
    robot.transition(Transition.TRANSITION_DEACTIVATE)
    robot.let_pass(0.5)
    assert robot.drift(2.0) < 0.005


@needs("ros2launch")
def test_a_signal_to_the_launch_process_alone_ends_gazebo_too(processes):
    def members():
        for status in Path("/proc").glob("[0-9]*/stat"):
            with contextlib.suppress(OSError):
                state, _, _, session = status.read_text().rpartition(")")[2].split()[:4]
                if int(session) == started.pid and state != "Z":
                    yield status.parent

    command = ["ros2", "launch", "esns_controller", "gazebo.launch.py", "gui:=false", "rate:=100"]
    robot = Observer("iiwa7")
    started = subprocess.Popen(
        command,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(
            signal.SIGINT, signal.SIG_DFL
        ),  # a background job's is off
    )
    try:
        robot.wait_until(lambda: robot.positions, "Gazebo runs")
        assert len(list(members())) > 4
        started.send_signal(signal.SIGINT)
        started.wait(PATIENCE)
        assert not [(member / "cmdline").read_text() for member in members()]
    finally:
        robot.close()
        with contextlib.suppress(ProcessLookupError):
            os.killpg(started.pid, signal.SIGKILL)
