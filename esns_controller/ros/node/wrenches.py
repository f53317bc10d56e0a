"""A compliant task's topics: its sensor's readings, and the wrench that it is to press with."""

from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import WrenchStamped
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import JointState

from esns_controller.control import Controller
from esns_controller.errors import EsnsError, StackError, TargetError
from esns_controller.ros.beside.driver import LoopDriver
from esns_controller.ros.driving.driver import Driver, Phase
from esns_controller.ros.driving.feedback import seconds
from esns_controller.tasks import Task

try:
    from lbr_fri_idl.msg import LBRState
except ImportError:
    LBRState = None

_NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
READINGS = {
    "measured_wrench": (WrenchStamped, _NEWEST),
    "external_torques": (JointState, _NEWEST),
    "lbr_state": (LBRState, _NEWEST),
}
_LBR_JOINTS = 7
_OLDEST_WISH = 1.0  # s, unless the sensor's timeout is longer
_USE_THE_CLOCK = "Use the node's clock, or leave the stamp zero."


def wrench_kinds(task: Task, in_loop: bool) -> list[str]:
    """The last parts of its topics. A loop reads the hardware's own sensors itself."""
    if task.compliance is None:
        return []
    source = task.compliance.settings.sensor.source
    if source == "topic":
        return ["wrench", "measured_wrench"]
    if in_loop:
        return ["wrench"]
    if source == "interfaces":
        raise StackError(
            "`interfaces` can only be read in the plugin. Launch with in_loop:=true, or choose "
            "`topic` and remap a force_torque_sensor_broadcaster's wrench to the task's "
            "measured_wrench.",
            f"tasks.{task.name}.compliance.sensor.source",
        )
    is_lbr = LBRState is not None and len(task.compliance.sensed_joints) == _LBR_JOINTS
    return ["wrench", "external_torques", *["lbr_state"] * is_lbr]


def wrench_values(controller: Controller) -> dict[str, str]:
    """For the diagnostics."""
    values = {}
    for name, task in controller.tasks.items():
        if own := task.compliance:
            fresh = own.compiled.can_zero
            values[f"wrench.{name}"] = _text(own.measured) if fresh else "no fresh reading"
            values[f"wanted wrench.{name}"] = _text(own.wanted)
    return values


class Wrenches:
    def __init__(
        self, node: Node, driver: Driver | LoopDriver, refuse: Callable[[str, EsnsError], None]
    ) -> None:
        self._clock, self._driver, self._refuse = node.get_clock(), driver, refuse

    def on_reading(self, topic: str, name: str, message: Any) -> None:
        """Also while the robot is stopped, so that a sensor can be zeroed before it goes on."""
        driver, controller = self._driver, self._driver.controller
        task = controller.tasks.get(name)
        cycles = isinstance(driver, LoopDriver) or driver.phase in (Phase.RUNNING, Phase.STOPPED)
        if not (cycles and controller.core.started and task and task.compliance):
            return  # a sensor streams whether it is needed or not
        age = self._age(message.header) if hasattr(message, "header") else 0.0
        if isinstance(message, WrenchStamped):
            controller.set_wrench(name, _numbers(message), _frame(message), age)
        elif isinstance(message, JointState):
            controller.set_external_torques(name, _efforts(message), age)
        else:
            joints = (controller.joint_names[joint] for joint in task.compliance.sensed_joints)
            outwards = sorted(joints, key=controller.robot.model.getJointId)
            torques = dict(zip(outwards, message.external_torque, strict=False))
            controller.set_external_torques(name, torques)
        if age > task.compliance.settings.sensor.timeout:
            problem = f"its stamp is {age:.3g} s old, past compliance.sensor.timeout."
            self._refuse(topic, TargetError(f"{problem} {_USE_THE_CLOCK}"))

    def on_wanted(self, name: str, message: WrenchStamped) -> None:
        """Letting go is never too late."""
        controller, wrench = self._driver.controller, _numbers(message)
        if (task := controller.tasks.get(name)) and task.compliance and any(wrench):
            age = self._age(message.header)
            if age > max(task.compliance.settings.sensor.timeout, _OLDEST_WISH):
                raise TargetError(f"its stamp is {age:.3g} s old. {_USE_THE_CLOCK}")
        controller.set_target(name, wrench=wrench, frame=_frame(message))

    def _age(self, header: Any) -> float:
        stamp = seconds(header.stamp)
        return 1e-9 * self._clock.now().nanoseconds - stamp if stamp else 0.0


def _numbers(message: WrenchStamped) -> list[float]:
    force, torque = message.wrench.force, message.wrench.torque
    return [force.x, force.y, force.z, torque.x, torque.y, torque.z]


def _frame(message: WrenchStamped) -> str:
    return message.header.frame_id.removeprefix("/")


def _efforts(message: JointState) -> Any:
    names, efforts = list(message.name), list(message.effort)
    if names and not len(efforts) == len(names) == len(set(names)):
        raise TargetError(f"it has {len(efforts)} efforts for {len(set(names))} distinct names.")
    return dict(zip(names, efforts, strict=True)) if names else efforts


def _text(wrench: Any) -> str:
    return " ".join(f"{round(number, 3) + 0.0:.3f}" for number in wrench.tolist())
