"""`robot.payload` against a URDF with the same body built in, and its change in motion."""

import dataclasses
from xml.etree import ElementTree

import numpy as np
import pinocchio as pin
import pytest
from support.hosted import Hosted
from support.rig import HAND, POSTURE, Rig, make_controller, make_stack
from support.robots import PANDA, UR5, example_robot

from esns_controller import Controller, StackError
from esns_controller.config import stack_from_parameters, stack_to_parameters
from esns_controller.config.pending import settle
from esns_controller.robot import Description
from esns_controller.sim import IdealPlant

BODY = {
    "mass": 2.0,
    "center_of_mass": [0.02, -0.03, 0.08],
    "inertia": [0.02, 0.001, -0.002, 0.03, 0.003, 0.025],
}
LOAD = BODY | {"frame": "tool"}
BUILT_IN = """<link name="load"><inertial><origin xyz="0.02 -0.03 0.08"/><mass value="2"/>
<inertia ixx="0.02" ixy="0.001" ixz="-0.002" iyy="0.03" iyz="0.003" izz="0.025"/></inertial></link>
<joint name="to_load" type="fixed"><parent link="{}"/><child link="load"/></joint></robot>"""
LINE = {"source": "line", "by": [0.0, 0.3, -0.1], "duration": 1.5}
MOVING = {"hand": HAND | {"target": LINE}, "posture": POSTURE}
HOLDING = {"hand": HAND, "posture": POSTURE}


def stack_with(payload, tasks=MOVING, **control):
    """Without rotors, a wrong payload would put the wrist's inertia off by a factor of 25."""
    robot = {"rotor_inertia": 0.1} | ({"payload": payload} if payload else {})
    return make_stack(tasks, "torque", robot, **control)


def tell(rig, payload):
    old = rig.controller
    robot = dataclasses.replace(old.stack.robot, payload=stack_with(payload).robot.payload)
    rig.controller = old.successor(dataclasses.replace(old.stack, robot=robot))
    rig.controller.take_over(old)


def efforts(rig, seconds):
    return np.array([rig.step().effort for _ in range(round(seconds / rig.controller.period))])


@pytest.mark.parametrize(
    ("file", "frame", "link"),
    [
        (None, "tool", "tool"),
        (None, "a4", "link_4"),
        (UR5, "tool0", "tool0"),
        (PANDA, "panda_rightfinger", "panda_rightfinger"),
    ],
)
@pytest.mark.filterwarnings("ignore::esns_controller.StackWarning")
def test_it_counts_as_the_same_body_in_the_urdf_would(file, frame, link):
    measured = {"priority": 2, "limits": {"position": {"upper": 1e3}}}
    tasks = {name: measured | {"quantity": name} for name in ("gravity_effort", "center_of_mass")}
    tasks["arm"] = POSTURE | {"target": {"source": "line", "by": [0.01], "duration": 0.1}}
    robot = {"description": str(example_robot(file))} if file else {}
    told = make_controller(
        make_stack(tasks, "torque", robot | {"payload": BODY | {"frame": frame}})
    )
    urdf = told.robot.description.urdf.replace("</robot>", BUILT_IN.format(link))
    built = Controller(make_stack(tasks, "torque", robot), Description(urdf))
    bare = make_controller(make_stack(tasks, "torque", robot))
    rigs = [Rig(controller) for controller in (told, built, bare)]
    sent = [efforts(rig, 0.05) for rig in rigs]
    np.testing.assert_allclose(sent[0], sent[1], atol=1e-7)
    assert np.abs(sent[0] - sent[2]).max() > 1
    for name in ("gravity_effort", "center_of_mass"):
        np.testing.assert_allclose(told.tasks[name].value, built.tasks[name].value, atol=1e-9)
    for key, values in told.program.fields["limits"].items():
        np.testing.assert_allclose(values, built.program.fields["limits"][key])

    told.stack.robot.payload.add_to(tree := ElementTree.fromstring(told.robot.description.urdf))
    ours, theirs = map(pin.buildModelFromXML, (ElementTree.tostring(tree, "unicode"), urdf))
    assert all(a.isApprox(b) for a, b in zip(ours.inertias[1:], theirs.inertias[1:], strict=True))


def test_the_effort_limits_keep_a_heavy_load_within_reach_of_the_motors():
    far = {"source": "fixed", "position": [0.85, 0.0, 0.5]}
    tasks = {"hand": HAND | {"axes": "x y z", "target": far}}
    free, loaded = (
        Rig(make_controller(stack_with(load, tasks, rate=250)))
        for load in (None, {"frame": "tool", "mass": 20.0})
    )
    free.run(3.0)
    assert (np.abs(efforts(loaded, 10.0)) <= loaded.controller.limits.effort * (1 + 1e-9)).all()
    assert loaded.point()[0] < free.point()[0] - 0.02 and loaded.speed() < 0.05


@pytest.mark.parametrize(
    ("include_gravity", "known"), [(True, True), (False, True), (False, False)]
)
def test_mujoco_stands_still_under_the_holding_effort_and_follows_without_an_estimate(
    include_gravity, known
):
    pytest.importorskip("mujoco", reason="needs the sim extra")
    from esns_controller.sim.mujoco_plant import MujocoPlant

    load = LOAD | {"known_to_robot": known}
    control = {"include_gravity": include_gravity, "disturbance_gain": 0}
    rig = Rig(controller := make_controller(stack_with(load, **control)))
    rig.plant, holding = MujocoPlant(controller), controller.holding_command()
    assert (np.abs(holding.effort).max() > 5) == (include_gravity or not known)
    rig.plant.step(holding, 0.05)
    assert np.abs(rig.v).max() < 1e-6
    ideal = Rig(make_controller(stack_with(load, **control)))
    rig.run(0.8), ideal.run(0.8)
    np.testing.assert_allclose(rig.q, ideal.q, atol=1e-4)
    assert rig.speed() > 0.2


@pytest.mark.parametrize(
    "control",
    [{}, {"disturbance_gain": 0}, {"disturbance_limit": 0.01}, {"include_gravity": False}],
    ids=str,
)
def test_a_change_in_motion_makes_no_jump_and_comes_to_count_whole(control):
    load = LOAD | {"known_to_robot": False}
    rig = Rig(make_controller(stack_with(None, **control)))
    before = efforts(rig, 0.4)
    tell(rig, load)
    plant = IdealPlant(rig.controller)
    first = efforts(rig, 0.001)
    plant.position, plant.velocity, rig.plant = rig.q, rig.v, plant
    assert np.abs(first - before[-1]).max() < 0.2  # of 12 Nm
    after = efforts(rig, 2.6)
    weight = rig.controller.holding_command().effort
    np.testing.assert_allclose(after[-1], weight, atol=0.02)
    assert rig.controller.stopped_by is None and rig.controller.reached("hand")


@pytest.mark.parametrize("carried", [LOAD, None], ids=["pick", "place"])
def test_a_load_that_the_estimate_has_learnt_is_not_counted_twice(carried):
    rig = Rig(make_controller(stack_with(None if carried else LOAD, HOLDING)))
    rig.plant = IdealPlant(make_controller(stack_with(carried)))
    before, place = efforts(rig, 2.0)[-1], rig.point()
    tell(rig, carried)
    assert np.abs(efforts(rig, 0.5) - before).max() < 0.05
    assert np.linalg.norm(rig.point() - place) < 1e-5


def test_changes_in_quick_succession_add_up_without_a_jump():
    rig = Rig(make_controller(stack_with(None, HOLDING, disturbance_gain=0)))
    sent = [efforts(rig, 0.01)]
    for load in (LOAD, LOAD | {"frame": "elbow"}, None):
        tell(rig, load)
        sent.append(efforts(rig, 0.005))
    assert 0.01 < np.abs(np.diff(np.vstack(sent), axis=0)).max() < 0.2


def test_a_hosted_core_takes_another_payload_and_leaves_its_weight():
    hosted = Hosted(stack_with({"frame": "elbow", "mass": 1.0}, HOLDING))
    hosted.run(0.05)
    before = hosted.host.commands
    hosted.change(stack_with(LOAD, HOLDING))
    hosted.run(0.001)
    assert not hosted.refusals
    np.testing.assert_allclose(hosted.host.commands, before, atol=1e-6)
    hosted.host.deactivate()
    urdf = hosted.controller.robot.description.urdf.replace("</robot>", BUILT_IN.format("tool"))
    model = pin.buildModelFromXML(urdf)
    weight = pin.computeGeneralizedGravity(model, model.createData(), hosted.plant.position)
    np.testing.assert_allclose(hosted.host.commands, weight, atol=1e-6)


@pytest.mark.parametrize(
    ("given", "key", "words"),
    [
        ({"mass": -1}, "mass", "from 0"),
        ({"mass": "nan"}, "mass", "a number"),
        ({"mass": 2000}, "mass", "Give kg"),
        ({"frame": ""}, "frame", "is missing"),
        ({"frame": "tol"}, "frame", "Did you mean 'tool'"),
        ({"frame": "link_0"}, "frame", "no controlled joint moves"),
        ({"center_of_mass": [0, 0, 80]}, "center_of_mass", "Give metres"),
        ({"inertia": [0.01, 0.01, 0.03]}, "inertia", "no body has"),
        ({"inertia": [0.02, 0.02, 0.02, 0, 0, 0]}, "inertia", "in the order ixx, ixy"),
        ({"inertia": [2e4, 2e4, 2e4]}, "inertia", "Give kg m²"),
        ({"inertia": [[1, 0.1, 0], [0, 1, 0], [0, 0, 1]]}, "inertia", "not symmetric"),
        ({"inertia": [1, 1]}, "inertia", "has 2 numbers"),
    ],
)
def test_an_impossible_payload_is_refused_with_its_key(given, key, words):
    with pytest.raises(StackError, match=words) as refusal:
        make_controller(stack_with(LOAD | given))
    assert refusal.value.key == f"robot.payload.{key}"


def test_the_parameters_of_a_payload_wait_for_each_other():
    in_use = stack_to_parameters(stack_with(LOAD))
    wanted = in_use | {"robot.payload.mass": 3.0, "robot.payload.center_of_mass": [0.0, 0.0, 80.0]}
    settled = settle(in_use, wanted, stack_from_parameters)
    assert settled.built.robot.payload == stack_with(LOAD).robot.payload and settled.held
