"""The launch arguments and processes that the launch files have in common."""

import os
import shlex
import shutil
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml
from ament_index_python import PackageNotFoundError, get_package_prefix, get_resources
from launch.action import Action
from launch.actions import (
    DeclareLaunchArgument,
    LogInfo,
    OpaqueFunction,
    RegisterEventHandler,
    SetLaunchConfiguration,
    Shutdown,
    TimerAction,
)
from launch.event_handlers import OnProcessExit
from launch.launch_context import LaunchContext
from launch.logging import launch_config
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from esns_controller.config import Stack, stack_to_parameters
from esns_controller.errors import EsnsError
from esns_controller.files import share_directory
from esns_controller.ros.launching import controllers, patient_spawner, stacks
from esns_controller.ros.launching.hardware import Simulation
from esns_controller.whole_file import write_text

PACKAGE = "esns_controller"
CONTROLLERS_FILE, _STACK_FILE = "controllers.yaml", "stack.yaml"
_SPAWNER_PATIENCE = "120"  # s; Gazebo's first start is slow
_REMINDER = 10.0  # s


def common_arguments(stack: str | None, namespace: str = "", rate: str = "") -> list[Action]:
    """Without a default `stack`, the user has to give one."""
    return [
        argument("stack", stack, "A stack file, or the name of a bundled stack."),
        argument("level", "", "velocity, acceleration or torque. Empty: the stack's."),
        argument("command", "", "position, velocity or effort. Empty: the stack's."),
        argument("rate", rate, "Cycles a second. Empty: the stack's."),
        argument("namespace", namespace, "The namespace of every node."),
        switch("in_loop", False, "Run the stack inside the controller manager's loop."),
        switch("rviz", False, "Show the robot and the controller's markers in RViz."),
    ]


def argument(name: str, default: str | None, description: str, **options: Any) -> Action:
    return DeclareLaunchArgument(name, default_value=default, description=description, **options)


def switch(name: str, default: bool, description: str) -> Action:
    return argument(name, str(default).lower(), description, choices=["true", "false"])


class Session:
    """One run of a launch file: its arguments, its stack, and a folder for generated files."""

    def __init__(self, context: LaunchContext) -> None:
        # A copy, because an included launch file overwrites arguments that have the same name.
        self.arguments: dict[str, str] = dict(context.launch_configurations)
        self.namespace = "/" + self.arguments["namespace"].strip("/")
        stack, level, command, rate = (
            self.arguments[name] for name in ("stack", "level", "command", "rate")
        )
        self.stack = stacks.read_stack(stack, level, command, rate, self.is_on("in_loop"))
        if self.stack.node.in_loop and self.arguments.get("load_plugin") != "false":
            _require_plugin()
        self._active: set[str] = set()  # controllers
        self.folder = Path(tempfile.mkdtemp(prefix="esns_", dir=launch_config.log_dir))

    def is_on(self, switch: str) -> bool:
        return self.arguments[switch] == "true"

    def write(self, name: str, tree: dict[str, Any]) -> str:
        """Writes a parameter file beside the launch's log, and returns its path."""
        return self.write_text(name, yaml.safe_dump(tree, sort_keys=False))

    def write_text(self, name: str, text: str) -> str:
        write_text(self.folder / name, text)
        return str(self.folder / name)

    def write_controllers(self, tree: controllers.Tree) -> str:
        """`write`, for the controller manager's file. It gains the plugin if that is to run."""
        if self.stack.node.in_loop:
            files = (str(self.folder / name) for name in (_STACK_FILE, CONTROLLERS_FILE))
            tree = controllers.merged(tree, controllers.plugin(self.stack.node.loop_name, *files))
        return self.write(CONTROLLERS_FILE, tree)

    def node(self, package: str, executable: str, **options: Any) -> Node:
        _require(package, executable)
        options.setdefault("output", "screen")
        return Node(package=package, executable=executable, namespace=self.namespace, **options)

    def controller(self, stack: Stack, use_sim_time: bool = False) -> list[Action]:
        """The node and, where it is needed, its watchdog. Raises if the stack is wrong."""
        stacks.check(stack)
        if watched := stacks.needs_watchdog(stack):
            stack = stacks.changed(stack, {"node.require_watchdog": True})
        values = {**stack_to_parameters(stack), "use_sim_time": use_sim_time}
        # Quoted, because ROS reads a bare `y` as true and a bare `1e3` as a number.
        text = yaml.dump({"/**": {"ros__parameters": values}}, Dumper=_Quoting, sort_keys=False)
        file = self.write_text(_STACK_FILE, text)
        executables = ["esns_node", *(["esns_watchdog"] if watched else [])]
        return [
            LogInfo(msg=f"The generated parameter files are in {self.folder}"),
            *(self.node(PACKAGE, name, parameters=[file]) for name in executables),
        ]

    def rviz(self, fixed_frame: str, use_sim_time: bool = False) -> list[Action]:
        if not self.is_on("rviz"):
            return []
        layout = share_directory() / "config" / "rviz" / "esns.rviz"
        options = ["--display-config", str(layout), "--fixed-frame", fixed_frame]
        clock = [{"use_sim_time": use_sim_time}]
        return [self.node("rviz2", "rviz2", arguments=options, parameters=clock, output="log")]

    def simulated_robot(
        self, simulation: Simulation, controllers_file: str, use_sim_time: bool = False
    ) -> list[Action]:
        """Everything but the controller manager, which Gazebo brings itself."""
        self.write_text("robot.urdf", simulation.urdf)
        description = ParameterValue(simulation.urdf, value_type=str)
        # As a group: the first state starts the node, whose first command must find a receiver.
        options = ["--activate-as-group"]
        to_spawn = list(simulation.to_spawn)
        if simulation.stack.node.in_loop:  # one by one, so that its first motion is published
            options, to_spawn = [], [to_spawn[-1], *to_spawn[:-1]]
        return [
            *(LogInfo(msg=note) for note in simulation.notes),
            *self.controller(simulation.stack, use_sim_time),
            self.node(
                "robot_state_publisher",
                "robot_state_publisher",
                parameters=[{"robot_description": description, "use_sim_time": use_sim_time}],
            ),
            self.once_active(simulation.to_spawn[-2], []),
            self.spawner(to_spawn, controllers_file, *options),
            *self.rviz(simulation.root_frame, use_sim_time),
        ]

    def spawner(self, names: Sequence[str], controllers_file: str, *options: str) -> Node:
        arguments = [*names, *options, "--param-file", controllers_file]
        arguments += ["--controller-manager-timeout", _SPAWNER_PATIENCE]
        arguments += ["--switch-timeout", _SPAWNER_PATIENCE]
        if self.stack.node.in_loop:  # it compiles its stack while it is configured
            arguments += ["--service-call-timeout", _SPAWNER_PATIENCE]
        return self.node("controller_manager", "spawner", arguments=arguments)

    def once_active(self, controller: str, actions: Sequence[Action]) -> Action:
        """Starts `actions` when the controller's spawner succeeds; ends the launch if it fails."""

        def on_exit(event: Any, context: LaunchContext) -> list[Action]:
            if context.is_shutdown or not _spawns(event, controller, self.namespace):
                return []
            if event.returncode == 0:
                self._active.add(controller)
                return list(actions)
            reason = f"{controller} could not be activated. The spawner's message above says why."
            return [LogInfo(msg=reason), Shutdown(reason=reason)]

        return RegisterEventHandler(OnProcessExit(on_exit=on_exit))

    def patiently(self, controller: str, waiting: str) -> list[Action]:
        """Has an included file's spawners wait for the robot, and says `waiting` meanwhile.

        Such a file takes no options for its spawners, so they get them through a launch prefix.
        """
        if self.arguments.get("launch-prefix"):
            hurry = "With your launch prefix the spawners give up after 5 s: start the robot first."
            return [LogInfo(msg=hurry)]
        manager = f"{self.namespace.rstrip('/')}/controller_manager"
        prefix = [sys.executable, patient_spawner.__file__, self.folder / "spawner.lock", manager]

        def remind(context: LaunchContext) -> list[Action]:
            if context.is_shutdown or controller in self._active:
                return []
            again = TimerAction(period=_REMINDER, actions=[OpaqueFunction(function=remind)])
            return [LogInfo(msg=waiting), again]

        return [
            SetLaunchConfiguration("launch-prefix", shlex.join(map(str, prefix))),
            SetLaunchConfiguration("launch-prefix-filter", "spawner$"),
            OpaqueFunction(function=remind),
        ]


def _require(package: str, executable: str) -> None:
    """Launch itself looks only when a program's turn comes, and then orphans the earlier ones."""
    try:
        found = shutil.which(executable, path=Path(get_package_prefix(package), "lib", package))
    except PackageNotFoundError:
        found = None
    if not found:
        raise EsnsError(
            f"this needs {executable}, which was not found. Install the ROS package {package}, "
            "and source its workspace."
        )


def _require_plugin() -> None:
    if (release := os.environ.get("ROS_DISTRO", "")) in ("humble", "iron"):
        reason, remedy = f"which needs ROS 2 Jazzy or later, and this is {release}", "Leave"
    elif PACKAGE not in get_resources("controller_interface__pluginlib__plugin"):
        reason = "which was not built (pip leaves it out)"
        remedy = "Build the package with colcon where ros2_control is installed, or leave"
    else:
        return
    raise EsnsError(
        f"in_loop needs the plugin {controllers.PLUGIN_TYPE}, {reason}. {remedy} out "
        "in_loop:=true and the stack's node.in_loop, to run the node alone."
    )


def _spawns(event: Any, controller: str, namespace: str) -> bool:
    """Whether the process was the spawner of this controller, and not another robot's."""
    if controller not in event.cmd or not any(word.endswith("/spawner") for word in event.cmd):
        return False
    managers = [word for word in event.cmd if word.endswith("/controller_manager")]
    namespaces = [word.removeprefix("__ns:=") for word in event.cmd if word.startswith("__ns:=")]
    found = managers[0].removesuffix("controller_manager") if managers else "".join(namespaces[-1:])
    return found.strip("/") == namespace.strip("/")


class _Quoting(yaml.SafeDumper):
    def represent_str(self, data: str) -> yaml.ScalarNode:
        return self.represent_scalar("tag:yaml.org,2002:str", data, style='"')


_Quoting.add_representer(str, _Quoting.represent_str)
