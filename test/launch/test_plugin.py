"""The ros2_control plugin, in the real controller_manager on mock hardware."""

import signal

import numpy as np
import pinocchio as pin
import pytest

launch_pytest = pytest.importorskip("launch_pytest", reason="needs ROS 2's launch_pytest")
pytest.importorskip("controller_manager_msgs", reason="needs ros2_control")

from launch import LaunchDescription  # noqa: E402
from launch.actions import ExecuteProcess  # noqa: E402
from std_msgs.msg import Float64MultiArray  # noqa: E402
from support.launched import isolate, moved  # noqa: E402
from support.manager import PLUGIN, Manager, User, forward, has_plugin  # noqa: E402

pytestmark = pytest.mark.skipif(not has_plugin(), reason="needs the plugin, which colcon builds")
JOINTS = [f"a{number}" for number in range(1, 8)]
FLOOR = 0.35
WALLED = {
    "tasks.floor.priority": 1,
    "tasks.floor.quantity": "plane_distance",
    "tasks.floor.frame": "tool",
    "tasks.floor.normal": "z",
    "tasks.floor.limits.position.lower": FLOOR,
    "control.rate": 250,
    "control.state_timeout": 3.0,
}
TORQUE = {"control.level": "torque", "control.command": "effort"}
LBR = {
    "outputs.arm.kind": "lbr_torque",
    "outputs.arm.topic": "unused",
    "control.include_gravity": False,
}


def managed(*cases):
    def decorate(test):
        return pytest.mark.parametrize("setup", cases)(pytest.mark.launch(fixture=launch)(test))

    return decorate


def case(name, changes, **options):
    return pytest.param({"changes": WALLED | changes, **options}, id=name)


@pytest.fixture
def manager(setup, monkeypatch, tmp_path):
    isolate(monkeypatch, tmp_path)
    return Manager(tmp_path, "iiwa_teleop", **setup)


@launch_pytest.fixture
def launch(manager):
    return LaunchDescription(
        [ExecuteProcess(cmd=words, output="screen") for words in manager.commands]
    )


@pytest.fixture
def user(manager):
    user = User(manager)
    yield user
    user.close()


each_command = managed(
    *(case(kind, {"control.command": kind}) for kind in ("position", "velocity"))
)


def lowest(user):
    return min(user.pose(state[1]).translation[2] for state in user.states)


@each_command
def test_it_starts_without_a_jump_and_takes_a_changed_wall_in_motion(user):
    assert user.spawn()
    user.start_node()
    np.testing.assert_array_equal(user.states[-1][1], user.manager.controller.initial_position)
    goal = moved(user.pose(), [-0.1, 0.2, -0.5])
    user.set_parameter("robot.limits.velocity", 0.03)
    user.wait_until(lambda: user.speed > 0.02, "it moves", lambda: user.send_pose(goal))
    user.set_parameter("tasks.floor.limits.position.lower", FLOOR + 0.05)
    user.set_parameter("robot.limits.velocity", 1.0)
    user.wait_until_at_rest()
    assert lowest(user) == pytest.approx(FLOOR + 0.05, abs=1e-4)
    np.testing.assert_allclose(user.pose().translation[:2], goal.translation[:2], atol=0.01)


@each_command
def test_the_wall_holds_when_the_node_dies_or_freezes_and_a_new_node_takes_over(user):
    assert user.spawn()
    for blow in (signal.SIGSTOP, signal.SIGKILL):
        node = user.start_node()
        user.wait_until(
            lambda: user.pose().translation[2] > FLOOR + 0.1,
            "it is up",
            lambda: user.send_twist([0, 0, 0.2]),
        )
        user.wait_until(
            lambda: user.pose().translation[2] < FLOOR + 0.06,
            "it is near",
            lambda: user.send_twist([0, 0, -0.3]),
        )
        node.send_signal(blow)
        user.wait_until_at_rest()
        node.kill()
    assert FLOOR - 1e-4 < lowest(user) < FLOOR + 0.04


@each_command
def test_deactivated_in_motion_it_leaves_the_robot_standing(user):
    assert user.spawn()
    user.start_node()
    user.wait_until(lambda: user.speed > 0.1, "it moves", lambda: user.send_twist([0, 0.1, 0]))
    user.switch(deactivate=[PLUGIN])
    user.wait_until_at_rest()
    standing = user.states[-1][1]
    user.switch(activate=[PLUGIN])
    user.watch(0.5)
    np.testing.assert_allclose(user.states[-1][1], standing, atol=1e-9)
    user.wait_until(
        lambda: user.speed > 0.1, "it moves again", lambda: user.send_twist([0, -0.1, 0])
    )


@managed(
    case(
        "chained",
        {},
        controllers={"above": forward([f"{PLUGIN}/hand/{axis}" for axis in "xyz"], "position")},
        spawn=(PLUGIN, "above"),
    )
)
def test_another_controller_drives_it_without_a_node(user):
    assert user.spawn()
    goal = user.pose().translation + np.array([-0.05, 0.1, 0.05])
    user.wait_until(
        lambda: np.linalg.norm(user.pose().translation - goal) < 1e-4,
        "the hand arrives",
        lambda: user.publish("above/commands", Float64MultiArray(data=goal.tolist())),
    )
    assert user.controllers()[PLUGIN].is_chained


@managed(case("effort", TORQUE), case("lbr", TORQUE | LBR))
def test_efforts_carry_the_robot_also_after_deactivation(user):
    controller = user.manager.controller
    assert user.spawn()
    kinds = ["effort"] if controller.stack.control.include_gravity else ["effort", "position"]
    assert set(user.controllers()[PLUGIN].claimed_interfaces) == {
        f"{j}/{k}" for j in JOINTS for k in kinds
    }
    model, start = (
        pin.buildModelFromXML(controller.robot.description.urdf),
        controller.initial_position,
    )
    weight = pin.computeGeneralizedGravity(model, model.createData(), start) * (len(kinds) == 1)
    for _ in range(2):
        user.watch(0.3)
        np.testing.assert_allclose(user.states[-1][3], weight, atol=1e-6)
        np.testing.assert_allclose(user.states[-1][1], start, atol=1e-12)
        if user.controllers()[PLUGIN].state == "active":
            user.switch(deactivate=[PLUGIN])


@managed(
    case(
        "lost",
        TORQUE,
        controllers={
            PLUGIN: {"fallback_controllers": ["holding"]},
            "holding": forward(JOINTS, "position"),
        },
        lost="a3",
    )
)
def test_without_a_state_efforts_are_left_to_the_fallback_controller(user):
    user.spawn()
    user.wait_until(lambda: user.controllers()["holding"].state == "active", "the fallback runs")
    assert user.controllers()[PLUGIN].state != "active"


@managed(case("missing", {}, controllers={PLUGIN: {"stack": "iiwa_telop"}}))
def test_a_wrong_stack_is_not_configured_and_the_reason_is_logged(user):
    assert not user.spawn()
    assert user.controllers()[PLUGIN].state == "unconfigured"
    logs = "".join(file.read_text() for file in user.manager.folder.parent.glob("log/*.log"))
    assert "Did you mean 'iiwa_teleop'?" in logs
