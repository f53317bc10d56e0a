"""With `target.detour`, a task that is stuck gets to its target by another way."""

import functools
import itertools

import numpy as np
import pinocchio as pin
import pytest
from support.hosted import Hosted
from support.rig import HAND, JOINTS, LEVELS, POSTURE, Rig, make_stack, quaternion
from support.robots import DUAL_ARM, IIWA_READY, PANDA, UR5, example_robot
from support.small_robots import joint, link, write_urdf

from esns_controller import Motion, Quantity, StackError, StackWarning, register_quantity
from esns_controller.control.detours import NO_WAY, ON_A_DETOUR, SEARCHING
from esns_controller.sim import simulate, summarise

RATE = 100
DETOUR = {"target": {"source": "input", "detour": True}}
SEEKER = HAND | DETOUR | {"priority": 2}
FLOOR = {"priority": 1, "quantity": "plane_distance", "frame": "tool", "normal": "z"}
FLOOR |= {"limits": {"position": {"lower": 0.2}}}
TASKS = {"floor": FLOOR, "hand": SEEKER, "posture": POSTURE}
FAR_AWAY = [2.0, 0.0, 0.5]


def rig_of(tasks=None, level="velocity", robot=None, rate=RATE):
    return Rig.of(tasks or TASKS, level, robot, rate=rate)


def straight(tasks):
    return tasks | {"hand": tasks["hand"] | {"target": {"source": "input"}}}


def phase(rig, task="hand"):
    return next(
        (p.detours[task] for p in rig.controller.status().priorities if task in p.detours), ""
    )


def send(rig, goal, task="hand"):
    rig.controller.set_target(task, goal.translation, quaternion(goal.rotation))


def miss(rig, goal, frame="tool"):
    return np.linalg.norm(pin.log6(goal.actInv(rig.pose(frame))).vector)


def run_until(rig, condition, seconds=20.0):
    """Returns the phases on the way, and fails if the time runs out."""
    seen, end = [], rig.time + seconds
    while not condition():
        assert rig.time < end
        rig.step()
        seen.append(phase(rig))
    return [name for name, _ in itertools.groupby(seen)]


def poses(rig, frame="tool", seed=0):
    """Of random postures, well above the floor."""
    limits, robot, rng = (
        rig.controller.limits,
        rig.controller.robot.twin(),
        np.random.default_rng(seed),
    )
    while True:
        robot.update(q := rng.uniform(limits.lower, limits.upper), 0 * q)
        if (pose := robot.frame(frame).pose()).translation[2] > 0.25:
            yield pose.copy()


@functools.cache
def sorted_poses():
    """Some that the straight way reaches on the iiwa, and some that it misses by far."""
    reached, missed, source = [], [], poses(rig_of())
    while min(len(reached), len(missed)) < 3:
        send(rig := rig_of(straight(TASKS)), goal := next(source))
        rig.run(5)
        if miss(rig, goal) < 1e-4:
            reached.append(goal)
        elif miss(rig, goal) > 0.1 and rig.speed() < 0.01:
            missed.append(goal)
    return reached[:3], missed[:3]


def on_a_detour(level="velocity"):
    send(rig := rig_of(level=level), goal := sorted_poses()[1][0])
    run_until(rig, lambda: phase(rig) == ON_A_DETOUR)
    rig.run(0.6)
    assert phase(rig) == ON_A_DETOUR and rig.speed(0.01) > 0.5
    return rig, goal


def along(rig, frame="tool"):
    """The frame's poses in the whole run."""
    robot = rig.controller.robot.twin()
    place = robot.frame(frame)
    for q in rig.positions:
        robot.update(q, 0 * q)
        yield place.pose().copy()


@pytest.mark.parametrize("level", LEVELS)
def test_it_reaches_what_the_straight_way_misses_and_keeps_the_limits(level):
    detours = 0
    for goal in sorted_poses()[1]:
        send(rig := rig_of(level=level, rate=250), goal)
        while miss(rig, goal) > 1e-4 and rig.time < 20:
            rig.run(0.2)
            detours += phase(rig) == ON_A_DETOUR
        assert miss(rig, goal) < 1e-4
        assert min(pose.translation[2] for pose in along(rig)) > 0.2 - 1e-4
        rig.assert_within_limits()
    assert detours


@pytest.mark.parametrize("level", LEVELS)
def test_it_keeps_a_jerk_limit_into_a_detour_along_it_and_out_of_it(level):
    send(
        rig := rig_of(level=level, robot={"limits": {"jerk": 50.0}}, rate=250),
        goal := sorted_poses()[1][0],
    )
    assert ON_A_DETOUR in run_until(rig, lambda: miss(rig, goal) < 1e-4)
    jerks = np.abs(np.diff(rig.velocities, 2, axis=0)) * 250**2
    assert 25 < jerks.max() < 50 * (1 + 1e-4)
    assert min(pose.translation[2] for pose in along(rig)) > 0.2 - 1e-4
    rig.assert_within_limits()


@pytest.mark.parametrize(("file", "frame"), [(UR5, "tool0"), (PANDA, "panda_hand_tcp")])
def test_it_reaches_random_poses_on_other_arms(file, frame):
    rig = rig_of(
        {"hand": SEEKER | {"frame": frame}}, robot={"description": str(example_robot(file))}
    )
    for goal in itertools.islice(poses(rig, frame), 8):
        send(rig, goal)
        end = rig.time + 20
        while miss(rig, goal, frame) > 1e-3:
            assert rig.time < end
            rig.run(0.2)
    rig.assert_within_limits()
    assert (np.ptp(rig.positions, axis=0)[7:] < 1e-12).all()  # the Panda's finger


def test_what_the_straight_way_reaches_is_reached_by_it():
    for goal in sorted_poses()[0]:
        rigs = rig_of(), rig_of(straight(TASKS))
        for rig in rigs:
            send(rig, goal)
            rig.run(5)
        np.testing.assert_allclose(rigs[0].positions, rigs[1].positions, atol=1e-9)


def test_out_of_reach_the_search_ends_and_has_moved_nothing():
    apart = {"priority": 1, "quantity": "body_distance", "limits": {"position": {"lower": 0.02}}}
    rig, other = rig_of(TASKS | {"apart": apart}), rig_of(straight(TASKS) | {"apart": apart})
    for each in (rig, other):
        each.controller.set_target("hand", FAR_AWAY)
    assert run_until(rig, lambda: phase(rig) == NO_WAY) == ["", SEARCHING, NO_WAY]
    assert set(rig.run(3, lambda: phase(rig))) == {NO_WAY}
    other.run(rig.time)
    np.testing.assert_allclose(rig.positions, other.positions, atol=1e-9)
    assert rig.speed() < 1e-3 and rig.controller.status().priorities[1].slowed_by
    rig.controller.set_target("hand", [0.5, 0.0, 0.5])
    rig.step()
    assert phase(rig) == ""


def test_two_runs_are_the_same():
    assert np.array_equal(on_a_detour()[0].positions, on_a_detour()[0].positions)


def test_a_new_target_ends_a_detour_at_once():
    rig, _ = on_a_detour()
    send(rig, here := rig.pose().copy())
    rig.step()
    assert set(rig.run(0.95, lambda: phase(rig))) == {""}  # after which it may be stuck anew
    run_until(rig, lambda: miss(rig, here) < 1e-3 and rig.speed() < 0.01)
    rig.assert_within_limits()


def test_a_twist_ends_it_and_the_goal_is_given_up():
    rig, goal = on_a_detour()
    rig.controller.set_target("hand", velocity=[0, 0, 1e-3, 0, 0, 0])
    rig.step()
    assert set(rig.run(4, lambda: phase(rig))) == {""} and miss(rig, goal) > 0.1
    rig.assert_within_limits()


def test_a_noisy_stream_of_one_pose_is_a_target_that_stands_still():
    rig, goal, rng = rig_of(), sorted_poses()[1][0], np.random.default_rng(0)
    while miss(rig, goal) > 5e-3:
        assert rig.time < 20
        send(rig, pin.SE3(goal.rotation, goal.translation + rng.normal(0, 5e-4, 3)))
        rig.run(0.03)


def test_a_stream_that_moves_gets_no_detour():
    rig, goal = rig_of(), sorted_poses()[1][0]
    while rig.time < 8:
        aside = 0.02 * np.array([np.cos(rig.time), np.sin(rig.time), 0])
        send(rig, pin.SE3(goal.rotation, goal.translation + aside))
        rig.run(0.05)
        assert phase(rig) == ""


def test_a_stop_ends_it_for_good():
    rig, _ = on_a_detour("acceleration")
    rig.controller.stop()
    rig.run(1)
    assert rig.controller.braked and phase(rig) == ""
    rig.controller.reset(rig.q)
    rig.run(2)
    assert rig.speed(2) < 1e-9
    rig.assert_within_limits()


def change(rig, tasks):
    old, rig.controller = rig.controller, rig.controller.successor(make_stack(tasks, rate=RATE))
    rig.controller.take_over(old)


def test_it_goes_on_through_a_change_of_stack():
    rig, goal = on_a_detour()
    change(rig, TASKS | {"posture": POSTURE | {"gain": 2.0}})
    assert run_until(rig, lambda: miss(rig, goal) < 1e-3)[0] == ON_A_DETOUR
    rig.assert_within_limits()


def test_the_key_can_be_switched_while_the_robot_runs_and_the_target_stays():
    rig, goal = on_a_detour()
    change(rig, straight(TASKS))
    assert set(rig.run(4, lambda: phase(rig))) == {""}
    change(rig, TASKS)
    run_until(rig, lambda: miss(rig, goal) < 1e-3)
    rig.assert_within_limits()


def test_the_plugins_host_takes_it_and_the_mirror_says_so():
    cell, goal = Hosted(make_stack(TASKS, rate=RATE)), sorted_poses()[1][0]
    cell.ask("run")
    cell.look()
    send(cell, goal)
    seen = set()
    while cell.time < 20 and not (seen and max(cell.controller.tasks["hand"].errors()) < 1e-3):
        cell.run(0.1)
        cell.look()
        seen |= {phase(cell)} - {""}
    assert ON_A_DETOUR in seen and cell.time < 20


def bar(position, movable=False):
    """In the way of the hand when the first joint turns."""
    pole = {"shape": "capsule", "size": [0.05, 3.0], "position": position, "movable": movable}
    limits = {"position": {"lower": 0.03}}
    return {
        "priority": 1,
        "quantity": "body_distance",
        "obstacles": {"pole": pole},
        "limits": limits,
    }


def test_joints_go_round_an_obstacle_through_via_postures():
    ends = [[side, 1.4, 0.0, -0.3, 0.0, 0.3, 0.0] for side in (-1.0, 1.0)]
    tasks = {"apart": bar([0.35, 0.0, 0.5]), "hand": JOINTS | DETOUR | {"priority": 2}}
    rig = rig_of(tasks, robot={"initial_position": ends[0]}, rate=500)
    rig.controller.set_target("hand", ends[1])
    seen = rig.run(12, lambda: rig.controller.tasks["apart"].value[0])
    assert np.abs(rig.q - ends[1]).max() < 1e-4 and 0.03 - 1e-4 < seen.min() < 0.031
    rig.assert_within_limits()


def test_it_searches_again_once_an_obstacle_has_moved():
    goal = sorted_poses()[1][0]
    rig = rig_of(TASKS | {"apart": bar(goal.translation.tolist(), movable=True)})
    send(rig, goal)
    run_until(rig, lambda: phase(rig) == NO_WAY, 40)
    rig.controller.move_obstacle("apart", "pole", [3.0, 0.0, 0.5])
    run_until(rig, lambda: miss(rig, goal) < 1e-3)


@pytest.mark.parametrize("priority", [1, 2], ids=["higher", "same"])
def test_a_cup_stays_upright_while_the_position_takes_a_detour(priority):
    """The way behind the robot is short, but the first joint ends there."""
    cup = HAND | {"priority": priority, "axes": "rx ry", "target": {"source": "fixed"}}
    lower, upper = [-2.9, 0.1, -0.1, -2.0, -2.9, -2.0, -3.0], [2.9, 2.0, 0.1, -0.1, 2.9, 2.0, 3.0]
    robot = {"initial_position": [2.6, *IIWA_READY[1:]]}
    robot["limits"] = {"position": {"lower": lower, "upper": upper}}
    rig = rig_of({"cup": cup, "hand": SEEKER | {"axes": "x y z"}}, robot=robot, rate=250)
    rig.controller.set_target("hand", goal := rig.point() * [1, -1, 1])
    assert ON_A_DETOUR in run_until(rig, lambda: np.linalg.norm(rig.point() - goal) < 1e-3)
    tilts = [np.linalg.norm(pose.rotation[:2, 2]) for pose in along(rig)]
    # Within one priority the straight way trades the two, and the detour keeps what it finds.
    assert max(tilts) < 2e-3 if priority == 1 else tilts[-1] < 2e-3
    rig.assert_within_limits()


def test_the_other_hand_stays_while_a_shared_base_helps():
    start = [0, 0, 0, -1.2, -0.57, 0, 0.78, 0, -0.8, 0, 1.2, -0.57, 0, 0.78, 0, -0.8, 0]
    tasks = {"left": HAND | {"frame": "left_tool"}, "hand": SEEKER | {"frame": "right_tool"}}
    rig = rig_of(tasks, robot={"description": DUAL_ARM, "initial_position": start}, rate=250)
    left, rng, seen = rig.point("left_tool"), np.random.default_rng(0), set()
    robot, limits = rig.controller.robot.twin(), rig.controller.limits
    while ON_A_DETOUR not in seen:
        q = np.concatenate([start[:10], rng.uniform(limits.lower, limits.upper)[10:]])
        robot.update(q, 0 * q)
        send(rig, goal := robot.frame("right_tool").pose().copy())
        end = rig.time + 30
        while miss(rig, goal, "right_tool") > 1e-3:
            assert rig.time < end < 300
            rig.run(0.2)
            seen.add(phase(rig))
    assert max(np.linalg.norm(pose.translation - left) for pose in along(rig, "left_tool")) < 2e-3


def test_a_base_drives_round_a_wall_and_an_endless_joint_does_not_wind_up(tmp_path):
    ball = '<geometry><sphere radius="0.2"/></geometry>'
    body = f'<link name="tool"><collision>{ball}</collision></link>'
    spinner = joint("spinner", "base", "tool", "0 0 1", "continuous")
    robot = {"description": write_urdf(tmp_path / "cart.urdf", link("base"), body, spinner)}
    robot |= {"mobile_base": True, "initial_position": [20.0, 0, 0, 15.0]}
    wall = {"shape": "box", "size": [0.2, 2.0, 2.0], "position": [21.0, 0.0, 0.0]}
    apart = bar(None) | {"obstacles": {"wall": wall}}
    rig = rig_of({"apart": apart, "hand": SEEKER | {"axes": "x y rz"}}, robot=robot)
    rig.controller.set_target("hand", goal := rig.point() + np.array([1.5, 0, 0]))
    assert ON_A_DETOUR in run_until(
        rig, lambda: np.linalg.norm((rig.point() - goal)[:2]) < 1e-3, 40
    )
    assert np.ptp(rig.positions, axis=0)[2:].max() < 2 * np.pi
    rig.assert_within_limits()


def test_a_simulation_waits_for_the_search_and_its_log_tells_of_it():
    def run(**goal):
        target = {"source": "fixed", "detour": True} | goal
        return simulate(rig_of(TASKS | {"hand": SEEKER | {"target": target}}).controller)

    goal = sorted_poses()[1][0]
    log = run(position=goal.translation.tolist(), orientation=quaternion(goal.rotation).tolist())
    assert log["detour.hand"].max() == 2 and log["error.hand"][-1] < 1e-4
    log = run(position=FAR_AWAY)
    assert log["detour.hand"][-1] == 3 and "finding no way round" in str(summarise(log))


def test_the_papers_shaping_and_a_trajectory_are_refused():
    with pytest.raises(StackError, match=r"tasks\.hand\.target\.detour.*shaping: paper"):
        Rig.of(TASKS, shaping="paper")
    line = {"source": "line", "by": [0.1, 0, 0], "duration": 1.0, "detour": True}
    with pytest.raises(StackError, match=r"tasks\.hand\.target\.detour"):
        Rig.of({"hand": HAND | {"target": line}})


def test_a_python_quantity_is_refused_unless_it_ranks_below():
    class Sum(Quantity):
        def setup(self):
            return ["sum"]

        def evaluate(self, with_drift):
            return Motion(self.robot.q.sum(keepdims=True), np.ones((1, 7)), np.zeros(1))

    register_quantity("sum_of_joints", Sum)
    own = {"quantity": "sum_of_joints", "limits": {"velocity": 1.0}}
    Rig.of({"hand": SEEKER, "own": own | {"priority": 3}})
    with pytest.raises(StackError, match="task 'own', whose quantity is written in Python"):
        Rig.of({"hand": SEEKER, "own": own | {"priority": 2}})


def test_a_posture_that_leaves_it_no_joint_is_warned_of():
    with pytest.warns(StackWarning, match="keeps task 'posture'"):
        Rig.of({"hand": SEEKER, "posture": POSTURE | {"priority": 2}})
