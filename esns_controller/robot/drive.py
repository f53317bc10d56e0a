"""A base on two driven wheels. core/robot/differential_drive.hpp has what the cycle makes of it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pinocchio as pin

from esns_controller.arrays import Array
from esns_controller.errors import StackError
from esns_controller.robot.joints import BASE_JOINTS

BASE_NAMES = tuple(joint.name for joint in BASE_JOINTS)


@dataclass(frozen=True)
class DifferentialDrive:
    """The places of the base's joints. Its methods take one state, or one a row."""

    x: int
    y: int
    yaw: int

    @classmethod
    def of(cls, model: pin.Model, controlled: Sequence[str]) -> "DifferentialDrive":
        """Raises `StackError` unless these joints include a base's."""
        if missing := [name for name in BASE_NAMES if name not in controlled]:
            raise StackError(
                f"needs {', '.join(missing)} among the controlled joints. Set robot.mobile_base, "
                "and list the base's three joints if you give robot.joints.",
                "drive",
            )
        if not _is_planar(model):
            raise StackError(
                "needs base_x and base_y to slide at right angles, and then base_yaw to turn from "
                "the first towards the second. Correct the URDF, or take those joints out of it "
                "and set robot.mobile_base.",
                "drive",
            )
        return cls(*map(controlled.index, BASE_NAMES))

    def wheel_speeds(self, position: Array, velocity: Array) -> Array:
        """`velocity` with the speed forwards in the place of x, and zero in that of y."""
        speeds, yaw = np.array(velocity), position[..., self.yaw]
        x, y = velocity[..., self.x], velocity[..., self.y]
        speeds[..., self.x], speeds[..., self.y] = np.cos(yaw) * x + np.sin(yaw) * y, 0.0
        return speeds

    def rolled(self, position: Array, velocity: Array, dt: float) -> Array:
        """What the wheels make of a velocity that is held for `dt`: none of it is sideways."""
        midway = position + velocity * dt / 2
        rates = self.wheel_speeds(midway, velocity)
        yaw = midway[self.yaw]
        rates[[self.x, self.y]] = rates[self.x] * np.cos(yaw), rates[self.x] * np.sin(yaw)
        return rates


def _is_planar(model: pin.Model) -> bool:
    x, y, yaw = map(model.getJointId, BASE_NAMES)
    twists = pin.computeJointJacobians(model, model.createData(), pin.neutral(model))
    along, across, about = (twists[:, model.idx_vs[joint]] for joint in (x, y, yaw))
    turns = np.cross(along[:3], across[:3])
    return bool(
        {x, y} <= set(model.supports[yaw])
        and np.allclose([*along[3:], *across[3:]], 0)
        and abs(turns @ about[3:] - 1) < 1e-6
    )
