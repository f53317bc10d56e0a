"""Shapes that come and go while the robot runs, and those that it holds."""

import numpy as np
import pinocchio as pin
import pytest
from support.hosted import Hosted
from support.rig import LEVELS, Rig, make_stack
from support.robots import IIWA_READY, PANDA, example_robot
from support.scenery import LIMIT, between, clearance, placed_bodies, scene_tasks, solid_at

from esns_controller import StackError, StackWarning, TargetError
from esns_controller.sim import simulate

RATE = 250
FORMS = {"sphere": [0.06], "capsule": [0.03, 0.2], "cylinder": [0.05, 0.1], "box": [0.1, 0.2, 0.05]}
TABLE = ("box", [0.6, 1.2, 0.1], [0.6, 0.0, 0.1])
CUP = ("cylinder", [0.04, 0.1], [0, 0, 0.06])  # in the tool's frame
READY_PANDA = {
    "description": str(example_robot(PANDA)),
    "initial_position": [0, -0.8, 0, -2.3, 0, 1.5, 0.8, 0.02],
}


def rig_of(level="velocity", robot=None, **settings):
    rig = Rig.of(scene_tasks(**settings), level, robot, rate=RATE)
    return rig, rig.controller.scene("scene")


def press_down(rig):
    rig.controller.set_target("hand", goal := rig.point() * [1, 1, 0] + [0, 0, 0.1])
    return goal


def least(rig, obstacle):
    return min(clearance(rig.controller, q, obstacle) for q in rig.positions[::5])


def cup_of(rig, q):
    robot = rig.controller.robot.twin()
    robot.update(q, 0 * q)
    solid, pose = solid_at(*CUP)
    return solid, robot.frame("tool").pose() * pose


@pytest.mark.parametrize("held", [None, *FORMS])
@pytest.mark.parametrize("robot", [None, READY_PANDA], ids=["iiwa", "panda"])
def test_rows_match_coal_and_finite_differences(robot, held):
    frame, rng, step = "panda_hand_tcp" if robot else "tool", np.random.default_rng(0), 1e-5
    rig, scene = rig_of(robot=robot, frame=frame, limits={"position": {"lower": 0.25}})
    controller, quantity = rig.controller, rig.controller.tasks["scene"].quantity
    if held:
        scene.add("own", held, FORMS[held], [0, 0, 0.15], rng.normal(size=4), frame, held=True)
    for turn, (shape, size) in enumerate([*FORMS.items()] * 2):
        place = [0.3 * np.cos(turn), 0.3 * np.sin(turn), 0.1]
        scene.add(
            str(turn),
            shape,
            rng.uniform(0.5, 1, len(size)) * size,
            place,
            rng.normal(size=4),
            frame,
        )
    v = rng.uniform(-1, 1, len(rig.q))

    def rows(time):
        controller.robot.update(rig.q + time * v, v)
        found = quantity.bound(quantity.evaluate(True), True)
        return [(quantity.label(row), row, found) for row in np.flatnonzero(found.value < np.inf)]

    before, after, now = rows(-step), rows(step), rows(0)
    things = [
        (name, solid_at(s.shape, s.size, s.pose[:3], s.pose[3:]))
        for name, s in scene.shapes.items()
    ]
    things += [(name, own) for name, *own in placed_bodies(controller, rig.q)]
    assert len(now) > 15 and any(label.startswith("own") for label, *_ in now) == bool(held)
    rough = []
    for (label, row, found), (*_, early), (*_, late) in zip(now, before, after, strict=True):
        first, second = (
            [own for name, own in things if name == end] for end in label.split(" to ")
        )
        distances = [between(*own, *second[0]) for own in first]
        assert np.abs(np.subtract(distances, found.value[row])).min() < 1e-5
        rate = (late.value[row] - early.value[row]) / (2 * step)
        assert found.jacobian[row] @ v == pytest.approx(rate, abs=1e-4)
        drift = (late.jacobian[row] - early.jacobian[row]) @ v / (2 * step)
        if found.drift[row] != pytest.approx(drift, abs=0.1, rel=0.05):
            rough.append(label)
    # Coal's iteration leaves noise in the normal of a cylinder, which a short step magnifies.
    assert len(rough) <= 1 and all(label[-1] in "26" for label in rough)


@pytest.mark.parametrize("level", LEVELS)
def test_a_shape_that_is_added_stops_the_robot_until_it_is_removed(level):
    rig, scene = rig_of(level)
    goal = press_down(rig)
    rig.run(0.1)
    scene.add("table", *TABLE)
    rig.run(2)
    assert least(rig, solid_at(*TABLE)) == pytest.approx(LIMIT, abs=1e-4)
    slowed_by = rig.controller.status().priorities[1].slowed_by
    assert slowed_by[0] == "scene link_7 to table lower position limit"
    scene.remove("table")
    rig.run(2)
    assert np.linalg.norm(rig.point() - goal) < 1e-3
    rig.assert_within_limits()


@pytest.mark.parametrize("level", LEVELS)
def test_the_robot_gives_way_to_a_shape_that_moves(level):
    rig, scene = rig_of(level)
    start, distances = rig.point(), []
    scene.add("ball", "sphere", 0.05, start + np.array([0, 0.3, 0.03]))
    for tick in range(60):
        scene.move("ball", start + np.array([0, 0.3 - 0.1 * rig.time, 0.03]))
        rig.run(0.04)
        ball = solid_at("sphere", 0.05, start + np.array([0, 0.3 - 0.004 * (tick + 1), 0.03]))
        distances.append(clearance(rig.controller, rig.q, ball))
    assert min(distances) == pytest.approx(LIMIT, abs=1e-3)
    assert np.linalg.norm(rig.point() - start) > 0.03


def test_a_shape_is_replaced_by_its_name_and_ends_with_its_lifetime():
    rig, scene = rig_of()
    scene.add("it", *TABLE)
    scene.add("it", "sphere", 0.1, [0, 0, 0.5], frame="tool", lifetime=0.2)
    rig.run(0.1)
    ((shape, pose, size, held),) = scene.shapes.values()
    assert (shape, size, held) == ("sphere", (0.1,), False)
    np.testing.assert_allclose(pose[:3], rig.pose().act(np.array([0, 0, 0.5])))
    rig.run(0.12)
    assert scene.shapes == {}


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize("in_the_stack", [False, True])
def test_a_held_object_is_kept_from_the_table(level, in_the_stack):
    table = dict(zip(("shape", "size", "position"), TABLE, strict=True))
    rig, scene = rig_of(level, obstacles={"table": table} if in_the_stack else {})
    if not in_the_stack:
        scene.add("table", *TABLE)
    with scene.together():
        scene.add("cup", *CUP, frame="tool")
        scene.attach("cup", "tool")
    rig.run(0.2)
    assert rig.speed() < 1e-9  # the hand does not flee from what it holds
    press_down(rig)
    rig.run(2)
    gaps = [between(*cup_of(rig, q), *solid_at(*TABLE)) for q in rig.positions[::5]]
    assert min(gaps) == pytest.approx(LIMIT, abs=1e-3)
    np.testing.assert_allclose(
        scene.shapes["cup"].pose[:3], cup_of(rig, rig.q)[1].translation, atol=1e-4
    )


def test_a_held_object_is_kept_from_the_robot():
    rig, scene = rig_of()
    scene.add("rod", "capsule", [0.02, 0.3], [0, 0, 0.17], frame="tool", held=True)
    inwards = pin.Quaternion(pin.rpy.rpyToMatrix(0, -np.pi / 2, 0)).coeffs()
    rig.controller.set_target("hand", [0.35, 0, 0.3], inwards)
    rig.run(4)
    rod = solid_at("capsule", [0.02, 0.3], *np.split(scene.shapes["rod"].pose, [3]))
    gaps = [between(*body[1:], *rod) for body in placed_bodies(rig.controller, rig.q)[:4]]
    assert min(gaps) == pytest.approx(LIMIT, abs=1e-3)


def test_a_released_object_stays_and_is_an_obstacle_once_the_hand_has_left_it():
    rig, scene = rig_of()
    scene.add("cup", *CUP, frame="tool", held=True)
    rig.controller.set_target("hand", start := rig.point() + np.array([0, 0.1, 0]))
    rig.run(2)
    scene.release("cup")
    cup = cup_of(rig, rig.q)
    rig.run(0.5)
    assert (
        np.linalg.norm(rig.point() - start) < 1e-4 and clearance(rig.controller, rig.q, cup) < LIMIT
    )
    for goal in (start + np.array([0, 0, 0.15]), start):
        rig.controller.set_target("hand", goal)
        rig.run(1.5)
    np.testing.assert_allclose(scene.shapes["cup"].pose[:3], cup[1].translation, atol=1e-5)
    assert clearance(rig.controller, rig.q, cup) == pytest.approx(LIMIT, abs=1e-3)


def test_links_that_may_touch_keep_no_distance():
    rig, scene = rig_of(may_touch=["link_7"])
    scene.add("table", *TABLE)
    press_down(rig)
    rig.run(2)
    gaps = {n: between(*own, *solid_at(*TABLE)) for n, *own in placed_bodies(rig.controller, rig.q)}
    assert gaps["link_7"] < LIMIT - 0.01 and gaps["link_6"] > LIMIT - 1e-4


def test_shapes_outlast_a_change_of_stack_a_stop_and_a_reset():
    rig, scene = rig_of()
    scene.add("table", *TABLE)
    scene.add("cup", *CUP, frame="tool", held=True)
    rig.run(0.1)
    changed = make_stack(scene_tasks(links=["link_6", "link_7"], rows=10), rate=RATE)
    old, rig.controller = rig.controller, rig.controller.successor(changed)
    rig.controller.take_over(old)
    rig.controller.stop()
    rig.step()
    rig.controller.reset(rig.q)
    press_down(rig)
    rig.run(2)
    assert between(*cup_of(rig, rig.q), *solid_at(*TABLE)) == pytest.approx(LIMIT, abs=1e-3)


def test_a_detour_goes_round_a_shape():
    ends = [[side, 1.4, 0.0, -0.3, 0.0, 0.3, 0.0] for side in (-1.0, 1.0)]
    arm = {"priority": 2, "quantity": "joints", "target": {"source": "input", "detour": True}}
    rig = Rig.of(scene_tasks() | {"hand": arm}, robot={"initial_position": ends[0]}, rate=500)
    rig.controller.scene("scene").add("pole", *(pole := ("capsule", [0.05, 3.0], [0.35, 0, 0.5])))
    rig.controller.set_target("hand", ends[1])
    while np.abs(rig.q - ends[1]).max() > 1e-3:
        assert rig.time < 20
        rig.run(0.5)
    assert least(rig, solid_at(*pole)) > LIMIT - 2e-4


def test_too_few_rows_are_warned_of_and_a_log_has_the_margin():
    rig, scene = rig_of(rows=1)
    for side in (-1, 1):
        scene.add(str(side), "sphere", 0.05, rig.point() + np.array([0, 0.1 * side, 0.03]))
    rig.step()
    assert "Raise `rows`" in rig.controller.status().warnings[0]
    assert simulate(rig.controller, duration=0.02)["margin.scene"][0] < 0


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda s: s.add("a", "cone", 0.1, [0, 0, 1]), "shape: .*sphere"),
        (lambda s: s.add("a", "box", 0.1, [0, 0, 1]), "size: has 1 numbers"),
        (lambda s: s.add("a", "sphere", -0.1, [0, 0, 1]), "size"),
        (lambda s: s.add("a", "sphere", 0.1, [0, np.nan, 1]), "nan"),
        (lambda s: s.add("a", "sphere", 0.1, [0, 0, 1], lifetime=0), "lifetime"),
        (lambda s: s.add("a", "sphere", 0.1, [0, 0, 1], frame="tol"), "no frame 'tol'"),
        (lambda s: s.add("a" * 49, "sphere", 0.1, [0, 0, 1]), "48 bytes"),
        (lambda s: s.move("tabel", [0, 0, 1]), "not in the scene.*table"),
        (lambda s: s.remove("cup"), "not in the scene"),
        (lambda s: s.attach("table", "link_0"), "no joint moves 'link_0'"),
        (lambda s: s.set_cloud([[1, 0, 0]]), "takes no cloud"),
        (lambda s: [s.add(str(n), "sphere", 0.1, [2, 0, n]) for n in range(64)], "64 shapes"),
        (lambda s: [s.move("table", [2, 0, 0]) for _ in range(257)], "256 changes"),
    ],
)
def test_a_wrong_change_is_refused_with_all_that_goes_together_with_it(change, words):
    _, scene = rig_of()
    scene.add("table", *TABLE)
    with pytest.raises(TargetError, match=words), scene.together():
        scene.move("table", [3, 0, 0])
        change(scene)
    assert list(scene.shapes) == ["table"]
    np.testing.assert_array_equal(scene.shapes["table"].pose[:3], TABLE[2])


@pytest.mark.parametrize(
    ("settings", "key"),
    [
        ({"target": {"source": "input"}}, "target"),
        ({"limits": {"velocity": 1.0}}, "limits.velocity"),
        ({"limits": {"position": {"lower": [0.1, 0.2]}}}, "limits.position.lower"),
        ({"may_touch": ["finger"]}, "may_touch"),
        ({"cloud": {"timeout": 1, "padding": LIMIT}}, "cloud.padding"),
        ({"cloud": {"padding": 0.01}}, "cloud.timeout"),
    ],
)
def test_a_wrong_setting_is_named(settings, key):
    with pytest.raises(StackError, match=f"tasks.scene.{key}"):
        rig_of(**settings)


def test_obstacles_that_a_held_object_would_miss_are_warned_of():
    ball = {"shape": "sphere", "size": 0.1, "position": [1, 0, 0]}
    body = scene_tasks(quantity="body_distance", obstacles={"ball": ball})["scene"]
    with pytest.warns(StackWarning, match="not kept from ball"):
        Rig.of(scene_tasks() | {"body": body})


def test_the_host_takes_shapes_and_the_mirror_knows_them_before_it_has_heard():
    cell = Hosted(make_stack(scene_tasks(), robot={"initial_position": IIWA_READY}, rate=RATE))
    cell.look()
    scene = cell.controller.scene("scene")
    scene.add("tâble", *TABLE)
    scene.add("cup", *CUP, frame="tool")
    scene.attach("cup", "tool")
    with pytest.raises(TargetError, match="64 shapes"), scene.together():
        for number in range(63):
            scene.add(str(number), "sphere", 0.1, [2, 0, number])
    cell.controller.set_target("hand", [0.57, 0, 0.1])
    cell.run(1)
    cell.change(make_stack(scene_tasks(rows=20), rate=RATE))
    cell.run(1)
    cell.look()
    assert between(*cup_of(cell, cell.positions[-1]), *solid_at(*TABLE)) == pytest.approx(
        LIMIT, abs=1e-3
    )
    assert (
        "scene cup to tâble lower position limit"
        in cell.controller.status().priorities[1].slowed_by
    )
    drawn = {drawing.name: drawing.shape for drawing in cell.controller.drawings()}
    assert (drawn["scene/shapes/cup"], drawn["scene/shapes/tâble"]) == ("cylinder", "box")
    cell.controller.scene("scene").clear()
    cell.look()
    assert cell.controller.scene("scene").shapes == {} and cell.refusals == []
    assert cell.ask.unseen_edits == {}
