"""Admittance: a pushed tool moves as SciPy's mass, damper and spring do, and keeps every limit."""

import numpy as np
import pinocchio as pin
import pytest
from scipy import signal
from support.rig import HAND, Rig, make_controller, make_stack
from support.robots import DUAL_ARM, PANDA, UR5, example_robot
from support.touch import ADMITTANCE_LEVELS, GUIDED, compliant, push, touch_table

from esns_controller.errors import StackError, StackWarning, TargetError

levels = pytest.mark.parametrize("level", ADMITTANCE_LEVELS)
DOWN_15 = [0, 0, -15, 0, 0, 0]
ARMS = {
    "iiwa": (None, None, "tool"),
    "ur5": (UR5, [0, -1.2, 1.6, -1.9, -1.57, 0], "tool0"),
    "panda": (PANDA, [0, -0.4, 0, -2.0, 0, 1.6, 0.8, 0.02], "panda_hand"),
}


def on_arm(name, compliance, level):
    file, posture, frame = ARMS[name]
    robot = file and {"description": str(example_robot(file)), "initial_position": posture}
    return compliant(compliance, level, robot=robot, hand={"frame": frame})


def response(mass, damping, stiffness, load, cycles, period=1e-3):
    return signal.step(([load], [mass, damping, stiffness]), T=np.arange(cycles) * period)[1]


def floor_under_the_tool(depth):
    height = compliant(GUIDED).point()[2] - depth
    limits = {"position": {"lower": height}}
    return height, {"quantity": "plane_distance", "frame": "tool", "normal": "z", "limits": limits}


def change(rig, compliance):
    hand = HAND | {"priority": 2, "compliance": compliance}
    successor = rig.controller.successor(make_stack({"hand": hand}))
    successor.take_over(rig.controller)
    rig.controller = successor


@levels
@pytest.mark.parametrize("arm", ARMS)
def test_each_axis_moves_as_its_own_mass_damper_and_spring(level, arm):
    axes = {"mass": [10, 20, 8], "damping": [20, 80, 300], "stiffness": [300, 0, 900]}
    force = [3, -4, 5]
    places = push(on_arm(arm, axes, level), force, 1.5)
    for axis, own in enumerate(zip(*axes.values(), force, strict=True)):
        expected = response(*own, len(places))
        moved = places[:, axis] - places[0, axis]
        assert np.abs(moved - expected).max() < 0.005 * np.abs(expected).max()


@levels
def test_a_torque_turns_it_as_the_angular_twins_say(level):
    rig = compliant({"angular_mass": 0.5, "angular_damping": 2, "angular_stiffness": 10}, level)
    start = rig.pose()

    def feel():
        rig.controller.set_wrench("hand", [0, 0, 0, 1, 0, 0])
        return pin.log3(rig.pose().rotation @ start.rotation.T)[0]

    assert rig.run(1.5, feel) == pytest.approx(response(0.5, 2, 10, 1, 1500), abs=5e-4)
    assert rig.point() == pytest.approx(start.translation, abs=1e-5)


@levels
@pytest.mark.parametrize("robot", [None, {"limits": {"jerk": 200}}], ids=["", "jerk"])
def test_a_floor_stops_it_and_winds_nothing_up(level, robot):
    height, floor = floor_under_the_tool(0.05)
    rig = compliant(GUIDED | {"mass": 10, "damping": 40}, level, floor, robot)
    down = push(rig, [0, 0, -20], 3)[:, 2]
    assert down.min() > height - 1e-5 and down[-1] < height + 1e-5
    assert "above distance lower" in rig.controller.status().priorities[1].hindrance
    up = push(rig, [0, 0, 10], 0.3)[:, 2] - height
    assert up[-1] == pytest.approx(response(10, 40, 0, 10, 300)[-1], rel=0.2 if robot else 0.02)
    rig.assert_within_limits()


@levels
@pytest.mark.parametrize("down", [1e-3, 2.0])
def test_it_slides_along_a_floor_as_it_is_pushed(level, down):
    _, floor = floor_under_the_tool(0.0)
    rig = compliant(GUIDED | {"damping": 60}, level, floor)
    for side in (6, -6, -3):
        places = push(rig, [0, side, -down], 0.8)
        assert (places[-1, 1] - places[-2, 1]) * 1e3 == pytest.approx(side / 60, rel=0.03)


@levels
def test_a_joints_limit_stops_it_and_winds_nothing_up(level):
    robot = {"joints": ["a1"], "initial_position": [0.0], "limits": {"position": {"upper": 0.1}}}
    robot["locked_joints"] = {"a2": 0.5, "a4": -1.4}
    rig = compliant({"stiffness": 0}, level, robot=robot, hand={"axes": "y"})
    push(rig, [0, 20, 0], 3)
    assert rig.q[0] == pytest.approx(0.1, abs=1e-5)
    back = push(rig, [0, -10, 0], 0.2)[:, 1]
    assert back[-1] - back[0] == pytest.approx(response(5, 200, 0, -10, 200)[-1], rel=0.02)
    rig.assert_within_limits()


@levels
@pytest.mark.parametrize("arm", ["iiwa", "ur5"])
def test_pulled_to_full_stretch_it_stops_and_comes_back_at_once(level, arm):
    rig = on_arm(arm, GUIDED | {"damping": 50, "stiffness": [0, np.inf, np.inf]}, level)
    push(rig, [20, 0, 0], 6)
    assert np.ptp(push(rig, [20, 0, 0], 0.2), axis=0).max() < 1e-3
    assert "hand singularity" in rig.controller.status().priorities[0].hindrance
    back = push(rig, [-20, 0, 0], 0.2)[:, 0]
    assert back[0] - back[-1] > 2e-3
    rig.assert_within_limits()


@pytest.mark.parametrize("command", ["position", "velocity"])
def test_the_margin_also_acts_at_torque_level_without_effort_commands(command):
    soft_in_x = GUIDED | {"damping": 50, "stiffness": [0, np.inf, np.inf]}
    rig = compliant(soft_in_x, "torque", command=command)
    push(rig, [20, 0, 0], 6)
    assert "hand singularity" in rig.controller.status().priorities[0].hindrance
    back = push(rig, [-20, 0, 0], 0.2)[:, 0]
    assert back[0] - back[-1] > 2e-3


def test_a_robot_that_starts_near_a_singularity_is_not_pushed_off_it():
    rig = compliant(GUIDED, robot={"initial_position": [0, 0.5, 0, -0.02, 0, 1, 0]})
    push(rig, [0, 0, 0], 0.3)
    assert rig.speed(0.3) < 1e-9


@levels
def test_it_presses_at_a_set_force_while_the_other_axes_draw_a_circle(level):
    circle = {"source": "circle", "to_center": [0, 0.05, 0], "duration": 2.0, "repeat": True}
    soft_in_z = {"damping": 2000, "stiffness": [np.inf, np.inf, 0]}
    rig = compliant(soft_in_z, level, hand={"target": circle})
    start = rig.point()
    rig.controller.set_target("hand", wrench=DOWN_15)
    seen = touch_table(rig, start[2] - 0.01, 20e3, delay=2, seconds=3)
    assert seen[:, 3].max() < 15.5 and np.abs(seen[-500:, 3] - 15).max() < 0.1
    radii = np.linalg.norm(seen[:, :2] - start[:2] - [0, 0.05], axis=1)
    assert np.abs(radii - 0.05).max() < 2e-4 and np.ptp(seen[-2000:, 1]) > 0.099
    assert rig.controller.status().priorities[0].errors["hand"] < 1e-3


def test_without_a_surface_it_moves_at_force_over_damping_and_returns_when_let_off():
    rig = compliant({"damping": 500, "deadband": 3})
    rig.controller.set_target("hand", wrench=DOWN_15)
    places = push(rig, [0, 0, 5], 1)
    assert (places[-1] - places[-2]) * 1e3 == pytest.approx([0, 0, -10 / 500], abs=1e-5)
    rig.controller.set_target("hand", wrench=[0] * 6)
    assert push(rig, [0, 0, 0], 4)[-1] == pytest.approx(places[0], abs=5e-4)


def test_a_given_spring_also_acts_along_a_wanted_force_which_turns_with_its_frame():
    rig = compliant({"stiffness": 1500})
    rig.controller.set_target("hand", wrench=[0, 0, 15, 0, 0, 0], frame="tool")
    places = push(rig, [0, 0, 0], 1.5)
    assert places[-1] - places[0] == pytest.approx(0.01 * rig.pose().rotation[:, 2], abs=1e-5)


def test_only_the_force_beyond_the_dead_band_moves_it():
    rig = compliant({"deadband": 5, "stiffness": 2000})
    assert np.ptp(push(rig, [3, 0, 3.9], 0.2), axis=0).max() < 1e-12
    places = push(rig, [9, 0, 12], 1.5)
    assert places[-1] - places[0] == pytest.approx(np.array([6, 0, 8]) / 2000, abs=1e-6)


@levels
def test_a_far_goal_pulls_no_harder_than_max_force_and_is_reached(level):
    rig = compliant({"stiffness": 2000, "max_force": 30}, level)
    goal = rig.point() + np.array([0, 0.2, 0])
    rig.controller.set_target("hand", goal)
    places = push(rig, [0, 0, 0], 2.5)
    assert np.diff(places[:, 1]).max() * 1e3 == pytest.approx(30 / 200, rel=0.01)
    assert places[-1] == pytest.approx(goal, abs=1e-4) and rig.controller.reached("hand")


@levels
def test_it_comes_to_rest_short_of_a_goal_out_of_reach_and_a_push_wakes_it(level):
    rig = compliant({"stiffness": 2000, "max_force": 50}, level, rate=200)
    rig.controller.set_target("hand", [1.5, 1.0, -0.5])
    push(rig, [0, 0, 0], 15)
    assert rig.speed(1) < 1e-6 and rig.controller.status().priorities[0].blocked
    assert np.ptp(push(rig, [0, 0, 45], 1)[:, 2]) > 0.02


@levels
def test_a_stiff_spring_does_not_swing_under_a_low_jerk_limit(level):
    robot = {"limits": {"jerk": 7}}
    rig = compliant({"stiffness": 2000, "damping": 100}, level, robot=robot, rate=250)
    assert push(rig, [0, 20, 0], 3)[-1, 1] == pytest.approx(0.01, abs=1e-4)
    back = push(rig, [0, 0, 0], 3)[:, 1]
    assert back.min() > -0.005 and abs(back[-1]) < 1e-4


@pytest.mark.parametrize("rate", [100, 1000])
def test_no_setting_is_unstable(rate):
    rig = compliant({"mass": 1e-3, "damping": 1e-2, "stiffness": 1e5}, rate=rate)
    places = push(rig, [0, 5, 0], 1)
    assert places[-1] - places[0] == pytest.approx([0, 5e-5, 0], abs=1e-7)


def test_the_speed_override_slows_it():
    rig = compliant(GUIDED)
    rig.controller.set_speed_override(0.25)
    places = push(rig, [0, 10, 0], 1.5)
    assert (places[-1, 1] - places[-2, 1]) * 1e3 == pytest.approx(0.25 * 10 / 200, rel=0.01)


def test_a_change_of_stiffness_keeps_the_reading_and_the_wanted_wrench():
    rig = compliant({"stiffness": 1000})
    rig.controller.set_target("hand", wrench=[0, 4, 0, 0, 0, 0])
    start = push(rig, [0, 6, 0], 0.3)[0]
    change(rig, {"stiffness": 2000})
    rig.step()
    assert rig.speed(1e-3) > 0.01 and not rig.controller.status().warnings
    assert push(rig, [0, 6, 0], 1.5)[-1] - start == pytest.approx([0, 0.005, 0], abs=1e-6)
    rig.assert_within_limits()


def test_axes_are_those_of_relative_to_on_a_mobile_robot():
    hand = {"frame": "left_tool", "relative_to": "left_link_0"}
    stack = make_controller(make_stack({"hand": HAND | hand}, robot={"description": DUAL_ARM}))
    posture = np.resize([0.3, 0.6, 0.2, -1.3], stack.robot.size).tolist()
    robot = {"description": DUAL_ARM, "initial_position": posture}
    rig = compliant({"stiffness": 2000}, robot=robot, hand=hand)
    start = rig.controller.current_pose("hand")
    push(rig, [10, 0, 0], 1.5)
    moved = rig.controller.current_pose("hand") - start
    assert moved[:3] == pytest.approx([0.005, 0, 0], abs=1e-5)


@pytest.mark.parametrize(
    ("task", "message"),
    [
        ({"compliance": {"mass": [1, 2]}}, r"compliance\.mass.*Give one, or 3"),
        ({"compliance": {"damping": 0}}, r"compliance\.damping.*is 0"),
        ({"compliance": {"deadband": 200}}, r"compliance\.deadband.*max_force"),
        ({"compliance": {"wrench": [0, 0, 150, 0, 0, 0]}}, r"compliance\.wrench.*max_force"),
        ({"compliance": {"stiffness": np.inf}, "axes": "x y"}, "rigid on every axis"),
        ({"compliance": {"sensor": {"frame": "tol"}}}, r"compliance\.sensor\.frame.*tool"),
        ({"compliance": {"sensor": {"source": "interfaces"}}}, r"sensor\.name.*needed"),
        ({"compliance": {"mass": 1}, "target": {"source": "input", "detour": True}}, "detour"),
        ({"compliance": {"mass": 1}, "quantity": "manipulability"}, "is for `quantity: frame`"),
    ],
)
def test_wrong_settings_are_refused_by_their_key(task, message):
    with pytest.raises(StackError, match=message):
        Rig.of({"hand": HAND | task})


def test_a_key_that_cannot_act_is_named():
    with pytest.warns(StackWarning, match="yields on none of these axes"):
        compliant({"angular_damping": 3}, hand={"axes": "x y z"})


def test_a_refused_wrench_changes_nothing():
    rig = compliant({"stiffness": [np.inf, 500, 500]})
    goal = rig.point() + 0.1
    for wrench, message in (([5, 0, 0, 0, 0, 0], "does not yield"), ([0, np.nan] * 3, "nan")):
        with pytest.raises(TargetError, match=message):
            rig.controller.set_target("hand", goal, wrench=wrench)
    with pytest.raises(TargetError, match="takes no wrench"):
        rig.controller.set_target("posture", wrench=DOWN_15)
    assert np.ptp(push(rig, [0, 0, 0], 0.1), axis=0).max() < 1e-12
