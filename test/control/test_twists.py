"""A twist on any axes and any arm: never faster than asked, at rest after, nothing wound up."""

import itertools

import numpy as np
import pinocchio as pin
import pytest
from support.rig import HAND, LEVELS, POSTURE, Rig
from support.small_robots import write_four_joint_arm

pytestmark = pytest.mark.parametrize("level", LEVELS)
AXES = ("x", "y", "z", "rx", "ry", "rz")
FASTEST = 1.025  # second order makes up for its start at 2 % more


def drive(rig, twist, seconds, frame="tool"):
    """The frame's measured twist in each cycle."""
    poses = []

    def each():
        poses.append(rig.pose(frame).copy())
        rig.controller.set_target("hand", velocity=twist)

    rig.run(seconds, each)
    poses.append(rig.pose(frame).copy())
    steps = [
        [*(b.translation - a.translation), *pin.log3(b.rotation @ a.rotation.T)]
        for a, b in itertools.pairwise(poses)
    ]
    return np.array(steps) / rig.controller.period


def speeds(twists):
    return np.linalg.norm(np.reshape(twists, (-1, 2, 3)), axis=2).max(axis=0)


def assert_stops(rig, frame="tool"):
    drive(rig, [0] * 6, 0.5, frame)
    assert (speeds(drive(rig, [0] * 6, 0.3, frame)) < 1e-3).all()
    rig.assert_within_limits()


@pytest.mark.parametrize("axes", ["x y z", "x y z rz", "x y z rx ry", "y rz", "rx ry rz", "z ry x"])
def test_only_the_tracked_part_of_a_twist_counts(level, axes):
    rig = Rig.of({"hand": HAND | {"axes": axes}}, level, rate=500)
    twist, counts = np.array([-0.02, 0.05, 0.01, 0.1, -0.05, 0.2]), np.isin(AXES, axes.split())
    seen = drive(rig, twist, 1.5) * counts
    assert (speeds(seen) <= FASTEST * speeds(twist * counts)).all()
    np.testing.assert_allclose(seen.mean(axis=0), twist * counts, rtol=0.03, atol=1e-4)
    assert_stops(rig)


@pytest.mark.parametrize("axes", ["x y z", "x y z rx ry", "x y z rx ry rz"])
@pytest.mark.parametrize("turn", [(0, 0, 1.0), (0, 0.6, 0), (-0.5, 0.3, 0.2)])
def test_a_pure_turn_keeps_the_origin_also_when_joints_reach_their_ends(level, axes, turn):
    rig = Rig.of({"hand": HAND | {"axes": axes}, "posture": POSTURE}, level, rate=250)
    seen = drive(rig, [0, 0, 0, *turn], 7)
    assert np.linalg.norm(np.cumsum(seen[:, :3], axis=0) / 250, axis=1).max() < 1e-3
    rig.assert_within_limits()


@pytest.mark.parametrize(
    "twist",
    [[0, 0, 0, 0, 0, 0.5], [0, 0.05, 0, 0, 0, 0], [-0.02, 0, 0, 0, 0, 0.4], [0, 0, 0, 0.3, 0.2, 0]],
)
def test_an_arm_with_too_few_joints_does_no_more_than_is_asked(level, twist, tmp_path):
    rig = Rig.of({"hand": HAND}, level, write_four_joint_arm(tmp_path), rate=500)
    seen, asked = drive(rig, twist, 2), speeds(twist)
    for part, most, speed in zip((seen[:, :3], seen[:, 3:]), asked, speeds(seen), strict=True):
        assert speed <= FASTEST * most if most else np.linalg.norm(part.sum(axis=0)) / 500 < 1e-3
    assert_stops(rig)


def test_an_arm_with_too_few_joints_follows_what_it_can(level, tmp_path):
    rig = Rig.of({"hand": HAND}, level, write_four_joint_arm(tmp_path), rate=500)
    seen = drive(rig, [-0.03, 0.001, 0, 0, 0, 0], 1.5)
    assert seen[:, 0].mean() == pytest.approx(-0.03, rel=0.05)


def test_a_twist_slides_along_a_wall_and_leaves_it_at_once(level):
    floor = {"priority": 1, "quantity": "frame", "frame": "tool", "axes": "z"}
    rig = Rig.of(
        {"floor": floor | {"limits": {"position": {"lower": 0.4}}}, "hand": HAND}, level, rate=500
    )
    seen = drive(rig, [0, 0.05, -0.05, 0, 0, 0], 3)
    np.testing.assert_allclose(seen[-1], [0, 0.05, 0, 0, 0, 0], atol=1e-3)
    assert drive(rig, [0, 0, 0.05, 0, 0, 0], 0.25)[-1, 2] > 0.045
    assert_stops(rig)


def test_a_twist_gives_up_an_earlier_goal(level):
    rig = Rig.of({"hand": HAND}, level, rate=500)
    rig.controller.set_target("hand", rig.point() + np.array([2.0, 0, 0]))
    rig.run(6)
    seen = drive(rig, [-0.05, 0, 0.02, 0, 0, 0], 2)
    assert seen[:, 0].max() < 1e-3  # it begins stretched out, so it is slow at first
    np.testing.assert_allclose(seen[-1], [-0.05, 0, 0.02, 0, 0, 0], atol=2e-3)
    assert_stops(rig)


def test_a_twist_that_hardly_leans_into_a_floor_slides_along_it(level):
    limits = {"position": {"lower": Rig.of({"hand": HAND}).point()[2]}}
    floor = {"priority": 1, "quantity": "plane_distance", "frame": "tool", "normal": "z"}
    rig = Rig.of({"floor": floor | {"limits": limits}, "hand": HAND | {"priority": 2}}, level)
    rig.run(1, lambda: rig.controller.set_target("hand", velocity=[0, 0.1, -1e-6, 0, 0, 0]))
    assert rig.point()[1] == pytest.approx(0.1, abs=0.006)
