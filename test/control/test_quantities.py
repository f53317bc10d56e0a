"""One finite-difference check for every quantity, and each one tracked and bounded in a stack."""

import copy
import itertools

import numpy as np
import pinocchio as pin
import pytest
from support.rig import LEVELS, POSTURE, Rig, make_controller, make_stack
from support.robots import DUAL_ARM

from esns_controller import Controller
from esns_controller.robot.bodies import Body, primitive, proximity
from esns_controller.tasks.registry import built_in_quantities

OFFSET = {"position": [0.05, -0.02, 0.1], "orientation": [0.1, 0.2, 0.3, 0.9]}
LEFT = {"frame": "left_tool", "offset": OFFSET}
SEEN_FROM_RIGHT = LEFT | {"relative_to": "right_tool"}
OBSTACLES = {
    "ball": {"shape": "sphere", "size": 0.1, "position": [1.6, 0.3, 1.9]},
    "crate": {"shape": "box", "size": [0.3, 0.2, 0.4], "position": [1.9, -0.9, 0.4]},
    "pole": {"shape": "capsule", "size": [0.05, 1.0], "position": [-1.6, 0.0, 1.0]},
}
CASES = [
    ("joints", {"joints": ["left_a3", "base_y"]}),
    ("joint_combination", {"joints": ["left_a1", "right_a1"], "coefficients": [1, 1, 2, -0.5]}),
    ("frame", LEFT),
    ("frame", SEEN_FROM_RIGHT | {"axes": "ry z x"}),
    ("plane_distance", SEEN_FROM_RIGHT | {"point": [0.1, 0.2, 0.3], "normal": [1, 2, 3]}),
    ("point_distance", SEEN_FROM_RIGHT | {"point": [0.1, 0.2, 0.3]}),
    ("line_distance", SEEN_FROM_RIGHT | {"point": [0.1, 0.2, 0.3], "direction": [1, 2, 3]}),
    ("axis_angle", LEFT | {"direction": "-z"}),
    ("axis_angle", SEEN_FROM_RIGHT | {"axis": "x", "point": [0.1, 0.2, 0.3]}),
    ("center_of_mass", {}),
    ("center_of_mass", {"relative_to": "right_link_4", "axes": "z x"}),
    ("manipulability", {"frame": "left_tool"}),
    ("manipulability", {"frame": "right_tool", "axes": "x y z"}),
    ("singularity_distance", {"frame": "left_tool"}),
    ("singularity_distance", {"frame": "left_tool", "relative_to": "left_link_2", "axes": "x rz"}),
    ("singularity_distance", {"frame": "left_link_4", "relative_to": "left_link_0"}),
    ("gravity_effort", {"joints": ["left_a2", "right_a4"]}),
    ("body_distance", {"obstacles": OBSTACLES, "self_collision": False}),
    ("body_distance", {"links": ["left_link_7", "right_link_6"]}),
]
LEFT_ARM, RIGHT_ARM = [1.25, 0.5, 0.7, -1.7, 1.3, -0.8, 0], [-1, 0.3, -0.7, -1.2, -1.3, -0.8, 0]
START = [0.0, 0.3, 0.0, *LEFT_ARM, *RIGHT_ARM]
ROBOT = {"description": DUAL_ARM, "initial_position": START}
each_case = pytest.mark.parametrize(("name", "settings"), CASES, ids=[name for name, _ in CASES])


def test_every_built_in_quantity_has_a_case():
    apart = {"scene_distance"}  # it takes no target; test_scene_*.py check its rows
    assert {name for name, _ in CASES} | apart == set(built_in_quantities())


@each_case
def test_jacobian_and_drift_match_finite_differences(name, settings):
    task = {"priority": 1, "quantity": name, "limits": {"velocity": 1.0}} | settings
    controller = make_controller(make_stack({"task": task}, robot=ROBOT))
    quantity, random, step = controller.tasks["task"].quantity, np.random.default_rng(1), 1e-4
    controller.reset(START)

    def rows(q, v):
        controller.robot.update(q, v)
        return copy.deepcopy(quantity.bound(quantity.evaluate(True), True))

    for _ in range(5):
        q, v = START + random.uniform(-0.3, 0.3, 17), random.uniform(-1, 1, 17)
        before, now, after = (rows(q + time * v, v) for time in (-step, 0, step))
        rate = (after.value - before.value) / (2 * step)
        drift = (after.jacobian - before.jacobian) @ v / (2 * step)
        assert np.abs(rate).max() > 1e-3
        np.testing.assert_allclose(now.jacobian @ v, rate, atol=1e-5)
        # Distances between bodies come from an iteration, and their drift from a one-sided step.
        np.testing.assert_allclose(now.drift, drift, atol=0.02 if name == "body_distance" else 1e-5)


def reachable_value(name, settings):
    """A value that the quantity has a little way from the start."""
    task = {"priority": 1, "quantity": name, "target": {"source": "input"}} | settings
    controller = make_controller(make_stack({"task": task}, robot=ROBOT))
    controller.reset(START + np.random.default_rng(2).uniform(-0.1, 0.1, 17))
    return task, controller.tasks["task"].value


@each_case
@pytest.mark.parametrize("level", LEVELS)
def test_it_can_be_tracked(name, settings, level):
    task, goal = reachable_value(name, settings)
    rig = Rig.of({"task": task | {"priority": 3}}, level, ROBOT, rate=100)
    rig.controller.set_target("task", *((goal[:3], goal[3:]) if name == "frame" else (goal,)))
    errors = rig.run(2.5, lambda: rig.controller.tasks["task"].errors()[0])
    assert errors[-1] < 0.005 * errors.max()
    rig.assert_within_limits()


@each_case
@pytest.mark.parametrize("level", LEVELS)
def test_it_can_be_bounded(name, settings, level):
    """A lower task pulls the joints away, and the quantity may only follow a third of the way."""
    goal = START + np.random.default_rng(3).uniform(-0.4, 0.4, 17)
    posture = POSTURE | {"target": {"source": "fixed", "position": goal.tolist()}}
    task = {"priority": 1, "quantity": name, "limits": {"velocity": 1e6}} | settings

    def values(task):
        rig = Rig.of({"task": task, "posture": posture}, level, ROBOT, rate=100)
        rig.step()
        return rig.run(1.5, rig.controller.tasks["task"].limits.value.copy)

    free = values(task)
    room = np.abs(free - free[0]).max(axis=0) / 3 + 1e-3
    position = {"lower": (free[0] - room).tolist(), "upper": (free[0] + room).tolist()}
    bounded = values(task | {"limits": {"position": position}})
    use = np.abs(bounded - free[0]).max(axis=0) / room
    assert 0.9 < use.max() < 1.02


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize(
    "task",
    [
        {"quantity": "axis_angle", "direction": "-z"},
        {"quantity": "axis_angle", "point": [0.6, 0.1, 0.0]},
        {"quantity": "point_distance", "point": [0.55, 0.05, 0.45]},
    ],
)
def test_an_angle_or_distance_held_at_zero_stays_smooth_while_the_arm_moves(level, task):
    zero = {"priority": 1, "frame": "tool", "target": {"source": "fixed", "position": 0}} | task
    swing = {"source": "waypoints", "positions": [0, 0.4], "durations": 1.5}
    turn = {"priority": 2, "quantity": "joints", "joints": ["a1"], "target": swing}
    rig = Rig.of({"zero": zero, "turn": turn}, level, rate=500)
    rig.run(1.5)
    assert rig.run(1.5, lambda: rig.controller.tasks["zero"].value[0]).max() < 3e-4
    assert rig.q[0] == pytest.approx(0.4, abs=0.01)
    assert np.abs(np.diff(rig.velocities[-700:], axis=0)).max() * 500 < 4


@pytest.mark.parametrize("axes", ["rx ry", "rz"])
def test_a_turn_about_a_free_axis_is_no_error(axes):
    hand = {"priority": 1, "quantity": "frame", "frame": "tool", "axes": axes}
    rig = Rig.of({"hand": hand | {"target": {"source": "input"}}})
    free_turn = pin.exp3(np.array([0, 0, 3.0] if axes == "rx ry" else [2.0, 1.0, 0]))
    rig.controller.set_target(
        "hand", orientation=pin.Quaternion(free_turn @ rig.pose().rotation).coeffs()
    )
    rig.run(0.05)
    assert rig.speed(0.05) < 1e-9


def test_a_frames_pose_jacobian_and_drift_are_pinocchios():
    robot, random = Controller.from_file("dual_arm").robot, np.random.default_rng(4)
    model, data, frame = robot.model, robot.model.createData(), robot.frame("left_tool")
    place = (model, data, model.getFrameId("left_tool"), pin.LOCAL_WORLD_ALIGNED)
    for q, v in random.uniform(-3, 3, (30, 2, 17)):
        robot.update(q, v)
        pin.forwardKinematics(model, data, robot.model_q, robot.model_v, 0 * v)
        pin.computeJointJacobians(model, data)
        pose, jacobian, drift = frame.refresh(True)
        assert pin.XYZQUATToSE3(pose).isApprox(pin.updateFramePlacement(*place[:3]))
        np.testing.assert_allclose(
            jacobian, pin.getFrameJacobian(*place) @ robot.coupling, atol=1e-12
        )
        np.testing.assert_allclose(
            drift, pin.getFrameClassicalAcceleration(*place).vector, atol=1e-10
        )


@pytest.mark.parametrize("parallel", [False, True])
def test_the_quick_bound_never_exceeds_coals_distance_and_equals_it_for_capsules(parallel):
    robot, random = make_controller(make_stack({"p": POSTURE})).robot, np.random.default_rng(5)
    shapes = [("capsule", [0.05, length]) for length in (0.1, 0.5, 0.5, 1.0)] + [("sphere", [0.1])]
    shapes += [("box", [0.1, 0.2, 0.3]), ("cylinder", [0.2, 0.4])]
    solids = [primitive(kind, size) for kind, size in shapes]
    pairs = list(itertools.combinations(range(len(solids)), 2))
    exact = np.array([j < 5 for _, j in pairs])
    for _ in range(100):
        turns = random.normal(size=(len(solids), 4))[[0] * len(solids) if parallel else ...]
        turns /= np.linalg.norm(turns, axis=1, keepdims=True)
        poses = np.hstack([random.uniform(-0.5, 0.5, (len(solids), 3)), turns])
        placed = zip(map(pin.XYZQUATToSE3, poses), solids, strict=True)
        measured = proximity(robot, [Body("", 0, *each) for each in placed], pairs)
        distances = measured.distances(robot.model_q, np.inf)
        slack = distances - measured.least
        assert slack[distances > 0].min() > -1e-6
        assert np.abs(slack[exact]).max() < 1e-6
