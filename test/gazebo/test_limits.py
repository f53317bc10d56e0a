"""The bundled robots in Gazebo's physics, under each kind of command."""

import numpy as np
import pinocchio as pin
import pytest
from support.in_gazebo import COMMANDS, Run, frame_position, launched, needs_gazebo

pytestmark = needs_gazebo


def send(simulation, offset, seconds, **frames):
    """Sends each task's frame away by `offset`. Returns the run, and each frame's errors."""
    start = np.array(simulation.stack.robot.initial_position)
    goals = {task: frame_position(simulation, f, [start])[0] + offset for task, f in frames.items()}
    run = Run(simulation, seconds, [(0.1, "set_target", *goal) for goal in goals.items()])
    assert run.stopped_by is None
    assert run.log == ""
    return run, [frame_position(simulation, frames[task], run.q) - goals[task] for task in frames]


@pytest.mark.parametrize("command", COMMANDS)
def test_the_iiwa_uses_its_limits_keeps_them_and_arrives(command):
    run, (error,) = send(launched("iiwa_teleop", command), [-0.3, 0.45, -0.1], 2.5, hand="tool")
    assert 0.9 < run.speeds.max() < 1.01
    assert 0.9 < run.accelerations.max() < 1.1
    assert np.linalg.norm(error[-1]) < 1e-3


@pytest.mark.parametrize("command", COMMANDS)
def test_the_base_reaches_its_speed_limit_and_stops_without_overshoot(command):
    offset, hands = (
        np.array([-0.7, -0.3, 0]),
        {"left_hand": "left_tool", "right_hand": "right_tool"},
    )
    run, errors = send(launched("dual_arm_teleop", command), offset, 3.5, **hands)
    assert np.abs(run.v[:, :2]).max() == pytest.approx(0.5, rel=0.01)
    assert run.speeds.max() < 1.01
    assert run.accelerations.max() < 1.1
    for error in errors:
        assert (error @ offset).max() / np.linalg.norm(offset) < 1e-3
        assert np.linalg.norm(error[-1]) < 1e-3


@pytest.mark.parametrize(
    ("rate", "command", "in_loop"),
    [(50, "position", False), (300, "position", True), (1500, "velocity", True)],
)
def test_any_rate_is_kept_and_moves_the_arm(rate, command, in_loop):
    simulation = launched("iiwa_teleop", command, rate, in_loop)
    run, (error,) = send(simulation, [-0.3, 0.45, -0.1], 2.5, hand="tool")
    assert 1 / np.diff(run.time) == pytest.approx(rate, rel=1e-5)
    assert np.linalg.norm(error[-1]) < 1e-3


def test_a_path_that_begins_at_once_begins_without_a_jolt():
    assert Run(launched("iiwa_remote_center", "position"), 0.2).accelerations.max() < 1


def test_a_stopped_arm_stays_up_under_effort_and_gravity_is_what_it_holds_against():
    events = [(0.1, "set_target", "hand", [0.3, 0.4, 0.5]), (0.4, "stop")]
    simulation = launched("iiwa_teleop", "effort")
    run = Run(simulation, 2.0, events)
    assert np.ptp(run.q[run.time > 1.0], axis=0).max() < 1e-3
    model = pin.buildModelFromXML(simulation.urdf)
    weight = pin.computeGeneralizedGravity(model, model.createData(), run.q[-1])
    assert run.last_command == pytest.approx(weight, abs=0.01)


@pytest.mark.parametrize(
    ("stack", "command"), [("iiwa_star_pose", "position"), ("dual_arm", "velocity")]
)
def test_the_papers_stacks_run_to_their_end_within_their_speed_limits(stack, command):
    run = Run(launched(stack, command), 15.0)
    assert run.stopped_by is None
    assert run.finished
    assert run.speeds.max() < 1.01
