"""The launch files whose robot cannot be here, run by `ros2 launch` with stand-in programs.

A stand-in only records its arguments. That shows what would be started, not that it would work.
"""

import itertools
import os
import shutil
import signal
import subprocess
import time
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml

pytest.importorskip("launch_pytest", reason="needs ROS 2's launch system")

from support.launched import PATIENCE, isolate, needs, share

from esns_controller.config import load_stack, stack_from_parameters

pytestmark = needs("ros2launch")
PROGRAMS = {
    "controller_manager": ["ros2_control_node", "spawner"],
    "esns_controller": ["esns_node", "esns_watchdog"],
    "robot_state_publisher": ["robot_state_publisher"],
    "ros_gz_bridge": ["parameter_bridge"],
    "ros_gz_sim": ["create"],
    "rviz2": ["rviz2"],
    "tf2_ros": ["static_transform_publisher"],
}
GAZEBO = """from launch import LaunchDescription
from launch.actions import ExecuteProcess
from launch.substitutions import LaunchConfiguration
def generate_launch_description():
    return LaunchDescription([ExecuteProcess(cmd=["{}", LaunchConfiguration("gz_args")])])
"""
# What the two drivers' launch files have in common. The LBR stack's list of controllers is closed.
DRIVER = """from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument as Argument
from launch.substitutions import LaunchConfiguration as Value
from launch_ros.actions import Node
def generate_launch_description():
    arguments = [Value("{}"), Value("{}")]
    return LaunchDescription([
        Argument("ctrl", default_value="other", choices=["other"]),
        Argument("ctrl_cfg_pkg", default_value="lbr_bringup"),
        Argument("ctrl_cfg", default_value="controllers.yaml"),
        Node(package="controller_manager", executable="spawner", arguments=arguments,
             namespace=Value("namespace")),
    ])
"""
PLUGINS = "controller_interface__pluginlib__plugin"


class StandIns:
    def __init__(self, folder):
        self.prefix, self.calls = folder / "prefix", folder / "calls"
        self.calls.mkdir()
        index = self.prefix / "share" / "ament_index" / "resource_index" / "packages"
        index.mkdir(parents=True)
        for package, programs in PROGRAMS.items():
            (index / package).touch()
            for program in programs:
                self.add(package, program, "exit 0" if program == "spawner" else "exec sleep 100")
        gazebo = self.prefix / "share" / "ros_gz_sim" / "launch" / "gz_sim.launch.py"
        gazebo.parent.mkdir(parents=True)
        gazebo.write_text(GAZEBO.format(self.add("ros_gz_sim", "gz", "exec sleep 100")))

    def add(self, package, program, ending):
        path = self.prefix / "lib" / package / program
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f'#!/bin/sh\necho "$@" >> "{self.calls / program}"\n{ending}\n')
        path.chmod(0o755)
        return path

    def add_driver(self, package):
        """And an entry for our plugin."""
        index, folder = self.prefix / "share/ament_index/resource_index", self.prefix / "share"
        is_lbr = package == "lbr_bringup"
        names = ("ctrl", "ctrl_cfg") if is_lbr else ("robot_controller", "controllers_file")
        launch_file = folder / package / "launch" / f"{'mock' if is_lbr else 'iiwa'}.launch.py"
        for path, text in {
            index / "packages" / package: "",
            index / PLUGINS / "esns_controller": "",
            folder / package / "controllers.yaml": "{}",
            launch_file: DRIVER.format(*names),
        }.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)

    def launch(self, file, *arguments, until=()):
        """Runs until those programs have started or, without any, until the launch ends."""
        prefixes = os.pathsep.join([str(self.prefix), os.environ["AMENT_PREFIX_PATH"]])
        command = ["ros2", "launch", share() / "launch" / file, *arguments]
        with subprocess.Popen(
            command,
            env={**os.environ, "AMENT_PREFIX_PATH": prefixes},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        ) as launch:
            deadline = time.monotonic() + PATIENCE
            while launch.poll() is None and time.monotonic() < deadline:
                if until and set(until) <= self.started:
                    break
                time.sleep(0.1)
            ended = launch.poll() is not None
            if not ended:  # not SIGINT, which launch can fail to pass to a process that is starting
                os.killpg(launch.pid, signal.SIGKILL)
            output = launch.communicate(timeout=PATIENCE)[0]
        assert set(until) <= self.started if until else ended, output
        return output

    @property
    def started(self):
        return {path.name for path in self.calls.iterdir() if path.stat().st_size}

    def arguments(self, program):
        return (self.calls / program).read_text().split()

    def parameters(self, program):
        values = {}
        for option, file in itertools.pairwise(self.arguments(program)):
            if option == "--params-file":
                (block,) = yaml.full_load(Path(file).read_text()).values()
                values |= block["ros__parameters"]
        return values

    @property
    def nodes_stack(self):
        return stack_from_parameters(self.parameters("esns_node"))


@pytest.fixture
def stand_ins(monkeypatch, tmp_path):
    isolate(monkeypatch, tmp_path)
    return StandIns(tmp_path)


@pytest.mark.parametrize(
    ("stack", "arguments", "command"),
    [
        ("iiwa_teleop", ["level:=torque"], "effort"),
        ("dual_arm_teleop", ["level:=acceleration", "command:=velocity"], "velocity"),
    ],
)
def test_gazebo_gets_the_robot_and_everything_runs_on_its_clock(
    stand_ins, stack, arguments, command
):
    expected = {"gz", "create", "parameter_bridge", "spawner", "robot_state_publisher", "rviz2"}
    expected |= {"esns_node", "esns_watchdog"}
    options = [f"stack:={stack}", "namespace:=cell", "gui:=false", "rviz:=true", *arguments]
    stand_ins.launch("gazebo.launch.py", *options, until=expected)
    assert stand_ins.started == expected  # and no second controller manager
    *options, world = stand_ins.arguments("gz")
    assert options == ["-r", "-s"]
    assert ElementTree.parse(world).find("world") is not None
    for program in expected - {"gz"}:
        assert "__ns:=/cell" in stand_ins.arguments(program)
    for program in ("esns_node", "esns_watchdog", "robot_state_publisher", "rviz2"):
        assert stand_ins.parameters(program)["use_sim_time"] is True

    urdf = stand_ins.parameters("robot_state_publisher")["robot_description"]
    controllers = ElementTree.fromstring(urdf).findtext("gazebo/plugin/parameters")
    assert {f"forward_{command}_controller", controllers} < set(stand_ins.arguments("spawner"))
    assert f"/**/forward_{command}_controller" in yaml.safe_load(Path(controllers).read_text())
    assert stand_ins.nodes_stack.command == command


@pytest.mark.parametrize(
    ("release", "reason"), [("humble", "needs ROS 2 Jazzy or later"), ("jazzy", "was not built")]
)
def test_in_loop_is_refused_where_there_is_no_plugin(stand_ins, monkeypatch, release, reason):
    monkeypatch.setenv("ROS_DISTRO", release)
    index = Path("share/ament_index/resource_index", PLUGINS, "esns_controller")
    prefixes = os.environ["AMENT_PREFIX_PATH"].split(os.pathsep)
    others = [prefix for prefix in prefixes if not (prefix / index).exists()]
    if not others:
        pytest.skip("the plugin is installed in ROS's own prefix")
    monkeypatch.setenv("AMENT_PREFIX_PATH", os.pathsep.join(others))
    assert reason in stand_ins.launch("mock.launch.py", "in_loop:=true")
    assert not stand_ins.started


@pytest.mark.parametrize(
    ("file", "package", "options"),
    [
        ("lbr.launch.py", "lbr_bringup", ["model:=iiwa7"]),
        ("iiwa_ros2.launch.py", "iiwa_bringup", ["model:=iiwa7", "command:=velocity"]),
    ],
)
def test_a_driver_is_told_to_start_the_plugin(stand_ins, monkeypatch, file, package, options):
    monkeypatch.setenv("ROS_DISTRO", "jazzy")
    stand_ins.add_driver(package)
    stand_ins.launch(file, "in_loop:=true", "mock:=true", *options, until=["esns_node"])
    assert stand_ins.started == {"spawner", "esns_node"}
    controller, controllers = stand_ins.arguments("spawner")[:2]
    tree = yaml.safe_load(Path(controllers).read_text())
    entry = tree["/**/controller_manager"]["ros__parameters"][controller]
    assert entry == {"type": "esns_controller/EsnsController", "params_file": [controllers]}
    stack = load_stack(tree[f"/**/{controller}"]["ros__parameters"]["stack"])
    assert stack.node.in_loop and stand_ins.nodes_stack.node.in_loop
    assert stack.outputs == stand_ins.nodes_stack.outputs


@needs("lbr_bringup")
def test_the_lbr_driver_is_started_for_the_real_arm_and_the_node_after_it(stand_ins):
    stand_ins.launch("lbr.launch.py", "model:=iiwa14", "rate:=200", until=["esns_node"])
    urdf = stand_ins.parameters("robot_state_publisher")["robot_description"]
    hardware = ElementTree.fromstring(urdf).find("ros2_control/hardware")
    assert hardware.findtext("plugin") == "lbr_ros2_control::SystemInterface"
    assert hardware.findtext("param[@name='client_command_mode']") == "position"
    assert "forward_position_controller" in stand_ins.arguments("spawner")
    assert "esns_watchdog" not in stand_ins.started
    assert stand_ins.nodes_stack.control.rate == 200
    assert not stand_ins.nodes_stack.node.require_watchdog


@needs("iiwa_bringup")
def test_iiwa_ros2_is_started_for_effort_commands_without_gravity(stand_ins):
    options = ["model:=iiwa14", "level:=torque", "robot_ip:=127.0.0.1"]
    output = stand_ins.launch("iiwa_ros2.launch.py", *options, until=["esns_node", "esns_watchdog"])
    assert "Waiting for the pendant" in output and "choose TORQUE" in output
    urdf = stand_ins.parameters("robot_state_publisher")["robot_description"]
    system = ElementTree.fromstring(urdf).find("ros2_control")
    assert system.findtext("hardware/plugin") == "iiwa_hardware/IiwaFRIHardwareInterface"
    assert system.findtext("hardware/param[@name='robot_ip']") == "127.0.0.1"
    assert {entry.get("name") for entry in system.iter("command_interface")} == {"effort"}
    assert not stand_ins.nodes_stack.control.include_gravity


@needs("iiwa_bringup")
def test_the_node_is_not_started_when_the_drivers_controller_fails(stand_ins):
    stand_ins.add("controller_manager", "spawner", "exit 1")
    output = stand_ins.launch("iiwa_ros2.launch.py", "model:=iiwa14", "robot_ip:=127.0.0.1")
    assert "forward_position_controller could not be activated" in output
    assert "esns_node" not in stand_ins.started


def test_the_node_alone_gets_the_users_outputs_and_a_path_that_it_can_follow(stand_ins, tmp_path):
    shutil.copytree(share() / "urdf", tmp_path / "my robot")
    text = (share() / "config" / "dual_arm_teleop.yaml").read_text()
    text = text.replace("package://esns_controller/urdf", "my robot")
    (tmp_path / "stack.yaml").write_text(text.replace("base_controller/reference", "cmd_vel"))
    expected = {"esns_node", "esns_watchdog"}
    stand_ins.launch("controller.launch.py", f"stack:={tmp_path}/stack.yaml", until=expected)
    assert stand_ins.started == expected
    stack = stand_ins.nodes_stack
    assert stack.robot.description == str(tmp_path / "my robot" / "dual_arm.urdf.xacro")
    assert stack.outputs["base"].topic == "cmd_vel"
    assert stack.node.require_watchdog


def test_a_wrong_stack_ends_the_launch_with_its_line_before_anything_starts(stand_ins, tmp_path):
    lines = (share() / "config" / "iiwa_teleop.yaml").read_text().splitlines()
    number = lines.index("        frame: tool") + 1
    (tmp_path / "stack.yaml").write_text("\n".join(lines).replace("frame: tool", "frame: tol"))
    output = stand_ins.launch("mock.launch.py", f"stack:={tmp_path}/stack.yaml")
    assert f"stack.yaml:{number}: tasks.hand.frame" in output
    assert "Traceback" not in output
    assert not stand_ins.started


def test_a_missing_program_ends_the_launch_before_anything_starts(stand_ins):
    (stand_ins.prefix / "lib" / "rviz2" / "rviz2").unlink()
    output = stand_ins.launch("mock.launch.py", "rviz:=true")
    assert not stand_ins.started
    assert "Install the ROS package rviz2" in output
