"""Compliance under effort commands. The pushes act on the plant, and the controller is not told."""

import numpy as np
import pytest

from benchmarks.torque_rig import LINES, Wiring, compliant, controller_of, following, loop_of
from esns_controller.errors import StackWarning

SPRING = np.array([500, 1000, 2000, 20, 30, 50.0])
BY_AXIS = compliant(
    stiffness=list(SPRING[:3]), angular_stiffness=list(SPRING[3:]), angular_damping=5
)
SOFT = compliant(stiffness=100, damping=60, angular_stiffness=np.inf)
WALL = {"priority": 1, "quantity": "frame", "frame": "tool", "axes": "y"}


def task(name, settings):
    return {f"tasks.{name}.{key}": value for key, value in settings.items()}


@pytest.mark.parametrize(
    ("arm", "wiring", "settings"),
    [
        ("iiwa", Wiring(), {}),
        ("iiwa", Wiring(2, noise=0.002), {}),
        ("iiwa", Wiring(1), {"control.rate": 500}),
        ("iiwa", Wiring(), {"robot.limits.jerk": 100}),
        ("UR5", Wiring(), {}),
    ],
)
def test_a_steady_push_yields_force_over_stiffness(arm, wiring, settings):
    wrench = np.array([15, -20, 25, 1.5, -2, 0.5])
    loop = loop_of(arm, BY_AXIS | settings, None, wiring).push(wrench, 0.3).run(1.7)
    assert loop.errors[-1] == pytest.approx(wrench / SPRING, rel=0.05)
    assert np.abs(loop.push(np.zeros(6), 0.3).run(1.5).errors[-1]).max() < 2e-3


def test_the_damper_sets_the_speed_and_the_status_shows_the_push():
    loop = loop_of("iiwa", compliant(stiffness=0, damping=200)).push([0, 20, 0, 0, 0, 0]).run(0.6)
    assert (loop.errors[-1] - loop.errors[-101])[1] / 0.1 == pytest.approx(20 / 200, rel=0.02)
    assert loop.controller.tasks["hand"].wrench == pytest.approx([0, 20, 0, 0, 0, 0], abs=0.3)


def test_a_spring_bears_more_than_the_disturbance_limit():
    settings = compliant(stiffness=2000, damping=300) | {"control.disturbance_limit": 0.02}
    loop = loop_of("iiwa", settings).push([0, 0, -80, 0, 0, 0], 0.3).run(1.2)
    assert loop.errors[-1][2] == pytest.approx(-80 / 2000, rel=0.01)


def test_only_the_force_beyond_the_deadband_moves_it():
    loop = loop_of("iiwa", compliant(deadband=8)).push([0, 20, 0, 0, 0, 0], 0.1).run(2.0)
    assert loop.errors[-1][1] == pytest.approx(12 / 500, rel=0.02)


def test_an_arm_of_three_joints_takes_a_load_for_a_force():
    settings = {"robot.joints": ["a1", "a2", "a4"], "robot.initial_position": [0, 0.5, -1.4]}
    settings |= {"tasks.hand.axes": "x y z"} | compliant(stiffness=1000)
    loop = loop_of("iiwa", settings).push([10, -15, 20, 0, 0, 0], 0.1).run(1.5)
    assert loop.errors[-1][:3] == pytest.approx([0.01, -0.015, 0.02], rel=0.05)


def test_rigid_axes_track_while_another_yields():
    settings = compliant(stiffness=[np.inf, np.inf, 500], angular_stiffness=np.inf)
    loop = loop_of("iiwa", settings | following(LINES)).push([10, 10, 20, 0, 0, 0], 0.2).run(2.6)
    errors = np.array(loop.errors[1000:])
    assert np.abs(errors[:, :2]).max() < 1e-3 and np.abs(errors[:, 3:]).max() < 0.01
    assert errors[-1, 2] == pytest.approx(0.04, rel=0.05)


@pytest.mark.parametrize("delay", [0, 2])
@pytest.mark.parametrize("force", [20, 90])
def test_a_wall_holds_under_a_push_and_winds_nothing_up(force, delay):
    wall = task("wall", WALL | {"limits.position.upper": 0.05})
    loop = loop_of("iiwa", SOFT | wall, None, Wiring(delay)).push([0, force, 0, 0, 0, 0], 0.1)
    errors = np.array(loop.run(2.0).errors)
    assert errors[:, 1].max() == pytest.approx(0.05, abs=1e-4)
    assert loop.push(np.zeros(6), 0.05).run(0.2).errors[-1][1] < 0.048


def test_along_a_wall_it_yields_as_without_one():
    wall = task("wall", WALL | {"limits.position.upper": 0.01})
    loop = loop_of("iiwa", compliant(stiffness=500) | wall).push([10, 30, -15, 0, 0, 0], 0.1)
    assert loop.run(2.5).errors[-1][:3] == pytest.approx([0.02, 0.01, -0.03], rel=0.05)


def test_joint_ranges_and_speeds_hold_under_a_push():
    upper = [0.15, 2, 0.15, 2, 2, 2, 3]
    settings = SOFT | {"robot.limits.position.upper": upper, "robot.limits.velocity": 0.4}
    loop = loop_of("iiwa", settings, None, Wiring(1)).push([0, 40, 0, 0, 0, 0], 0.3).run(2.0)
    assert loop.uses()["past range"] == pytest.approx(0, abs=1e-3)
    assert loop.uses()["speed"] == pytest.approx(1, abs=0.03)


def test_a_task_of_higher_priority_does_not_yield():
    line = task("line", WALL | {"target.source": "fixed"})
    loop = loop_of("iiwa", line | compliant(stiffness=500))
    errors = loop.push([20, 20, 0, 0, 0, 0], 0.2).run(2.0).errors
    assert errors[-1][:2] == pytest.approx([0.04, 0], abs=1e-3)


@pytest.mark.parametrize("surface", [2e4, 2e5])
def test_it_finds_a_surface_and_presses(surface):
    loop = loop_of("iiwa", compliant(damping=2000), None, Wiring(2)).run(0.001)
    loop.controller.set_target("hand", wrench=[0, 0, -15, 0, 0, 0])
    forces = loop.press(loop.tool.pose().translation[2] - 0.003, surface, 1.5)
    assert forces[-300:] == pytest.approx(15, abs=0.5) and forces.max() < 25


def test_without_a_push_it_keeps_the_acceleration_limits():
    loop = loop_of("iiwa", compliant(stiffness=2000)).run(0.001)
    loop.controller.set_target("hand", loop.tool.pose().translation + np.array([-0.1, 0.2, 0.1]))
    assert loop.run(2.0).uses()["acceleration"] < 1 + 1e-6 and loop.worst_errors(1.9)[0] < 1e-3


@pytest.mark.parametrize(
    ("reading", "reason"),
    [([0, 0, 5], "timeout"), ([0, 0, 150], "max_force"), ([0, np.nan, 0], "finite")],
)
def test_a_reading_is_not_needed_and_moves_nothing_but_is_watched(reading, reason):
    loop = loop_of("iiwa", compliant(stiffness=500)).run(0.2)
    assert loop.controller.stopped_by is None and not loop.controller.status().warnings
    loop.controller.set_wrench("hand", [*reading, 0, 0, 0])
    assert loop.run(0.2).worst_errors().max() < 1e-9 and reason in loop.controller.stopped_by


def test_torque_level_with_position_commands_waits_for_a_wrench():
    loop = loop_of("iiwa", compliant(mass=8) | {"control.command": "position"}).run(0.01)
    assert "wrench" in " ".join(loop.controller.status().warnings)


@pytest.mark.parametrize(
    ("settings", "warning"),
    [
        (compliant(mass=8), r"hand\.compliance\.mass: never acts"),
        (compliant(angular_mass=1), r"hand\.compliance\.angular_mass: never acts"),
        (compliant(singularity_margin=0.05), r"compliance\.singularity_margin: never acts"),
        (compliant(stiffness=500) | {"control.rate": 200}, "can swing"),
        (compliant(stiffness=500) | {"control.disturbance_gain": 0}, "counts as 100"),
    ],
)
def test_what_cannot_act_as_given_is_warned_of(settings, warning):
    with pytest.warns(StackWarning, match=warning):
        controller_of("iiwa", settings)
