"""Real Gazebo without ROS: its server runs what gazebo.launch.py would hand it, in a child."""

import importlib.util
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pinocchio as pin
import pytest

from esns_controller.config import stack_to_parameters
from esns_controller.control import Controller
from esns_controller.ros.launching import stacks
from esns_controller.ros.launching.gazebo import in_gazebo

TESTS = Path(__file__).resolve().parents[1]
PREFIX = Path(os.environ.get("ESNS_GAZEBO", TESTS.parent / ".venv-gazebo"))
BINDINGS = PREFIX / "lib" / "python{}.{}".format(*sys.version_info) / "site-packages"
COMMANDS = ("position", "velocity", "effort")
PATIENCE = 600  # s

needs_gazebo = pytest.mark.skipif(
    not any(BINDINGS.glob("gz/sim9*"))
    and not (importlib.util.find_spec("gz") and importlib.util.find_spec("gz.sim9")),
    reason="needs Gazebo's Python bindings, which .ci/install-gazebo gets with micromamba",
)


def launched(stack, command, rate="", in_loop=True):
    level = "torque" if command == "effort" else ""
    stack = stacks.read_stack(str(stack), level, command, str(rate), in_loop)
    return in_gazebo(stack, Path("controllers.yaml"), "/")


def frame_position(simulation, frame, postures):
    """By Pinocchio alone, for a robot whose joints are all controlled, in its order."""
    model = pin.buildModelFromXML(simulation.urdf)
    data, positions = model.createData(), []
    for q in postures:
        pin.framesForwardKinematics(model, data, q)
        positions.append(data.oMf[model.getFrameId(frame)].translation.copy())
    return np.array(positions)


class Run:
    """The states that Gazebo reported in each cycle. It ends early with the stack's trajectories.

    An event is a time, a method of the Controller, and its arguments. Unless the stack runs in
    the loop, each command takes effect one cycle later, as the node's does at best.
    """

    def __init__(self, simulation, seconds, events=()):
        manager = simulation.controllers["/**/controller_manager"]["ros__parameters"]
        job = {
            "stack": stack_to_parameters(simulation.stack),
            "urdf": simulation.urdf,
            "world": simulation.world,
            "update_rate": manager["update_rate"],
            "delay": int(not simulation.stack.node.in_loop),
            "seconds": seconds,
            "events": list(events),
        }
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            (folder / "job.json").write_text(json.dumps(job, default=np.ndarray.tolist))
            isolated = {"GZ_IP": "127.0.0.1", "GZ_PARTITION": folder.name, "HOME": name}
            server = subprocess.run(
                [sys.executable, TESTS / "support" / "gazebo_server.py", folder, BINDINGS],
                env=os.environ | isolated,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                text=True,
                timeout=PATIENCE,
            )
            self.log = server.stdout
            assert (folder / "result.json").exists(), self.log
            result = json.loads((folder / "result.json").read_text())
            rows = np.load(folder / "rows.npy")
        self.stopped_by, self.finished = result["stopped_by"], result["finished"]
        self.last_command = result["last_command"]
        self.time, (positions, velocities) = rows[:, 0], np.hsplit(rows[:, 1:], 2)
        self.positions = dict(zip(result["joints"], positions.T, strict=True))
        controller = Controller(simulation.stack)
        controlled = [result["joints"].index(name) for name in controller.joint_names]
        self.q, self.v = positions[:, controlled], velocities[:, controlled]
        # Each joint's peak, as a share of its limit.
        change = np.diff(self.v, axis=0) / np.diff(self.time)[:, None]
        if simulation.stack.command == "effort":
            change = change[self.time[1:] > 0.1]  # the arm falls for one step when it is claimed
        self.speeds = np.abs(self.v).max(axis=0) / controller.limits.velocity
        self.accelerations = np.abs(change).max(axis=0) / controller.limits.acceleration
