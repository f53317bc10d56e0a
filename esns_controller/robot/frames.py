"""A frame's pose, Jacobian and drift at the robot's current state."""

from functools import cached_property
from typing import NamedTuple

import pinocchio as pin

from esns_controller import _core
from esns_controller.arrays import Array
from esns_controller.robot.encoding import Fields, placement_numbers


class FrameRows(NamedTuple):
    pose: Array  # x y z, then a quaternion x y z w
    jacobian: Array
    drift: Array


class Frame:
    """A frame fixed to one link, seen from `base` and in its axes. The default is the root frame.

    Six-vectors are the linear part (of the frame's origin) and then the angular part. The
    velocity is `jacobian() @ v`, and the acceleration `jacobian() @ a + drift()`.
    """

    def __init__(
        self, robot: _core.Kinematics, joint: int, placement: pin.SE3, base: "Frame | None" = None
    ) -> None:
        self.joint, self.placement, self._robot, self._base = joint, placement, robot, base
        self._joint_pose = robot.mechanics.poses[joint]  # a live view

    @property
    def mount(self) -> tuple[int, Array]:
        """Where it sits on the robot, as the core's calls take it."""
        return self.joint, placement_numbers(self.placement)

    def fields(self) -> Fields:
        """The same for a program."""
        return dict(zip(("joint", "placement"), self.mount, strict=True))

    @cached_property
    def _motion(self) -> _core.FrameMotion:
        base = self._base or Frame(self._robot, 0, pin.SE3.Identity())
        return _core.FrameMotion(self._robot, self.mount, base.mount)

    def refresh(self, with_drift: bool) -> FrameRows:
        """Everything at once."""
        pose, jacobian, drift = self._motion.update(with_drift)
        return FrameRows(pose, jacobian.reshape(6, -1), drift)

    def pose(self) -> pin.SE3:
        pose = self._joint_pose * self.placement
        return pose if self._base is None else self._base.pose().actInv(pose)

    def jacobian(self) -> Array:
        return self.refresh(False).jacobian

    def drift(self) -> Array:
        return self.refresh(True).drift
