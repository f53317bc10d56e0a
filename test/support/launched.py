"""Starts the package's launch files in a launch_pytest test, and watches the robot from outside."""

import os
import time
from pathlib import Path

import numpy as np
import pinocchio as pin
import pytest
import rclpy
import xacro
import yaml
from ament_index_python import get_package_share_path, get_packages_with_prefixes, get_resources
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription, RegisterEventHandler
from launch.event_handlers import OnProcessExit, OnProcessStart
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import JointState

PATIENCE = 60.0  # s


def needs(*packages):
    missing = sorted({"esns_controller", *packages} - set(get_packages_with_prefixes()))
    reason = f"needs a sourced ROS workspace with {', '.join(missing)}"
    return pytest.mark.skipif(bool(missing), reason=reason)


needs_plugin = pytest.mark.skipif(
    "esns_controller" not in get_resources("controller_interface__pluginlib__plugin"),
    reason="needs the plugin, which colcon builds",
)


def share():
    return get_package_share_path("esns_controller")


def isolate(monkeypatch, tmp_path):
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    monkeypatch.setenv("ROS_DOMAIN_ID", str(215 + os.getpid() % 17))
    monkeypatch.setenv("GZ_IP", "127.0.0.1")
    monkeypatch.setenv("GZ_PARTITION", f"esns_{os.getpid()}_{tmp_path.name}")
    monkeypatch.delenv("ROS_STATIC_PEERS", raising=False)
    monkeypatch.setenv("ROS_HOME", str(tmp_path / "ros"))  # all spawners share a lock in there
    monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path / "log"))


def patient_stack(name, folder, **settings):
    """A bundled stack that does not take a busy test machine's pauses for faults."""
    tree = yaml.safe_load((share() / "config" / f"{name}.yaml").read_text())
    stack = tree["/**"]["ros__parameters"]
    stack.update(settings)
    stack.setdefault("control", {})["state_timeout"] = 3.0
    stack["node"] = {"watchdog_timeout": 3.0}
    (folder / "stack.yaml").write_text(yaml.safe_dump(tree))
    return str(folder / "stack.yaml")


class Processes:
    """The processes of a launch, by executable."""

    def __init__(self):
        self.pids, self.commands, self.exit_codes = {}, {}, {}

    def launch(self, file, **arguments):
        include = IncludeLaunchDescription(
            str(share() / "launch" / file), launch_arguments=arguments.items()
        )
        handlers = [OnProcessStart(on_start=self._started), OnProcessExit(on_exit=self._exited)]
        return LaunchDescription([*map(RegisterEventHandler, handlers), include])

    def _started(self, event, _):
        self.pids[Path(event.cmd[0]).name] = event.pid
        self.commands[Path(event.cmd[0]).name] = event.cmd

    def _exited(self, event, _):
        self.exit_codes[Path(event.cmd[0]).name] = event.returncode


class Observer:
    """A user's node. It finds the hand from the published states, with Pinocchio alone."""

    def __init__(self, description, namespace=""):
        urdf = xacro.process_file(str(share() / "urdf" / f"{description}.urdf.xacro")).toxml()
        self._model = pin.buildModelFromXML(urdf)
        self._context = rclpy.Context()
        self._context.init()
        self.node = rclpy.create_node("observer", namespace=namespace, context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self.positions, self.speed, self.summary = {}, np.inf, "no diagnostics yet"
        self.priorities, self.may_stop = 0, False
        self.subscribe(JointState, "joint_states", self._on_state)
        self.subscribe(Odometry, "base_controller/odometry", self._on_odometry)
        self.subscribe(DiagnosticArray, "/diagnostics", self._on_diagnostics, 50)

    def close(self):
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.shutdown()

    def subscribe(self, kind, topic, callback, qos=qos_profile_sensor_data):
        self.node.create_subscription(kind, topic, callback, qos)

    def wait_until(self, condition, what):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert self.may_stop or not self.summary.startswith("stopped"), self.summary
            assert time.monotonic() < deadline, f"timed out until {what}. Node: {self.summary}"
            self._executor.spin_once(timeout_sec=0.05)

    def watch(self, seconds):
        end = time.monotonic() + seconds
        self.wait_until(lambda: time.monotonic() > end, "the time has passed")

    def wait_until_running(self):
        self.wait_until(lambda: self.summary.startswith("running") and self.positions, "it runs")

    def pose(self, frame):
        data, q = self._model.createData(), [self.positions[n] for n in self._model.names[1:]]
        pin.framesForwardKinematics(self._model, data, np.array(q))
        return data.oMf[self._model.getFrameId(frame)].copy()

    def send(self, task, goal):
        message = PoseStamped()
        message.header.frame_id = "world"
        point, turn = message.pose.position, message.pose.orientation
        point.x, point.y, point.z, turn.x, turn.y, turn.z, turn.w = pin.SE3ToXYZQUAT(goal).tolist()
        publisher = self.node.create_publisher(PoseStamped, f"esns_controller/{task}/pose", 1)
        self.wait_until(publisher.get_subscription_count, "the node listens")
        self.node.create_timer(0.2, lambda: publisher.publish(message))

    def wait_until_at(self, frame, goal):
        def is_there():
            error = pin.log6(goal.actInv(self.pose(frame))).vector
            return np.linalg.norm(error) < 1e-3 and self.speed < 0.01

        self.wait_until(is_there, f"{frame} rests within 1 mm and 1 mrad of its goal")

    def _on_state(self, state):
        # The drivers' names for a1 to a7 end in the same two characters.
        names = [
            n if n.startswith(("left", "right", "base")) else n[-2:].lower() for n in state.name
        ]
        self.positions |= dict(zip(names, state.position, strict=True))
        self.speed = np.abs(state.velocity).max()

    def _on_odometry(self, odometry):
        point, turn = odometry.pose.pose.position, odometry.pose.pose.orientation
        yaw = 2 * np.arctan2(turn.z, turn.w)
        self.positions |= {"base_x": point.x, "base_y": point.y, "base_yaw": yaw}

    def _on_diagnostics(self, array):
        if array.status and "esns_controller" in array.status[0].name:
            self.summary, self.priorities = array.status[0].message, len(array.status) - 1


def moved(pose, offset):
    return pin.SE3(pose.rotation, pose.translation + offset)
