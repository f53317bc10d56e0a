"""Which of the hardware's state interfaces give a compliant task its wrench in the loop."""

from collections.abc import Collection, Iterator

from esns_controller.control.program import Program
from esns_controller.errors import StackError, StackWarning, suggest
from esns_controller.robot.encoding import Fields
from esns_controller.tasks.compliance_settings import SensorSettings

WRENCH_PARTS = tuple(f"{part}.{axis}" for part in ("force", "torque") for axis in "xyz")


def sensor_needs(program: Program) -> list[Fields]:
    """For each task whose sensor the loop reads, the keys of its numbers among `sensor_wires`."""
    needs = []
    for name, task in program.tasks.items():
        if task.compliance and (sensor := task.compliance.settings.sensor).source != "topic":
            joints = [program.robot.joint_names[j] for j in task.compliance.sensed_joints]
            of_joints = sensor.source == "joints"
            keys = map(torque_key, joints) if of_joints else wrench_keys(sensor)
            needs.append(
                {"task": name, "of_joints": of_joints, "keys": [{"key": key} for key in keys]}
            )
    return needs


def sensor_wires(program: Program, states: Collection[str] | None) -> list[Fields]:
    """Also those that a task would need if it were switched on, or given compliance, later.

    `states` are those that the hardware has. None stands for all that the tasks need.
    """
    names = {key: key for _, sensor in _force_sensors(program) for key in wrench_keys(sensor)}
    needs = sensor_needs(program)
    known = {own["key"] for need in needs for own in need["keys"]} if states is None else states
    for joint in program.robot.joint_names:
        offered = (name for name in _torque_names(joint) if name in known)
        if name := next(offered, None):
            names[torque_key(joint)] = name
    for need in needs:
        if missing := [own["key"] for own in need["keys"] if own["key"] not in names]:
            raise StackError(
                f"the hardware has no state interface {', '.join(missing)}. Add it to the joints' "
                "<ros2_control> element, or choose another source.",
                f"tasks.{need['task']}.compliance.sensor.source",
            )
    return [{"key": key, "name": name} for key, name in names.items()]


def unlisted_sensors(program: Program, states: Collection[str]) -> Iterator[StackWarning]:
    """No error, since a chained controller may export interfaces that the URDF does not list."""
    known = {name.rpartition("/")[0] for name in states if name.endswith("/force.x")}
    for task, sensor in _force_sensors(program):
        if missing := [key for key in wrench_keys(sensor) if key not in states]:
            yield StackWarning(
                f"the URDF's <ros2_control> has no {', '.join(missing)}. The plugin can be "
                "activated only if another controller exports them. "
                + (suggest(sensor.name, known) if known and sensor.name not in known else ""),
                f"tasks.{task}.compliance.sensor.name",
            )


def wrench_keys(sensor: SensorSettings) -> list[str]:
    return [f"{sensor.name}/{part}" for part in WRENCH_PARTS]


def torque_key(joint: str) -> str:
    return f"{joint}/external_torque"


def _torque_names(joint: str) -> tuple[str, str]:
    """As lbr_fri_ros2_stack has it, and as iiwa_ros2 does."""
    prefix, stem, number = joint.rpartition("joint_a")
    return torque_key(joint), f"{prefix}external_torque_sensor/external_torque.{stem}{number}"


def _force_sensors(program: Program) -> Iterator[tuple[str, SensorSettings]]:
    for name, task in program.stack.tasks.items():
        if task.compliance and task.compliance.sensor.source == "interfaces":
            yield name, task.compliance.sensor
