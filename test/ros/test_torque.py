"""Effort commands to a robot that carries its own weight, as a real iiwa does."""

import importlib.util
import signal

import numpy as np
import pytest
from sensor_msgs.msg import JointState
from support.ros_cell import LENIENT, Cell, shifted

from esns_controller import Controller

STACK = LENIENT | {"control.level": "torque", "control.rate": 200, "tasks.posture.gain": 5.0}
LBR = {"outputs.arm.kind": "lbr_torque", "outputs.arm.topic": "command/torque"}


def turn_a1(cell):
    start = cell.q[0]
    goal = JointState(name=["a1"], position=[-2.0 if start > 0 else 2.0])
    cell.wait_for(
        lambda: abs(cell.q[0] - start) > 0.05, "motion", lambda: cell.send("posture/joints", goal)
    )


def test_an_arm_that_adds_gravity_tracks_and_is_braked_by_node_and_watchdog_alike(tmp_path):
    with Cell(tmp_path, "iiwa_real", STACK | {"tasks.hand.enabled": False}) as cell:
        cell.start("sim_robot", sim__adds_gravity=True, sim__lockstep=True, sim__speed_guard=True)
        watchdog, node = cell.start("watchdog"), cell.start("node")
        cell.wait_for(lambda: "watching" in watchdog.output and cell.commands, "watchdog")
        assert np.abs(cell.commands[0].values).max() < 1e-9

        turn_a1(cell)
        assert cell.transition("deactivate")
        cell.watch(0.1)
        assert not cell.commands[-1].values.any()
        cell.wait_for_rest(within=0.002 * 0.15)

        assert cell.transition("activate")
        turn_a1(cell)
        node.kill()
        cell.wait_for(lambda: "stopping" in watchdog.output, "takeover")
        cell.wait_for_rest(within=1e-4)
        assert np.abs(cell.commands[-1].values).max() < 0.5


def test_an_arm_that_needs_gravity_is_left_with_the_torque_that_carries_it(tmp_path):
    with Cell(tmp_path, "iiwa_teleop", STACK) as cell:
        cell.start("sim_robot", sim__lockstep=True)
        node = cell.start("node")
        cell.wait_for_summary("no watchdog")
        goal = shifted(cell.pose(), [0.0, 0.05, -0.05])
        cell.send_pose("hand", goal)
        cell.wait_for_pose(goal)
        node.send_signal(signal.SIGTERM)
        cell.wait_for(lambda: node.status == 0, "end")
        cell.watch(0.05)
        last = cell.commands[-1]
        robot = cell.model.robot
        robot.update([s for s in cell.states if s.time <= last.time][-1].values, np.zeros(7))
        assert np.abs(last.values).max() > 10
        assert last.values == pytest.approx(robot.gravity_effort(), abs=0.02)


@pytest.mark.skipif(not importlib.util.find_spec("lbr_fri_idl"), reason="lbr_fri_idl is absent")
def test_lbr_torque_commands_carry_the_measured_position(tmp_path):
    from lbr_fri_idl.msg import LBRTorqueCommand

    with Cell(tmp_path, "iiwa_real", STACK | LBR | {"tasks.hand.enabled": False}) as cell:
        commands = []
        cell.listen(LBRTorqueCommand, "command/torque", commands.append)
        cell.start("sim_robot", sim__lockstep=True)
        cell.start("node")
        cell.wait_for(lambda: commands and cell.states, "first command")
        turn_a1(cell)
        last = commands[-1]
        cell.watch(0.1)
        assert any((state.values == last.joint_position).all() for state in cell.states)
        assert np.abs(commands[0].torque).max() < 1e-9
        assert 0 < np.abs([command.torque for command in commands]).max() < 10


def test_the_watchdog_holds_a_payload_that_was_set_while_the_node_ran(tmp_path):
    load = {"robot.payload.frame": "tool", "robot.payload.mass": 3.0}
    with Cell(tmp_path, "iiwa_teleop", STACK) as cell:
        robot = {name.replace(".", "__"): value for name, value in load.items()}
        cell.start("sim_robot", sim__lockstep=True, **robot)
        watchdog, node = cell.start("watchdog"), cell.start("node")
        cell.wait_for(lambda: "watching" in watchdog.output and cell.commands, "watchdog")
        cell.set(load)
        cell.wait_for(lambda: "the payload is now 3 kg" in watchdog.output, "news of the payload")
        cell.wait_for_rest(within=1e-3)
        node.kill()
        cell.wait_for(lambda: "stopping" in watchdog.output, "takeover")
        watchdog.interrupt()
        cell.wait_for(lambda: watchdog.status == 0, "end")
        cell.watch(0.05)
        last, loaded = cell.commands[-1], Controller.from_file("iiwa_teleop", load).robot
        loaded.update([s for s in cell.states if s.time <= last.time][-1].values, np.zeros(7))
        assert last.values == pytest.approx(loaded.gravity_effort(), abs=0.5)  # of 17 Nm more


def test_under_an_effort_rate_the_node_lets_go_of_a_load_step_by_step(tmp_path):
    with Cell(tmp_path, "iiwa_teleop", STACK | {"robot.limits.effort_rate": 100.0}) as cell:
        load = {"robot__payload__frame": "tool", "robot__payload__mass": 0.5}
        cell.start("sim_robot", sim__lockstep=True, **load)
        node = cell.start("node")
        cell.wait_for(lambda: len(cell.commands) > 200, "a second of commands")
        carrying = cell.commands[-1].values
        node.send_signal(signal.SIGTERM)
        cell.wait_for(lambda: node.status == 0, "end")
        cell.watch(0.05)
        efforts = np.array([command.values for command in cell.commands])
        assert np.abs(efforts[-1] - carrying).max() > 2
        assert np.abs(np.diff(efforts[-8:], axis=0)).max() == pytest.approx(100 / 200)
        assert (efforts[-1] == efforts[-2]).all()


@pytest.mark.filterwarnings("ignore:.*effort_rate. is so low")
def test_an_effort_rate_holds_as_the_watchdog_takes_over_and_as_a_new_node_does(tmp_path):
    def run_and_kill_a_node():
        stops, node = watchdog.output.count("stopping"), cell.start("node")
        cell.wait_for(lambda: "running" in node.output, "start")
        cell.wait_for_commands(100)
        node.kill()
        cell.wait_for(lambda: watchdog.output.count("stopping") > stops, "takeover")
        cell.wait_for_commands(100)

    stack = STACK | {"robot.limits.effort_rate": 100.0, "node.require_watchdog": True}
    with Cell(tmp_path, "iiwa_teleop", stack) as cell:
        unknown = {"robot__payload__frame": "tool", "robot__payload__mass": 1.5}  # 8 Nm on a2
        cell.start("sim_robot", sim__lockstep=True, **unknown)
        watchdog = cell.start("watchdog")
        run_and_kill_a_node()
        run_and_kill_a_node()
    # Both send for a moment as one takes over, so a command need not follow from the very last.
    efforts = cell.commands_since(0)
    steps = [
        np.abs(efforts[max(i - 50, 0) : i] - efforts[i]).max(axis=1).min()
        for i in range(1, len(efforts))
    ]
    assert max(steps) < 4  # Nm: half of the load, or 8 periods at the cap
