"""The core as the ros2_control plugin hosts it, against the same stack under `Controller`."""

import json
import subprocess
import sys

import numpy as np
import pytest
from support.hosted import Hosted
from support.rig import HAND, JOINTS, LEVELS, POSTURE, Rig, make_controller, make_stack
from support.robots import DUAL_ARM, IIWA_READY

from esns_controller import Motion, Quantity, StackError, load_stack, register_quantity
from esns_controller.control.in_loop import setup_text

each_command = pytest.mark.parametrize(
    ("level", "command"), [(level, None) for level in LEVELS] + [("velocity", "velocity")]
)
FLOOR = {"priority": 1, "quantity": "frame", "frame": "tool", "axes": "z"}
FLOOR |= {"limits": {"position": {"lower": 0.35}}}
TASKS = {"floor": FLOOR, "hand": HAND | {"priority": 2}, "posture": POSTURE}
GOAL, DOWN = [0.45, 0.3, 0.2], [0, 0.1, -0.2, 0, 0, 0]


def hosted(tasks=TASKS, level="velocity", **control):
    cell = Hosted(make_stack(tasks, level, rate=500, **control))
    cell.look()
    return cell


@each_command
def test_it_moves_as_the_controller_does_and_its_mirror_says_the_same(level, command):
    cell, rig = (
        hosted(level=level, command=command),
        Rig.of(TASKS, level, rate=500, command=command),
    )
    rig.step()
    for controller in (cell.controller, rig.controller):
        controller.set_target("hand", GOAL)
    cell.run(2)
    cell.look()
    rig.run(2.002)
    np.testing.assert_allclose(cell.positions, rig.positions, atol=1e-9)
    mirrored, own = cell.controller.status().priorities, rig.controller.status().priorities
    assert "floor z lower position limit" in own[1].slowed_by
    for theirs, ours in zip(mirrored, own, strict=True):
        assert theirs.slowed_by == ours.slowed_by and theirs.errors == pytest.approx(
            ours.errors, abs=1e-9
        )
    for theirs, ours in zip(cell.controller.drawings(), rig.controller.drawings(), strict=True):
        np.testing.assert_allclose(theirs.pose, ours.pose, atol=1e-9)


@each_command
def test_without_its_node_a_twist_expires_and_the_wall_holds(level, command):
    cell = hosted(level=level, command=command)
    cell.run(0.35, lambda: cell.controller.set_target("hand", velocity=DOWN))
    cell.beating = False
    cell.run(1.5)
    assert cell.look()["paused"] and cell.speed() < 1e-3
    assert 0.35 - 1e-5 < cell.controller.tasks["hand"].value[2] < 0.36
    cell.assert_within_limits()


def test_a_trajectory_waits_for_a_node_that_has_fallen_silent_and_its_mirror_draws_it():
    circle = {"source": "circle", "to_center": [0, 0.05, 0], "duration": 2, "repeat": True}
    cell = hosted({"hand": HAND | {"target": circle | {"frame": "tool"}}})
    start = cell.controller.tasks["hand"].value
    cell.beating = False
    cell.run(2)
    cell.look()
    (clock,) = cell.controller.trajectories
    assert cell.speed() < 1e-3 and clock.time == pytest.approx(0.5, abs=0.01)
    np.testing.assert_allclose(clock.path[0], start, atol=1e-9)
    cell.beating = True
    cell.run(0.4)
    assert cell.speed() > 0.1
    cell.assert_within_limits()


@each_command
def test_a_changed_stack_takes_over_in_motion(level, command):
    cell = hosted(level=level, command=command)
    cell.controller.set_target("hand", GOAL)
    cell.run(0.1)
    higher = FLOOR | {"limits": {"position": {"lower": 0.4}}}
    cell.change(make_stack(TASKS | {"floor": higher}, level, rate=500, command=command))
    cell.run(3)
    cell.look()
    np.testing.assert_allclose(cell.controller.tasks["hand"].value[:3], [*GOAL[:2], 0.4], atol=5e-3)
    assert not cell.refusals
    cell.assert_within_limits()


def test_a_drive_at_a_fixed_rate_sees_none_of_the_loops_jitter():
    cell, random = hosted({"arm": JOINTS}), np.random.default_rng(0)
    wakeups = random.uniform(0, 4e-4, 4000) + 0.004 * (random.random(4000) < 0.005)
    jitters = iter(np.maximum(np.diff(wakeups), -0.0015))
    cell.run(4, jitter=jitters.__next__)
    cell.controller.set_target("arm", {"a1": 2.0})
    cell.run(2.5, jitter=jitters.__next__)
    accelerations = np.diff(cell.velocities, axis=0) * 500
    assert cell.speed(2.5) > 1.5 and np.abs(accelerations).max() < 5


def test_it_follows_hardware_that_changes_its_rate():
    cell = hosted({"arm": JOINTS})
    cell.run(0.5)
    cell.run(0.1, jitter=lambda: 0.008)
    cell.run(
        0.2, lambda: cell.controller.set_target("arm", velocity={"a1": 0.1}), jitter=lambda: 0.008
    )
    assert cell.plant.position[0] == pytest.approx(0.1 * 100 * 0.01, rel=0.03)


def test_what_does_not_fit_is_refused_and_the_motion_goes_on():
    cell, twin = hosted(), hosted()
    for each in (cell, twin):
        each.controller.set_target("hand", GOAL)
    other = Hosted(make_stack(TASKS, "acceleration"))
    cell.ask("program", **other.mirror._message)
    cell.ask("target", id=1, task=1, goal=[0.0] * 7)
    cell.ask("target", id=cell.mirror.id, task=0, goal=[0.0] * 7)
    cell.ask("target", id=cell.mirror.id, task=1, goal=[0.0] * 3)
    cell.ask("stop", version="0.0.1")
    assert "truncated" in cell.host.receive('{"request": "sto')
    expected = ("another robot", "stack in use", "takes no input", "no list of 7", "version")
    assert all(part in refusal for part, refusal in zip(expected, cell.refusals, strict=True))
    cell.run(0.5), twin.run(0.5)
    assert np.array_equal(cell.positions, twin.positions) and cell.look()["refusals"] == 6


def test_a_stop_gets_through_a_full_queue():
    cell = hosted()
    for _ in range(300):
        cell.controller.set_target("hand", GOAL)
    full = len(cell.refusals)
    cell.ask("stop")
    cell.run(0.2)
    cell.look()
    assert 0 < full == len(cell.refusals) and cell.controller.stopped_by


@each_command
def test_activating_ends_a_release_but_only_resuming_ends_a_stop(level, command):
    cell = hosted(level=level, command=command)
    for first, second, ends in [("release", "activate", True), ("stop", "activate", False)]:
        cell.controller.set_target("hand", [0.4, -0.3, 0.5])
        cell.run(0.2)
        cell.ask(first), cell.ask(second)
        cell.run(1)
        cell.look()
        assert cell.speed() < 1e-6 and (cell.controller.stopped_by is None) == ends
    cell.ask("resume")
    cell.look()
    assert cell.controller.stopped_by is None
    cell.assert_within_limits()


@each_command
def test_a_stop_outlasts_a_deactivation_of_the_plugin(level, command):
    cell = Hosted(load_stack("iiwa_demo", {"control.level": level, "control.command": command}))
    cell.run(0.2)
    cell.ask("stop")
    cell.run(1)
    stopped_at = cell.plant.position
    cell.host.deactivate()
    cell.host.activate(cell.time, cell.states(), cell.host.commands.tolist())
    cell.run(0.5)
    np.testing.assert_allclose(cell.plant.position, stopped_at, atol=1e-5)
    cell.ask("resume")
    cell.run(0.5)
    assert np.abs(cell.plant.position - stopped_at).max() > 1e-3


def test_without_autostart_it_holds_the_robot_up_against_a_push():
    cell = Hosted(load_stack("iiwa_star", {"autostart": False, "control.level": "torque"}))
    start = cell.plant.position
    cell.plant.velocity = np.full(7, 0.2)
    cell.run(1.5)
    np.testing.assert_allclose(cell.plant.position, start, atol=1e-4)


def test_it_starts_from_a_command_that_is_near_and_otherwise_from_the_state():
    held = (IIWA_READY + np.array([0.004, 0.5, 0, 0, 0, 0, 0])).tolist()
    cell = Hosted(make_stack(TASKS), held)
    assert cell.host.commands.tolist() == [held[0], *IIWA_READY[1:]]


@each_command
def test_deactivated_in_motion_it_leaves_a_command_that_can_be_kept(level, command):
    cell = hosted(level=level, command=command)
    cell.controller.set_target("hand", GOAL)
    cell.run(0.3)
    cell.host.deactivate()
    robot = cell.controller.robot.twin()
    robot.update(cell.positions[-2], np.zeros(7))
    kept = {
        "position": cell.plant.position,
        "velocity": np.zeros(7),
        "effort": robot.gravity_effort(),
    }
    np.testing.assert_allclose(cell.host.commands, kept[cell.controller.stack.command], atol=1e-9)
    assert not json.loads(cell.host.status())["active"]


@each_command
def test_a_state_that_is_lost_brakes_and_only_effort_is_then_given_up(level, command):
    cell = hosted(level=level, command=command)
    cell.controller.set_target("hand", GOAL)
    cell.run(0.3)
    cell.others["a3/position"] = np.nan
    assert cell.run(0.4) == (level != "torque")
    assert cell.speed(0.02) < 1e-3
    cell.look()
    assert cell.controller.stopped_by == "no state"
    cell.assert_within_limits()


def test_a_position_that_is_no_usable_number_is_never_commanded():
    cell = hosted()
    cell.host.deactivate()
    cell.host.activate(0.0, [1e20, *cell.states()[1:]], [np.nan] * 7)
    assert np.isnan(cell.host.commands[0]) and cell.host.commands[1:].tolist() == IIWA_READY[1:]


def test_another_controller_drives_it_through_its_references():
    cell = hosted({"hand": HAND})
    start = cell.controller.tasks["hand"].value
    cell.run(1, references={"hand/y/velocity": 0.05})
    cell.run(1)
    cell.look()
    assert cell.controller.tasks["hand"].value[1] - start[1] == pytest.approx(0.0625, abs=2e-3)
    cell.run(2, references={"hand/z/position": 0.5})
    cell.look()
    assert cell.controller.tasks["hand"].value[2] == pytest.approx(0.5, abs=1e-4)
    cell.run(0.01, references={"robot/stop": 1.0})
    cell.look()
    assert cell.controller.stopped_by


def test_the_lbrs_torque_mode_gets_the_measured_position_with_each_effort():
    lbr = {"outputs.arm.kind": "lbr_torque", "outputs.arm.topic": "unused"}
    cell = Hosted(
        load_stack("iiwa_star", lbr | {"control.level": "torque", "control.include_gravity": False})
    )
    cell.run(0.3)
    sent = cell.commands()
    assert [sent[f"a{i}/position"] for i in range(1, 8)] == cell.positions[-2].tolist()
    assert 0 < abs(sent["a2/effort"]) < 30


def test_a_base_waits_for_odometry_moves_along_its_own_axes_and_stops_without_it():
    base = {
        "tasks.base.priority": 1,
        "tasks.base.quantity": "joints",
        "tasks.base.joints": "base_x",
    }
    base |= {"tasks.base.target.source": "fixed", "tasks.base.target.position": 0.5}
    off = {f"tasks.{name}.enabled": False for name in load_stack("dual_arm_teleop").tasks}
    cell = Hosted(load_stack("dual_arm_teleop", off | base))
    assert cell.look()["waiting"]

    def odometry():  # it stands, turned to the left
        cell.host.report_odometry(0, cell.time, [0, 0, 0, 0, 0, 0.5**0.5, 0.5**0.5], [0] * 6)

    cell.run(0.2, odometry)
    sent = cell.commands()
    assert sent["base_controller/linear/y/velocity"] < -0.05
    assert sent["base_controller/linear/x/velocity"] == pytest.approx(0, abs=1e-9)
    cell.run(1)
    cell.look()
    assert cell.controller.stopped_by == "no state"
    assert cell.commands()["base_controller/linear/y/velocity"] == 0


def test_a_joint_that_only_the_node_hears_of_needs_the_node():
    arm = [f"left_a{number}" for number in range(1, 8)]
    stack = make_stack({"arm": JOINTS}, robot={"description": DUAL_ARM, "joints": arm})
    program, states = make_controller(stack).program, [f"{name}/position" for name in arm]
    assert json.loads(setup_text(program))["autostart"]
    assert not json.loads(setup_text(program, states))["autostart"]
    with pytest.raises(StackError, match="no position state for left_a7"):
        setup_text(program, states[:-1])
    cell = Hosted(stack)
    cell.mirror.report_joints({"base_x": 0.1})
    cell.beating = False
    cell.run(0.6)
    cell.look()
    assert "fell silent" in cell.controller.stopped_by


def test_python_in_the_cycle_is_refused_by_name():
    class Own(Quantity):
        def setup(self):
            return ["own"]

        def evaluate(self, with_drift):
            return Motion(self.robot.q[:1], np.eye(1, self.robot.size))

    register_quantity("own", Own)
    with pytest.raises(StackError, match=r"tasks\.mine\.quantity: 'own' is written in Python"):
        Hosted(make_stack({"mine": JOINTS | {"quantity": "own"}}))
    with pytest.raises(StackError, match=r"control\.solver: 'opt' is written in Python"):
        Hosted(make_stack(TASKS, solver="opt"))


def test_the_plugins_compiler_takes_the_robot_and_its_interfaces_from_the_manager():
    urdf = make_controller(make_stack(TASKS)).robot.description.urdf
    joints = "".join(
        f'<joint name="a{i}"><state_interface name="position"/></joint>' for i in range(1, 8)
    )
    urdf = urdf.replace("</robot>", f"<ros2_control>{joints}</ros2_control></robot>")

    def compiled(stack):
        command = [sys.executable, "-m", "esns_controller.control.in_loop", stack]
        return subprocess.run(command, input=urdf, capture_output=True, text=True, timeout=60)

    wiring = json.loads(compiled("iiwa_teleop").stdout)["wiring"]
    assert [wire["name"] for wire in wiring["states"]] == [f"a{i}/position" for i in range(1, 8)]
    refused = compiled("iiwa_telop")
    assert refused.returncode == 2 and not refused.stdout and "'iiwa_teleop'" in refused.stderr
