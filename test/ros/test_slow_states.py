"""The stack says 1000 Hz, as `esns init` writes it, and the robot answers at 20 Hz."""

import time

import numpy as np
import pytest
from sensor_msgs.msg import JointState
from support.ros_cell import LENIENT, Cell

RATE, SPEED, ACCELERATION, END = 20, 0.5, 2.0, 0.6
STACK = LENIENT | {
    "control.rate": 1000,
    "control.command": "velocity",
    "robot.limits.velocity": SPEED,
    "robot.limits.acceleration": ACCELERATION,
    "robot.limits.position.upper": [END] + [2.0] * 6,
    "tasks.hand.enabled": False,
}


@pytest.fixture(scope="module")
def cell(tmp_path_factory):
    with Cell(tmp_path_factory.mktemp("slow"), "iiwa_teleop", STACK) as cell:
        cell.start("sim_robot", sim__rate=RATE, sim__lockstep=True)
        cell.watchdog, cell.node = cell.start("watchdog"), cell.start("node")
        cell.wait_for_summary("running")
        yield cell


def send(cell, position):
    cell.send("posture/joints", JointState(name=["a1"], position=[position]))


def cruise(cell):
    send(cell, -2.5)
    cell.wait_for(lambda: cell.commands[-1].values[0] < -0.9 * SPEED, "full speed")
    return cell.commands[-1].time


def test_the_rate_to_set_is_logged_and_published(cell):
    assert f"Set control.rate to {RATE}" in cell.wait_for_summary("control.rate")
    assert f"Set control.rate to {RATE}" in cell.node.output


def test_a_joint_keeps_its_speed_and_its_limit(cell):
    began = time.time()
    send(cell, 2.0)
    cell.wait_for(lambda: cell.q[0] > END - 1e-3, "the limit")
    cell.watch(0.3)
    assert cell.states_since(began)[:, 0].max() <= END + 1e-4
    assert 0.9 * SPEED < cell.commands_since(began)[:, 0].max() <= SPEED + 1e-9


def test_a_stop_takes_as_many_states_as_the_acceleration_limit_asks(cell):
    began = cruise(cell)
    assert cell.trigger("stop").success
    cell.wait_for(lambda: not cell.commands[-1].values.any(), "zero")
    steps = np.diff(cell.commands_since(began)[:, 0])
    assert steps.max() == pytest.approx(ACCELERATION / RATE)
    cell.resume()


def test_a_target_in_degrees_is_refused(cell):
    send(cell, 90.0)
    assert "degrees" in cell.wait_for_summary("refused ~/posture/joints")


def test_the_watchdog_brakes_without_waiting_for_states(cell):
    cell.wait_for(lambda: "watching" in cell.watchdog.output, "watchdog")
    began = cruise(cell)
    cell.node.kill()
    cell.wait_for(lambda: not cell.commands[-1].values.any(), "zero")
    speeds = -cell.commands_since(began)[:, 0]
    assert np.count_nonzero((speeds > 0) & (speeds < 0.9 * SPEED)) <= 5  # 0.05 s in steps of 0.01
