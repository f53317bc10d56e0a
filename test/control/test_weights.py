"""Weights within a priority, against the weighted least squares that they stand for."""

import numpy as np
import pytest
from scipy.optimize import least_squares
from support.rig import HAND, JOINTS, LEVELS, Rig, make_stack

from esns_controller import Controller, StackError, StackWarning

POINT = HAND | {"axes": "x y z"}


@pytest.mark.parametrize("shaping", ["reachable", "paper"])
@pytest.mark.parametrize("level", LEVELS)
def test_two_targets_for_one_point_meet_at_their_weighted_mean(level, shaping):
    rig = Rig.of({"a": POINT | {"weight": 3}, "b": POINT}, level, rate=250, shaping=shaping)
    a, b = rig.point() + np.array([[0.0, 0.04, -0.02], [-0.04, -0.04, -0.06]])
    rig.controller.set_target("a", a), rig.controller.set_target("b", b)
    rig.run(3.0)
    assert np.linalg.norm(rig.point() - (3 * a + b) / 4) < 1e-4
    assert rig.speed() < 1e-3
    rig.assert_within_limits()


@pytest.mark.parametrize("weight", [1.0, 1e-2, 1e-4, 1e-6])
@pytest.mark.parametrize("level", LEVELS[:2])
def test_a_light_posture_beside_the_hand_ends_at_the_least_weighted_error(level, weight):
    rig = Rig.of({"hand": POINT, "posture": JOINTS | {"weight": weight}}, level, rate=250)
    goal = rig.point() + np.array([-0.1, 0.2, -0.1])
    posture = rig.q + np.array([0.5, 0, -0.8, 0, 1, 0, 1])
    rig.controller.set_target("hand", goal), rig.controller.set_target("posture", posture)
    rig.run(5.0)
    probe = rig.controller.robot.twin()

    def errors(q):
        probe.update(q, 0 * q)
        return np.append((probe.frame("tool").pose().translation - goal) / weight**0.5, q - posture)

    assert np.abs(rig.q - least_squares(errors, rig.q, xtol=1e-12).x).max() < 5e-3
    assert rig.speed() < 1e-3
    rig.assert_within_limits()


def test_weights_change_nothing_where_there_is_no_conflict():
    def run(weight):
        turn = HAND | {"axes": "rx ry rz", "weight": weight}
        rig = Rig.of({"place": POINT, "turn": turn}, rate=250)
        rig.controller.set_target("place", rig.point() + np.array([-0.1, 0.2, -0.1]))
        return rig.run(1.5, lambda: rig.q)

    assert np.abs(run(1e-4) - run(1.0)).max() < 1e-3


def test_weights_settle_a_conflict_that_a_wall_makes():
    """The two joints may sum to no more than they do, and both are asked to rise by 0.3."""
    wall = {"priority": 1, "quantity": "joint_combination", "joints": ["a1", "a3"]}
    wall |= {"coefficients": [1, 1], "limits": {"position": {"upper": 0.0}}}
    one, other = JOINTS | {"joints": ["a1"], "weight": 2}, JOINTS | {"joints": ["a3"]}
    rig = Rig.of({"wall": wall, "one": one, "other": other}, rate=250)
    rig.controller.set_target("one", [0.3]), rig.controller.set_target("other", [0.3])
    rig.run(3.0)
    assert rig.q[[0, 2]] == pytest.approx([0.1, -0.1], abs=1e-3)


def test_a_weight_that_cannot_act_is_not_passed_over():
    with pytest.warns(StackWarning, match=r"tasks.hand.weight: never acts"):
        Controller(make_stack({"hand": HAND | {"weight": 2}}))
    wall = {"priority": 1, "quantity": "joints", "limits": {"velocity": 1}, "weight": 2}
    with pytest.raises(StackError, match=r"tasks.wall.weight: weighs a target"):
        make_stack({"wall": wall})
    with pytest.raises(StackError, match=r"tasks.b.weight: .*lower priority"):
        Controller(make_stack({"a": HAND | {"weight": 1e3}, "b": JOINTS | {"weight": 1e-7}}))
