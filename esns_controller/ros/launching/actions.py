"""The launch arguments and processes that the launch files have in common."""

import shlex
import shutil
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml
from ament_index_python import PackageNotFoundError, get_package_prefix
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
from esns_controller.ros.launching import patient_spawner, stacks
from esns_controller.ros.launching.simulation import Simulation

PACKAGE = "esns_controller"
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
        self.stack = stacks.read_stack(
            *(self.arguments[name] for name in ("stack", "level", "command", "rate"))
        )
        self._active: set[str] = set()  # controllers
        self.folder = Path(tempfile.mkdtemp(prefix="esns_", dir=launch_config.log_dir))

    def is_on(self, switch: str) -> bool:
        return self.arguments[switch] == "true"

    def write(self, name: str, tree: dict[str, Any]) -> str:
        """Writes a parameter file beside the launch's log, and returns its path."""
        (self.folder / name).write_text(yaml.safe_dump(tree, sort_keys=False))
        return str(self.folder / name)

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
        file = self.folder / "stack.yaml"
        file.write_text(text)
        executables = ["esns_node", *(["esns_watchdog"] if watched else [])]
        return [
            LogInfo(msg=f"The generated parameter files are in {self.folder}"),
            *(self.node(PACKAGE, name, parameters=[str(file)]) for name in executables),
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
        (self.folder / "robot.urdf").write_text(simulation.urdf)
        description = ParameterValue(simulation.urdf, value_type=str)
        # As a group: the first state starts the node, whose first command must find a receiver.
        options = ["--activate-as-group", "--param-file", controllers_file]
        options += ["--controller-manager-timeout", _SPAWNER_PATIENCE]
        options += ["--switch-timeout", _SPAWNER_PATIENCE]
        return [
            *self.controller(simulation.stack, use_sim_time),
            self.node(
                "robot_state_publisher",
                "robot_state_publisher",
                parameters=[{"robot_description": description, "use_sim_time": use_sim_time}],
            ),
            self.once_active(simulation.to_spawn[0], []),
            self.node("controller_manager", "spawner", arguments=[*simulation.to_spawn, *options]),
            *self.rviz(simulation.root_frame, use_sim_time),
        ]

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
