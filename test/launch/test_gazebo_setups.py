"""The rates, worlds and controllers that the launch files choose or refuse. Needs no ROS."""

import math
from pathlib import Path
from xml.etree import ElementTree

import pinocchio as pin
import pytest

from esns_controller.errors import StackError
from esns_controller.files import bundled_stacks
from esns_controller.ros.launching import drivers, stacks
from esns_controller.ros.launching.simulation import in_gazebo, on_mock_hardware

WORLD = "<sdf><world><physics><max_step_size>{}</max_step_size></physics></world></sdf>"


def gazebo(stack="iiwa_teleop", world="", **arguments):
    return in_gazebo(stacks.read_stack(stack, **arguments), Path("controllers.yaml"), "/", world)


def in_world(simulation, tag):
    return next(ElementTree.fromstring(simulation.world).iter(tag)).text


@pytest.mark.parametrize("rate", [10, 30, 225, 300, 333, 999, 1000, 1001, 7000, 20000])
def test_the_own_worlds_steps_add_up_to_the_cycle(rate):
    step = int(float(in_world(gazebo(rate=str(rate), in_loop=True), "max_step_size")) * 1e9)
    assert step <= 1_000_000
    # gz_ros2_control's period, and the first step by which it has passed.
    cycle = step * math.ceil(int(1.0 / rate * 1e9) / step)
    assert cycle * 1e-9 == pytest.approx(1 / rate, rel=1e-5)


@pytest.mark.parametrize(
    ("step", "rate", "nearest"), [(0.001, 300, 250), (0.001, 2000, 1000), (0.004, 500, 250)]
)
def test_a_rate_that_the_users_world_cannot_keep_is_refused_with_the_nearest(
    tmp_path, monkeypatch, step, rate, nearest
):
    (tmp_path / "cell.sdf").write_text(WORLD.format(step))
    monkeypatch.setenv("GZ_SIM_RESOURCE_PATH", str(tmp_path))
    with pytest.raises(StackError, match=rf"control\.rate: is {rate}, .* Give rate:={nearest},"):
        gazebo(world="cell.sdf", rate=str(rate))
    assert gazebo(world="cell.sdf", rate=str(nearest)).notes == ()


@pytest.mark.parametrize("text", ["<% ruby %>", WORLD.format("fast"), WORLD.format(0), ""])
def test_a_world_whose_step_cannot_be_read_is_left_to_gazebo_with_a_note(tmp_path, text):
    (tmp_path / "cell.sdf").write_text(text)
    (note,) = gazebo(world=str(tmp_path / "cell.sdf")).notes
    assert "could not be read" in note


@pytest.mark.parametrize(
    ("stack", "level", "rate", "nearest"),
    [
        ("iiwa_teleop", "", "299.6", 300),
        ("iiwa_teleop", "torque", "20", 50),
        ("iiwa_walls", "", "12", 16),  # 3.14 rad/s for a cycle, against 0.2 rad
        ("iiwa_real", "", "10", 11),
    ],
)
def test_a_rate_that_the_node_cannot_work_at_is_refused_with_the_nearest(
    stack, level, rate, nearest
):
    with pytest.raises(StackError, match=rf"control\.rate: is {rate}, .* Give rate:={nearest}\b"):
        gazebo(stack, level=level, rate=rate)
    assert gazebo(stack, level=level, rate=str(nearest)).stack.control.rate == nearest


@pytest.mark.parametrize("stack", bundled_stacks())
def test_the_floor_is_at_zero_unless_the_stack_goes_there(stack):
    simulation = gazebo(stack, rate="100")
    is_lowered = float(in_world(simulation, "pose").split()[2]) < 0
    assert is_lowered == stack.startswith("iiwa_star")
    assert is_lowered == any("floor" in note for note in simulation.notes)


def test_the_plugin_takes_the_place_of_the_forward_controller_and_the_watchdog():
    simulation = gazebo(level="torque", in_loop=True)
    assert simulation.to_spawn == ("esns_in_loop", "joint_state_broadcaster")
    assert not stacks.needs_watchdog(simulation.stack)
    assert drivers.lbr_controller(simulation.stack) == "esns_in_loop"


def test_on_mock_hardware_the_base_is_started_before_the_plugin_that_a_stack_asks_for():
    wishes = {"node.in_loop": True, "node.loop_name": "whole_body"}
    stack = stacks.changed(stacks.read_stack("dual_arm_teleop"), wishes)
    assert on_mock_hardware(stack).to_spawn[:2] == ("base_controller", "whole_body")


def test_gazebos_robot_carries_the_payload():
    payload = {"robot.payload.frame": "a7", "robot.payload.mass": 2.0}
    loaded = stacks.changed(stacks.read_stack("iiwa_teleop"), payload)
    bare, carrying = (
        pin.buildModelFromXML(simulation.urdf)
        for simulation in (gazebo(), in_gazebo(loaded, Path("controllers.yaml"), "/"))
    )
    assert carrying.inertias[7].mass == pytest.approx(bare.inertias[7].mass + 2.0)
