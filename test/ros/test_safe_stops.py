"""Under velocity commands, where the last command keeps the robot moving for ever."""

import re
import signal
import time
from pathlib import Path

import numpy as np
import pytest
import rclpy
from sensor_msgs.msg import JointState
from support import ros_faulty_node
from support.ros_cell import LENIENT, NODE, TIMEOUT, Cell

SPEED, ACCELERATION, LONGEST_STEP = 0.3, 2.0, 0.025
CRUISE = 0.94 * SPEED  # far from its target, a joint is planned a little below its limit
STACK = {
    "control.command": "velocity",
    "control.rate": 100,
    "robot.limits.velocity": SPEED,
    "robot.limits.acceleration": ACCELERATION,
    "tasks.hand.enabled": False,
}
FAULTY = {"tasks__x__priority": 3, "tasks__x__quantity": "faulty", "tasks__x__limits__velocity": 1}


def start_node(cell):
    cell.node = cell.start(Path(ros_faulty_node.__file__), **FAULTY)
    cell.wait_for_summary("running")


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stops")
    with Cell(folder, "iiwa_teleop", STACK | LENIENT, top_key=f"/**/{NODE}") as cell:
        cell.start("sim_robot")
        cell.watchdog = cell.start("watchdog")
        start_node(cell)
        yield cell


def set_moving(cell):
    """Turns a1 at full speed, towards the far end of its range. Returns when that began."""
    goal = JointState(name=["a1"], position=[-2.5 if cell.q[0] > 0 else 2.5])
    began = time.time()
    cell.wait_for(
        lambda: cell.commands[-1].time > began and abs(cell.commands[-1].values[0]) > CRUISE,
        "full speed",
        lambda: cell.trigger("resume") and cell.send("posture/joints", goal),
    )
    return cell.commands[-1].time


@pytest.fixture
def cell(started):
    if started.node.status is not None:
        start_node(started)
    started.wait_for(lambda: "no watchdog" not in started.summary, "watchdog")
    started.moving_since = set_moving(started)
    return started


def wait_for_zero(cell):
    cell.wait_for(lambda: not cell.commands[-1].values.any(), "zero command")
    return cell.commands[-1].time


def assert_brakes_smoothly_and_stays(cell, acceleration=ACCELERATION):
    stopped = wait_for_zero(cell)
    cell.watch(0.2)
    speeds = np.abs(cell.commands_since(cell.moving_since))
    step = cell.longest_step(cell.moving_since, LONGEST_STEP)
    assert np.abs(np.diff(speeds, axis=0)).max() <= acceleration * step + 1e-9
    assert not cell.commands_since(stopped).any()
    cell.wait_for_rest(within=0.0, duration=0.1)


def test_a_stale_state_brakes_the_robot_which_stays_still_when_states_return(cell):
    cell.set_robot(silent_joints=" ".join(cell.joints))
    wait_for_zero(cell)
    cell.set_robot(silent_joints="")
    assert_brakes_smoothly_and_stays(cell)
    assert "a1, a2, a3, a4, a5, a6, a7 is stale" in cell.wait_for_summary("stopped")


def test_a_blocked_joint_brakes_the_robot(cell):
    cell.set_robot(blocked_joints="a1")
    cell.wait_for_summary("max_following_error")
    cell.set_robot(blocked_joints="")
    assert_brakes_smoothly_and_stays(cell)


def test_the_stop_service_brakes_the_robot(cell):
    assert cell.trigger("stop").success
    assert_brakes_smoothly_and_stays(cell)


def test_deactivation_brakes_the_robot_and_does_not_alarm_the_watchdog(cell):
    alarms = cell.watchdog.output.count("stopping")
    assert cell.transition("deactivate")
    inactive = time.time()
    assert_brakes_smoothly_and_stays(cell)
    cell.watch(TIMEOUT)
    assert len(cell.commands_since(inactive)) == 0
    assert cell.watchdog.output.count("stopping") == alarms
    assert cell.transition("activate")


@pytest.mark.parametrize("fault", [signal.SIGUSR1, signal.SIGUSR2], ids=["exception", "nan"])
def test_a_task_that_goes_wrong_brakes_the_robot(cell, fault):
    cell.node.send_signal(fault)
    assert_brakes_smoothly_and_stays(cell)
    cell.wait_for_summary("internal error")
    assert cell.node.status is None


def test_a_frozen_node_is_braked_by_the_watchdog_and_does_not_drive_on_when_it_thaws(cell):
    cell.node.send_signal(signal.SIGSTOP)
    try:
        wait_for_zero(cell)
        # A watchdog that was held up itself sends zero at once (docs/safety.md, shared memory).
        late = float(re.findall(r"silent for (\S+) s", cell.watchdog.output)[-1]) >= 2 * TIMEOUT
        assert_brakes_smoothly_and_stays(cell, SPEED / (LONGEST_STEP if late else 0.05))
    finally:
        cell.node.send_signal(signal.SIGCONT)
    held = cell.q
    cell.wait_for_summary("the node did not run")
    cell.watch(0.2)
    # It may have been frozen in the middle of a cycle, whose command the watchdog then replaces.
    assert np.abs(cell.q - held).max() <= SPEED * 4 * LONGEST_STEP
    assert not cell.commands[-1].values.any()


def test_the_watchdog_warns_of_the_shared_memory_that_localhost_discovery_brings(started):
    if "fastrtps" not in rclpy.get_rmw_implementation_identifier():
        pytest.skip("only Fast DDS shares locks between processes")
    assert "shared memory" in started.watchdog.output


def test_a_node_that_thaws_brakes_by_itself_if_its_watchdog_does_not(cell):
    for process in (cell.watchdog, cell.node):
        process.freeze()
    try:
        cell.watch(TIMEOUT + 0.1)
        cell.node.send_signal(signal.SIGCONT)
        assert_brakes_smoothly_and_stays(cell)
    finally:
        for process in (cell.watchdog, cell.node):
            process.send_signal(signal.SIGCONT)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=["SIGINT", "SIGTERM"])
def test_a_signal_brakes_the_robot_before_the_node_ends_even_if_it_is_repeated(cell, number):
    alarms, said = cell.watchdog.output.count("stopping"), cell.node.output
    cell.wait_for(
        lambda: cell.node.status is not None, "end", lambda: cell.node.send_signal(number)
    )
    assert_brakes_smoothly_and_stays(cell)
    assert cell.node.status == 0
    assert "ERROR" not in cell.node.output.removeprefix(said)
    assert cell.watchdog.output.count("stopping") == alarms


def test_by_default_the_watchdog_commands_zero_within_200_ms_of_a_freeze_and_acts_on_a_kill(
    tmp_path,
):
    def reaction_to(number):
        set_moving(cell)
        sent = time.time()
        node.send_signal(number)
        zeros = cell.wait_for(
            lambda: [c.time for c in cell.commands if c.time > sent and not c.values.any()], "zero"
        )
        reaction = zeros[0] - sent
        print(f"{number.name}: zero after {reaction:.3f} s")
        node.send_signal(signal.SIGCONT)
        return reaction

    with Cell(tmp_path, "iiwa_teleop", STACK | {"control.state_timeout": TIMEOUT}) as cell:
        _, watchdog, node = map(cell.start, ("sim_robot", "watchdog", "node"))
        cell.wait_for(lambda: "watching" in watchdog.output and cell.commands, "watchdog")
        # A busy machine can hold up any one attempt, but cannot make one quicker.
        assert any(0.08 < reaction_to(signal.SIGSTOP) < 0.2 for _ in range(8))
        reaction_to(signal.SIGKILL)
        cell.wait_for_rest(within=0.0)
