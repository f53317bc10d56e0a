"""Descriptions that were not written for this package, in Gazebo's physics."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pinocchio as pin
import pytest
import yaml
from support.in_gazebo import COMMANDS, Run, launched, needs_gazebo
from support.robots import PANDA, UR5, example_robot

pytestmark = needs_gazebo
LINK = """<link name="{}"><inertial><origin xyz="0.1 0 0"/><mass value="1"/>
  <inertia ixx="0.01" iyy="0.01" izz="0.01" ixy="0" ixz="0" iyz="0"/></inertial></link>"""
JOINT = """<joint name="{1}" type="continuous"><parent link="{0}_link"/><child link="{1}_link"/>
  <origin xyz="0.2 0 0.3" rpy="0.3 0 0"/><axis xyz="0 1 0"/>{2}</joint>"""
LIMIT = '<limit effort="50" velocity="5"/>'
# A massless link, limits of 0, and a mimic of a mimic, with offsets.
ODD = "".join(
    [
        '<robot name="odd"><link name="foot_link"/><link name="swivel_link"/>',
        *(LINK.format(f"{name}_link") for name in ("drive", "second", "third")),
        JOINT.format("foot", "swivel", '<limit effort="0" velocity="0"/>'),
        JOINT.format("swivel", "drive", LIMIT),
        JOINT.format(
            "drive", "second", LIMIT + '<mimic joint="drive" multiplier="-1" offset="0.4"/>'
        ),
        JOINT.format(
            "second", "third", LIMIT + '<mimic joint="second" multiplier="0.5" offset="0.1"/>'
        ),
        "</robot>",
    ]
)


def joint_stack(folder, description, start, **robot):
    robot |= {"description": str(description), "initial_position": start}
    task = {"priority": 1, "quantity": "joints", "target": {"source": "input"}}
    stack = {"robot": robot, "control": {"rate": 500}, "tasks": {"arm": task}}
    (folder / "stack.yaml").write_text(yaml.safe_dump({"/**": {"ros__parameters": stack}}))
    return folder / "stack.yaml"


def move(simulation, goal):
    run = Run(simulation, 2.0, [(0.1, "set_target", "arm", goal)])
    assert run.stopped_by is None
    assert run.q[-1] == pytest.approx(goal, abs=1e-3)
    return run


def assert_meshes_are_found(simulation, run):
    files = [mesh.get("filename") for mesh in ElementTree.fromstring(simulation.urdf).iter("mesh")]
    assert files and all(Path(file.removeprefix("file://")).is_file() for file in files)
    assert "mesh" not in run.log.lower(), run.log


@pytest.mark.parametrize("command", COMMANDS)
def test_the_panda_keeps_its_limits_and_its_second_finger_follows(tmp_path, command):
    start = [0.0, -0.3, 0.0, -2.0, 0.0, 1.8, 0.8, 0.0]
    simulation = launched(joint_stack(tmp_path, example_robot(PANDA), start), command)
    run = move(simulation, [1.2, 0.2, -0.4, -1.5, 0.6, 1.2, 0.0, 0.035])
    assert run.speeds.max() < 1.01
    assert run.accelerations[:7].max() < 1.1
    # Under effort the finger is lighter than in the model, and the launch says so.
    assert run.accelerations[7] < 1.1 or (command == "effort" and "mimic" in simulation.notes[-1])
    assert run.positions["panda_finger_joint2"] == pytest.approx(run.q[:, -1], abs=1e-3)
    assert_meshes_are_found(simulation, run)


def test_the_ur5_turns_from_its_zero_posture_which_lies_in_the_floor(tmp_path):
    simulation = launched(joint_stack(tmp_path, example_robot(UR5), [0.0] * 6), "position")
    run = move(simulation, [1.0, 0.0, 0.0, 0.3, 0.3, 0.3])
    assert run.accelerations.max() < 1.1
    assert_meshes_are_found(simulation, run)


@pytest.mark.filterwarnings("ignore::esns_controller.errors.StackWarning")
def test_an_odd_robots_tip_goes_where_its_own_description_says(tmp_path):
    def tip(urdf, angles):
        model = pin.buildModelFromXML(urdf.replace("continuous", "revolute"))
        q, data = np.array([angles[name] for name in model.names[1:]]), model.createData()
        pin.forwardKinematics(model, data, q)
        return data.oMi[-1].homogeneous

    (tmp_path / "odd.urdf").write_text(ODD)
    stack = joint_stack(tmp_path, tmp_path / "odd.urdf", [0.0, 0.2], limits={"velocity": 1.0})
    simulation = launched(stack, "velocity")
    run = move(simulation, [-0.3, -0.5])
    measured = {name: positions[-1] for name, positions in run.positions.items()}
    meant = {"swivel": -0.3, "drive": -0.5, "second": 0.9, "third": 0.55}
    assert tip(simulation.urdf, measured) == pytest.approx(tip(ODD, meant), abs=2e-3)
