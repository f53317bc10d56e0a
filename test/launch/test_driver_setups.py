"""What lbr.launch.py and iiwa_ros2.launch.py hand to the node and the driver. Needs no ROS."""

import subprocess
import sys

import numpy as np
import pytest
import yaml

from esns_controller.controller import Controller
from esns_controller.errors import StackError
from esns_controller.ros.launching import drivers, patient_spawner, stacks

TORQUE_TOPIC = "command/lbr_torque_command"
BACKWARDS = [f"a{number}" for number in range(7, 0, -1)]


def lbr(stack="iiwa_real", model="iiwa7", **arguments):
    return drivers.for_lbr(stacks.read_stack(stack, **arguments), model, "lbr", TORQUE_TOPIC)


def names(prefix):
    return tuple(f"{prefix}{number}" for number in range(1, 8))


@pytest.mark.parametrize(("model", "height"), [("iiwa7", 1.266), ("iiwa14", 1.306)])
def test_the_default_commands_positions_to_the_given_model_by_the_drivers_names(model, height):
    controller = Controller(lbr(model=model))
    (output,) = controller.outputs
    assert (output.command, output.topic) == ("position", "forward_position_controller/commands")
    assert output.joints == names("lbr_A")
    controller.reset(np.zeros(7))
    assert controller.robot.frame("tool").pose().translation[2] == pytest.approx(height)


@pytest.mark.parametrize("model", drivers.MODELS)
def test_the_default_holds_still_until_told_and_then_moves_slowly(model):
    controller = Controller(lbr(model=model))
    start = np.array([0.3, 0.9, -0.4, -1.0, 0.2, 0.6, 1.0])  # not the file's initial position
    command = controller.reset(start)
    for _ in range(50):
        command = controller.step(command.position)
    assert command.position == pytest.approx(start, abs=1e-9)
    controller.set_target("hand", position=[0.4, -0.3, 0.6])
    speeds = []
    for _ in range(100):
        command = controller.step(command.position)
        speeds.append(np.abs(command.velocity).max())
    assert 0.1 < max(speeds) < 0.25 + 1e-6


def test_a_stack_in_another_joint_order_keeps_its_limits_and_commands_in_the_drivers_order():
    changes = {"robot.joints": BACKWARDS, "robot.limits.velocity": [0.1] + [0.2] * 6}
    changes |= {"robot.initial_position": None, "tasks.posture.joints": ["a3"]}
    stack = stacks.changed(stacks.read_stack("iiwa_teleop"), changes)
    controller = Controller(drivers.for_lbr(stack, "iiwa7", "left", TORQUE_TOPIC))
    assert controller.outputs[0].joints == names("left_A")
    assert controller.limits.velocity[controller.joint_names.index("left_A7")] == 0.1
    assert controller.stack.tasks["posture"].joints == ("left_A3",)


def test_another_robots_stack_is_refused():
    with pytest.raises(StackError, match="'lbr_A1' is not a controlled joint"):
        stacks.check(lbr("dual_arm"))


def test_torque_goes_to_either_driver_without_gravity():
    wanted = stacks.read_stack("iiwa_teleop", level="torque")  # its file includes gravity
    through_lbr = drivers.for_lbr(wanted, "iiwa7", "lbr", TORQUE_TOPIC)
    assert Controller(through_lbr).outputs[0].kind == "lbr_torque"
    for stack in (through_lbr, drivers.for_iiwa_ros2(wanted, "iiwa14")):
        controller = Controller(stack)
        controller.reset(controller.initial_position)
        effort = controller.step(controller.initial_position, np.zeros(7)).effort
        assert effort == pytest.approx(np.zeros(7), abs=1e-6)
        assert stacks.needs_watchdog(stack)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"command": "velocity"}, "takes no velocities"),
        ({"rate": "250"}, "must match the FRI period"),
        ({"level": "torque"}, r"rate:= one of \[200, 500, 1000\]"),
    ],
)
def test_what_the_lbr_stack_cannot_do_is_refused(arguments, message):
    with pytest.raises(StackError, match=message):
        lbr(**arguments)


def test_the_lbr_stacks_files_get_the_mode_and_name_and_keep_the_rest():
    own = "hardware: {port_id: 30201, open_loop: true, joint_position_tau: 0.04}"
    torque = drivers.lbr_system(lbr(level="torque", rate="500"), own, "lbr")["hardware"]
    assert (torque["client_command_mode"], torque["open_loop"]) == ("torque", False)
    assert torque["port_id"] == 30201
    assert drivers.lbr_system(lbr(), own, "lbr")["hardware"]["open_loop"]

    own = "a: {type: lbr_ros2_control/X, robot_name: lbr, joints: [lbr_A1], tip: lbr_link_ee}"
    assert drivers.lbr_controllers(lbr(), own, "left")["a"] == {
        "type": "lbr_ros2_control/X",
        "robot_name": "left",
        "joints": ["left_A1"],
        "tip": "left_link_ee",
    }


@pytest.mark.parametrize("level", ["hardware", None])
@pytest.mark.parametrize("from_user", [False, True])
def test_the_mode_is_put_where_the_installed_lbr_stack_reads_it(tmp_path, level, from_user):
    def config(mode, port):
        keys = {"client_command_mode": mode, "port_id": port, "joint_position_tau": 0.04}
        return {level: keys | {"open_loop": True}} if level else keys | {"open_loop": True}

    for arguments, mode in (({}, "position"), ({"level": "torque", "rate": "500"}, "torque")):
        (tmp_path / "mine.yaml").write_text(yaml.safe_dump(config("wrench", 30209)), "utf-16")
        own, mine = yaml.safe_dump(config("wrench", 30200)), tmp_path / "mine.yaml"
        system = drivers.lbr_system(lbr(**arguments), own, "lbr", mine if from_user else None)
        expected = config(mode, 30209 if from_user else 30200)
        (expected[level] if level else expected)["open_loop"] = mode == "position"
        assert system == expected


@pytest.mark.parametrize(
    ("own", "mine", "problem"),
    [
        ("port_id: 1", "hardware: {port_id: 2}", "no longer reads"),
        ("hardware: {port_id: 1}", "port_id: 2", "has no `hardware:` level"),
        ("port_id: 1", "", "has no settings"),
        ("port_id: 1", "port_id: [", "is not YAML"),
        ("port_id: 1", None, "No such file"),
    ],
)
def test_a_system_config_that_the_driver_could_not_use_is_refused(tmp_path, own, mine, problem):
    if mine is not None:
        (tmp_path / "mine.yaml").write_text(mine)
    with pytest.raises(StackError, match=f"mine.yaml: .*{problem}"):
        drivers.lbr_system(lbr(), own, "lbr", tmp_path / "mine.yaml")


def test_a_patient_spawner_gets_the_time_outs_that_it_knows_unless_it_is_another_robots(tmp_path):
    spawner = tmp_path / "spawner"
    spawner.write_text('#!/bin/sh\n[ "$1" = --help ] && echo "[--switch-timeout T]" || echo "$@"\n')
    spawner.chmod(0o755)

    def given(manager):
        prefix = [sys.executable, patient_spawner.__file__, tmp_path / "lock", "/a/manager"]
        return subprocess.check_output([*prefix, spawner, "arm", "-c", manager], timeout=30).split()

    assert given("/a/manager") == b"--switch-timeout 86400 arm -c /a/manager".split()
    assert given("/b/manager") == b"arm -c /b/manager".split()


def test_torque_is_refused_on_an_lbr_stack_that_filters_positions_with_a_pid():
    with pytest.raises(StackError, match="too old for torque"):
        drivers.lbr_system(lbr(level="torque", rate="500"), "hardware: {pid_p: 0.1}", "lbr")


@pytest.mark.parametrize(
    ("level", "command"), [("", "position"), ("", "velocity"), ("torque", "effort")]
)
def test_iiwa_ros2_gets_the_forward_controller_that_the_node_commands(level, command):
    stack = drivers.for_iiwa_ros2(stacks.read_stack("iiwa_real", level, command, "200"), "iiwa14")
    (output,) = Controller(stack).outputs
    tree = drivers.iiwa_ros2_controllers(stack)
    forward = tree["/**/" + output.topic.removesuffix("/commands")]["ros__parameters"]
    assert forward == {"interface_name": command, "joints": list(names("joint_a"))}
    assert output.joints == names("joint_a")
    assert tree["/**/controller_manager"]["ros__parameters"]["update_rate"] == 225
