"""The test is the robot here: it sends each state by hand, and waits for the answer."""

import itertools
import math
import time

import numpy as np
import pytest
from sensor_msgs.msg import JointState
from support.ros_cell import Cell

SPEED = 0.2
STACK = {
    "autostart": False,
    "control.rate": 250,
    "control.state_timeout": 20.0,
    "robot.limits.velocity": SPEED,
    "robot.limits.acceleration": 50.0,
    "tasks.hand.enabled": False,
    "tasks.posture.gain": 20.0,
    "tasks.posture.target.source": "fixed",
    "tasks.posture.target.position": [2.0, 0.7, 0.2, -1.0, 0.3, 0.5, 0.1],
}
ALL = range(7)


class Script:
    def __init__(self, cell):
        self.cell, self.stamp = cell, 1000 * 10**9
        self.q = cell.model.initial_position.copy()
        self._publisher = cell.publisher(JointState, "joint_states")

    def send(self, order=ALL, velocity=None, extra=()):
        state = JointState(name=[*extra, *(self.cell.joints[joint] for joint in order)])
        state.position = [9.0] * len(extra) + [self.q[joint] for joint in order]
        state.velocity = velocity or []
        state.header.stamp.sec, state.header.stamp.nanosec = divmod(self.stamp, 10**9)
        self._publisher.publish(state)

    def step(self, milliseconds=4, send=None):
        """How far the command moves."""
        commands, count = self.cell.commands, len(self.cell.commands)
        self.stamp += milliseconds * 10**6
        (send or self.send)()
        self.cell.wait_for(lambda: len(commands) > count, "answer")
        moved, self.q = commands[-1].values - self.q, commands[-1].values
        return moved

    def restart(self):
        cell = self.cell
        if cell.lifecycle_state == "active":
            assert cell.transition("deactivate")
        assert cell.transition("activate")
        cell.watch(0.0)
        self.q = cell.model.initial_position.copy()
        assert not self.step().any()


@pytest.fixture(scope="module")
def configured(tmp_path_factory):
    with Cell(tmp_path_factory.mktemp("states"), "iiwa_teleop", STACK) as cell:
        cell.start("node")
        assert cell.lifecycle_state == "unconfigured"
        assert cell.transition("configure")
        script = Script(cell)
        assert cell.transition("activate")

        def send_next(joints=ALL[:6]):
            script.stamp += 10**6
            script.send(joints)

        # Each joint but the last, again and again, until the node says that it has them.
        cell.wait_for(lambda: cell.summary.endswith("no state for a7"), "six joints", send_next)
        cell.commands_before_complete = len(cell.commands)
        # The first answers are lost if DDS has yet to match their topic.
        cell.wait_for(lambda: cell.commands, "answer", lambda: send_next(ALL))
        yield script


@pytest.fixture
def script(configured):
    configured.restart()
    return configured


def run(script, sends):
    script.restart()
    return np.array([script.step(send=send) for send in itertools.islice(sends, 20)])


def cruise(script):
    """Long enough for the controller to forget the gaps of earlier tests."""
    speed = [script.step(4)[0] for _ in range(20)][-1] / 0.004
    assert 0.9 * SPEED < speed <= SPEED + 1e-9
    return speed


def test_nothing_is_published_until_the_state_is_complete(configured):
    assert configured.cell.commands_before_complete == 0


def test_shuffled_split_and_odd_states_give_the_same_commands_as_ordered_ones(configured):
    script, random = configured, np.random.default_rng(0)

    def in_two_parts():
        script.send(range(4, 7))
        script.send(range(4))

    ordered = run(script, itertools.repeat(lambda: script.send(velocity=[0.0] * 7)))
    odd = [
        lambda: script.send(random.permutation(7), extra=["finger", "wheel"]),
        lambda: script.send(velocity=[math.nan] * 7),
        lambda: script.send(velocity=[0.0] * 3),
        in_two_parts,
    ]
    assert np.abs(ordered).max() > 0
    assert run(script, itertools.cycle(odd)) == pytest.approx(ordered, abs=1e-9)


def test_the_speed_stays_right_when_the_period_wanders(script):
    speed = cruise(script)
    for milliseconds in (1, 8, 3, 7, 1, 1, 5, 8, 2):
        assert script.step(milliseconds)[0] == pytest.approx(speed * milliseconds / 1000, rel=1e-3)


def test_a_repeated_stamp_repeats_the_command(script):
    script.step()
    assert not script.step(0).any()
    assert script.step()[0] > 0


@pytest.mark.parametrize("jump", [500, -900_000, 3_600_000], ids=["stall", "reset", "leap"])
def test_a_jump_of_the_stamps_causes_no_leap_and_the_speed_is_right_afterwards(script, jump):
    speed = cruise(script)
    assert 0 < script.step(jump)[0] <= SPEED * 0.01 + 1e-9
    assert script.step()[0] == pytest.approx(speed * 0.004, rel=1e-3)


def test_states_without_stamps_are_timed_by_their_arrival(script):
    stamp, script.stamp = script.stamp, 0
    began = time.time()
    steps = [script.step(0)[0] for _ in range(10)]
    script.stamp = stamp
    assert 0 < min(steps) <= max(steps) <= SPEED * script.cell.longest_step(began, 0.01) + 1e-9


def test_unusable_positions_are_ignored(script):
    good, began = script.q, time.time()
    for bad in (math.nan, math.inf, 1e200):
        script.q = np.full(7, bad)
        script.stamp += 1000
        script.send()
    script.q = good
    assert np.abs(script.step()).max() <= SPEED * 0.0041
    assert len(script.cell.commands_since(began)) == 1
