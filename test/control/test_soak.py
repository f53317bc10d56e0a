"""The short form of benchmarks/soak.py."""

import pytest
from support.rig import LEVELS
from support.robots import UR5, example_robot

from benchmarks.robots import ROBOTS
from benchmarks.soak import FAULTS
from benchmarks.trial import Trial


@pytest.mark.parametrize(("index", "robot"), list(enumerate(ROBOTS)))
def test_a_random_stack_keeps_its_limits_and_comes_to_rest(index, robot):
    example_robot(UR5)
    counts = Trial(robot, LEVELS[index % 3], seed=index, rates=(100.0,)).run()
    assert counts["targets"] == 2 and counts["cycles"] > 200
    assert [fault for fault in FAULTS if counts[fault]] == []


def test_a_goal_that_is_only_dragged_nearer_does_not_keep_the_robot_creeping():
    example_robot(UR5)
    trial = Trial("Talos upper body", "velocity", seed=113)  # the first priority takes every joint
    trial.start()
    trial.send_targets()
    trial.run_to_rest()
    assert "higher priorities (t0, t5)" in trial.controller.status().priorities[-1].slowed_by
    assert trial.counts["cycles"] * trial.controller.period < 10
