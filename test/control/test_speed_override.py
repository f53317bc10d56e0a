"""The speed override, against the same motion at full speed."""

import numpy as np
import pytest
from scipy.spatial import KDTree
from support.hosted import Hosted
from support.rig import HAND, JOINTS, LEVELS, POSTURE, Rig, make_controller, make_stack
from support.robots import IIWA_READY

from esns_controller import TargetError, _core
from esns_controller.control.in_loop import setup_text
from esns_controller.robot.mechanics import RigidBodies

FLOOR = {"priority": 1, "quantity": "plane_distance", "frame": "tool", "normal": "z"}
FLOOR |= {"limits": {"position": {"lower": 0.35}}}
CIRCLE = {"source": "circle", "to_center": [0, 0, 0.08], "normal": "x", "duration": 2.5}
SCALING = "speed_scaling/speed_scaling_factor"


def moving(motion, level, robot=None):
    hand = HAND | {"priority": 2}
    hand |= {"circle": {"target": CIRCLE}, "limited": {"limits": {"speed": 0.2}}}.get(motion, {})
    rig = Rig.of({"floor": FLOOR, "hand": hand, "posture": POSTURE}, level, robot, rate=250)
    start = rig.point()
    if motion == "trajectory":
        poses = [[*(start + by), *rig.controller.tasks["hand"].value[3:]] for by in WAY]
        rig.controller.set_trajectory("hand", [1.0, 2.0, 3.0], poses)
    elif motion != "circle":
        rig.controller.set_target("hand", start + np.array([-0.1, 0.35, 0.15]))
    return rig


WAY = np.array([[0, 0.1, 0.1], [-0.1, 0.2, 0.05], [-0.1, 0, 0.1]])


def path_to_the_end(rig, each=lambda: None):
    points = []
    while len(points) < 10 or not rig.controller.reached("hand"):
        assert rig.time < 30
        each(), rig.step(), points.append(rig.point())
    rig.assert_within_limits()
    return np.array(points)


def distance(points, path):
    steps = np.linspace(0, len(path) - 1, 20 * len(path))
    dense = np.transpose([np.interp(steps, np.arange(len(path)), axis) for axis in path.T])
    return KDTree(dense).query(points)[0].max()


@pytest.mark.parametrize("motion", ["goal", "limited", "circle", "trajectory"])
@pytest.mark.parametrize("level", LEVELS)
def test_a_quarter_takes_four_times_as_long_on_the_same_path(level, motion):
    full, slow = path_to_the_end(moving(motion, level)), moving(motion, level)
    slow.controller.set_speed_override(0.25)
    points = path_to_the_end(slow)
    # The damping is not slowed, so at second order the last of a gap closes more slowly still.
    most = 5 if motion == "goal" and level != "velocity" else 4.4
    assert 3.6 < len(points) / len(full) < most
    assert distance(points, full) < 1e-3


@pytest.mark.parametrize("motion", ["goal", "circle", "trajectory"])
@pytest.mark.parametrize("jerk", [None, 500.0])
@pytest.mark.parametrize("level", LEVELS)
def test_a_slider_that_jumps_about_keeps_the_path(level, jerk, motion):
    robot = {"limits": {"jerk": jerk}} if jerk else None
    full, rig = path_to_the_end(moving(motion, level, robot)), moving(motion, level, robot)
    shares = (1, 0, 0, 1, 0.1, 0.7, 0, 1)
    slide = lambda: rig.controller.set_speed_override(shares[int(rig.time / 0.4) % 8])  # noqa: E731
    assert distance(path_to_the_end(rig, slide), full) < (2e-3 if jerk else 1e-3)
    jerks = np.diff(rig.velocities, 2, axis=0) / rig.controller.period**2
    assert np.abs(jerks).max() < (jerk or np.inf) * (1 + 1e-5)


@pytest.mark.parametrize("level", LEVELS)
def test_zero_pauses_without_a_fault_through_a_change_of_stack_and_a_reset(level):
    rig = moving("goal", level)
    rig.run(0.4)
    rig.controller.set_speed_override(0)
    rig.run(1.5)
    old, rig.controller = rig.controller, make_controller(rig.controller.stack)
    rig.controller.take_over(old)
    rig.run(1.0)
    status = rig.controller.status()
    assert rig.speed(1.0) < 1e-6 and status.stopped_by is None and status.speed_override == 0
    assert status.priorities[1].hindrance == "slowed by the speed override"
    rig.controller.reset(rig.q)
    rig.controller.set_target("hand", rig.point() + np.array([0, 0, 0.05]))
    rig.run(0.5)
    assert rig.speed(0.5) < 1e-6
    rig.controller.set_speed_override(1)
    path_to_the_end(rig)


def test_an_override_that_has_ended_leaves_a_low_jerk_limits_braking_as_it_was():
    def run(share):
        rig = Rig.of({"floor": FLOOR, "hand": HAND}, robot={"limits": {"jerk": 20.0}}, rate=250)
        for each in (1, share, 1):
            rig.controller.set_speed_override(each)
            rig.run(0.3)
        rig.controller.set_target("hand", [0.4, 0.3, 0.2])
        return rig.run(2.0, rig.point)

    assert np.abs(run(0.5) - run(1)).max() < 1e-6


def test_a_twist_is_slowed_and_expires_by_the_real_clock():
    rig = Rig.of({"hand": HAND}, rate=250)
    rig.controller.set_speed_override(0.2)
    twist = lambda: rig.controller.set_target("hand", velocity=[0, 0.1, 0, 0, 0, 0])  # noqa: E731
    rig.run(0.3, twist)
    before = rig.point()
    rig.run(1.0, twist)
    assert rig.point() - before == pytest.approx([0, 0.02, 0], abs=1e-4)
    rig.controller.set_speed_override(0)
    rig.run(0.5)
    rig.controller.set_speed_override(1)
    rig.run(0.5)
    assert rig.speed(0.5) < 1e-3


@pytest.mark.parametrize("share", [-0.1, 1.01, 50, np.nan, "0.5", None, True])
def test_a_share_that_is_none_is_refused(share):
    controller = make_controller(make_stack({"hand": HAND}))
    controller.set_speed_override(0.5)
    with pytest.raises(TargetError, match="from 0 to 1"):
        controller.set_speed_override(share)
    assert controller.status().speed_override == 0.5


@pytest.mark.parametrize("is_read", [True, False])
def test_a_robot_that_slows_itself_causes_no_following_error(is_read):
    controller = make_controller(make_stack({"arm": JOINTS}, rate=250))
    names = [f"{name}/position" for name in controller.joint_names] + [SCALING] * is_read
    host = _core.Host(setup_text(controller.program, names), RigidBodies(controller.robot.model))
    assert host.state_names == names
    q, goal = np.array(IIWA_READY), np.array([2.8, *IIWA_READY[1:]])
    host.activate(0.0, [*q, 1.0][: len(names)], q)
    lags = []
    for cycle in range(1500):
        scaling = 0.0 if 150 < cycle < 400 else 0.3 if 400 <= cycle < 600 else 1.0
        host.update(
            cycle / 250, 1 / 250, [*q, scaling][: len(names)], [np.nan, *goal, *[np.nan] * 7]
        )
        most = scaling * controller.limits.velocity / 250
        q = q + np.clip(host.commands - q, -most, most)
        lags.append(np.abs(host.commands - q).max())
    assert (max(lags) < 1e-6 and np.abs(q - goal).max() < 1e-3) if is_read else max(lags) > 0.2


def test_a_loop_takes_the_override_while_it_is_inactive():
    loop = Hosted(make_stack({"hand": HAND | {"target": CIRCLE}}, rate=250))
    loop.host.deactivate()
    loop.controller.set_speed_override(0)
    loop.host.activate(0.0, loop.states(), loop.host.commands)
    loop.run(0.5)
    loop.look()
    assert loop.speed(0.5) == 0 and loop.controller.status().speed_override == 0
    assert loop.refusals == []
