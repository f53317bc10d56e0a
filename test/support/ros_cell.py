"""A robot cell under test: processes in a namespace, and a node that watches and pokes them."""

import itertools
import os
import time
from typing import NamedTuple

import numpy as np
import pinocchio as pin
import pytest
import rclpy
import yaml
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, TwistStamped
from lifecycle_msgs.srv import ChangeState, GetState
from rcl_interfaces.srv import GetParameters, SetParameters, SetParametersAtomically
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter, parameter_value_to_python
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from std_srvs.srv import Trigger
from support.ros_processes import PATIENCE, Process, claim_domain

from esns_controller import Controller
from esns_controller.config import load_stack, stack_to_parameters

NODE, ROBOT = "esns_controller", "esns_sim_robot"
# Far longer than a robot would allow, so that a busy machine causes no fault by itself.
TIMEOUT = 0.6
LENIENT = {"control.state_timeout": TIMEOUT, "node.watchdog_timeout": TIMEOUT}
# s. DDS loses a request until it has matched both ways, and a killed node's service still looks
# ready while its successor's is being matched.
ASKING_AGAIN = 8.0
_numbers = itertools.count()


class Sample(NamedTuple):
    time: float  # when it was sent
    values: np.ndarray


class Cell:
    """`commands` are those of the last output, and `states` the reported positions."""

    def __init__(self, folder, stack, settings, top_key="/**"):
        self.folder, self.namespace = folder, f"/cell_{os.getpid()}_{next(_numbers)}"
        self.model = Controller(load_stack(stack, settings))
        self.joints = self.model.joint_names
        self.file = folder / "stack.yaml"
        self.write_stack(stack_to_parameters(self.model.stack), top_key)
        self._context = rclpy.Context()
        domain = claim_domain()
        os.environ.update({name: v for name, v in domain.items() if name != "ROS_DOMAIN_ID"})
        rclpy.init(
            args=[],
            context=self._context,
            domain_id=int(domain["ROS_DOMAIN_ID"]),
            signal_handler_options=SignalHandlerOptions.NO,
        )
        self.probe = Node("probe", namespace=self.namespace, context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.probe)
        self._processes, self._publishers, self._clients = [], {}, {}
        self.commands, self.states, self.diagnostics = [], [], {}
        self._position = dict.fromkeys(self.joints, np.nan)
        self.listen(JointState, "joint_states", self._on_state)
        self.listen(DiagnosticArray, "/diagnostics", self._on_diagnostics)
        output = self.model.outputs[-1]
        self._gets_commands = output.kind == "forward" and not self.model.stack.node.in_loop
        if output.kind == "forward":
            self.listen(Float64MultiArray, output.topic, self._on_command)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self._processes:
            process.interrupt()
        for process in self._processes:
            process.wait()
        self._executor.shutdown()
        self.probe.destroy_node()
        self._context.shutdown()

    def write_stack(self, parameters, top_key="/**"):
        # Quoted, because ROS reads a bare y as true.
        lines = [f"{top_key}:", "  ros__parameters:"]
        for name, value in parameters.items():
            style = '"' if isinstance(np.ravel(value)[0], str) else None
            text = yaml.safe_dump([value], default_flow_style=True, default_style=style, width=9999)
            lines.append(f'    "{name}": {text.strip()[1:-1]}')
        self.file.write_text("\n".join(lines) + "\n")

    def start(self, program, *options, **parameters):
        """A double underscore in a parameter's name stands for a dot."""
        arguments = ["--params-file", self.file, "-r", f"__ns:={self.namespace}", *options]
        for name, value in parameters.items():
            arguments += ["-p", f"{name.replace('__', '.')}:={value}"]
        self._processes.append(Process(self.folder, program, *arguments))
        return self._processes[-1]

    def listen(self, message_type, topic, callback):
        qos = QoSProfile(depth=2000, reliability=ReliabilityPolicy.RELIABLE)
        return self.probe.create_subscription(message_type, topic, callback, qos)

    def _on_command(self, message, info):
        self.commands.append(Sample(1e-9 * info["source_timestamp"], np.array(message.data)))

    def _on_state(self, message, info):
        if self._position.keys().isdisjoint(message.name):
            return
        self._position.update(zip(message.name, message.position, strict=False))
        position = np.array([self._position[joint] for joint in self.joints])
        self.states.append(Sample(1e-9 * info["source_timestamp"], position))

    def _on_diagnostics(self, message):
        for status in message.status:
            node, _, part = status.name.partition(": ")
            if f"/{node}" == f"{self.namespace}/{NODE}":
                self.diagnostics[part] = status

    def wait_for(self, condition, what, each=None, patience=PATIENCE):
        """`each` is called about 20 times a second."""
        deadline, due = time.monotonic() + patience, 0.0
        while not (result := condition()):
            if time.monotonic() > deadline:
                outputs = "".join(process.output[-2000:] for process in self._processes)
                pytest.fail(f"no {what}. Diagnostics: {self.summary}\n{outputs}")
            if each and time.monotonic() > due:
                due = time.monotonic() + 0.05
                each()
            self._executor.spin_once(timeout_sec=0.01)
        return result

    def watch(self, duration, each=None):
        """For what must not happen. Ends once the robot has reported from that much later."""
        end = time.time() + duration
        silent = lambda: time.time() > end + 0.2 and time.time() - self._last_heard() > 0.2  # noqa: E731
        self.wait_for(lambda: self._last_heard() > end or silent(), "time", each)

    def _last_heard(self):
        return self.states[-1].time if self.states else 0.0

    @property
    def summary(self):
        return self.diagnostics["controller"].message if "controller" in self.diagnostics else ""

    def wait_for_summary(self, text, each=None):
        """Once the node runs, `states` and `commands` are no longer empty either."""
        self.diagnostics.clear()
        self.wait_for(lambda: text in self.summary, f"'{text}' in the diagnostics", each)
        if (summary := self.summary).startswith("running"):
            # DDS matches each topic in its own time, so one may be heard well before another.
            self.wait_for(lambda: self.states, "state")
            self.wait_for(lambda: self.commands or not self._gets_commands, "command")
        return summary

    def wait_for_commands(self, count=1):
        now = time.time()
        self.wait_for(lambda: len(self.commands_since(now)) >= count, "commands")

    def commands_since(self, start):
        return _since(self.commands, start)

    def states_since(self, start):
        return _since(self.states, start)

    def longest_step(self, start, usual):
        """The most that a cycle may count: more than `usual` if the machine held them up."""
        gaps = (
            np.diff([sample.time for sample in samples if sample.time >= start]).max(initial=0)
            for samples in (self.commands, self.states)
        )
        return max(usual, sum(gaps))

    def wait_for_rest(self, within=1e-5, duration=0.15):
        def at_rest():
            if self._last_heard() < start + duration:
                return False
            recent = self.states_since(self._last_heard() - duration)
            return len(recent) > 5 and np.ptp(recent, axis=0).max() <= within

        start = time.time()
        self.wait_for(at_rest, "rest")

    @property
    def q(self):
        return self.wait_for(lambda: self.states, "state")[-1].values

    def pose(self, frame="tool", q=None):
        robot = self.model.robot
        robot.update(self.q if q is None else q, np.zeros(robot.size))
        return robot.frame(frame).pose()

    def publisher(self, message_type, topic, qos=10):
        if topic not in self._publishers:
            publisher = self._publishers[topic] = self.probe.create_publisher(
                message_type, topic, qos
            )
            self.wait_for(publisher.get_subscription_count, f"subscriber to {topic}")
        return self._publishers[topic]

    def send(self, topic, message):
        self.publisher(type(message), f"{NODE}/{topic}").publish(message)

    def send_pose(self, topic, pose, frame=""):
        message = PoseStamped()
        message.header.frame_id = frame
        place, turn = message.pose.position, message.pose.orientation
        numbers = pin.SE3ToXYZQUAT(pose).tolist() if isinstance(pose, pin.SE3) else pose
        place.x, place.y, place.z, turn.x, turn.y, turn.z, turn.w = map(float, numbers)
        self.send(f"{topic}/pose", message)

    def send_twist(self, task, linear, frame="", stamp=0):
        message = TwistStamped()
        message.header.frame_id, message.header.stamp.sec = frame, stamp
        velocity = message.twist.linear
        velocity.x, velocity.y, velocity.z = map(float, linear)
        self.send(f"{task}/twist", message)

    def wait_for_pose(self, goal, frame="tool", within=1e-3, each=None):
        def reached():
            return np.abs(pin.log6(self.pose(frame).actInv(goal)).vector).max() < within / 2

        self.wait_for(reached, "arrival", each)

    def call(self, service_type, name, **fields):
        if name not in self._clients:
            self._clients[name] = self.probe.create_client(service_type, name)
        client = self._clients[name]
        self.wait_for(client.service_is_ready, name)
        futures, start = [], time.monotonic()

        def ask():
            if time.monotonic() - start >= len(futures) * ASKING_AGAIN:
                futures.append(client.call_async(service_type.Request(**fields)))

        def answered():
            return [future for future in futures if future.done()]

        return self.wait_for(answered, f"answer from {name}", ask)[0].result()

    def trigger(self, service):
        return self.call(Trigger, f"{NODE}/{service}")

    def resume(self):
        self.wait_for(lambda: self.trigger("resume").success, "resumption")
        self.wait_for_commands(2)

    def transition(self, label):
        transition = ChangeState.Request().transition
        transition.label = label
        return self.call(ChangeState, f"{NODE}/change_state", transition=transition).success

    @property
    def lifecycle_state(self):
        return self.call(GetState, f"{NODE}/get_state").current_state.label

    def try_set(self, values, node=NODE, atomically=False):
        """The reasons for which values were refused."""
        parameters = [Parameter(n, value=value).to_parameter_msg() for n, value in values.items()]
        if atomically:
            name = f"{node}/set_parameters_atomically"
            results = [self.call(SetParametersAtomically, name, parameters=parameters).result]
        else:
            name = f"{node}/set_parameters"
            results = self.call(SetParameters, name, parameters=parameters).results
        return [result.reason for result in results if not result.successful]

    def set(self, values, **options):
        assert self.try_set(values, **options) == []

    def set_robot(self, **habits):
        self.set({f"sim.{name}": value for name, value in habits.items()}, node=ROBOT)

    def get(self, name):
        values = self.call(GetParameters, f"{NODE}/get_parameters", names=[name]).values
        return parameter_value_to_python(values[0]) if values else None


def shifted(pose, offset):
    return pin.SE3(pose.rotation, pose.translation + offset)


def _since(samples, start):
    recent = itertools.takewhile(lambda sample: sample.time >= start, reversed(samples))
    return np.array([sample.values for sample in recent][::-1])
