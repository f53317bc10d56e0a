"""The core over Pinocchio's C++ library allocates nothing in a cycle, and commands as in Python."""

import functools

import numpy as np
import pytest
from support.core_driver import ROOT, run
from support.core_scenes import MADE_HERE, OBSTACLES, QUANTITIES, Script, scene, with_control
from support.rig import JOINTS, LEVELS, make_controller, make_stack
from support.small_robots import joint, link, write_urdf

from esns_controller import Controller
from esns_controller.control.detours import NO_WAY, ON_A_DETOUR
from esns_controller.robot.encoding import encode
from esns_controller.sim import IdealPlant
from esns_controller.tasks.registry import built_in_quantities

SCENES = [*sorted(path.stem for path in ROOT.glob("config/*.yaml")), *MADE_HERE]
each_scene = pytest.mark.parametrize("name", SCENES)
each_level = pytest.mark.parametrize("level", LEVELS)


def assert_no_allocations(orders, answers):
    assert [answer.refusal for answer in answers if answer.refusal] == []
    both = enumerate(zip(orders, answers, strict=True))
    assert [(at, order[:20], a.allocations) for at, (order, a) in both if a.allocations] == []


def assert_same_commands(script, answers):
    """The two builds round differently: by under 1e-12 in velocity and 1e-10 Nm, where measured."""
    joints, expected = len(script.controller.joint_names), np.array(script.commands[1:])
    difference = np.abs([answer.command for answer in answers[1:]] - expected)
    assert np.abs(expected[:, joints : 2 * joints]).max() > 0.01
    assert difference[:, : 2 * joints].max() < 1e-9 and difference.max() < 1e-6


@functools.cache
def eventful_run(name, level):
    script = Script(scene(name, level))
    script.send(distance=-0.4)
    for turn in range(10):
        script.move_obstacles([0.3, 0.45 - 0.005 * turn, 0.72])
        script.report_joints(0.001 * turn)
        script.step(10)
    for turn in range(5):  # a stream, which goes on through the change
        script.send(distance=0.001 * turn)
        script.step(6)
    script.change()
    script.step(30)
    script.send(speed=0.2)
    script.step(50)
    script.stop()
    script.step(20)
    script.change()
    script.step_blind()
    script.reset()
    script.send(distance=0.05, speed=0.1)
    script.step(20)
    for distance in (0.03, -0.02):
        script.send_trajectories(distance)
        script.step(10)
        script.change()
        script.step(5)
    for share in (0.0, 0.5):
        script.override(share)
        script.step(20)
    script.stop_from()
    script.step(5)
    return script, run(script.orders)


@each_level
@each_scene
def test_no_cycle_allocates(name, level):
    script, answers = eventful_run(name, level)
    assert_no_allocations(script.orders, answers)
    assert not any(answer.stop for answer in answers[: script.orders.index("stop")])


@each_level
@each_scene
def test_it_commands_the_same_as_under_python(name, level):
    assert_same_commands(*eventful_run(name, level))


@each_level
def test_a_whole_detour_does_not_allocate(level):
    script, seen = Script(scene("detour", level)), set()
    while ("hand", NO_WAY) not in seen:
        assert len(script.orders) < 8000
        script.step(10)
        now = {
            item for own in script.controller.status().priorities for item in own.detours.items()
        }
        if ("arm", ON_A_DETOUR) in now - seen:
            script.change()
        seen |= now
    answers = run(script.orders)
    assert_no_allocations(script.orders, answers)
    assert ("arm", ON_A_DETOUR) in seen and script.controller.tasks["arm"].errors()[0] < 1e-3
    np.testing.assert_allclose(answers[-1].command[:4], script.commands[-1][:4], atol=1e-3)


@pytest.mark.parametrize("name", ["iiwa_walls", "iiwa_guiding"])
def test_friction_and_pushes_at_torque_level_do_not_allocate(name):
    script = Script(scene(name, "torque"))
    geared = {"control.level": "torque", "robot.rotor_inertia": 0.1}
    script.plant = IdealPlant(Controller.from_file(name, geared))
    script.send(distance=-0.1)
    for push in (3, 60, 0):  # it sticks, is weighed, is thrown, and gives way up to its limits
        script.load = lambda v, push=push: push - np.clip(50 * v, -1, 1)
        script.step(200)
        assert push != 3 or script.controller.measured_rotor_inertia.any()
        script.change()
    assert_no_allocations(script.orders, run(script.orders))


def test_the_scenes_have_every_built_in_quantity():
    assert {*QUANTITIES, "scene_distance"} == set(built_in_quantities())


@each_level
def test_hulls_that_come_to_overlap_do_not_allocate(level):
    script = Script(scene("panda", level))
    script.step(2)
    for height in np.linspace(0.1, 0.7, 12):  # through its links
        script.move_obstacles([-0.05, 0.01, height])
        script.step(2)
        assert script.controller.tasks["apart"].value[0] < 0
    answers = run(script.orders)
    assert_no_allocations(script.orders, answers)
    assert_same_commands(script, answers)
    assert not answers[-1].stop


@pytest.mark.parametrize("shape", OBSTACLES)
@pytest.mark.parametrize(
    "geometry",
    [
        '<sphere radius="0.1"/>',
        '<box size="0.1 0.2 0.3"/>',
        '<cylinder radius="0.05" length="0.3"/>',
        '<cylinder radius="0.2" length="0.1"/>',
    ],
    ids=["sphere", "box", "capsule", "cylinder"],
)
def test_each_pair_of_shapes_is_measured_apart_and_overlapping(geometry, shape, tmp_path):
    tool = f'<link name="tool"><collision><geometry>{geometry}</geometry></collision></link>'
    parts = (link("base"), link("a"), tool, joint("j1", "base", "a"), joint("j2", "a", "tool"))
    task = {"priority": 1, "quantity": "body_distance", "obstacles": {shape: OBSTACLES[shape]}}
    task["target"] = {"source": "fixed", "position": [1.0]}
    robot = {"description": write_urdf(tmp_path / "arm.urdf", *parts)}
    script, distances = Script(make_controller(make_stack({"apart": task}, robot=robot))), []
    for x in np.linspace(1.2, 0.6, 12):
        script.move_obstacles([x, 0.08, 0.23])
        script.step(2)
        distances.append(script.controller.tasks["apart"].value[0])
    answers = run(script.orders)
    assert max(distances) > 0 > min(distances)
    assert_no_allocations(script.orders, answers)
    assert_same_commands(script, answers)


@each_level
@pytest.mark.parametrize("name", ["iiwa_obstacle", "every_quantity"])
def test_reaching_the_cap_on_work_does_not_allocate(name, level):
    orders = [f"load {with_control(scene(name, level), most_iterations=1)}", "exercise 30"]
    answers = run(orders)
    assert_no_allocations(orders, answers)
    assert answers[-1].out_of_work > 0


@pytest.mark.parametrize("name", ["panda", "every_quantity"])
def test_a_program_is_built_from_the_same_bodies_while_another_runs(name):
    text = scene(name, "torque").program.text
    orders = [f"load {text}", "exercise 2", *[f"change_meanwhile {text}"] * 3]
    assert_no_allocations(orders, run(orders))


@pytest.mark.parametrize(
    ("way", "expected"),
    [("none", 0), *((way, 1) for way in ("new", "aligned new", "eigen", "calloc", "library"))],
)
def test_the_count_sees_one_allocation_of_each_kind(way, expected):
    script = Script(make_controller(make_stack({"arm": JOINTS})))
    script.step(1)
    fields = script.controller.program.fields
    fields["priorities"][0]["tasks"][0]["quantity"] = {"kind": "wasteful", "way": way}
    assert run([f"load {encode(fields)}", *script.orders[1:]])[-1].allocations == expected
