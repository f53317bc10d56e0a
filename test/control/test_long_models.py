"""Pinocchio's data grows with the cube of the joints, so a long model is placed in pieces."""

import subprocess
import sys

import numpy as np
import pinocchio as pin
import pytest
from support.rig import HAND, POSTURE
from support.small_robots import joint, link, write_stack, write_urdf

from esns_controller.robot import mechanics

# The peak that getrusage gives would be that of pytest, from before the fork.
RUN = """
import re, sys
from pathlib import Path
from esns_controller import Controller

controller = Controller.from_file(sys.argv[1])
command = controller.reset(controller.initial_position)
controller.set_target("hand", controller.tasks["hand"].value[:3] + 0.1)
for _ in range(20):
    command = controller.step(command.position, command.velocity)
assert abs(command.velocity).max() > 0 and not controller.stopped_by
print(re.search(r"VmHWM:\\s*(\\d+)", Path("/proc/self/status").read_text())[1])
"""


def random_tree(random, size):
    """Depth first, with branches that go back to any joint on the way to the root."""
    model, way = pin.Model(), [0]
    for index in range(size):
        if random.random() < 0.3:
            del way[random.integers(1, len(way) + 1) :]
        axis = random.normal(size=3)
        kinds = (pin.JointModelRevoluteUnaligned, pin.JointModelPrismaticUnaligned)
        kind = kinds[index % 2](axis / np.linalg.norm(axis)) if index % 3 else pin.JointModelRY()
        way.append(model.addJoint(way[-1], kind, pin.exp6(random.normal(size=6)), str(index)))
    return model


@pytest.mark.parametrize(("size", "piece"), [(40, 1), (40, 7), (40, 13), (90, mechanics.PIECE)])
def test_the_pieces_are_placed_as_the_whole(size, piece, monkeypatch):
    monkeypatch.setattr(mechanics, "PIECE", piece)
    random = np.random.default_rng(piece)
    model = random_tree(random, size)
    pieces, whole = mechanics.Mechanics(model), pin.Data(model)
    assert pieces.data is None
    place, twists = pieces.place
    for _ in range(3):
        pieces.q[:] = random.uniform(-2, 2, size)
        place()
        expected = pin.computeJointJacobians(model, whole, pieces.q)
        np.testing.assert_allclose(twists, expected, atol=1e-12)
        for own, other in zip(pieces.poses, whole.oMi, strict=True):
            np.testing.assert_allclose(own.homogeneous, other.homogeneous, atol=1e-12)


def peak_megabytes(folder, level):
    names = [*(f"link{index}" for index in range(250)), "tool"]
    axes = ("0 1 0", "0 0 1")
    joints = (joint(f"j{i}", names[i], names[i + 1], axes[i % 2]) for i in range(250))
    robot = {"description": write_urdf(folder / "chain.urdf", *map(link, names), *joints)}
    tasks = {"hand": HAND, "posture": POSTURE}
    stack = write_stack(folder / "chain.yaml", tasks, robot, control={"level": level})
    command = [sys.executable, "-c", RUN, stack]
    return int(subprocess.check_output(command, timeout=300)) * 1024 / 1e6


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's /proc")
@pytest.mark.parametrize("level", ["velocity", "acceleration"])
def test_a_chain_of_250_joints_with_two_tasks_takes_under_300_megabytes(level, tmp_path):
    assert peak_megabytes(tmp_path, level) < 300
