"""Stacks with a scene, clouds to show them, and distances that Coal measures by itself."""

import numpy as np
import pinocchio as pin
from support.rig import HAND, POSTURE

from esns_controller.robot.meshes import coal
from esns_controller.robot.solids import Solid

LIMIT = 0.05
SCENE = {"priority": 1, "quantity": "scene_distance", "limits": {"position": {"lower": LIMIT}}}


def scene_tasks(frame="tool", **settings):
    hand = HAND | {"priority": 2, "frame": frame}
    return {"scene": SCENE | settings, "hand": hand, "posture": POSTURE}


def sheet(centre, sides, spacing=0.005):
    """Points all over a rectangle, one of whose three sides is 0."""
    axes = [np.linspace(-side / 2, side / 2, 1 + round(side / spacing)) for side in sides]
    return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3) + centre


def placed_bodies(controller, q):
    """The solids of the robot, each with its link and its pose at `q`."""
    robot = controller.robot
    data = robot.model.createData()
    pin.forwardKinematics(robot.model, data, robot.coupling @ q + robot.offsets)
    bodies = controller.tasks["scene"].quantity.bodies
    return [(body.name, body.solid, data.oMi[body.joint] * body.placement) for body in bodies]


def between(first, first_pose, second, second_pose):
    poses = (coal.Transform3s(p.rotation, p.translation) for p in (first_pose, second_pose))
    return coal.distance(
        first.geometry,
        next(poses),
        second.geometry,
        next(poses),
        coal.DistanceRequest(),
        coal.DistanceResult(),
    )


def solid_at(shape, size, position, orientation=(0, 0, 0, 1)):
    pose = pin.XYZQUATToSE3(np.r_[position, orientation / np.linalg.norm(orientation)])
    return Solid(shape, tuple(np.atleast_1d(size).tolist())), pose


def clearance(controller, q, obstacle):
    """From all but the first body, which is the base."""
    return min(between(*body[1:], *obstacle) for body in placed_bodies(controller, q)[1:])


def own_points(controller, q, count=300):
    """On the robot's surface, as a camera would see it, with 3 mm of noise."""
    rng, found = np.random.default_rng(0), []
    for _, solid, pose in placed_bodies(controller, q):
        if solid.kind == "hull":
            corners = solid.vertices[rng.choice(solid.triangles, count)]
            points = np.einsum("ij,ijk->ik", rng.dirichlet(np.ones(3), count), corners)
        else:
            ways = rng.normal(size=(count, 3))
            ways /= np.linalg.norm(ways, axis=1, keepdims=True)
            if solid.kind == "box":
                points = ways / np.abs(ways).max(axis=1, keepdims=True) * solid.size / 2
            else:
                along = rng.uniform(-0.5, 0.5, (count, 1)) * sum(solid.size[1:]) * [0, 0, 1]
                points = ways * solid.size[0] * [1, 1, solid.kind != "cylinder"] + along
        found.append(points @ pose.rotation.T + pose.translation)
    points = np.concatenate(found)
    return points + rng.uniform(-0.003, 0.003, points.shape)
