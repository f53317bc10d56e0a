"""Trajectories that are sent, against the curves that they were taken from."""

from dataclasses import replace

import numpy as np
import pinocchio as pin
import pytest
from scipy.interpolate import BPoly, CubicHermiteSpline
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
)
from support.small_robots import joint, link, write_urdf

from benchmarks.following import Plan, chunks, follow
from benchmarks.streams import displaced
from esns_controller import TargetError
from esns_controller.tasks.course_reading import MOST_POINTS
from esns_controller.tasks.targets.course import Phase

ROBOT = {"limits": {"acceleration": 9.0}}
WALL = {"priority": 1, "quantity": "plane_distance", "frame": "tool", "normal": [0, 1, 0]}
WALL |= {"limits": {"position": {"upper": 0.05}}}


def stack(task=JOINTS, level="velocity", above=None, robot=ROBOT, rate=500):
    tasks = {"hand": task | {"priority": 2}, "posture": POSTURE} | (above or {})
    return make_stack(tasks, level, robot, rate=rate)


def rig_of(*arguments, **settings):
    return Rig(make_controller(stack(*arguments, **settings)))


def finish(rig, longest=20):
    while rig.controller.trajectory_progress("hand").phase in (Phase.RUNNING, Phase.HALTING):
        rig.step()
        assert rig.time < longest
    return np.array(rig.positions)


def swing(rig, angle=1.0, duration=2.0):
    rig.controller.set_trajectory("hand", [duration], {"a1": [angle]})


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize(
    ("load", "derivatives", "rate"), [(0.6, 0, 500), (0.99, 1, 500), (0.9, 2, 100)]
)
def test_a_feasible_plan_is_followed_on_time(load, derivatives, rate, level):
    controller = make_controller(stack(level=level, rate=rate))
    plan = Plan(controller, 0, load)
    run = follow(controller, *plan.points(31, derivatives))
    assert plan.off_time(run.time, run.values) < 2e-3
    assert run.time[-1] == pytest.approx(plan.duration, abs=2.5 / rate)


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize(("load", "count"), [(1.3, 31), (5, 2000), (200, 31)])
def test_one_that_is_too_fast_is_followed_on_its_path_and_later(load, count, level):
    rig = rig_of(level=level)
    plan = Plan(rig.controller, 1, load)
    rig.controller.set_trajectory("hand", *plan.points(count, 1))
    went = finish(rig)
    assert plan.off_path(went) < 2e-3 and went[-1] == pytest.approx(
        plan.at(plan.duration), abs=2e-3
    )
    assert plan.duration < rig.time < 1.3 * Plan(rig.controller, 1, 1).duration
    rig.assert_within_limits()


@pytest.mark.parametrize("load", [0.9, 1.5, 10])
def test_a_low_jerk_limit_keeps_it_on_its_path_too(load):
    controller = make_controller(stack(robot={"limits": {"acceleration": 9.0, "jerk": 300.0}}))
    plan = Plan(controller, 1, load)
    run = follow(controller, *plan.points(31, 2))
    assert (plan.off_time(run.time, run.values) if load < 1 else plan.off_path(run.values)) < 2e-3


def test_poses_out_of_reach_are_gone_through_and_the_rest_is_followed():
    rig = rig_of(HAND | {"axes": "x y z"})
    start = rig.point()
    rig.controller.set_trajectory("hand", [2, 4], start + np.array([[0.6, 0, 0], [0, 0.1, 0]]))
    finish(rig, 10), rig.run(0.5)
    assert rig.point() - start == pytest.approx([0, 0.1, 0], abs=1e-3)
    rig.assert_within_limits()


@pytest.mark.parametrize("derivatives", [1, 2])
def test_between_few_points_it_is_the_cubic_or_the_quintic(derivatives):
    rig, times = rig_of(), np.array([0, 1.5, 2.5, 4])
    points = np.zeros((4, 3))
    points[1:] = [0.4, 0.3, -0.5], [0.1, -0.4, 0.2], [-0.3, 0, 0]
    given = [{"a1": column[1:]} for column in points.T[: derivatives + 1]]
    rig.controller.set_trajectory("hand", times[1:], *given)
    went = finish(rig)
    curve = (
        BPoly.from_derivatives(times, points)
        if derivatives == 2
        else CubicHermiteSpline(times, *points.T[:2])
    )
    assert went[:2000, 0] == pytest.approx(curve(np.arange(2000) / 500), abs=1e-5)
    assert np.ptp(went[:, 1:], axis=0).max() < 1e-9


def test_sharp_corners_and_an_abrupt_start_and_end_are_kept_to():
    rig = rig_of()
    corners = rig.q + np.array([[0, 0], [0.4, 0], [0.4, 0.3], [0, 0.1]]) @ np.eye(2, 7)
    times = np.linspace(0, 1.5, 1501)
    points = np.column_stack([np.interp(times, [0, 0.5, 1, 1.5], each) for each in corners.T])
    rig.controller.set_trajectory("hand", times, points)
    finish(rig), rig.run(0.2)
    went = np.array(rig.positions)
    assert (
        np.min([distance_to_segment(went, *corners[k : k + 2]) for k in range(3)], axis=0).max()
        < 1e-3
    )
    assert max(np.linalg.norm(went - corner, axis=1).min() for corner in corners) < 1e-3
    assert rig.time < 2.5


@pytest.mark.parametrize("level", LEVELS[:2])
@pytest.mark.parametrize("rate", [50, 100, 1000])
def test_uneven_cycles_do_not_make_it_pass_an_abrupt_end(rate, level):
    rig, random = rig_of(level=level, rate=rate), np.random.default_rng(0)
    start, end = rig.q, rig.q + 0.3 * np.eye(7)[:2].sum(axis=0)
    rig.controller.set_trajectory("hand", [0, 0.05], [start, end])
    while rig.time < 1:
        rig.step(random.uniform(0.3, 2.4) / rate)
    assert distance_to_segment(np.array(rig.positions), start, end).max() < 2e-3
    assert rig.q == pytest.approx(end, abs=1e-3)


def test_places_without_velocities_are_not_swung_past():
    rig, places = rig_of(), [0.5, 0.5, 0.52, 1.0, 0.0]
    rig.controller.set_trajectory("hand", [1, 1.5, 2.5, 3.5, 5], {"a1": places})
    went = finish(rig)[:, 0]
    assert went[[500, 750, 1250, 1750, 2500]] == pytest.approx(places, abs=1e-4)
    assert np.diff(went[:1750]).min() > -1e-9 and went.max() < 1.0001 and went.min() > -1e-4


@pytest.mark.parametrize(("off", "on_time"), [(0.005, True), (0.3, False)])
def test_a_start_that_is_slightly_off_fades_and_a_far_one_is_gone_to_first(off, on_time):
    rig = rig_of()
    start, end = rig.q + off * np.eye(7)[1], rig.q + np.eye(7)[0]
    rig.controller.set_trajectory("hand", [0, 2], [start, end])
    went = finish(rig)
    assert (rig.time < 2.01) == on_time
    assert np.linalg.norm(went - start, axis=1).min() < 0.0051
    assert distance_to_segment(went[went[:, 0] > 0.05], start, end).max() < 1e-4


@pytest.mark.parametrize("level", LEVELS[:2])
@pytest.mark.parametrize("after", [0.1, 0.9])
def test_a_cancel_brakes_on_the_path(after, level):
    rig = rig_of(level=level)
    plan = Plan(rig.controller, 2, 0.95)
    rig.controller.set_trajectory("hand", *plan.points(31, 1))
    rig.run(after), rig.controller.cancel_trajectory("hand"), rig.run(0.8)
    assert rig.controller.trajectory_progress("hand").phase is Phase.DROPPED
    assert plan.off_path(rig.positions) < 1e-3 and rig.speed() < 1e-3


@pytest.mark.parametrize(("level", "slide"), [("velocity", 2e-3), ("acceleration", 0.01)])
def test_it_waits_at_a_wall_and_goes_on_once_that_has_gone(level, slide):
    rig = rig_of(level=level, above={"wall": WALL})
    start = rig.q
    swing(rig)
    assert rig.run(4, lambda: rig.point()[1]).max() < 0.0501
    progress = rig.controller.trajectory_progress("hand")
    assert progress.phase is Phase.RUNNING and progress.time < 0.5 and progress.blocked_for > 2
    old = rig.controller
    rig.controller = old.successor(stack(level=level))
    rig.controller.take_over(old)
    went = finish(rig)
    assert distance_to_segment(went, start, went[-1]).max() < slide
    assert went[-1, 0] == pytest.approx(1, abs=1e-3)


def test_a_tools_speed_limit_slows_it_on_its_path():
    slow = {"priority": 1, "quantity": "frame", "frame": "tool", "limits": {"speed": 0.2}}
    rig = rig_of(above={"slow": slow})
    start, end = rig.q, rig.q + 0.5 * np.eye(7)[:2].sum(axis=0)
    rig.controller.set_trajectory("hand", [1], [end])
    assert distance_to_segment(finish(rig), start, end).max() < 2e-3 and rig.time > 2


def test_it_takes_over_from_a_motion_to_a_target_and_a_target_from_it():
    rig = rig_of()
    rig.controller.set_target("hand", {"a1": 2.0})
    rig.run(0.3)
    place, speed = rig.q[0], rig.v[0]
    rig.controller.set_trajectory(
        "hand", [0, 2], {"a1": [place, place + 2 * speed]}, {"a1": [speed] * 2}
    )
    assert rig.run(0.3, lambda: rig.v[0]) == pytest.approx(speed, abs=1e-3) and speed > 1
    rig.controller.set_target("hand", {"a1": 2.0})
    assert rig.run(0.1, lambda: rig.v[0]).min() > speed - 1e-3
    assert rig.controller.trajectory_progress("hand").phase is Phase.DROPPED
    assert rig.run(2, lambda: rig.q[0]).max() == pytest.approx(2, abs=1e-4)


def test_a_continuous_joint_starts_in_the_turn_that_it_is_in(tmp_path):
    urdf = write_urdf(
        tmp_path / "wheel.urdf", link("a"), link("b"), joint("j1", "a", "b", kind="continuous")
    )
    robot = {"description": str(urdf), "initial_position": [0.1]}
    rig = rig_of(robot=robot)
    rig.controller.set_trajectory("hand", [0, 4], np.array([0.1, 5.1]) + 4 * np.pi)
    went = finish(rig)
    assert (went.min(), went[-1, 0]) == pytest.approx((0.1, 5.1)) and rig.time < 4.01


@pytest.mark.parametrize("level", LEVELS)
def test_chunks_that_agree_are_one_smooth_motion(level):
    run, off = chunks(make_controller(stack(HAND, level)), 0, bias=0, duration=3)
    assert off < 2e-3
    assert np.sqrt(np.mean(np.diff(run.velocities, 2, axis=0) ** 2)) * 500**2 < 60


@pytest.mark.parametrize("first", [-0.1, 0, 0.05])
@pytest.mark.parametrize("axes", ["x y z rx ry rz", "x y z rx ry", "x y z"])
def test_a_chunk_that_disagrees_is_joined_without_a_stop_or_a_jump(axes, first):
    rig = rig_of(HAND | {"axes": axes})
    start, times = rig.controller.tasks["hand"].value, first + np.arange(16) / 15
    heading = 2.0 * ("rz" not in axes)
    for chunk in range(8):
        places = [[0.005 * (chunk % 2), 0.15 * (rig.time + t), 0, 0, 0, heading] for t in times]
        poses = [displaced(start, np.array(place)) for place in places]
        rig.controller.set_trajectory("hand", times, poses)
        went = rig.run(0.25, rig.point)
        if chunk > 1:
            assert np.diff(went[:, 1]) * 500 == pytest.approx(0.15, abs=0.02)
    assert np.abs(np.diff(rig.velocities[250:], axis=0)).max() * 500 < 0.6 * 9
    finish(rig), rig.run(0.3)
    assert rig.point() == pytest.approx(poses[-1][:3], abs=1e-4)


def test_poses_that_are_too_fast_keep_their_path_and_turn_about_changing_axes():
    rig = rig_of(HAND)
    start, angles = rig.controller.tasks["hand"].value, np.linspace(0, 2 * np.pi, 40)

    def at(a):
        return 0.1 * np.array([0, np.sin(a), np.cos(a) - 1, 2 * np.sin(a), 2 * np.cos(a) - 2, 0])

    rig.controller.set_trajectory("hand", angles / 30, [displaced(start, at(a)) for a in angles])
    for _ in range(100):
        rig.run(0.03)
        _, y, z = rig.point() - start[:3]
        wanted = pin.XYZQUATToSE3(displaced(start, at(np.arctan2(y, z + 0.1))))
        assert np.abs(pin.log6(wanted.actInv(rig.pose())).vector).max() < 2e-3
    assert rig.controller.trajectory_progress("hand").phase is Phase.FINISHED


@pytest.mark.parametrize("times", [[0, 1], [0.5, 1]])
def test_positions_alone_leave_the_orientation_as_it_is(times):
    rig = rig_of(HAND)
    start = rig.pose().copy()
    rig.controller.set_trajectory("hand", times, start.translation + np.outer(times, [0, 0.1, 0]))
    turns = rig.run(1.1, lambda: pin.log3(start.rotation.T @ rig.pose().rotation))
    assert np.abs(turns).max() < 1e-3
    assert rig.point() - start.translation == pytest.approx([0, 0.1, 0], abs=1e-4)


def test_a_frame_slides_along_a_wall_and_its_points_may_be_in_another_frame():
    rig = rig_of(HAND, above={"wall": WALL})
    start, facing = rig.point(), rig.pose().rotation
    ways = np.array([[0, 0.08, 0], [-0.15, 0.08, 0]])
    rig.controller.set_trajectory("hand", [1, 2], ways @ facing, frame="tool")
    finish(rig), rig.run(0.5)
    assert rig.point() - start == pytest.approx([-0.15, 0.05, 0], abs=1e-3) and rig.time < 2.7
    assert rig.pose().rotation == pytest.approx(facing, abs=2e-3)


def test_the_plugin_follows_and_cancels_as_the_controller_does_and_through_a_change():
    cell, rig = Hosted(stack()), rig_of()
    cell.look(), rig.step()
    points = Plan(rig.controller, 3, 2).points(31, 2)
    for each in (cell, rig):
        each.controller.set_trajectory("hand", *points)
        each.run(0.4)
    cell.change(replace(cell.controller.stack)), cell.look(), rig.step()
    assert cell.controller.trajectory_progress("hand")[1:] == pytest.approx(
        rig.controller.trajectory_progress("hand")[1:], abs=1e-3
    )
    for each in (cell, rig):
        each.controller.cancel_trajectory("hand")
        each.run(0.6)
    np.testing.assert_allclose(cell.positions, rig.positions, atol=1e-3)
    assert cell.speed() < 1e-6 and cell.refusals == []


def test_without_its_node_the_plugin_brakes_on_the_path_and_goes_on_later():
    cell = Hosted(stack())
    cell.look()
    plan = Plan(cell.controller, 4, 0.5)
    cell.controller.set_trajectory("hand", *plan.points(31, 1))
    cell.run(0.1)
    cell.beating = False
    cell.run(1.2)
    assert cell.speed() < 1e-6
    cell.beating = True
    cell.run(plan.duration)
    assert plan.off_path(cell.positions) < 1e-3
    assert cell.positions[-1] == pytest.approx(plan.at(plan.duration), abs=1e-5)


@pytest.mark.parametrize(
    ("task", "arguments", "words"),
    [
        (JOINTS, ([], []), "at least one"),
        (JOINTS, ([1, 1], {"a1": [0, 1]}), "must increase, but point 1"),
        (JOINTS, ([-2, -1], {"a1": [0, 1]}), "in the past"),
        (JOINTS, ([1.7e9], {"a1": [0]}), "Count them from now"),
        (JOINTS, ([np.nan], {"a1": [0]}), "times: has nan"),
        (JOINTS, ([1, 2], {"a1": [0, np.nan]}), "nan at point 1"),
        (JOINTS, ([1], {"a9": [0]}), "'a9', which is none of"),
        (JOINTS, ([1, 2], [[0] * 7, [0] * 6]), "as many for each point"),
        (JOINTS, ([1], [[0] * 6]), "shape"),
        (JOINTS, ([1], {"a1": [90]}), "degrees"),
        (JOINTS, ([1, 2], {"a1": [0, 1]}, {"a1": [57, 57]}), "degrees"),
        (JOINTS, ([1], {"a1": [1]}, {"a2": [0]}), "same entries"),
        (JOINTS, ([1], {"a1": [1]}, None, {"a1": [0]}), "need velocities"),
        (JOINTS, ([1], {"a1": [1]}, None, None, "tool"), "only a frame's target"),
        (JOINTS, (np.arange(MOST_POINTS + 1), {"a1": []}), "limit of 10,000 points"),
        (HAND, ([1], [[0.4, 0, 0.4, 0, 0, 0, 0]]), "zero quaternion"),
        (HAND, ([1], [[0.4, 0, 0.4]], None, None, "tol"), "no frame 'tol'"),
    ],
)
def test_a_bad_one_is_refused_whole_and_the_motion_goes_on(task, arguments, words):
    rig = rig_of(task, rate=100)
    goal = rig.controller.tasks["hand"].value + 0.02 * np.eye(7)[0]
    rig.controller.set_trajectory("hand", [0.3], [goal])
    rig.run(0.1)
    with pytest.raises(TargetError, match=words):
        rig.controller.set_trajectory("hand", *arguments)
    rig.run(0.3)
    assert rig.controller.tasks["hand"].value == pytest.approx(goal, abs=1e-3)
