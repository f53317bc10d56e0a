"""Which pairs of links are kept apart, by how much, and what an SRDF changes."""

import re

import numpy as np
import pinocchio as pin
import pytest
from support.rig import JOINTS, LEVELS, Rig, make_stack
from support.robots import IIWA, IIWA_READY, PANDA, PANDA_SRDF, UR5, example_robot

from esns_controller import Controller, StackError, StackWarning

XACRO = 'xmlns:xacro="http://www.ros.org/wiki/xacro"'
ARM = JOINTS | {"priority": 2}


def apart(lower=0.02, **settings):
    limits = {"position": {"lower": lower}}
    return {"priority": 1, "quantity": "body_distance", "limits": limits} | settings


def box(name, size, centre):
    shape = f'<origin xyz="{centre}"/><geometry><box size="{size}"/></geometry>'
    return f'<link name="{name}"><collision>{shape}</collision></link>'


def hinge(parent, child, origin, axis, lower, upper):
    return (
        f'<joint name="{child}_joint" type="revolute"><parent link="{parent}"/>'
        f'<child link="{child}"/><origin xyz="{origin}"/><axis xyz="{axis}"/>'
        f'<limit lower="{lower}" upper="{upper}" velocity="0.5" effort="500"/></joint>'
    )


# The jib clears the deck by 12 mm until it dips.
DERRICK = (
    box("deck", "0.2 0.2 0.1", "0 0 0.05")
    + '<link name="post"/><link name="jib"><collision><origin xyz="0.2 0 0" rpy="0 1.5708 0"/>'
    + '<geometry><capsule radius="0.03" length="0.4"/></geometry></collision></link>'
    + hinge("deck", "post", "0 0 0.142", "0 0 1", -3, 3)
    + hinge("post", "jib", "0 0 0", "0 1 0", -1.4, 0.7)
)
FOLDING = (
    box("upper", "0.3 0.04 0.04", "-0.21 0 0")
    + box("fore", "0.3 0.04 0.04", "0.21 0 0")
    + hinge("upper", "fore", "0 0 0", "0 0 1", -3, 3)
)


@pytest.fixture
def robot(tmp_path):
    def save(parts):
        (tmp_path / "r.urdf").write_text(f'<robot name="r" version="1.1">{parts}</robot>')
        return {"description": str(tmp_path / "r.urdf")}

    return save


def notes(task, robot):
    controller = Controller(make_stack({"apart": task}, robot=robot))
    return "\n".join(controller.tasks["apart"].quantity.notes())


@pytest.mark.parametrize("level", LEVELS[:2])
@pytest.mark.parametrize(("parts", "goal"), [(DERRICK, [0.3, 0.7]), (FOLDING, [3.0])], ids="ab")
def test_links_that_are_built_close_or_share_a_joint_never_overlap(robot, parts, goal, level):
    settings = robot(parts)
    rig = Rig.of({"apart": apart(), "arm": ARM}, level, settings, rate=250)
    model = pin.buildModelFromUrdf(settings["description"])
    shapes = pin.buildGeomFromUrdf(model, settings["description"], pin.COLLISION)
    shapes.addAllCollisionPairs()
    data, state = model.createData(), shapes.createData()

    def gap():
        pin.computeDistances(model, data, shapes, state, rig.q)
        return state.distanceResults[0].min_distance

    rig.controller.set_target("arm", goal)
    gaps = rig.run(7, gap)
    assert gaps.min() > 0
    assert gaps[-1] == pytest.approx(rig.controller.tasks["apart"].limits.lower[0], abs=1e-4)
    assert not rig.controller.status().unmet_limits


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize("joint", [1, 3], ids=["shoulder", "wrist"])
def test_a_close_pair_that_is_met_at_full_speed_brakes_in_time(joint, level):
    start = np.array([0, -1.57, 0, -1.57, 0, 0])
    robot = {"description": str(example_robot(UR5)), "initial_position": start.tolist()}
    rig = Rig.of({"apart": apart(), "arm": ARM}, level, robot, rate=250)
    rig.controller.set_target("arm", start + 4 * np.eye(6)[joint])
    limits = rig.controller.tasks["apart"].limits
    least = rig.run(3, limits.value.copy).min(axis=0)
    assert -1e-3 < (least - limits.lower)[limits.lower < 0.02].min() < 1e-3


@pytest.mark.parametrize(
    ("file", "start", "goal"),
    [
        (IIWA, IIWA_READY, [1, -0.4, 0.8, -0.5, 1, -1.2, 2]),
        (UR5, [0, -1.2, 1.2, -1.57, -1.57, 0], [1.5, -2, 0.6, -0.9, -0.5, 2.5]),
        (PANDA, [0, -0.8, 0, -2.3, 0, 1.5, 0.8, 0.04], [1, 0.3, 0.5, -1.2, 1, 2.6, 1.2, 0]),
    ],
    ids=["iiwa", "UR5", "Panda"],
)
def test_an_ordinary_move_is_as_fast_as_without_the_tightened_pairs(file, start, goal):
    robot = {"description": str(file if file == IIWA else example_robot(file))}
    robot["initial_position"], paths = start, []
    close = re.findall(r"built close: (\w+) to (\w+)", notes(apart(0.044), robot))
    assert close
    for ignore in ({}, {"ignore": [link for pair in close for link in pair]}):
        rig = Rig.of({"arm": ARM, "apart": apart(0.044, **ignore)}, robot=robot, rate=100)
        rig.controller.set_target("arm", goal)
        paths.append(rig.run(4, lambda r=rig: [*r.q, len(r.controller.status().unmet_limits)]))
    np.testing.assert_allclose(*paths, atol=0.02)
    np.testing.assert_allclose(paths[1][-1, :-1], goal, atol=0.01)


def test_every_pair_of_links_is_measured_or_listed_with_its_reason():
    robot = {"description": str(example_robot(UR5))}
    task = apart(ignore=["base_link", "ee_link"])
    quantity = Controller(make_stack({"apart": task}, robot=robot)).tasks["apart"].quantity
    text, names = "\n".join(quantity.notes()), [body.name for body in quantity.bodies]
    for index, first in enumerate(names):
        for label in (f"{first} to {second}" for second in names[index + 1 :]):
            assert label in quantity.labels or label in text
    assert "left out, by `ignore`: base_link to ee_link" in text
    assert "left out, rigidly joined: wrist_3_link to ee_link" in text
    assert "mm, being built close: base_link to upper_arm_link" in text


def test_shapes_that_always_overlap_or_that_no_command_parts_are_left_out(robot):
    far = {"far": {"shape": "sphere", "size": 0.1, "position": [3, 0, 0]}}
    sunk = robot(DERRICK.replace("0.142", "0.11"))
    assert "always overlapping: deck to jib" in notes(apart(obstacles=far), sunk)
    iiwa = {"joints": ["a4", "a5", "a6", "a7"], "initial_position": 0}
    assert "no controlled joint moves them: link_0 to link_1, link_0 to link_2" in notes(
        apart(), iiwa
    )


def test_limits_listed_for_the_full_pairs_alone_still_load():
    rows = Rig.of({"apart": apart(0.05)}).controller.tasks["apart"].quantity.nearest_of
    with pytest.warns(StackWarning, match=r"tasks\.apart\.limits.*not kept apart"):
        assert len(Rig.of({"apart": apart([0.05] * rows)}).controller.tasks["apart"].limits.lower)


def srdf_labels(tmp_path, body, name="iiwa7", **settings):
    (tmp_path / "r.srdf").write_text(f'<robot name="{name}" {XACRO}>{body}</robot>')
    task = apart(srdf=str(tmp_path / "r.srdf"), **settings)
    return set(Rig.of({"apart": task}).controller.tasks["apart"].limits.labels)


def disable(first, second, tag="disable"):
    return f'<{tag}_collisions link1="{first}" link2="{second}"/>'


def test_an_srdf_is_expanded_with_its_arguments(tmp_path):
    every = set(Rig.of({"apart": apart()}).controller.tasks["apart"].limits.labels)
    body = '<xacro:arg name="p" default="x"/>' + disable("$(arg p)${3 + 4}", "$(arg p)0")
    kept = srdf_labels(tmp_path, body, srdf_arguments={"p": "link_"})
    assert every - kept == {"link_0 to link_7"}


def test_a_pair_can_be_enabled_against_a_links_default(tmp_path):
    body = '<disable_default_collisions link="link_7"/>' + disable("link_7", "link_1", "enable")
    body += disable("link_7", "link_2", "enable") + disable("link_7", "link_2")
    assert {n for n in srdf_labels(tmp_path, body) if "link_7" in n} == {"link_1 to link_7"}


@pytest.mark.parametrize(
    ("body", "name", "message"),
    [
        ("", "iiwa14", "for the robot 'iiwa14'"),
        (disable("link_7", "gripper"), "iiwa7", "URDF lacks.*gripper"),
        ('<passive_joint name="a3"/>', "iiwa7", "passive.*a3"),
        ('<disable_collision link1="a" link2="b"/>', "iiwa7", "Did you mean <disable_collisions>"),
    ],
)
def test_what_an_srdf_says_in_vain_is_reported(tmp_path, body, name, message):
    with pytest.warns(StackWarning, match=rf"tasks\.apart\.srdf.*{message}"):
        srdf_labels(tmp_path, disable("link_0", "link_2") + body, name)


def test_a_urdf_or_another_robots_srdf_is_refused():
    with pytest.raises(StackError, match=r"tasks\.apart\.srdf.*is a URDF"):
        Rig.of({"apart": apart(srdf=IIWA)})
    with pytest.raises(StackError, match=r"tasks\.apart\.srdf.*another robot.*panda_hand"):
        Rig.of({"apart": apart(srdf=str(example_robot(PANDA_SRDF)))})
