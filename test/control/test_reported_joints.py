"""A torso, rail or finger that something else moves, against the same robot with all controlled."""

import copy

import numpy as np
import pytest
from support.rig import HAND, LEVELS, Rig, make_controller, make_stack
from support.robots import DUAL_ARM

from esns_controller import StateError

each_level = pytest.mark.parametrize("level", LEVELS)
ARM = [f"left_a{number}" for number in range(1, 8)]
READY = [1.25, 0.5, 0.7, -1.7, 1.3, -0.8, 0.0]
ROBOT = {"description": DUAL_ARM, "joints": ARM, "initial_position": READY}
LEFT = HAND | {"frame": "left_tool"}
BALL = {"ball": {"shape": "sphere", "size": 0.1, "position": [1.6, 0.3, 1.9]}}


@pytest.mark.parametrize(
    "task",
    [
        {"quantity": "frame", "frame": "left_tool", "relative_to": "right_tool"},
        {"quantity": "point_distance", "frame": "left_tool"},
        {"quantity": "axis_angle", "frame": "left_tool", "direction": "x"},
        {"quantity": "axis_angle", "frame": "left_tool", "point": [2, 0, 1]},
        {"quantity": "center_of_mass"},
        {"quantity": "manipulability", "frame": "left_tool", "axes": "x z"},
        {"quantity": "body_distance", "self_collision": False, "obstacles": BALL},
    ],
)
def test_its_motion_is_in_a_quantitys_rate_and_drift(task):
    stack = make_stack({"task": task | {"priority": 1, "limits": {"velocity": 1.0}}}, robot=ROBOT)
    controller, random, step = make_controller(stack), np.random.default_rng(0), 1e-4
    quantity, names = controller.tasks["task"].quantity, controller.reported_joints
    place, speed = random.uniform(-0.5, 0.5, (2, len(names)))
    v = random.uniform(-1, 1, 7)

    def rows(time):
        given = (dict(zip(names, each, strict=True)) for each in (place + time * speed, speed))
        controller.report_joints(*given)
        controller.robot.update(READY + time * v, v)
        return copy.deepcopy(quantity.bound(quantity.evaluate(True), True))

    before, now, after = map(rows, (-step, 0, step))
    rates = [each.jacobian @ v + each.rate for each in (before, now, after)]
    assert np.abs(now.rate).max() > 1e-3
    np.testing.assert_allclose(rates[1], (after.value - before.value) / (2 * step), atol=1e-5)
    np.testing.assert_allclose(now.drift, (rates[2] - rates[0]) / (2 * step), atol=2e-3)


def hand_in_whole_robot(rig, base):
    whole = make_controller(make_stack({"hand": LEFT}, robot={"description": DUAL_ARM})).robot
    whole.update(np.array([*base, *rig.q, *[0.0] * 7]), np.zeros(17))
    return whole.frame("left_tool").pose().translation.copy()


@each_level
@pytest.mark.parametrize("with_velocity", [True, False])
def test_the_hand_holds_still_while_something_else_moves_the_base(level, with_velocity):
    rig = Rig.of({"hand": LEFT}, level, ROBOT, rate=500)
    assert rig.controller.relevant_joints == ["base_x", "base_y", "base_yaw"]
    start = hand_in_whole_robot(rig, [0, 0, 0])
    for _ in range(4):
        for _ in range(250):
            x, speed = 0.05 * (1 - np.cos(2 * rig.time)), 0.1 * np.sin(2 * rig.time)
            rig.controller.report_joints(
                {"base_x": x}, {"base_x": speed} if with_velocity else None
            )
            rig.step()
        x = 0.05 * (1 - np.cos(2 * rig.time))
        assert np.linalg.norm(hand_in_whole_robot(rig, [x, 0, 0]) - start) < 2.5e-3
    rig.assert_within_limits()


def test_gravity_counts_it_and_a_locked_joint_stays_pinned():
    upper = {"joints": ARM[2:], "initial_position": READY[2:]}
    reported = Rig.of({"hand": LEFT}, "torque", ROBOT | upper).controller
    locked = {"locked_joints": {"left_a2": 0.8}}
    pinned = Rig.of({"hand": LEFT}, "torque", ROBOT | upper | locked).controller
    before = reported.holding_command().effort
    reported.report_joints({"left_a2": 0.8})
    after = reported.reset(READY[2:]).effort
    assert np.abs(after - before).max() > 1
    np.testing.assert_allclose(after, pinned.holding_command().effort, atol=1e-9)
    with pytest.raises(StateError, match="'left_a2' is no reported joint"):
        pinned.report_joints({"left_a2": 0.0})


def test_a_report_that_cannot_be_used_changes_nothing():
    rig = Rig.of({"hand": LEFT}, robot=ROBOT)
    with pytest.raises(StateError, match="base_y"):
        rig.controller.report_joints({"base_x": 0.1, "base_y": np.nan})
    rig.run(0.05)
    assert rig.speed(0.05) < 1e-9
