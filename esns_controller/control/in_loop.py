"""Compiles a stack for a core that runs in the hardware's own loop (core/host/).

The ros2_control plugin runs `main` when it is configured, with the manager's URDF as input:

    python -m esns_controller.control.in_loop STACK < URDF > SETUP
"""

import hashlib
import sys
import warnings
from collections.abc import Collection, Iterator

from esns_controller.config import Output, load_stack
from esns_controller.control.controller import Controller
from esns_controller.control.loop_sensors import sensor_needs, sensor_wires, unlisted_sensors
from esns_controller.control.program import Program
from esns_controller.errors import EsnsError, StackError, StackWarning
from esns_controller.robot import Description, Robot
from esns_controller.robot.encoding import Fields, encode
from esns_controller.robot.xml_text import parse_xml
from esns_controller.settings.values import AXES
from esns_controller.tasks import Task
from esns_controller.tasks.built_in import BuiltIn
from esns_controller.tasks.spaces import Poses
from esns_controller.tasks.targets import InputTarget

NODE_TIMEOUT = 0.5  # s without a request or a beat, after which trajectories wait for the node
_ROLES = ("position", "velocity", "effort", "measured position", "forward", "sideways")
_POSE = ("x", "y", "z", "qx", "qy", "qz", "qw")


def program_message(program: Program) -> Fields:
    """Raises `StackError` for a stack that needs Python in its cycle."""
    stack = program.stack
    with stack.locating_errors():
        for name, task in program.tasks.items():
            if not isinstance(task.quantity, BuiltIn):
                raise StackError(
                    f"'{task.settings.quantity}' is written in Python, which cannot run in the "
                    "real-time loop. Use a built-in quantity, or the node alone.",
                    f"tasks.{name}.quantity",
                )
        if stack.control.solver != "fast_opt":
            raise StackError(
                f"'{stack.control.solver}' is written in Python, which cannot run in the real-time "
                "loop. Use fast_opt, or the node alone.",
                "control.solver",
            )
    control = stack.control
    outputs = [(output.kind, output.joints, output.command) for output in program.outputs]
    robot = [program.robot.bare_fields, stack.robot.drive]
    fixed = encode({"fixed": [*robot, outputs, control.level, control.include_gravity]})
    return {
        "program": program.fields,
        "id": int(_hash(program.text), 16),
        "fixed": _hash(fixed),
        "sensors": sensor_needs(program),
    }


def setup_text(program: Program, states: Collection[str] | None = None) -> str:
    """What a `Host` is made from.

    `states` are the hardware's state interfaces, such as "a1/position". The default is the
    position and the velocity of every joint, and the tasks' sensors.
    """
    robot, message = program.robot, program_message(program)
    names = [*robot.joint_names, *robot.reported_names]
    bases = [output for output in program.outputs if output.kind == "base_twist"]
    on_wheels = {joint for base in bases for joint in base.joints}
    wires = [
        _wire(f"{name}/{role}", role, index)
        for index, name in enumerate(names)
        for role in _ROLES[:2]
        if name not in on_wheels and (states is None or f"{name}/{role}" in states)
    ]
    read = {names[wire["joint"]] for wire in wires if wire["role"] == 0} | on_wheels
    with program.stack.locating_errors():
        if unread := [name for name in robot.joint_names if name not in read]:
            raise StackError(
                f"the hardware has no position state for {', '.join(unread)}. Add the joints to "
                "its <ros2_control> element, or list only the others here.",
                "robot.joints",
            )
        commands = [wire for output in program.outputs for wire in _commands(output, names, robot)]
        sensors = sensor_wires(program, states)
    wiring = {
        "states": wires,
        "commands": commands,
        "sensors": sensors,
        "speed_scaling": _speed_scaling(states or ()),
        "bases": [
            {"joints": list(map(names.index, base.joints)), "odometry_topic": base.odometry_topic}
            for base in bases
        ],
        "references": [
            _references(task)
            for task in program.tasks.values()
            if isinstance(task.target, InputTarget)
        ],
    }
    # A joint that only the node hears of may be anywhere, so then the node has to start it.
    autostart = program.stack.autostart and read.issuperset(program.relevant_joints)
    # Nor is a tool to set off with a wanted wrench while nobody could stop it.
    autostart &= not any(
        task.compliance and any(task.compliance.settings.wrench) for task in program.tasks.values()
    )
    timeouts = {
        "node_timeout": NODE_TIMEOUT,
        "pressing_timeout": max(NODE_TIMEOUT, program.stack.node.watchdog_timeout),
    }
    return encode(message | {"wiring": wiring, "autostart": autostart} | timeouts)


def state_interfaces(urdf: str) -> set[str]:
    """Those that a URDF's <ros2_control> elements offer."""
    return {
        f"{joint.get('name')}/{state.get('name')}"
        for joint in parse_xml(urdf, "robot_description").findall("ros2_control/*")
        for state in joint.findall("state_interface")
    }


def _speed_scaling(states: Collection[str]) -> str | None:
    """Universal Robots' name, which other drivers follow. Of several, none is known to be ours."""
    found = [name for name in states if name.endswith("speed_scaling/speed_scaling_factor")]
    return found[0] if len(found) == 1 else None


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]  # exact as a double


def _wire(name: str, role: str, joint: int) -> Fields:
    return {"name": name, "role": _ROLES.index(role), "joint": joint}


def _commands(output: Output, names: list[str], robot: Robot) -> Iterator[Fields]:
    """The loop needs no trajectory controller, and writes that kind's positions itself."""
    joints = [names.index(name) for name in output.joints]
    if output.kind == "base_twist":
        *path, _ = filter(None, output.topic.split("/"))
        if not path:
            raise StackError(
                "must name the base's controller, whose reference interfaces are claimed. "
                "Give a topic such as base_controller/reference.",
                f"outputs.{output.name}.topic",
            )
        axes = {"linear/x": "forward", "linear/y": "sideways", "angular/z": "velocity"}
        if robot.drive and robot.drive.y in joints:  # as diff_drive_controller names them
            axes, joints = {"linear": "forward", "angular": "velocity"}, joints[::2]
        for (axis, role), joint in zip(axes.items(), joints, strict=True):
            yield _wire(f"{path[-1]}/{axis}/velocity", role, joint)
        return
    for name, joint in zip(output.joints, joints, strict=True):
        if output.kind == "lbr_torque":
            yield _wire(f"{name}/position", "measured position", joint)
        yield _wire(f"{name}/{output.command}", output.command, joint)


def _references(task: Task) -> Fields:
    """Named as a joint's interfaces are, so that a forward controller can write them."""
    space, labels = task.quantity.space, task.quantity.labels
    rows = labels if len(labels) == space.value_size else ["nearest"]
    values, rates = (_POSE, AXES) if isinstance(space, Poses) else (rows, rows)

    def wires(rows: Collection[str], kind: str) -> list[Fields]:
        return [{"name": f"{task.name}/{row}/{kind}".replace(" ", "_")} for row in rows]

    return {
        "task": task.name,
        "values": wires(values, "position"),
        "rates": wires(rates, "velocity"),
    }


def main() -> int:
    urdf = sys.stdin.buffer.read().decode(errors="replace").strip()
    warnings.simplefilter("ignore", StackWarning)
    try:
        stack = load_stack(sys.argv[1])
        controller = Controller(
            stack, None if stack.robot.description or not urdf else Description(urdf)
        )
        states = state_interfaces(urdf) if urdf else None
        setup = setup_text(controller.program, states)
    except EsnsError as error:
        print(error, file=sys.stderr)
        return 2
    unlisted = () if states is None else unlisted_sensors(controller.program, states)
    for warning in (*controller.warnings, *unlisted):
        print(warning, file=sys.stderr)
    print(setup)
    return 0


if __name__ == "__main__":
    sys.exit(main())
