"""The plugin's force sensors and payload, in the real controller_manager on mock hardware."""

import numpy as np
import pinocchio as pin
import pytest

launch_pytest = pytest.importorskip("launch_pytest", reason="needs ROS 2's launch_pytest")
pytest.importorskip("controller_manager_msgs", reason="needs ros2_control")

from geometry_msgs.msg import WrenchStamped  # noqa: E402
from launch import LaunchDescription  # noqa: E402
from launch.actions import ExecuteProcess  # noqa: E402
from std_msgs.msg import Float64MultiArray  # noqa: E402
from std_srvs.srv import Trigger  # noqa: E402
from support.launched import isolate  # noqa: E402
from support.manager import PLUGIN, Manager, User, forward, has_plugin  # noqa: E402

from esns_controller.control.loop_sensors import WRENCH_PARTS  # noqa: E402

pytestmark = pytest.mark.skipif(not has_plugin(), reason="needs the plugin, which colcon builds")
OWN = "tasks.hand.compliance"
STACK = {"control.rate": 250, "control.state_timeout": 3.0}
GUIDED = STACK | {f"{OWN}.stiffness": 0.0, f"{OWN}.angular_stiffness": np.inf}
GUIDED |= {f"{OWN}.sensor.timeout": 10.0, f"{OWN}.damping": 400.0}
INTERFACES = {f"{OWN}.sensor.source": "interfaces", f"{OWN}.sensor.name": "wrist"}
INTERFACES |= {f"{OWN}.sensor.frame": "tool"}


def managed(changes, **options):
    def decorate(test):
        cases = [pytest.param({"changes": changes, **options}, id="")]
        return pytest.mark.parametrize("setup", cases)(pytest.mark.launch(fixture=launch)(test))

    return decorate


@pytest.fixture
def manager(setup, monkeypatch, tmp_path):
    isolate(monkeypatch, tmp_path)
    return Manager(tmp_path, "iiwa_teleop", **setup)


@launch_pytest.fixture
def launch(manager):
    return LaunchDescription([ExecuteProcess(cmd=words) for words in manager.commands])


@pytest.fixture
def user(manager):
    user = User(manager)
    yield user
    user.close()


def travel(user, each=lambda: None):
    """The direction of the tool's next centimetre, along its own axes."""
    start = user.pose()

    def way():
        return start.actInv(user.pose()).translation

    user.wait_until(lambda: np.linalg.norm(way()) > 0.01, "the tool yields", each)
    return way() / np.linalg.norm(way())


def sideways(user, kind, force):
    message = WrenchStamped()
    message.header.frame_id, message.wrench.force.y = "tool", force
    return lambda: user.publish(f"esns_controller/hand/{kind}", message)


@managed(
    GUIDED | INTERFACES,
    sensors={"wrist": dict.fromkeys(WRENCH_PARTS, 0.0)},
    controllers={"pusher": forward(["wrist"], "force.y")},
    spawn=(PLUGIN, "pusher"),
)
def test_a_force_torque_sensor_guides_without_a_node_and_pressing_ends_with_the_node(user):
    assert user.spawn()
    push = Float64MultiArray(data=[4.0])
    way = travel(user, lambda: user.publish("pusher/commands", push))
    np.testing.assert_allclose(way, [0, 1, 0], atol=0.02)
    node = user.start_node()
    assert user.call(Trigger, "esns_controller/hand/zero_wrench").success
    user.wait_until_at_rest()
    np.testing.assert_allclose(travel(user, sideways(user, "wrench", -4.0)), [0, -1, 0], atol=0.02)
    node.kill()
    user.wait_until_at_rest()
    user.start(user.manager.node_command)
    user.wait_until(lambda: "had a wanted wrench" in user.summary, "the fault is named")


@managed(
    GUIDED | {f"{OWN}.sensor.source": "joints"},
    sensors={f"a{number}": {"external_torque": 2.0 * (number == 1)} for number in range(1, 8)},
)
def test_external_torques_turn_the_joint_that_feels_them(user):
    assert user.spawn()
    start = user.states[-1][1][0]
    user.wait_until(lambda: user.states[-1][1][0] > start + 0.005, "a1 yields")


@managed(GUIDED)
def test_the_node_passes_a_topics_wrench_on(user):
    assert user.spawn()
    user.start_node()
    way = travel(user, sideways(user, "measured_wrench", 4.0))
    np.testing.assert_allclose(way, [0, 1, 0], atol=0.02)


@managed(
    STACK
    | {"control.level": "torque", "control.disturbance_gain": 0.0, "robot.payload.frame": "tool"}
)
def test_a_payload_that_is_set_later_is_carried(user):
    assert user.spawn()
    user.start_node()
    user.set_parameter("robot.payload.mass", 3.0)
    model = pin.buildModelFromXML(user.manager.controller.robot.description.urdf)
    tool = model.frames[model.getFrameId("tool")]
    model.appendBodyToJoint(
        tool.parentJoint, pin.Inertia(3.0, np.zeros(3), np.zeros((3, 3))), tool.placement
    )
    weight = pin.computeGeneralizedGravity(model, model.createData(), user.states[-1][1])
    user.wait_until(lambda: np.abs(user.states[-1][3] - weight).max() < 1e-6, "it is carried")
