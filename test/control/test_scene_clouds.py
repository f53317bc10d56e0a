"""A point cloud as an obstacle: what is kept from it, what is left out, and when it goes stale."""

import json

import numpy as np
import pytest
from support.hosted import Hosted
from support.rig import LEVELS, Rig, make_stack, quaternion
from support.robots import DUAL_ARM, IIWA, IIWA_READY, PANDA, UR5, example_robot
from support.scenery import (
    LIMIT,
    between,
    clearance,
    own_points,
    placed_bodies,
    scene_tasks,
    sheet,
    solid_at,
)

from esns_controller import TargetError
from esns_controller.cli import main
from esns_controller.sim import Log
from esns_controller.view.session import Session

RATE, TIMEOUT = 250, 0.3
SPARE = np.sqrt(3) * 0.02 + 0.01  # a cell's diagonal, and the smoothing
TABLE = ([0.6, 0.0, 0.15], [0.6, 1.2, 0.0])
OTHER_ARMS = {
    "panda": (PANDA, "panda_hand_tcp", [0, -0.3, 0, -1.9, 0, 1.6, 0.8, 0.02]),
    "ur5": (UR5, "tool0", [0, -1.4, 1.3, -1.5, -1.57, 0]),
}


def rig_of(level="velocity", timeout=np.inf, robot=None, frame="tool", **settings):
    rig = Rig.of(
        scene_tasks(frame, cloud={"timeout": timeout}, **settings), level, robot, rate=RATE
    )
    return rig, rig.controller.scene("scene")


def other_arm(name):
    file, frame, start = OTHER_ARMS[name]
    return {
        "robot": {"description": str(example_robot(file)), "initial_position": start},
        "frame": frame,
    }


def slab(centre, sides):
    return solid_at("box", np.maximum(sides, 1e-6), centre)


def least(rig, *sheets):
    return min(clearance(rig.controller, q, slab(*s)) for q in rig.positions[::5] for s in sheets)


def cells(rig):
    return rig.controller.tasks["scene"].quantity.scene.cells


def film(rig, seconds, points):
    for _ in range(round(seconds / 0.04)):
        rig.controller.scene("scene").set_cloud(points())
        rig.run(0.04)


def test_rows_match_a_search_of_every_cell_and_finite_differences():
    rig, scene = rig_of(rows=2000)
    rng, quantity, step = np.random.default_rng(0), rig.controller.tasks["scene"].quantity, 1e-6
    centres = 0.02 * (rng.integers([-10, -20, 0], [40, 20, 50], (3000, 3)) + 0.5)
    bodies = placed_bodies(rig.controller, rig.q)
    gaps = np.array(
        [[between(*b[1:], *solid_at("sphere", 0.0, c)) for b in bodies] for c in centres]
    )
    scene.set_cloud(centres[outside := gaps.min(axis=1) > 0.03])
    v = rng.uniform(-0.3, 0.3, 7)

    def rows(time):
        rig.controller.robot.update(rig.q + time * v, v)
        return quantity.bound(quantity.evaluate(True), True)

    early, late, now = rows(-step), rows(step), rows(0)
    playing = np.flatnonzero(now.value < np.inf)
    for body in range(1, len(bodies)):
        own = [now.value[row] for row in playing if quantity.scene.pair(row)[:2] == (body, -2)]
        assert min(own) == pytest.approx(gaps[outside, body].min() - np.sqrt(3) * 0.01, abs=1e-6)
    rate = (late.value[playing] - early.value[playing]) / (2 * step)
    np.testing.assert_allclose(now.jacobian[playing] @ v, rate, atol=1e-4)
    drift = (late.jacobian - early.jacobian)[playing] @ v / (2 * step)
    assert np.quantile(np.abs(now.drift[playing] - drift), 0.99) < 0.02 < np.abs(drift).mean()


@pytest.mark.parametrize("level", LEVELS)
def test_a_hand_that_is_pressed_onto_a_cloud_keeps_its_distance_and_glides(level):
    rig, scene = rig_of(level)
    scene.set_cloud(sheet(*TABLE))
    rig.controller.set_target("hand", [0.57, 0.0, 0.1])
    rig.run(1.5)
    slowed_by = rig.controller.status().priorities[1].slowed_by
    assert slowed_by[0] == "scene link_7 to the cloud lower position limit"
    rig.controller.set_target("hand", [0.57, 0.3, 0.1])
    rig.run(2.5)
    assert rig.point()[1] == pytest.approx(0.3, abs=0.01)
    assert LIMIT < least(rig, TABLE) < LIMIT + SPARE
    rig.assert_within_limits()


@pytest.mark.parametrize("level", LEVELS)
def test_a_hand_that_slides_into_a_corner_stops_at_both_walls(level):
    rig, scene = rig_of(level)
    wall = ([0.6, 0.35, 0.5], [0.6, 0.0, 0.7])
    scene.set_cloud(np.r_[sheet(*TABLE), sheet(*wall)])
    for goal in ([0.57, -0.2, 0.1], [0.57, 0.6, 0.1]):
        rig.controller.set_target("hand", goal)
        rig.run(2)
    assert all(LIMIT < least(rig, each) < LIMIT + SPARE for each in (TABLE, wall))


@pytest.mark.parametrize("arm", OTHER_ARMS)
def test_other_arms_see_themselves_and_keep_from_a_noisy_table(arm):
    rig, scene = rig_of(timeout=TIMEOUT, **(arm := other_arm(arm)))
    scene.set_cloud(own_points(rig.controller, rig.q))
    assert cells(rig) == 0
    rng, table = np.random.default_rng(0), sheet(*TABLE, spacing=0.015)
    rig.controller.set_target("hand", rig.point(arm["frame"]) * [1, 1, 0])
    film(
        rig,
        2,
        lambda: np.r_[
            table + rng.normal(0, 0.002, table.shape), own_points(rig.controller, rig.q, 50)
        ],
    )
    assert LIMIT < least(rig, TABLE) < LIMIT + SPARE + 0.03  # an envelope is larger than its hull
    assert rig.controller.stopped_by is None


def test_a_wrist_camera_and_the_robots_points_are_placed_where_the_joints_were():
    rig, scene = rig_of()
    then = rig.q + np.array([0.6, 0, 0, 0, 0, 0, 1.0])
    (robot := rig.controller.robot.twin()).update(then, 0 * then)
    camera, point = robot.frame("tool").pose(), rig.point() + np.array([0.11, 0.01, 0])
    seen = (np.r_[own_points(rig.controller, then), [point]] - camera.translation) @ camera.rotation
    scene.set_cloud(seen, "tool", q=then)
    rig.step()
    (cell,) = (d.pose[:3] for d in rig.controller.drawings() if "cloud" in d.name)
    assert cells(rig) == 1 and np.abs(cell - point).max() <= 0.01


def test_points_that_are_far_off_or_no_measurement_or_on_a_shape_are_left_out():
    rig, scene = rig_of()
    scene.add("ball", "sphere", 0.05, [0.5, 0.4, 0.5])
    odd = [[np.nan, 0, 0], [np.inf, 1, 1], [1e300, 0, 0], [1.7, 0, 0.5], [0.5, 0.4, 0.56]]
    scene.set_cloud([*odd, [0.5, -0.4, 0.5]])
    assert cells(rig) == 1


@pytest.mark.parametrize("drive", ["omnidirectional", "differential"])
def test_a_mobile_base_far_from_the_origin_stops_before_a_wall(drive):
    start = [-100.0, 50, 0, -1.2, -0.57, 0, 0.78, 0, -0.8, 0, 1.2, -0.57, 0, 0.78, 0, -0.8, 0]
    robot = {"description": DUAL_ARM, "initial_position": start, "drive": drive}
    rig, _ = rig_of(timeout=TIMEOUT, robot=robot, frame="left_tool")
    points = sheet(*(wall := ([-97.8, 50, 1.2], [0, 4, 2.4])), spacing=0.02)
    rig.controller.set_target("hand", rig.point("left_tool") + np.array([3, 0, 0]))
    film(rig, 5, lambda: points)
    gaps = [
        between(*b[1:], *slab(*wall))
        for q in rig.positions[::10]
        for b in placed_bodies(rig.controller, q)
    ]
    assert LIMIT < min(gaps) < LIMIT + SPARE


def test_an_object_that_is_taken_out_of_the_cloud_is_kept_from_the_rest_of_it():
    rig, scene = rig_of(may_touch=["link_7"])
    centre = rig.point() - [0, 0, 0.12]
    scene.set_cloud(np.r_[sheet(*TABLE), sheet(centre, [0.06, 0.06, 0])])
    scene.add("it", "box", [0.06, 0.06, 0.06], centre)
    scene.attach("it", "tool")
    rig.run(0.3)
    assert rig.speed() < 1e-9
    rig.controller.set_target("hand", rig.point() + np.array([0, 0.3, 0]))
    rig.run(1.5)
    rig.controller.set_target("hand", rig.point() * [1, 1, 0])
    rig.run(1.5)
    held = solid_at("box", [0.06] * 3, *np.split(scene.shapes["it"].pose, [3]))
    assert LIMIT < between(*held, *slab(*TABLE)) < LIMIT + SPARE + 0.01


@pytest.mark.parametrize("level", LEVELS)
def test_it_waits_for_the_first_cloud_stops_when_that_goes_stale_and_waits_again(level):
    rig, scene = rig_of(level, TIMEOUT)
    controller, points = rig.controller, sheet(*TABLE, spacing=0.02)
    controller.set_target("hand", [0.57, 0.5, 0.0])
    rig.run(1)
    assert rig.speed(1) < 1e-9 and controller.stopped_by is None
    assert "until it gets a point cloud" in controller.status().warnings[0]
    scene.set_cloud(points, age=0.02)
    rig.run(TIMEOUT - 0.03)
    assert rig.speed(0.01) > 0.3 and controller.stopped_by is None
    rig.run(0.02)
    assert "cloud of task 'scene' is older than its cloud.timeout (0.3 s)" in controller.stopped_by
    film(rig, 1, lambda: points)
    assert controller.braked and rig.speed() < 1e-6 and least(rig, TABLE) > LIMIT
    controller.reset(rig.q)
    controller.set_target("hand", [0.57, 0.0, 0.5])
    rig.run(0.5)
    assert rig.speed(0.5) < 1e-6 and controller.stopped_by is None
    film(rig, 2, lambda: points)
    assert np.linalg.norm(rig.point() - [0.57, 0.0, 0.5]) < 1e-3
    rig.assert_within_limits()


def test_a_twist_that_was_sent_during_the_wait_is_not_made_up_for():
    rig, _ = rig_of(timeout=TIMEOUT)
    rig.controller.set_target("hand", velocity=[0, 0.2, 0, 0, 0, 0])
    rig.run(1)
    film(rig, 0.4, lambda: np.zeros((0, 3)))
    assert rig.speed(1.4) < 1e-9 and rig.controller.status().warnings == ()


def test_a_trajectory_that_was_sent_during_the_wait_begins_with_the_first_cloud():
    rig, _ = rig_of(timeout=TIMEOUT)
    goal = np.r_[rig.point() + np.array([0, 0.2, 0]), quaternion(rig.pose().rotation)]
    rig.controller.set_trajectory("hand", [1.0], [goal])
    rig.run(2)
    film(rig, 0.48, lambda: np.zeros((0, 3)))
    assert rig.point()[1] == pytest.approx(0.1, abs=0.02)


def test_a_moving_robot_that_is_given_a_sensor_brakes_until_that_is_heard():
    rig = Rig.of(scene_tasks(), rate=RATE)
    rig.controller.set_target("hand", goal := np.array([0.3, 0.5, 0.5]))
    rig.run(0.3)
    changed = make_stack(scene_tasks(cloud={"timeout": TIMEOUT}), rate=RATE)
    old, rig.controller = rig.controller, rig.controller.successor(changed)
    rig.controller.take_over(old)
    rig.run(0.8)
    assert rig.speed() == 0 and np.linalg.norm(rig.point() - goal) > 0.1
    film(rig, 2.5, lambda: np.zeros((0, 3)))
    assert np.linalg.norm(rig.point() - goal) < 1e-3
    rig.assert_within_limits()


def test_a_robot_that_has_come_to_rest_goes_on_when_the_cloud_opens():
    rig, scene = rig_of()
    scene.set_cloud(sheet(*TABLE))
    rig.controller.set_target("hand", goal := np.array([0.57, 0.0, 0.1]))
    rig.run(12)
    scene.set_cloud(np.zeros((0, 3)))
    rig.run(2)
    assert np.linalg.norm(rig.point() - goal) < 1e-3


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (lambda: {"points": np.ones((1_000_001, 3), np.float32)}, "1000000 at most"),
        (lambda: {"points": np.random.default_rng(0).uniform(-1, 2, (300_000, 3))}, "8192 blocks"),
        (lambda: {"points": np.full((10, 3), np.nan)}, "covered"),
        (lambda: {"points": np.zeros((10, 3))}, "covered"),
        (lambda: {"points": np.ones((3, 10))}, "x, y and z in each row"),
        (lambda: {"points": [[1, 2, 3], [1, 2]]}, "x, y and z in each row"),
        (lambda: {"points": [[1, 0, 0]], "age": TIMEOUT}, "past cloud.timeout"),
        (lambda: {"points": [[1, 0, 0]], "frame": "camera"}, "no frame 'camera'"),
    ],
)
def test_a_wrong_cloud_is_refused_and_the_last_one_stays(given, words):
    rig, scene = rig_of(timeout=TIMEOUT)
    scene.set_cloud([[0.5, 0.4, 0.5], [0.5, -0.4, 0.5]])
    with pytest.raises(TargetError, match=words):
        scene.set_cloud(**given())
    assert cells(rig) == 2


def test_the_host_keeps_from_a_cloud_through_a_change_and_stops_by_itself_when_it_is_stale():
    def stack(**settings):
        return make_stack(scene_tasks(cloud={"timeout": TIMEOUT}, **settings), rate=RATE)

    cell, points = Hosted(stack()), sheet(*TABLE, spacing=0.02)
    cell.look()
    assert "until it gets a point cloud" in cell.controller.status().warnings[0]
    cell.controller.set_target("hand", [0.57, 0.0, 0.1])
    for frame in range(20):
        if frame == 5:
            cell.change(stack(rows=50))
        cell.look()
        cell.controller.scene("scene").set_cloud(points)
        cell.run(0.1)
    assert LIMIT < least(cell, TABLE) < LIMIT + SPARE
    assert "to the cloud" in cell.controller.status().priorities[1].slowed_by[0]
    cell.beating = False
    cell.run(TIMEOUT)
    cell.look()
    assert "older than its cloud.timeout" in cell.controller.stopped_by and cell.refusals == []
    cell.assert_within_limits()


def test_the_command_line_runs_without_the_cloud_and_says_so(tmp_path, capfd):
    robot = {"description": IIWA, "initial_position": IIWA_READY}
    tasks = scene_tasks(cloud={"timeout": TIMEOUT})
    tasks["hand"]["target"] = {"source": "line", "by": [0, 0.05, 0], "duration": 0.4}
    stack = {"/**": {"ros__parameters": {"robot": robot, "tasks": tasks}}}
    (file := tmp_path / "stack.yaml").write_text(json.dumps(stack))
    assert main(["run", str(file), "--log", str(tmp_path / "log.csv")]) == 0
    assert "tasks.scene.cloud is left out" in capfd.readouterr().err
    assert np.ptp(Log.read_csv(tmp_path / "log.csv")["y.hand"]) > 0.04
    assert "tasks.scene.cloud is left out" in Session(file).note
