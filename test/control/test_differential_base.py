"""A base on two wheels. The tests drive a cart of their own with the twists that they get."""

import numpy as np
import pinocchio as pin
import pytest
from support.hosted import Hosted
from support.rig import HAND, JOINTS, LEVELS, POSTURE, Rig, make_controller, make_stack
from support.robots import DUAL_ARM, TIAGO, example_robot

from esns_controller import Command, Controller, StackError
from esns_controller.config import load_stack
from esns_controller.sim import IdealPlant, simulate
from esns_controller.sim.summary import summarise

BASE = ["base_x", "base_y", "base_yaw"]
TIAGO_ARM = ["torso_lift_joint", *(f"arm_{number}_joint" for number in range(1, 8))]
GOALS = {"ahead": [2.5, 0, 0], "aside": [0, 2.5, 0], "behind": [-2.5, 0, 0]}
TOOL = "arm_tool_link"
PLACE = JOINTS | {"joints": BASE}


class Cart:
    """Takes the speed along its heading and the turning, and drives the exact arc."""

    def __init__(self, position):
        self.position, self.velocity = position, 0 * position
        self.twists, self.sliding = [np.zeros(2)] * 2, 0.0

    def step(self, command, dt):
        (x, y, yaw), (along_x, along_y, turning) = self.position[:3], command.velocity[:3]
        asked = complex(along_x, along_y) / np.exp(1j * (yaw + turning * dt / 2))
        self.twists.append(np.array([asked.real, turning]))
        self.sliding = max(self.sliding, abs(asked.imag))
        way = pin.exp6(np.array([asked.real, 0, 0, 0, 0, turning]) * dt).translation
        place = complex(x, y) + complex(*way[:2]) * np.exp(1j * yaw)
        self.position = np.array(
            [place.real, place.imag, yaw + turning * dt, *command.position[3:]]
        )
        self.velocity = command.velocity

    def use(self, order, limits, dt):
        """Of the limits forwards and in turning."""
        return np.abs(
            np.diff(np.array(self.twists), order, axis=0) / dt**order / limits[[0, 2]]
        ).max()


def tiago_stack(tasks=None, level="velocity", limits=None, yaw=0.0, **control):
    robot = {"description": str(example_robot(TIAGO)), "joints": BASE + TIAGO_ARM}
    robot |= {"mobile_base": True, "drive": "differential", "limits": limits or {}}
    robot["initial_position"] = [0, 0, yaw, 0.15, 1.0, -0.3, -1.2, 1.5, -1.0, 0.5, 0]
    tasks = tasks or {"hand": HAND | {"frame": TOOL}, "posture": POSTURE | {"joints": TIAGO_ARM}}
    return make_stack(tasks, level, robot, **{"rate": 100, "command": "velocity"} | control)


def on_cart(controller):
    rig = Rig(controller)
    rig.plant = Cart(rig.q)
    return rig


def assert_rolls_within_limits(rig):
    cart, limits, dt = rig.plant, rig.controller.limits, rig.controller.period
    assert cart.sliding < 1e-9 and rig.controller.stopped_by in (None, "stop requested")
    for order, limit in enumerate((limits.velocity, limits.acceleration, limits.jerk)):
        assert cart.use(order, limit, dt) < 1 + 1e-6


@pytest.mark.parametrize("goal", GOALS)
@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize("robot", ["iiwa_cart", "TIAGo"])
def test_the_hand_reaches_a_far_pose_without_sliding(robot, level, goal):
    frame = TOOL if robot == "TIAGo" else "tool"
    stack = (
        tiago_stack(None, level)
        if robot == "TIAGo"
        else load_stack(robot, {"control.level": level})
    )
    rig = on_cart(Controller(stack))
    pose = pin.SE3(np.eye(3), np.array(GOALS[goal], float)) * rig.pose(frame)
    rig.controller.set_target("hand", pose.translation)
    while np.abs(pin.log6(rig.pose(frame).actInv(pose)).vector).max() > 5e-4:
        assert rig.time < 30
        rig.run(0.5)
    assert_rolls_within_limits(rig)
    assert np.abs(rig.plant.twists)[:, 0].max() > 0.9 * 0.5


@pytest.mark.parametrize("jerk", [None, 20.0])
@pytest.mark.parametrize("level", LEVELS)
def test_it_does_not_slide_through_jumps_changes_and_stops(level, jerk):
    stack = tiago_stack(None, level, jerk and {"jerk": jerk}, 0.8, weight="inertia")
    rig, random = on_cart(Controller(stack)), np.random.default_rng(1)
    for turn in range(6):
        rig.controller.set_target("hand", [*random.normal(0, 3, 2), 0.8])
        rig.run(random.uniform(0.8, 2))
        old, rig.controller = rig.controller, rig.controller.successor(stack)
        rig.controller.take_over(old)
        rig.run(0.1)
        if turn % 2:
            while np.abs(rig.plant.twists[-1]).min() < 0.05:  # until it is on a bend
                assert rig.time < 30
                rig.step()
            rig.controller.stop()
            rig.run(1.5)
            assert rig.controller.braked and not rig.v.any()
            rig.controller.reset(rig.q)
    assert_rolls_within_limits(rig)


def test_the_watchdogs_stop_follows_the_bend():
    rig = on_cart(Controller(tiago_stack(yaw=2.0)))
    rig.controller.stop_from(rig.q, [0.4 * np.cos(2), 0.4 * np.sin(2), 0.3, *[0] * 8], "silent")
    rig.plant.step(rig.controller.core.command(), 1e-6)  # the shortest step, which that has made
    for _ in range(50):
        rig.plant.step(rig.controller.step_blind(), 0.01)
    forward, turning = np.array(rig.plant.twists[2:]).T
    assert rig.plant.sliding < 1e-9 and forward[0] > 0.38 and forward[-1] == 0
    assert turning == pytest.approx(0.75 * forward)


@pytest.mark.parametrize("level", LEVELS)
def test_a_held_hand_stays_still_while_the_base_drives_a_bend(level):
    """At second order this needs the bend's part of the drift."""
    tasks = {"hand": HAND | {"frame": TOOL, "axes": "x y z"}, "base": PLACE | {"priority": 2}}
    rig = on_cart(Controller(tiago_stack(tasks, level, rate=1000)))
    start = rig.point(TOOL)
    rig.controller.set_target("base", [0.3, 0.1, 0.6])
    points = rig.run(1.0, lambda: rig.point(TOOL))
    assert np.abs(rig.plant.twists).prod(axis=1).max() > 0.1
    assert np.abs(points - start).max() < 1e-4


def test_the_efforts_are_those_along_the_wheels():
    rig = Rig(Controller(tiago_stack(None, "torque", yaw=0.7, rate=1000)))
    rig.controller.set_target("hand", [0.5, 2.5, 0.8])
    rig.run(0.8)
    q, robot, dt = rig.q, rig.controller.robot.twin(), 1e-3
    speeds = [np.hypot(*rig.v[:2]), np.hypot(*(command := rig.step()).velocity[:2])]
    ahead, left = np.array([np.cos(q[2]), np.sin(q[2])]), np.array([-np.sin(q[2]), np.cos(q[2])])
    before = np.append(speeds[0] * ahead, rig.velocities[-2][2:])
    acceleration = (command.velocity - before) / dt
    acceleration[:2] = np.diff(speeds) / dt * ahead + speeds[0] * before[2] * left
    robot.update(q, before)
    effort = robot.inertia() @ acceleration + robot.bias_effort()
    assert abs(speeds[0] * before[2]) > 0.05
    assert command.effort == pytest.approx([effort[:2] @ ahead, 0, *effort[2:]], abs=1e-6)


@pytest.mark.parametrize("level", LEVELS)
def test_the_range_of_the_base_holds_from_any_heading(level):
    far = [np.inf] * 9
    limits = {"position": {"lower": [-0.4, -0.5, *np.negative(far)], "upper": [0.6, 0.3, *far]}}
    for yaw, goal in ((0.0, [4, 1]), (1.0, [1, 4]), (2.5, [-4, 0.5]), (0.3, [-2, -4])):
        rig = on_cart(Controller(tiago_stack(None, level, limits, yaw)))
        rig.controller.set_target("hand", [*goal, 0.8])
        rig.run(6)
        places = np.array(rig.positions)[:, :2]
        assert -1e-3 < np.maximum(places - [0.6, 0.3], [-0.4, -0.5] - places).max() < 1e-4
        assert_rolls_within_limits(rig)


def test_a_base_that_is_sent_sideways_says_why_it_stays():
    rig = on_cart(Controller(tiago_stack({"base": PLACE})))
    rig.controller.set_target("base", [0.0, 1.0, 0.0])
    rig.run(6)
    assert rig.speed(1) < 1e-3
    assert rig.controller.status().priorities[0].slowed_by == ("a base that cannot go sideways",)


def test_the_loop_writes_the_references_of_diff_drive_controller():
    loop = Hosted(load_stack("iiwa_cart"))
    forward, turning = "base_controller/linear/velocity", "base_controller/angular/velocity"
    assert list(loop.commands()) == [forward, turning, *(f"a{n}/position" for n in range(1, 8))]


@pytest.mark.parametrize("plant", ["ideal", "mujoco"])
def test_the_simulators_do_not_slide_even_when_told_to(plant):
    controller = Controller.from_file("iiwa_cart")
    if plant == "mujoco":
        kind = pytest.importorskip("esns_controller.sim.mujoco_plant").MujocoPlant
    simulated = (IdealPlant if plant == "ideal" else kind)(controller)
    command = Command(simulated.position, np.array([0.1, 0.3, *[0.0] * 8]), None, None)
    for _ in range(100):
        simulated.step(command, 0.01)
    assert simulated.position[:2] == pytest.approx([0.1, 0], abs=1e-3)


def test_a_log_holds_the_speed_forwards_against_the_limits_of_base_x():
    goal = {"source": "fixed", "position": [3 * np.cos(1.2), 3 * np.sin(1.2), 1.5]}
    controller = Controller(tiago_stack({"base": PLACE | {"target": goal}}, yaw=1.2))
    use = summarise(simulate(controller, duration=2)).joint_use
    assert 0.9 < use["velocity"]["base_x"] <= 1 and use["velocity"]["base_y"] == 0


@pytest.mark.parametrize(
    ("settings", "error"),
    [
        (
            {"robot.joints": "a1", "robot.initial_position": None},
            r"robot\.drive: needs base_x, base_y",
        ),
        ({"tasks.hand.target.detour": True}, r"tasks\.hand\.target\.detour: .*cannot drive"),
        ({"outputs.base.joints": "base_y base_x base_yaw"}, r"outputs\.base\.joints: .*reorders"),
    ],
)
def test_what_cannot_work_is_refused(settings, error):
    with pytest.raises(StackError, match=error):
        Controller.from_file("iiwa_cart", settings)


def test_effort_commands_are_refused():
    with pytest.raises(StackError, match=r"robot\.drive: .*no effort command"):
        Controller(tiago_stack(None, "torque", command="effort"))


def test_joints_that_only_have_a_bases_names_are_refused(tmp_path):
    robot = {"description": DUAL_ARM, "drive": "differential"}
    urdf = make_controller(make_stack({"base": PLACE}, robot=robot)).robot.description.urdf
    (file := tmp_path / "mirrored.urdf").write_text(urdf.replace('xyz="1 0 0"', 'xyz="-1 0 0"', 1))
    with pytest.raises(StackError, match=r"robot\.drive: .*right angles"):
        Controller(make_stack({"base": PLACE}, robot=robot | {"description": str(file)}))
