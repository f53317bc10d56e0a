"""The client against the node over DDS, alone and beside a loop. The cell watches the robot."""

import os
import re
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from std_msgs.msg import Bool, Float64
from support.client_cell import client_cell
from support.ros_cell import LENIENT, NODE
from support.ros_processes import PATIENCE, claim_domain

from esns_controller import ControllerError, TargetError
from esns_controller.ros.client import Client

FLOOR = {"priority": 1, "quantity": "frame", "frame": "tool", "axes": "z"}
FLOOR |= {"limits.position.lower": 0.4}
WRIST = {"priority": 2, "quantity": "joints", "joints": ["a7"], "target.source": "input"}
STACK = LENIENT | {"control.rate": 100, "tasks.hand.priority": 2, "tasks.posture.priority": 3}
STACK |= {"tasks.hand.axes": "x y z", "node.speed_scaling_topic": "pendant"}
for name, task in {"floor": FLOOR, "wrist": WRIST}.items():
    STACK |= {f"tasks.{name}.{key}": value for key, value in task.items()}


@pytest.fixture(scope="module", params=["alone", "beside a loop"])
def started(request, tmp_path_factory):
    stack = STACK | {"node.in_loop": request.param != "alone"}
    with client_cell(tmp_path_factory.mktemp("client"), stack) as cell:
        yield cell


@pytest.fixture
def cell(started):
    started.client.resume()
    return started


def measured(cell):
    joints = cell.client.joints()
    return cell.pose(q=np.array([joints[name] for name in cell.joints])).translation


def test_moves_are_chained_without_sleeping(cell):
    for goal in ([0.5, 0.1, 0.5], [0.5, 0.1, 0.5], [0.45, 0.0, 0.45]):
        cell.client.move("hand", goal)
        assert np.linalg.norm(measured(cell) - goal) < 1e-3
    assert cell.client.pose("hand")[:3] == pytest.approx(goal, abs=1e-3)
    cell.client.move("wrist", {"a7": 0.3})
    assert cell.client.joints()["a7"] == pytest.approx(0.3, abs=1e-3)


def test_every_target_is_answered_with_false(cell):
    cell.client.move("hand", [0.45, 0.0, 0.45])
    heard = []
    listening = cell.listen(Bool, f"{NODE}/hand/reached", lambda m: heard.append(m.data))
    cell.wait_for(lambda: heard and heard[-1], "arrival")
    heard.clear()
    cell.client.send("hand", [0.45, 0.0, 0.45])
    cell.wait_for(lambda: False in heard and heard[-1], "false, and then true")
    cell.probe.destroy_subscription(listening)


def test_a_blocked_move_raises_with_the_reason_and_a_setting_frees_it(cell):
    with pytest.raises(ControllerError, match="blocked by floor z lower position limit") as raised:
        cell.client.move("hand", [0.45, 0.0, 0.37])
    assert raised.value.blocked
    cell.client.set({"tasks.floor.limits.position.lower": 0.3})
    cell.client.move("hand", [0.45, 0.0, 0.37])
    assert measured(cell)[2] < 0.371


def test_refusals_raise_with_the_nodes_words(cell):
    client = cell.client
    with pytest.raises(ControllerError, match=r"refused ~/hand/pose: .*nowhere"):
        client.move("hand", [0.5, 0, 0.5], [0, 0, 0, 1], "nowhere")
    with pytest.raises(ControllerError, match="degrees"):
        for _ in range(400):
            client.send("wrist", [170.0])
            time.sleep(0.1)
    with pytest.raises(ControllerError, match="Did you mean 'hand'"):
        client.move("hnad", [0.5, 0, 0.5])
    with pytest.raises(TargetError, match="3 numbers"):
        client.move("hand", [0.5, 0])
    with pytest.raises(ControllerError, match=r"tasks\.hand\.gain: is -1"):
        client.set({"tasks.hand.gain": -1})
    with pytest.raises(ControllerError, match=r"tasks\.hnad"):
        client.set({"tasks.hnad.gain": 5})
    client.stop()
    with pytest.raises(ControllerError, match="stop"):
        client.move("hand", [0.5, 0, 0.5])


def test_the_override_and_a_pendant_pause_without_a_fault(cell):
    client, pendant = cell.client, cell.publisher(Float64, "pendant")
    client.set_speed_override(0)
    start = measured(cell)
    with pytest.raises(ControllerError, match="not arrived in 1 s: slowed by the speed override"):
        client.move("hand", [0.5, -0.1, 0.5], timeout=1)
    pendant.publish(Float64(data=0.0))
    cell.wait_for(lambda: client.status().values["speed scaling"] == "0", "the pendant")
    client.set_speed_override(1)
    cell.send("speed_override", Float64(data=50.0))
    cell.wait_for_summary("refused ~/speed_override")
    assert np.linalg.norm(measured(cell) - start) < 1e-4
    pendant.publish(Float64(data=100.0))
    client.move("hand", [0.5, -0.1, 0.5])


def test_the_manuals_script_runs(cell):
    page = (Path(__file__).resolve().parents[2] / "docs/scripting.md").read_text()
    script = re.search(r"(?s)```py\n(.*?)```", page)[1]
    script = script.replace(f'"/{NODE}"', f'"{cell.namespace}/{NODE}", {PATIENCE}')
    subprocess.run([sys.executable, "-c", script], check=True, timeout=4 * PATIENCE)
    assert cell.get("tasks.hand.tolerance") == 0.0005


def test_a_node_that_is_not_there_is_named(started):
    assert os.environ["ROS_DOMAIN_ID"] == claim_domain()["ROS_DOMAIN_ID"]
    with pytest.raises(ControllerError, match="Is /nobody running"):
        Client("nobody", patience=0.2)
