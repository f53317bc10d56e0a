"""The real controller_manager on mock hardware with the plugin, and a user's view of both."""

import json
import os
import signal
import subprocess
import time
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import SubElement

import numpy as np
import pinocchio as pin
import rclpy
import yaml
from ament_index_python import get_package_prefix
from controller_manager_msgs.srv import ListControllers, SwitchController
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, TwistStamped
from rcl_interfaces.srv import SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import JointState
from std_msgs.msg import String

from esns_controller import Controller, load_stack
from esns_controller.config import stack_to_parameters

PLUGIN, PATIENCE = "esns_in_loop", 90.0
_STREAM = QoSProfile(depth=2000, reliability=ReliabilityPolicy.BEST_EFFORT)


def has_plugin():
    try:
        return Path(
            get_package_prefix("esns_controller"), "lib/libesns_controller_plugin.so"
        ).exists()
    except LookupError:
        return False


def forward(joints, interface):
    kind = "forward_command_controller/ForwardCommandController"
    return {"type": kind, "joints": list(joints), "interface_name": interface}


class Manager:
    """Writes the files for one manager in a namespace. `commands` start it."""

    def __init__(
        self,
        folder,
        stack,
        changes=None,
        namespace="cell",
        controllers=None,
        spawn=(PLUGIN,),
        lost=None,
        sensors=None,
    ):
        self.folder, self.namespace = Path(folder, namespace), f"/{namespace}"
        self.folder.mkdir()
        self.controller = Controller(load_stack(stack, {"node.in_loop": True} | (changes or {})))
        self.stack_file = self._write(
            "stack.yaml", {"/**": stack_to_parameters(self.controller.stack)}
        )
        settings = {
            PLUGIN: {"type": "esns_controller/EsnsController", "stack": self.stack_file},
            "joint_state_broadcaster": {"type": "joint_state_broadcaster/JointStateBroadcaster"},
        }
        for name, own in (controllers or {}).items():
            settings[name] = settings.get(name, {}) | own
        manager = {
            "update_rate": round(self.controller.stack.control.rate),
            "enforce_command_limits": False,
        }
        for name, own in settings.items():
            manager[name] = {
                key: own.pop(key) for key in ("type", "fallback_controllers") if key in own
            }
        nodes = {
            f"/**/{name}": own
            for name, own in (settings | {"controller_manager": manager}).items()
            if own
        }
        files = self._write("controllers.yaml", nodes)
        description = self._write(
            "description.yaml", {"/**": {"robot_description": self._urdf(lost, sensors or {})}}
        )
        patiently = [
            "--param-file",
            files,
            "--controller-manager-timeout",
            "90",
            "--service-call-timeout",
            "60",
        ]
        inactive = [
            name
            for name in controllers or ()
            if name not in (*spawn, PLUGIN, "joint_state_broadcaster")
        ]
        self.commands = [
            self.command("robot_state_publisher", "robot_state_publisher", description),
            self.command("controller_manager", "ros2_control_node", files),
        ]
        self.spawners = [
            self.command("controller_manager", "spawner", None, *names, *patiently)
            for names in (
                [*inactive, "--inactive"] if inactive else [],
                ["joint_state_broadcaster", *spawn],
            )
            if names
        ]
        self.node_command = self.command("esns_controller", "esns_node", self.stack_file)

    def command(self, package, executable, parameters, *words):
        program = Path(get_package_prefix(package), "lib", package, executable)
        given = ["--params-file", parameters] if parameters else []
        return [str(program), *words, "--ros-args", "-r", f"__ns:={self.namespace}", *given]

    def _write(self, name, nodes):
        tree = {node: {"ros__parameters": values} for node, values in nodes.items()}
        # ROS would read a bare y as true.
        text = yaml.safe_dump(tree, default_flow_style=False).replace("- y\n", '- "y"\n')
        (self.folder / name).write_text(text)
        return str(self.folder / name)

    def _urdf(self, lost, sensors):
        """Effort does not move a mock, so then it only shows each command as a state.

        `sensors` has further states by joint or sensor. A sensor's can be commanded.
        """
        controller = self.controller
        urdf = ElementTree.fromstring(controller.robot.description.urdf)
        system = SubElement(urdf, "ros2_control", name="mock", type="system")
        hardware = SubElement(system, "hardware")
        SubElement(hardware, "plugin").text = "mock_components/GenericSystem"
        SubElement(hardware, "param", name="mock_sensor_commands").text = "true"
        command = controller.outputs[0].command
        SubElement(hardware, "param", name="calculate_dynamics").text = str(command != "effort")
        for name, position in zip(
            controller.joint_names, controller.initial_position.tolist(), strict=True
        ):
            joint = SubElement(system, "joint", name=name)
            for interface in {command, "position"} if command == "effort" else [command]:
                SubElement(joint, "command_interface", name=interface)
            states = {
                "position": 1e20 if name == lost else position,
                "velocity": 0.0,
                "effort": 0.0,
            }
            _add_states(joint, states | sensors.get(name, {}))
        for name in sensors.keys() - controller.joint_names:
            _add_states(SubElement(system, "sensor", name=name), sensors[name])
        return ElementTree.tostring(urdf, encoding="unicode")


def _add_states(element, states):
    for interface, value in states.items():
        state = SubElement(element, "state_interface", name=interface)
        SubElement(state, "param", name="initial_value").text = str(value)


class User:
    """`states` has the time, positions, velocities and efforts of each `joint_states` heard."""

    def __init__(self, manager):
        self.manager, self._names = manager, manager.controller.joint_names
        self._model = pin.buildModelFromXML(manager.controller.robot.description.urdf)
        self._data, self._context = self._model.createData(), rclpy.Context()
        self._context.init()
        self.node = rclpy.create_node("user", namespace=manager.namespace, context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self.states, self.statuses, self.summary = [], [], "no diagnostics yet"
        self._processes, self._publishers, self._clients = [], {}, {}
        self.subscribe(JointState, "joint_states", self._on_state)
        self.subscribe(String, f"{PLUGIN}/status", self._on_status)
        self.subscribe(DiagnosticArray, "/diagnostics", self._on_diagnostics)

    def close(self):
        for process in reversed(self._processes):
            process.send_signal(signal.SIGCONT), process.send_signal(signal.SIGINT)
            try:
                process.wait(10)
            except subprocess.TimeoutExpired:
                process.kill()
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.shutdown()

    def start(self, command):
        with (self.manager.folder / f"{Path(command[0]).name}.log").open("a") as log:
            environment = os.environ | {"ROS_LOG_DIR": str(self.manager.folder)}
            self._processes.append(
                subprocess.Popen(command, stdout=log, stderr=log, env=environment)
            )
        return self._processes[-1]

    def spawn(self):
        """Returns whether every controller could be."""
        for command in self.manager.spawners:
            spawner = self.start(command)
            self.wait_until(lambda spawner=spawner: spawner.poll() is not None, "the spawner ends")
            if spawner.returncode:
                return False
        self.wait_until(lambda: self.states, "states come")
        return True

    def start_node(self):
        self.summary = "no diagnostics yet"
        node = self.start(self.manager.node_command)
        self.wait_until(lambda: self.summary.startswith("running"), "the node runs")
        return node

    def subscribe(self, kind, topic, callback):
        return self.node.create_subscription(kind, topic, callback, _STREAM)

    def publish(self, topic, message):
        if topic not in self._publishers:
            self._publishers[topic] = self.node.create_publisher(type(message), topic, 1)
        self._publishers[topic].publish(message)

    def call(self, kind, service, **fields):
        if service not in self._clients:
            self._clients[service] = self.node.create_client(kind, service)
        self.wait_until(self._clients[service].service_is_ready, f"{service} is there")
        answer = self._clients[service].call_async(kind.Request(**fields))
        self.wait_until(answer.done, f"{service} answers")
        return answer.result()

    def wait_until(self, condition, what, each=lambda: None):
        """`each` is called fifty times a second."""
        deadline, due = time.monotonic() + PATIENCE, 0.0
        while not condition():
            assert time.monotonic() < deadline, f"timed out until {what}. Node: {self.summary}"
            if time.monotonic() > due:
                due = time.monotonic() + 0.02
                each()
            self._executor.spin_once(timeout_sec=0.01)

    def watch(self, seconds, each=lambda: None):
        end = time.monotonic() + seconds
        self.wait_until(lambda: time.monotonic() > end, "the time has passed", each)

    def wait_until_at_rest(self, seconds=0.3):
        moved_at = [self.states[-1][0]]

        def has_rested():
            if self.speed > 1e-3:
                moved_at[0] = self.states[-1][0]
            return self.states[-1][0] > moved_at[0] + seconds

        self.wait_until(has_rested, "the robot rests")

    def switch(self, activate=(), deactivate=()):
        lists = {"activate_controllers": list(activate), "deactivate_controllers": list(deactivate)}
        assert self.call(
            SwitchController, "controller_manager/switch_controller", strictness=2, **lists
        ).ok

    def controllers(self):
        return {
            c.name: c
            for c in self.call(ListControllers, "controller_manager/list_controllers").controller
        }

    def set_parameter(self, name, value):
        """Returns once the loop runs the changed stack."""
        self.wait_until(lambda: self.statuses, "a status comes")
        old = self.statuses[-1]["id"]
        parameters = [Parameter(name, value=value).to_parameter_msg()]
        (result,) = self.call(
            SetParameters, "esns_controller/set_parameters", parameters=parameters
        ).results
        assert result.successful, result.reason
        self.wait_until(lambda: self.statuses[-1]["id"] != old, "the loop has the change")

    def send_twist(self, linear, task="hand"):
        message = TwistStamped()
        vector = message.twist.linear
        vector.x, vector.y, vector.z = map(float, linear)
        self.publish(f"esns_controller/{task}/twist", message)

    def send_pose(self, pose, task="hand"):
        message = PoseStamped()
        point, turn = message.pose.position, message.pose.orientation
        point.x, point.y, point.z, turn.x, turn.y, turn.z, turn.w = pin.SE3ToXYZQUAT(pose).tolist()
        self.publish(f"esns_controller/{task}/pose", message)

    @property
    def speed(self):
        return np.abs(self.states[-1][2]).max()

    def pose(self, q=None, frame="tool"):
        """By Pinocchio alone."""
        given = dict(zip(self._names, self.states[-1][1] if q is None else q, strict=True))
        pin.framesForwardKinematics(
            self._model, self._data, np.array([given[n] for n in self._model.names[1:]])
        )
        return self._data.oMf[self._model.getFrameId(frame)].copy()

    def _on_state(self, state):
        order = [state.name.index(name) for name in self._names]
        stamp = state.header.stamp.sec + 1e-9 * state.header.stamp.nanosec
        parts = (state.position, state.velocity, state.effort)
        self.states.append((stamp, *(np.take(part, order) for part in parts)))

    def _on_status(self, text):
        if "state" in (status := json.loads(text.data)):
            del status["state"]
            self.statuses.append(status)

    def _on_diagnostics(self, array):
        own = f"{self.manager.namespace[1:]}/esns_controller: controller"
        if array.status and array.status[0].name == own:
            self.summary = array.status[0].message
