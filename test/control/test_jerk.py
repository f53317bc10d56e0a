"""The jerk limit, measured by differences of the positions that the robot is sent."""

import numpy as np
import pinocchio as pin
import pytest
from support.hosted import Hosted
from support.rig import (
    HAND,
    JOINTS,
    LEVELS,
    POSTURE,
    Rig,
    distance_to_segment,
    make_controller,
    make_stack,
    quaternion,
)
from support.robots import IIWA_READY, PANDA, UR5, example_robot

from benchmarks.jerk_trial import FRANKA, JerkTrial
from esns_controller import StackError

POINT = HAND | {"priority": 2, "axes": "x y z"}
FLOOR = {"priority": 1, "quantity": "frame", "frame": "tool", "axes": "z"}
FLOOR |= {"limits": {"position": {"lower": 0.4}}}


def limited(jerk):
    return {"limits": {"jerk": jerk}}


def jerks(robot):
    """Of each cycle, for a robot that began at rest."""
    positions = robot.positions[:1] * 2 + robot.positions
    return np.diff(positions, 3, axis=0) / robot.controller.period**3


def jerk_use(robot):
    return np.abs(jerks(robot) / robot.controller.limits.jerk).max()


def change(rig, stack):
    old, rig.controller = rig.controller, rig.controller.successor(stack)
    rig.controller.take_over(old)


@pytest.mark.parametrize("arm", ["iiwa", "UR5", "Panda", "TIAGo"])
@pytest.mark.parametrize("level", LEVELS)
def test_all_limits_hold_through_random_interruptions(level, arm):
    example_robot(PANDA)
    outcome = JerkTrial(arm, level, seed=len(level) + len(arm)).run()
    assert outcome.position < 1e-6 and outcome.wall < 1e-4
    assert max(outcome.velocity, outcome.acceleration) < 1 + 1e-6
    assert 0.75 < outcome.jerk < 1 + 1e-4
    assert max(outcome.speed, outcome.angular_speed) < 1.005
    assert outcome.time_to_rest < np.inf and outcome.faults == 0


@pytest.mark.parametrize(("jerk", "length"), [(5, 0.01), (10, 0.3), (20, 2.5), (5000, 2.5)])
@pytest.mark.parametrize("level", LEVELS)
def test_a_joint_move_is_straight_and_does_not_overshoot(level, jerk, length):
    rig = Rig.of({"arm": JOINTS}, level, limited(jerk), rate=250)
    start = rig.q
    goal = start + length * np.array([1, 0.2, -0.5, 0.4, 0, -0.3, 0.7])
    rig.controller.set_target("arm", goal)
    rig.run(4.5)
    path = np.array(rig.positions)
    assert np.abs(rig.q - goal).max() < 1e-5 and path[:, 0].max() < goal[0] + 1e-5
    assert distance_to_segment(path, start, goal).max() < 1e-5
    assert jerk_use(rig) < 1 + 1e-6
    if length > 2:  # as fast as without the limit
        assert rig.speed(4.5) > 0.949 * rig.controller.limits.velocity[0]


@pytest.mark.parametrize("level", LEVELS)
def test_a_joint_that_is_driven_at_its_end_reaches_its_speed_limit_and_stops_there(level):
    rig = Rig.of({"arm": JOINTS}, level, limited(30), rate=250)
    rig.run(4, lambda: rig.controller.set_target("arm", velocity=[9, 0, 0, 0, 0, 0, 0]))
    assert rig.speed(4) > 0.999 * rig.controller.limits.velocity[0]
    assert rig.q[0] > rig.controller.limits.upper[0] - 1e-3
    assert jerk_use(rig) < 1 + 1e-6
    rig.assert_within_limits()


@pytest.mark.parametrize("level", LEVELS)
def test_a_hand_goes_straight_at_its_speed_limit(level):
    rig = Rig.of({"hand": HAND | {"limits": {"speed": 0.2}}}, level, limited(50), rate=250)
    start, goal = rig.point(), rig.point() + np.array([-0.2, 0.2, -0.2])
    rig.controller.set_target("hand", goal)
    points = rig.run(4, rig.point)
    assert 0.99 < np.linalg.norm(np.diff(points, axis=0), axis=1).max() * 250 / 0.2 < 1.005
    assert distance_to_segment(points, start, goal).max() < 1e-3
    assert np.linalg.norm(rig.point() - goal) < 1e-4 and jerk_use(rig) < 1 + 1e-6


@pytest.mark.parametrize("level", LEVELS)
def test_a_stop_at_any_moment_keeps_the_jerk_and_a_wall(level):
    for moment in np.arange(0.2, 1.7, 0.35):
        rig = Rig.of({"floor": FLOOR, "hand": POINT}, level, limited(40), rate=250)
        rig.controller.set_target("hand", [0.3, 0.5, 0.0])
        rig.run(moment)
        rig.controller.stop()
        assert rig.run(1.5, rig.point)[:, 2].min() > 0.4 - 1e-4
        assert rig.controller.braked and jerk_use(rig) < 1 + 1e-4
        rig.assert_within_limits()


@pytest.mark.parametrize("before", [None, 2000])
@pytest.mark.parametrize("moment", [0.1, 0.3, 0.6])
def test_a_lower_limit_comes_into_force_once_the_wall_is_safe(before, moment):
    tasks = {"floor": FLOOR, "hand": POINT}
    rig = Rig.of(tasks, robot=before and limited(before), rate=250)
    rig.controller.set_target("hand", [0.3, 0.5, 0.0])
    rig.run(moment)
    change(rig, make_stack(tasks, robot=limited(10), rate=250))
    heights = list(rig.run(1, rig.point)[:, 2])
    rig.controller.set_target("hand", [0.5, -0.2, 0.7])
    heights += list(rig.run(1, rig.point)[:, 2])
    assert min(heights) > 0.4 - 1e-4
    assert 7 < np.abs(jerks(rig)[-250:]).max() < 10.001


def test_an_arm_does_not_swing_through_its_stretched_elbow():
    robot = {"description": str(example_robot(UR5)), "initial_position": [0, -1.2, 2, -1, 1, 0]}
    rig = Rig.of({"hand": HAND | {"frame": "tool0"}}, robot=robot | limited(20), rate=250)
    turned = rig.pose("tool0").rotation @ pin.exp3(np.array([0, 0, 2.0]))
    rig.controller.set_target("hand", [1.3, 0.3, 0.4], quaternion(turned))
    rig.run(15)
    assert np.array(rig.positions)[:, 2].min() > -0.2 and rig.speed(1) < 0.01


def test_the_status_blames_the_jerk_limit_for_the_acceleration_that_it_lowers():
    rig = Rig.of({"hand": POINT}, robot=limited(10), rate=250)
    rig.controller.set_target("hand", [0.3, 0.5, 0.3])
    reasons = rig.run(1, lambda: " ".join(rig.controller.status().priorities[0].slowed_by))
    assert "jerk limit" in reasons[50] and not any("acceleration" in each for each in reasons)


@pytest.mark.parametrize("level", LEVELS)
def test_a_panda_in_a_loop_that_jitters_keeps_frankas_limits(level):
    """The drive takes each command to last 1 ms, whenever the loop woke."""
    robot = {"description": str(example_robot(PANDA)), **FRANKA}
    robot["initial_position"] = [0, -0.8, 0, -2.3, 0, 1.5, 0.8]
    tasks = {"hand": HAND | {"frame": "panda_link8"}}
    loop, random = Hosted(make_stack(tasks, level, robot)), np.random.default_rng(0)

    def run(seconds):
        loop.run(
            seconds, jitter=lambda: random.uniform(-1e-4, 1e-4) + 1e-3 * (random.random() < 0.01)
        )

    for goal in ([0.5, 0.3, 0.2], [2.0, -1.0, 0.5], [0.2, 0.0, 0.7]):
        loop.look()
        loop.controller.set_target("hand", goal)
        run(0.3)
        loop.change(make_stack(tasks | {"posture": POSTURE}, level, robot))
        run(0.1)
    loop.ask("stop")
    run(0.6)
    assert not loop.refusals and loop.speed(0.05) < 1e-4 < 1 < loop.speed(2)
    assert 0.75 < jerk_use(loop) < 1 + 1e-5
    loop.assert_within_limits()


@pytest.mark.parametrize("control", [{"shaping": "paper"}, {"acceleration_limits": "second_order"}])
def test_a_setting_that_cannot_keep_it_is_refused(control):
    stack = make_stack(
        {"arm": JOINTS}, robot=limited(50) | {"initial_position": IIWA_READY}, **control
    )
    with pytest.raises(StackError, match=rf"robot\.limits\.jerk.*control\.{next(iter(control))}"):
        make_controller(stack)
