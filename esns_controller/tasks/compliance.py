"""A frame task's compliance: its checks and its numbers. core/contact/ runs it."""

from typing import Any

import numpy as np
import pinocchio as pin

from esns_controller import _core
from esns_controller.arrays import Array
from esns_controller.errors import StackError, StackWarning
from esns_controller.robot import Frame
from esns_controller.robot.encoding import Fields
from esns_controller.robot.joints import BASE_JOINTS
from esns_controller.settings import Numbers, declared, per_row
from esns_controller.settings.sections import digest
from esns_controller.settings.values import AXES
from esns_controller.tasks.compliance_settings import (
    ANGULAR_STIFFNESS,
    STIFFNESS,
    ComplianceSettings,
)
from esns_controller.tasks.quantities.frame import FramePose

_WRENCH = Numbers(length=6)
_ARM_JOINTS = 7
_LINEAR, _ANGULAR = slice(0, 3), slice(3, 6)
_ANGULAR_KEYS = ("angular_mass", "angular_damping", "angular_stiffness", "angular_deadband")


class Compliance:
    """`sensed_joints` are the indices of the joints whose external torques tell of the tool."""

    compiled: _core.Compliance

    def __init__(self, quantity: FramePose, settings: ComplianceSettings) -> None:
        self.quantity, self.settings, robot = quantity, settings, quantity.robot
        self.mass, self.damping = self._by_axis("mass"), self._by_axis("damping")
        self.stiffness = self._by_axis("stiffness", STIFFNESS, ANGULAR_STIFFNESS)
        self.yields = np.isin(AXES, quantity.settings.axes) & np.isfinite(self.stiffness)
        if not self.yields.any():
            raise StackError("is rigid on every axis of the task. Give one a finite stiffness.")
        with quantity.reading("sensor.frame"):
            self.sensor_frame = (
                robot.frame(settings.sensor.frame) if settings.sensor.frame else None
            )
        self.load_mass, self.load_frame = self._load()
        self.sensed_joints = self._carrying_joints()
        self.read_wanted(settings.wrench, in_own_axes=True)

    @property
    def measured(self) -> Array:
        """What the surroundings did to the tool in the last cycle, without offset and weight."""
        return self.compiled.measured

    @property
    def wanted(self) -> Array:
        return self.compiled.wanted

    @property
    def weight(self) -> Array:
        """The load's, along the root's axes."""
        return np.asarray(self.load_mass * self.quantity.robot.model.gravity.linear)

    def read_wanted(self, given: Any, in_own_axes: bool) -> Array:
        """Refuses a wrench that could not be applied whole."""
        with self.quantity.reading("wrench"):
            wrench = np.array(_WRENCH.parse(given))
        for part, cap, unit in ((_LINEAR, "max_force", "N"), (_ANGULAR, "max_torque", "Nm")):
            size, most = np.linalg.norm(wrench[part]), getattr(self.settings, cap)
            if size >= most:
                raise StackError(
                    f"is {size:g} {unit}, which would stop the robot at compliance.{cap} "
                    f"({most:g}). Ask for less, or raise that.",
                    "wrench",
                )
        movable = self.yields if in_own_axes else self.yields.reshape(2, 3).any(1).repeat(3)
        for axis in np.flatnonzero((wrench != 0) & ~movable):
            raise StackError(
                f"acts on {AXES[axis]}, where the task does not yield. Put that axis in `axes`, "
                "and give it a finite stiffness.",
                "wrench",
            )
        return wrench

    def warnings(self) -> list[StackWarning]:
        defaults = {key: entry.default for key, entry in declared(self.settings).items()}
        unused = [key.removeprefix("angular_") for key in _ANGULAR_KEYS]
        unused = [] if self.yields[_LINEAR].any() else unused
        unused += [] if self.yields[_ANGULAR].any() else _ANGULAR_KEYS
        return [
            StackWarning("never acts: the task yields on none of these axes.", f"compliance.{key}")
            for key in unused
            if (given := getattr(self.settings, key)) != defaults[key] and np.isfinite(given).any()
        ]

    def program(self, by_effort: bool) -> Fields:
        """Under effort commands it is an impedance, which feels through the joints."""
        settings, sensor = self.settings, self.settings.sensor
        return self.quantity.frame_fields() | {
            "mass": self.mass,
            "damping": self.damping,
            "stiffness": self.stiffness,
            "gives_way": [int(settings.stiffness is None), int(settings.angular_stiffness is None)],
            "deadbands": [settings.deadband, settings.angular_deadband],
            "max_force": settings.max_force,
            "max_torque": settings.max_torque,
            "wrench": settings.wrench,
            "needs_sensor": not by_effort,
            "feeling_joints": self._nearest_joints() if by_effort else None,
            "sensor": {
                "identity": digest([sensor.source, sensor.name, sensor.frame]),
                "frame": self.sensor_frame and self.sensor_frame.fields(),
                "timeout": sensor.timeout,
                "joints": self.sensed_joints,
                "load": self.load_frame.fields(),
                "weight": self.weight,
            },
        }

    def _by_axis(self, key: str, linear: float = 0, angular: float = 0) -> Array:
        parts = ((key, linear), (f"angular_{key}", angular))
        return np.concatenate(
            [per_row(getattr(self.settings, k) or [default], AXES[:3], k) for k, default in parts]
        )

    def _load(self) -> tuple[float, Frame]:
        """Its mass, and a frame at its centre."""
        robot, sensor = self.quantity.robot, self.settings.sensor
        frame, payload = self.quantity.settings.frame, robot.settings.payload
        mass, centre = 0.0, np.zeros(3)
        if sensor.load:
            mass, centre = sensor.load.mass, np.array(sensor.load.center_of_mass)
        elif (
            payload and payload.frame and (sensor.source != "joints" or not payload.known_to_robot)
        ):
            link = robot.carrier(robot.frame(payload.frame).joint)
            if link == robot.carrier(self.quantity.frame.joint):
                mass, centre, frame = payload.mass, np.array(payload.center_of_mass), payload.frame
        return mass, robot.frame(frame, pin.SE3(np.eye(3), centre))

    def _carrying_joints(self) -> list[int]:
        robot = self.quantity.robot
        chain = np.array(robot.model.supports[self.quantity.frame.joint][1:], dtype=int) - 1
        base = [joint.name for joint in BASE_JOINTS] if robot.settings.mobile_base else []
        carrying = np.flatnonzero(robot.coupling[chain].any(axis=0))
        return [int(joint) for joint in carrying if robot.joint_names[joint] not in base]

    def _nearest_joints(self) -> list[int]:
        """One arm's worth. A base or a torso also carries loads that are not on this tool."""
        robot = self.quantity.robot
        chain = np.array(robot.model.supports[self.quantity.frame.joint][1:], dtype=int) - 1
        drivers = dict.fromkeys(np.nonzero(robot.coupling[chain])[1].tolist())
        return list(drivers)[-_ARM_JOINTS:]
