"""Limits on a frame's speed in any direction, measured by differences of its pose."""

from itertools import pairwise

import numpy as np
import pinocchio as pin
import pytest
from support.rig import HAND, LEVELS, Rig, distance_to_segment, make_stack, quaternion
from support.robots import UR5, example_robot

from esns_controller import Controller, StackError

DIAGONAL = np.array([-0.2, 0.2, -0.2])


def speeds(rig, duration, each=None, frame="tool"):
    """Linear and angular, for each cycle."""

    def pose():
        if each:
            each()
        return rig.pose(frame).homogeneous.copy()

    poses = rig.run(duration, pose)
    turns = [pin.log3(a[:3, :3].T @ b[:3, :3]) for a, b in pairwise(poses)]
    steps = np.diff(poses[:, :3, 3], axis=0), np.array(turns)
    return [np.linalg.norm(step, axis=1) / rig.controller.period for step in steps]


@pytest.mark.parametrize("rate", [100, 1000])
@pytest.mark.parametrize("level", LEVELS)
def test_a_diagonal_is_taken_at_the_speed_limit_and_straight(level, rate):
    rig = Rig.of({"hand": HAND | {"limits": {"speed": 0.25}}}, level, rate=rate)
    start, points = rig.point(), []
    rig.controller.set_target("hand", start + DIAGONAL)
    (first, _) = speeds(rig, 0.7, lambda: points.append(rig.point()))
    assert rig.controller.status().priorities[0].slowed_by == ("hand speed limit",)
    (second, _) = speeds(rig, 1.8, lambda: points.append(rig.point()))
    assert 0.99 < max(first.max(), second.max()) / 0.25 < 1.005
    assert distance_to_segment(np.array(points), start, start + DIAGONAL).max() < 1e-3
    assert np.linalg.norm(rig.point() - start - DIAGONAL) < 1e-4
    rig.assert_within_limits()


@pytest.mark.parametrize("level", LEVELS)
def test_a_turn_about_any_axis_keeps_the_angular_speed(level):
    rig = Rig.of({"hand": HAND | {"limits": {"angular_speed": 0.4}}}, level, rate=500)
    goal = pin.exp3(np.array([0.3, -0.3, 0.3])) @ rig.pose().rotation
    rig.controller.set_target("hand", orientation=quaternion(goal))
    _, turning = speeds(rig, 2.5)
    assert 0.99 < turning.max() / 0.4 < 1.005
    assert np.linalg.norm(pin.log3(goal.T @ rig.pose().rotation)) < 1e-3


@pytest.mark.parametrize("shaping", ["reachable", "paper"])
@pytest.mark.parametrize("level", LEVELS)
def test_the_speeds_hold_through_jumps_twists_and_a_stop_on_another_arm(level, shaping):
    limits = {"speed": 0.1, "angular_speed": 0.5}
    tasks = {
        "slow": {"priority": 1, "quantity": "frame", "frame": "tool0", "limits": limits},
        "hand": HAND | {"priority": 2, "frame": "tool0", "axes": "x y z rx ry"},
    }
    robot = {"description": str(example_robot(UR5)), "initial_position": [0, -1.2, 1.5, -1, 1, 0]}
    rig, random = Rig.of(tasks, level, robot, rate=500, shaping=shaping), np.random.default_rng(0)
    for number in range(8):
        if number == 7:
            rig.controller.stop()
        elif number % 2:
            rig.controller.set_target("hand", velocity=random.normal(0, 1, 6))
        else:
            turn = quaternion(pin.exp3(random.normal(0, 0.5, 3)) @ rig.pose("tool0").rotation)
            rig.controller.set_target("hand", rig.point("tool0") + random.normal(0, 0.3, 3), turn)
        linear, angular = speeds(rig, 0.3, frame="tool0")
        assert linear.max() < 0.1 * 1.005 and angular.max() < 0.5 * 1.005
    assert rig.controller.braked


@pytest.mark.parametrize("limits", [{"speed": 0.15}, {"velocity": [0.15, 0.1, 0.12]}])
@pytest.mark.parametrize("level", LEVELS)
def test_a_circle_that_is_too_fast_for_a_tasks_limit_keeps_its_path(level, limits):
    circle = {"source": "circle", "to_center": [0, 0, -0.06], "normal": "x", "duration": 1.0}
    tasks = {
        "slow": {"priority": 1, "quantity": "frame", "frame": "tool", "axes": "x y z"}
        | {"limits": limits},
        "hand": HAND | {"priority": 2, "target": circle | {"slow_clock": True}},
    }
    rig = Rig.of(tasks, level, rate=500)
    start = rig.point()
    points = rig.run(5.0, rig.point)
    assert np.abs(np.linalg.norm(points - start - [0, 0, -0.06], axis=1) - 0.06).max() < 1e-3
    assert np.ptp(points[:, 2]) > 0.118 and np.linalg.norm(rig.point() - start) < 1e-4


def test_an_elbows_speed_is_kept_without_slowing_the_hand():
    line = {"source": "line", "by": [0, 0.2, 0], "duration": 2.0}
    elbow = {"priority": 1, "quantity": "frame", "frame": "elbow", "limits": {"speed": 0.02}}
    hand = HAND | {"priority": 2, "axes": "x y z", "target": line}
    rig, errors = Rig.of({"elbow": elbow, "hand": hand}, "acceleration", rate=500), []
    watch = lambda: errors.append(rig.controller.tasks["hand"].errors()[0])  # noqa: E731
    linear, _ = speeds(rig, 2.0, watch, "elbow")
    assert 0.99 < linear.max() / 0.02 < 1.005 and max(errors) < 1e-3


@pytest.mark.parametrize(
    ("task", "key", "remedy"),
    [
        ({"quantity": "joints", "limits": {"speed": 1.0}}, "speed", "quantity: frame"),
        (HAND | {"limits": {"speed": 0}}, "speed", ""),
        (HAND | {"limits": {"angular_speed": 90}}, "angular_speed", "degrees"),
    ],
)
def test_a_speed_that_makes_no_sense_is_refused(task, key, remedy):
    with pytest.raises(StackError, match=f"tasks.t.limits.{key}: .*{remedy}"):
        Controller(make_stack({"t": {"priority": 1} | task}))
