"""Streams of poses, against the path that they were taken from and against `smoothing: 0`."""

import functools
from dataclasses import replace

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

from benchmarks.streams import HandHeld, Link, play
from esns_controller import StackError

ROBOT = {"limits": {"acceleration": 9.0}}
SIDEWAYS = np.array([0.0, 1.0, 0.0])


def stack(level="velocity", rate=500, hand=HAND, robot=ROBOT, above=None, **target):
    hand = hand | {"priority": 2, "target": {"source": "input"} | target}
    return make_stack({"hand": hand, "posture": POSTURE} | (above or {}), level, robot, rate=rate)


def rig_of(*arguments, **settings):
    return Rig(make_controller(stack(*arguments, **settings)))


def send(rig, path, duration, every=16, rest=0.0):
    """Sends the start plus `path(time)` in every so many cycles. Returns where the hand went."""
    start, cycles = rig.point(), iter(range(10**6))

    def each():
        cycle = next(cycles)
        if cycle % every == 0 and (time := cycle * rig.controller.period) < duration:
            rig.controller.set_target("hand", start + path(time))
        return rig.point() - start

    return rig.run(duration + rest, each)


def circle(time):
    """At 0.2 m/s, from rest."""
    angle = 2 * (time - 0.3 * (1 - np.exp(-time / 0.3)))
    return 0.1 * np.array([np.cos(angle) - 1, np.sin(angle), 0])


@pytest.mark.parametrize(
    ("link", "most_lag", "level"),
    [
        (Link(10), 0.125, "velocity"),
        (Link(30), 0.065, "velocity"),
        (Link(30, in_transit=True), 0.065, "velocity"),
        (Link(30), 0.065, "acceleration"),
        (Link(30), 0.065, "torque"),
        (Link(90), 0.04, "velocity"),
    ],
)
def test_a_hand_held_path_is_followed_promptly_and_smoothly(link, most_lag, level):
    """On joints that stop quickly. Slower ones lag more, as the next test has it."""
    path, robot = HandHeld(0), {"limits": {"acceleration": 20.0}}
    poses = list(link.poses(path, 6, 0))
    run = play(make_controller(stack(level, 1000, robot=robot)), poses, rest=1.5)
    for part in (slice(3), slice(3, 6)):
        lag, left = run.lag(path, part)
        assert lag <= most_lag and left < 0.006
    assert np.abs(run.places[-1] - run.last).max() < 1e-4
    assert np.sqrt(np.mean(run.jerks() ** 2)) < 60


def test_a_noisy_stream_that_loses_poses_is_prompt_and_ten_times_as_smooth_as_without():
    path, robot = HandHeld(0), {"limits": {"acceleration": 20.0}}
    poses = list(Link(30, noise=5e-4, loss=0.05).poses(path, 6, 0))
    on, off = (
        play(make_controller(stack(rate=1000, robot=robot, **target)), poses)
        for target in ({}, {"smoothing": 0})
    )
    assert on.lag(path)[0] <= 0.095 and on.jerks().max() < off.jerks().max() / 10


@pytest.mark.parametrize("limits", [{}, {"acceleration": 9.0, "jerk": 200.0}])
def test_slower_joints_still_lag_less_and_are_smoother_than_without(limits):
    path = HandHeld(0)
    on, off = (
        play(make_controller(stack(robot={"limits": limits}, **target)), Link(30).poses(path, 4, 0))
        for target in ({}, {"smoothing": 0})
    )
    assert on.lag(path)[0] < 0.8 * off.lag(path)[0] and on.jerks().max() < off.jerks().max() / 2


def test_a_stream_of_joints_is_followed_likewise():
    path, joints = HandHeld(1, 0.5, 0.5), JOINTS | {"joints": [f"a{n}" for n in range(1, 7)]}
    run = play(make_controller(stack(rate=1000, hand=joints)), Link(30).poses(path, 4, 1))
    assert run.lag(path, slice(6))[0] <= 0.065 and run.jerks().max() < 60


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize(
    ("every", "speed", "periods"), [(50, 0.25, 0.5), (16, 0.25, 0.5), (16, 0.6, 1)]
)
def test_a_stream_that_breaks_off_is_hardly_passed(every, speed, periods, level):
    rig = rig_of(level)
    went = send(rig, lambda time: speed * (time - 0.4) * SIDEWAYS, 0.9, every, rest=2)
    last = speed * (449 // every * every / 500 - 0.4)
    assert went[:, 1].max() - last <= periods * speed * every / 500
    assert went[-1] == pytest.approx(last * SIDEWAYS, abs=1e-5)
    rig.assert_within_limits()


@pytest.mark.parametrize("smoothing", [0.1, 0.3])
def test_the_smoothing_is_the_lag(smoothing):
    went = send(rig_of(smoothing=smoothing), lambda time: 0.1 * time * SIDEWAYS, 2)
    assert 1.998 - went[-1, 1] / 0.1 == pytest.approx(smoothing, abs=0.001)


def test_without_smoothing_each_pose_is_a_step_as_if_sent_with_no_velocity():
    off, stepping = rig_of(smoothing=0), rig_of()
    stepping.controller.set_target = functools.partial(
        stepping.controller.set_target, velocity=np.zeros(6)
    )
    assert np.array_equal(send(off, circle, 1), send(stepping, circle, 1))


def test_single_targets_twists_and_poses_with_velocities_are_not_smoothed():
    rigs = rig_of(), rig_of(smoothing=0)
    for rig in rigs:
        start, set_target = rig.point(), functools.partial(rig.controller.set_target, "hand")
        for step in range(3):
            set_target(start + 0.02 * step)
            set_target(orientation=quaternion(rig.pose().rotation))  # the same cycle's
            rig.run(0.32)
        for step in range(8):
            set_target(start + 0.003 * step, velocity=[0.1, 0.1, 0.1, 0, 0, 0])
            rig.run(0.03)
        rig.run(0.2, functools.partial(set_target, velocity=[0, -0.1, 0, 0, 0, 0]))
    assert np.array_equal(rigs[0].positions, rigs[1].positions)


@pytest.mark.parametrize("level", LEVELS[:2])
@pytest.mark.parametrize("every", [1, 16, 50])
@pytest.mark.parametrize("size", [0.003, 0.02, 0.25])
def test_a_repeated_pose_that_jumps_is_reached_straight_and_not_passed(size, every, level):
    jump = size * np.array([-0.36, 0.8, 0.48])
    went = send(rig_of(level), lambda time: jump * (time > 0.15), 2, every)
    assert distance_to_segment(went, 0 * jump, jump).max() < 0.003 * size
    assert went[-1] == pytest.approx(jump, abs=1e-4)


def test_a_jump_or_a_stray_pose_in_mid_motion_is_not_fed_forward():
    up = np.array([0, 0, 1.0])
    went = send(rig_of(), lambda time: 0.1 * time * SIDEWAYS + 0.1 * up * (time > 0.5), 1.6)
    assert 0.099 < went[:, 2].max() < 0.1002
    stray = send(rig_of(), lambda t: 0.1 * t * SIDEWAYS + 0.3 * up * (0.5 < t < 0.53), 1)
    assert 0 < stray[:, 2].max() < 0.005


def test_a_loop_that_passes_on_a_slower_source_gets_that_stream():
    slow = send(rig_of(), circle, 1.5)
    passed_on = send(rig_of(), lambda time: circle(round(time * 500) // 16 * 0.032), 1.5, every=1)
    assert np.abs(slow - passed_on).max() < 1e-3


@pytest.mark.parametrize("rate", [50, 1000])
def test_a_stream_at_the_control_rate_is_followed(rate):
    went = send(rig_of(rate=rate), circle, 1.5, every=1)
    assert np.linalg.norm(went[-1] - circle(1.5 - 1 / rate)) < 0.2 * 0.06


@pytest.mark.parametrize("level", LEVELS[:2])
@pytest.mark.parametrize(
    "path",
    [
        lambda time: 0.25 * np.sin(2 * np.pi * time) * SIDEWAYS,
        lambda time: [0.45 * np.sin(np.pi * time / 2), 0.1 * np.sin(2 * np.pi * time), 0],
    ],
    ids=["too fast", "out of reach"],
)
def test_a_stream_that_cannot_be_followed_winds_nothing_up(path, level):
    rig = rig_of(level)
    went = send(rig, path, 1.99, rest=4)
    assert np.abs(went[:, 1]).max() < 0.25
    assert went[-1] == pytest.approx(path(1.984), abs=1e-3)
    rig.assert_within_limits()


def test_a_stream_slides_along_a_wall_and_rests_there_while_it_repeats():
    wall = {"priority": 1, "quantity": "plane_distance", "frame": "tool", "normal": [0, 1, 0]}
    rig = rig_of(above={"wall": wall | {"limits": {"position": {"upper": 0.05}}}})
    went = send(rig, lambda time: min(time, 1) * np.array([-0.1, 0.2, 0]), 5)
    assert went[:, 1].max() < 0.0501 and went[-1, :2] == pytest.approx([-0.1, 0.05], abs=2e-3)
    assert rig.speed() < 1e-4


def test_a_free_turn_of_the_target_does_not_mislead_the_tilt():
    errors = []
    for heading in (0.0, 2.0):
        rig = rig_of(hand=HAND | {"axes": "x y z rx ry"})
        facing = rig.pose().rotation
        for step in range(30):
            tilted = pin.exp3(np.array([0.01 * step, 0, 0])) @ facing
            turned = pin.exp3(np.array([0, 0, heading])) @ tilted
            rig.controller.set_target("hand", orientation=quaternion(turned))
            rig.run(0.032)
        errors.append(rig.controller.tasks["hand"].errors()[1])
    assert errors[0] < 0.02 and errors[1] == pytest.approx(errors[0], abs=1e-3)


def test_entries_left_out_and_another_frame_give_the_same_stream():
    whole, partial = rig_of(hand=JOINTS), rig_of(hand=JOINTS)
    for step in range(20):
        goal = whole.positions[0] + 0.01 * step * np.eye(7)[1]
        whole.controller.set_target("hand", goal)
        partial.controller.set_target("hand", {"a2": goal[1]})
        whole.run(0.03), partial.run(0.03)
    assert np.array_equal(whole.positions, partial.positions)

    own, other = rig_of(), rig_of()
    start = own.point()
    for step in range(20):
        goal = start + circle(0.03 * step)
        own.controller.set_target("hand", goal)
        robot = other.controller.robot
        other.controller.set_target("hand", robot.frame("elbow").pose().actInv(goal), frame="elbow")
        own.run(0.03), other.run(0.03)
    np.testing.assert_allclose(own.positions, other.positions, atol=1e-6)


def test_the_status_counts_from_the_last_pose_sent():
    rig = rig_of()
    start = rig.point()
    went = send(rig, circle, 0.99)
    hand, sent = rig.controller.tasks["hand"], circle(0.96)
    assert hand.target.reference.position[:3] == pytest.approx(start + sent)
    error = rig.controller.status().priorities[0].errors["hand"]
    assert error == pytest.approx(np.linalg.norm(hand.value[:3] - start - sent)) and error > 1e-3
    assert np.linalg.norm(went[-1] - sent) < 0.02


def test_it_goes_on_through_a_change_of_stack_even_of_its_smoothing():
    steady, changed = rig_of(), rig_of()
    start = steady.point()
    for step in range(30):
        for rig in (steady, changed):
            rig.controller.set_target("hand", start + circle(0.03 * step))
            rig.run(0.03)
        old = changed.controller
        if step in (15, 29):
            new = replace(old.stack, tasks=stack(smoothing=0).tasks) if step == 29 else old.stack
            changed.controller = old.successor(new)
            changed.controller.take_over(old)
    np.testing.assert_allclose(steady.positions, changed.positions, atol=1e-4)
    changed.run(1.5)
    assert changed.point() == pytest.approx(start + circle(0.87), abs=1e-5)


@pytest.mark.parametrize("by", ["link", "references"])
def test_the_plugin_follows_it_as_the_controller_does(by):
    cell, rig = Hosted(stack()), rig_of()
    cell.look(), rig.step()
    start = rig.point()
    for step in range(20):
        goal = start + circle(0.03 * step)
        rig.controller.set_target("hand", goal)
        rig.run(0.03)
        if by == "link":
            cell.controller.set_target("hand", goal)
            cell.run(0.03)
        else:
            written = {f"hand/{axis}/position": x for axis, x in zip("xyz", goal, strict=True)}
            cell.run(0.002, references=written), cell.run(0.028)
    np.testing.assert_allclose(cell.positions, rig.positions, atol=1e-9)
    cell.look(), rig.step()
    assert cell.controller.tasks["hand"].errors() == pytest.approx(
        rig.controller.tasks["hand"].errors(), abs=1e-9
    )


@pytest.mark.parametrize("smoothing", [-0.1, 50, "soft"])
def test_a_wrong_smoothing_is_refused_by_name(smoothing):
    with pytest.raises(StackError, match=r"tasks\.hand\.target\.smoothing"):
        stack(smoothing=smoothing)
