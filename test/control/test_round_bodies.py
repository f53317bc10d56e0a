"""The core measures spheres and capsules by itself. Coal is the reference."""

import itertools

import coal
import numpy as np
import pinocchio as pin
from support.robots import IIWA

from esns_controller import Controller
from esns_controller.config import stack_from_parameters
from esns_controller.robot.bodies import Body, primitive, proximity


def test_distances_are_coals_whether_apart_overlapping_or_parallel():
    task = {"priority": 1, "quantity": "joints", "target.source": "fixed"}
    parameters = {f"tasks.task.{key}": value for key, value in task.items()}
    robot = Controller(stack_from_parameters(parameters | {"robot.description": IIWA})).robot
    random, placed = np.random.default_rng(0), []
    for index in range(30):
        size = random.uniform([0.02, 0.1], [0.15, 0.8])
        solid = primitive("capsule", size) if index % 3 else primitive("sphere", size[:1])
        turn = pin.exp3(random.normal(size=3) * random.choice([0, 0.01, 2]))
        placed.append((pin.SE3(turn, random.normal(0, 0.25, 3)), solid))

    def coals(first, second):
        (a, one), (b, other) = placed[first], placed[second]
        poses = [coal.Transform3s(pose.rotation, pose.translation) for pose in (a, b)]
        request, result = coal.DistanceRequest(), coal.DistanceResult()
        return coal.distance(one.geometry, poses[0], other.geometry, poses[1], request, result)

    pairs = list(itertools.combinations(range(len(placed)), 2))
    measured = proximity(robot, [Body("", 0, *each) for each in placed], pairs)
    expected = np.array([coals(*pair) for pair in pairs])
    assert expected.min() < -0.05 < 0.5 < expected.max()
    np.testing.assert_allclose(measured.distances(np.zeros(7), 10.0), expected, atol=1e-9)
