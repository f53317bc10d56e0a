"""Torque level on joints with friction and rotors, and under pushes. MuJoCo is the real robot."""

import numpy as np
import pytest

from benchmarks.torque_rig import CIRCLE, LINES, Wiring, following, loop_of, real_joints
from esns_controller.sim.disturbances import Disturbances

pytest.importorskip("mujoco", reason="needs the sim extra")
pytestmark = pytest.mark.filterwarnings("ignore::esns_controller.errors.StackWarning")
SLOW = {"robot.limits.velocity": 1.45}


@pytest.mark.parametrize(("arm", "seed"), [("iiwa", 20), ("iiwa", 21), ("UR5", 22)])
def test_a_path_is_tracked_on_joints_that_the_model_does_not_describe(arm, seed):
    loop = loop_of(arm, following(CIRCLE), seed).run(2.5)
    assert (loop.worst_errors() < [0.002, 0.01]).all()
    uses = loop.uses()
    assert uses.pop("past range") < 0 and max(uses.values()) < 1


@pytest.mark.parametrize("wiring", [Wiring(), Wiring(2), Wiring(1, noise=0.002)])
def test_the_wrists_rotor_is_found_and_not_overrated(wiring):
    loop = loop_of("iiwa", following(CIRCLE), 23, wiring).run(1.5)
    real, found = np.array(real_joints(23, 7).armature), loop.controller.measured_rotor_inertia
    assert found[6] == pytest.approx(real[6], rel=0.4)
    assert (found[4:] < 1.25 * real[4:] + 0.02).all()  # the payload has some of its own


def test_a_changed_stack_and_a_reset_keep_the_rotors():
    loop = loop_of("iiwa", following(CIRCLE), 23).run(1.0)
    found, successor = (
        loop.controller.measured_rotor_inertia,
        loop.controller.successor(loop.controller.stack),
    )
    successor.take_over(loop.controller)
    successor.reset(loop.plant.position)
    assert found[6] > 0.04 and (successor.measured_rotor_inertia == found).all()


@pytest.mark.parametrize(
    ("rate", "wiring"),
    [(1000, Wiring(2, noise=0.005)), (500, Wiring(2, tick=1e-5)), (200, Wiring(2))],
)
def test_delay_and_noise_are_not_taken_for_rotors_or_friction(rate, wiring):
    loop = loop_of("iiwa", following(LINES) | {"control.rate": rate}, None, wiring).run(2.2)
    assert not loop.controller.measured_rotor_inertia.any()
    assert (loop.worst_errors() < 0.001).all() and loop.uses()["acceleration"] < 1


def test_a_hand_that_shakes_a_bare_wrist_is_not_taken_for_a_rotor():
    loop = loop_of("iiwa", {}, None, Wiring(1))
    for time in np.arange(0, 2, 0.001):
        loop.push([10 * np.sin(9 * time), 0, 0, 0, 0, 0.05 * np.sin(13 * time)])
    assert np.abs(loop.velocities)[:, 6].max() > 0.1
    assert loop.controller.measured_rotor_inertia[6] < 3e-4  # as much as the link has


@pytest.mark.parametrize("delay", [0, 2])
def test_a_bare_wrist_stays_calm_when_it_drops_what_was_taken_for_its_rotor(delay):
    loop = loop_of("iiwa", following(LINES), Disturbances(payload=5), Wiring(delay)).run(2.4)
    assert loop.controller.measured_rotor_inertia[5] > 0.03  # three times its link
    payload = loop.plant.model.body("payload")
    payload.mass[:], payload.inertia[:] = 1e-3, 1e-6
    assert loop.run(2.0).uses()["speed"] < 1 and loop.worst_errors(3.8)[1] < 0.005


def test_without_a_disturbance_gain_nothing_is_cancelled_or_probed():
    loop = loop_of("iiwa", following(CIRCLE) | {"control.disturbance_gain": 0}, 20).run(0.6)
    assert loop.worst_errors()[0] > 0.01 and not loop.controller.measured_rotor_inertia.any()


def test_a_lower_disturbance_gain_cancels_a_load_later():
    """With K = 100 and D = 20, a load that fades at 5/s leaves an error that peaks at 0.33 s."""
    loop = loop_of("iiwa", {"control.disturbance_gain": 5}).push([0, 0, 0.2, 0, 0, 0]).run(1.0)
    time = np.arange(1000) * 0.001
    expected = np.exp(-5 * time) - np.exp(-10 * time) * (1 + 5 * time)
    assert np.argmax(np.array(loop.errors)[:, 2]) == pytest.approx(np.argmax(expected), abs=15)


@pytest.mark.parametrize(("joints", "delay"), [(None, 0), (None, 2), (20, 2)])
@pytest.mark.parametrize("force", [[30, 0, 0], [0, 30, 0]])
def test_speed_limits_hold_under_a_sudden_push(joints, delay, force):
    loop = loop_of("iiwa", SLOW, joints, Wiring(delay)).run(0.05).push([*force, 0, 0, 0]).run(0.7)
    assert loop.push(np.zeros(6)).run(0.3).uses()["speed"] < 1


@pytest.mark.parametrize("delay", [0, 2])
def test_speed_limits_hold_under_a_push_that_grows_faster_than_it_is_learnt(delay):
    loop = loop_of("iiwa", SLOW, None, Wiring(delay)).push([30, 0, 0, 0, 0, 0], 0.3).run(0.3)
    assert loop.uses()["speed"] < 1


@pytest.mark.parametrize("factors", [[0], [0, 2], [8]])
def test_a_wrong_velocity_is_not_taken_for_a_blow(factors):
    """Such as the differences of a state that came twice."""
    loop = loop_of("iiwa", following(LINES), None, Wiring(1)).run(1.4)
    step, wrong = loop.controller.step, iter(factors)
    loop.controller.step = lambda q, v, dt: step(q, v * next(wrong, 1), dt)
    efforts = np.array(loop.run(0.1).efforts[1400:])
    assert np.abs(efforts - efforts[0]).max() < 44  # the disturbance limit
    assert loop.worst_errors(1.4)[0] < 2e-3


def test_a_push_that_is_not_cancelled_moves_the_arm_but_not_past_a_wall_or_a_limit():
    wall = {"priority": 1, "quantity": "frame", "frame": "tool", "axes": "y"}
    settings = {f"tasks.wall.{key}": value for key, value in wall.items()} | SLOW
    settings |= {"tasks.wall.limits.position.upper": 0.2, "control.disturbance_limit": 0.01}
    loop = loop_of("iiwa", settings).push([0, 40, 0, 0, 0, 0], 0.1).run(2.5)
    assert np.array(loop.errors)[:, 1].max() == pytest.approx(0.2, abs=1e-3)
    assert 0.95 < loop.uses()["speed"] < 1.02 and loop.uses()["past range"] < 0


def test_a_stopped_arm_that_is_pushed_over_keeps_its_speed_limits():
    loop = loop_of("iiwa", SLOW | {"control.disturbance_limit": 0.01})
    loop.controller.stop()
    loop.push([40, 0, 0, 0, 0, 0], 0.1).run(1.5)
    assert 0.95 < loop.uses()["speed"] < 1 and loop.uses()["past range"] < 0


def test_an_obstacle_meets_no_more_than_the_disturbance_limit():
    """Keeping the acceleration limit against it would take all that the motors have."""
    loop = loop_of("iiwa", following(LINES) | {"control.disturbance_limit": 0.05}, 20)
    forces = []
    for _ in range(1500):
        place, speed = (
            loop.tool.pose().translation[1],
            loop.tool.jacobian()[1] @ loop.plant.velocity,
        )
        forces.append(max(2e4 * (place - 0.06) + 100 * speed, 0) * (place > 0.06))
        loop.push([0, -forces[-1], 0, 0, 0, 0])
    assert 5 < np.mean(forces[-300:]) < 50 and max(forces) < 100
