"""Pinocchio's model as a program's plain numbers, from which the plugin builds its own."""

from typing import Any

import numpy as np
import pinocchio as pin

from esns_controller.arrays import Array
from esns_controller.robot.encoding import Fields, placement_numbers


def joint_fields(model: pin.Model, joint: int) -> Fields:
    kind, body = model.joints[joint].shortname(), model.inertias[joint]
    return {
        "parent": model.parents[joint],
        "slides": kind.startswith("JointModelP"),
        "axis": _axis(model.joints[joint]),
        "placement": placement_numbers(model.jointPlacements[joint]),
        "mass": body.mass,
        "lever": body.lever,
        "inertia": body.inertia,
        "armature": model.armature[joint - 1],
    }


def _axis(joint: Any) -> Array:
    letter = joint.shortname()[-1]
    return np.eye(3)["XYZ".index(letter)] if letter in "XYZ" else joint.extract().axis.copy()
