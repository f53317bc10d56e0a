"""The short form of benchmarks/soak.py."""

import math

import pytest
from support.rig import LEVELS
from support.robots import UR5, example_robot

from benchmarks.robots import ROBOTS
from benchmarks.soak import FAULTS
from benchmarks.trial import FEATURES, Trial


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


@pytest.mark.parametrize("feature", FEATURES)
def test_each_feature_keeps_the_limits(feature):
    counts = Trial("dual arm", "torque", 1, (feature,), targets=1, rates=(100.0,)).run()
    assert counts[feature] > 20
    assert [fault for fault in FAULTS if counts[fault]] == []


@pytest.mark.parametrize(
    ("field", "change", "fault"),
    [
        ("position", 10.0, "position"),
        ("position", 1e-4, "unexplained"),
        ("velocity", 5.0, "velocity"),
        ("velocity", 0.5, "acceleration"),
        ("effort", 1e3, "effort"),
        ("effort", 0.01, "unexplained"),
        ("effort", math.nan, "not finite"),
    ],
)
def test_a_spoilt_command_is_found(field, change, fault):
    trial = Trial("iiwa", "torque", seed=0, rates=(100.0,))
    trial.start()
    trial.runner.run(0.1)
    assert trial.runner.review() == (10, [])
    step = trial.controller.step

    def spoilt_step(*state):
        command = step(*state)
        getattr(command, field)[0] += change
        return command

    trial.controller.step = spoilt_step
    trial.runner.run(0.01)
    assert fault in trial.runner.review()[1]


@pytest.mark.parametrize(
    "trial",
    [
        Trial("TIAGo on its base", "acceleration", 4100046, ("twists", "streams"), 3),
        Trial("dual arm", "torque", 4100139, ("twists", "speeds"), 1),
        Trial("UR5", "acceleration", 6200171, ("twists", "slow", "weights"), 1),
    ],
    ids=["a braking twist that is dragged along", "a speed limit over long cycles", "a swing"],
)
def test_what_the_soak_has_found(trial):
    counts = trial.run()
    assert [fault for fault in FAULTS if counts[fault]] == []


def test_the_solvers_rounding_at_a_wall_does_not_keep_a_stop_under_a_jerk_limit_from_ending():
    counts = Trial("iiwa", "velocity", 11400000, ("jerks", "stops"), targets=6).run()
    assert counts["targets"] == 6 and counts["stopped"] == counts["jerk"] == 0
