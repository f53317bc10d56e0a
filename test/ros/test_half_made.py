"""A slip in one parameter keeps no other from taking effect, and the node says what waits."""

import time

import numpy as np
import pytest
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from support.ros_cell import LENIENT, NODE, Cell, shifted

from esns_controller.config import stack_to_parameters

BALL = {"shape": "sphere", "size": 0.05, "position": [2.0, 0.0, 0.0]}
CLEAR = {"priority": 1, "quantity": "body_distance", "self_collision": False}
CLEAR |= {"limits.position.lower": 0.05} | {f"obstacles.ball.{k}": v for k, v in BALL.items()}
STACK = LENIENT | {"control.rate": 100} | {f"tasks.clear.{k}": v for k, v in CLEAR.items()}
WALL = "tasks.box.limits.position.upper"
SLIPS = {
    "task": ("tasks.bx.limits.velocity", 0.2),
    "obstacle": ("tasks.clear.obstacles.bal.size", 0.2),
    "target": ("tasks.hand.target.source", "circle"),
    "rows": ("tasks.box.limits.velocity", [0.1, 0.1]),
    "range": ("tasks.box.limits.position.lower", [5.0, 5.0, 5.0]),
    "joint limits": ("robot.limits.velocity", [0.1, 0.1]),
    "criterion": ("control.criterion", "manipulability"),
    "unused key": ("tasks.hand.target.duration", 3.0),
}


@pytest.fixture(scope="module")
def cell(tmp_path_factory):
    with Cell(tmp_path_factory.mktemp("slips"), "iiwa_walls", STACK) as cell:
        cell.start("sim_robot")
        cell.node = cell.start("node")
        cell.wait_for_summary("running")
        cell.home, cell.given = cell.pose(), stack_to_parameters(cell.model.stack)
        yield cell


def change(cell, values):
    swaps = cell.node.output.count("changed stack is in use")
    cell.set(values)
    cell.wait_for(lambda: cell.node.output.count("changed stack is in use") > swaps, "swap")


def undo(cell, *names):
    cell.set({name: cell.given.get(name) for name in names})
    cell.wait_for(lambda: cell.summary == "running", "clean diagnostics")


def assert_hand_stops_at(cell, height):
    began = time.time()
    cell.send_pose("hand", shifted(cell.home, [0, 0, 0.1]))
    cell.wait_for(lambda: cell.pose().translation[2] > height - 1e-3, "the wall")
    cell.watch(0.1)
    assert max(cell.pose(q=q).translation[2] for q in cell.states_since(began)) < height + 1e-4
    cell.send_pose("hand", cell.home)
    cell.wait_for_pose(cell.home)


@pytest.mark.parametrize("slip", SLIPS)
def test_a_wall_set_after_a_slip_holds(cell, slip):
    (name, value), height = SLIPS[slip], cell.home.translation[2] + 0.01
    cell.set({name: value})
    cell.wait_for_summary(name)
    change(cell, {WALL: [0.7, 0.35, height]})
    assert_hand_stops_at(cell, height)
    assert name in cell.wait_for_summary("running; ") and WALL not in cell.summary
    assert name in cell.node.output
    undo(cell, name, WALL)


def test_a_loaded_file_full_of_slips_still_brings_its_new_wall(cell):
    height, slips = cell.home.translation[2] + 0.02, dict(list(SLIPS.values())[:-1])
    roof = {"priority": 1, "quantity": "plane_distance", "frame": "tool", "normal": "z"}
    roof = {f"tasks.roof.{k}": v for k, v in (roof | {"limits.position.upper": height}).items()}
    change(cell, cell.given | slips | roof)
    assert_hand_stops_at(cell, height)
    assert cell.wait_for_summary("not in use yet").count("not in use yet") == len(slips)
    undo(cell, *slips, *roof)


def test_the_answer_to_a_mistyped_task_names_the_likely_one(cell):
    name, value = SLIPS["task"]
    request = [Parameter(name, value=value).to_parameter_msg()]
    (result,) = cell.call(SetParameters, f"{NODE}/set_parameters", parameters=request).results
    assert result.successful and "Did you mean 'box'?" in result.reason
    cell.wait_for_summary(name)
    undo(cell, name)


def test_an_atomic_request_waits_whole(cell):
    cell.set({"tasks.box.enabled": False, "tasks.new_box.priority": 1}, atomically=True)
    assert "tasks.box.enabled, tasks.new_box.priority: not in use" in cell.wait_for_summary("box")
    undo(cell, "tasks.box.enabled", "tasks.new_box.priority")


def test_a_stream_of_changes_does_not_hold_them_all_up(cell):
    gains, swaps = iter(np.linspace(5, 6, 10_000)), cell.node.output.count("stack is in use")
    cell.wait_for(
        lambda: cell.node.output.count("stack is in use") > swaps,
        "swap",
        lambda: cell.set({"tasks.posture.gain": float(next(gains))}),
    )


def test_an_old_slip_does_not_keep_the_node_from_starting_again_but_a_new_one_does(cell):
    name, value = SLIPS["task"]
    cell.set({name: value})
    cell.wait_for_summary(name)
    assert cell.transition("deactivate")
    cell.set({"outputs.arm.joints": cell.joints})
    assert not cell.transition("activate")
    cell.wait_for_summary("outputs.arm.topic")
    cell.set({"outputs.arm.joints": None})
    assert cell.transition("activate")
    assert name in cell.wait_for_summary("running")
    undo(cell, name)


def test_what_a_changed_stack_is_warned_of_is_logged_once(cell):
    tilt = {"priority": 1, "quantity": "frame", "frame": "tool", "axes": "rx"}
    change(cell, {f"tasks.tilt.{k}": v for k, v in (tilt | {"limits.position.upper": 10}).items()})
    change(cell, {"tasks.posture.gain": 2.5})
    (line,) = [line for line in cell.node.output.splitlines() if "tasks.tilt.limits" in line]
    assert line.startswith("[WARN]") and "degrees" in line
