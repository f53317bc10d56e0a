"""Pinocchio's model behind one number a controlled joint, in command order."""

import copy
import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
import pinocchio as pin

from esns_controller import _core
from esns_controller.arrays import Array
from esns_controller.errors import StackError, StackWarning, suggest
from esns_controller.robot.building import build_model
from esns_controller.robot.description import Description, Mimic
from esns_controller.robot.drive import DifferentialDrive
from esns_controller.robot.encoding import encode
from esns_controller.robot.frames import Frame
from esns_controller.robot.joints import ODOMETRY_FRAME, assign_roles
from esns_controller.robot.mechanics import RigidBodies
from esns_controller.robot.model_fields import joint_fields
from esns_controller.robot.payload import PayloadSettings
from esns_controller.robot.settings import RobotSettings
from esns_controller.settings import per_row

_LEAST_INERTIA = 1e-9  # kg or kg m^2


class Robot:
    """Kinematics and dynamics. Call `update`, then ask its frames.

    Continuous joints are plain angles here, locked joints are folded into their links, and
    mimic joints follow: the model's coordinates are `coupling @ q + offsets`. The offsets hold
    the reported joints, which a robot shares with its twins.
    """

    def __init__(self, description: Description, settings: RobotSettings | None = None) -> None:
        self.description, self.settings = description, settings or RobotSettings()
        self.roles = assign_roles(description, self.settings)
        self.joints = self.roles.controlled
        self.joint_names = [joint.name for joint in self.joints]
        self.size = len(self.joints)
        self.root_frame = ODOMETRY_FRAME if self.settings.mobile_base else description.root
        self.model = build_model(description, self.roles, self.settings.mobile_base)
        on_wheels = self.settings.drive == "differential"
        self.drive = DifferentialDrive.of(self.model, self.joint_names) if on_wheels else None
        self.warnings: list[StackWarning] = []  # with whole keys
        self.reported_names = [n for n, mimic in self.roles.reported.items() if mimic.leader == n]
        self.coupling, self._reported_coupling, self._mimic_offsets = self._couple()
        for joint in range(1, self.model.njoints):
            if not self.moves(joint):  # so that it is no part of the centre of mass
                self.model.inertias[joint] = pin.Inertia.Zero()
        rotors = per_row(self.settings.rotor_inertia, self.joint_names, "rotor_inertia")
        driven = [name in self.joint_names for name in self.model.names[1:]]
        self.model.armature = (self.coupling @ rotors) * driven
        # A link wins over a joint of the same name.
        frames = sorted(self.model.frames[1:], key=lambda f: f.type == pin.FrameType.BODY)
        self._frames = {f.name: (f.parentJoint, f.placement.copy()) for f in frames}
        self.bare = RigidBodies(self.model)  # without the payload, which the core adds itself
        self.bare_fields = {
            "size": self.size,
            "reported": [self.roles.locked[name] for name in self.reported_names],
            "joints": [
                joint_fields(self.model, joint) | self._drive(self.model.names[joint])
                for joint in range(1, self.model.njoints)
            ],
        }
        self._load()
        self.kinematics = _core.Kinematics(self._text, self.bare)

    def _load(self) -> None:
        """Puts the payload into `model` and `fields`."""
        payload, self.model, self.fields = self.settings.payload, self.bare.model, self.bare_fields
        try:
            frame = self._mount(payload.frame or self.root_frame)
        except StackError as error:
            raise error.under("payload.frame") from None
        if payload.mass:
            if not self.moves(frame[0]):
                problem = (
                    f"no controlled joint moves '{payload.frame}'. Name a frame that one moves."
                )
                raise StackError(problem, "payload.frame")
            body = payload.body(*frame)
            self.model = self.bare.carrying(**body).model
            self.fields = self.fields | {
                "payload": body | {"known_to_robot": payload.known_to_robot}
            }
        self._text = encode({"robot": self.fields})

    def twin(self, payload: PayloadSettings | None = None) -> "Robot":
        """The same model with a state of its own, for use beside this one."""
        twin = copy.copy(self)
        if payload is not None and payload != self.settings.payload:
            twin.settings = dataclasses.replace(self.settings, payload=payload)
            twin._load()
        twin.warnings = list(self.warnings)
        twin.kinematics = _core.Kinematics(twin._text, self.bare)
        twin.kinematics.share_reported(self.kinematics)
        twin.update(np.zeros(self.size), np.zeros(self.size))
        return twin

    @property
    def frame_names(self) -> list[str]:
        return list(self._frames)

    def frame(
        self, name: str, offset: pin.SE3 | None = None, relative_to: Frame | None = None
    ) -> Frame:
        """The frame of a link or joint, moved by `offset` in its own axes."""
        joint, placement = self._mount(name)
        moved = placement if offset is None else placement * offset
        return Frame(self.kinematics, joint, moved, relative_to)

    def _mount(self, name: str) -> tuple[int, pin.SE3]:
        if name not in self._frames:
            raise StackError(f"the robot has no frame '{name}'. {suggest(name, self._frames)}")
        return self._frames[name]

    @property
    def offsets(self) -> Array:
        return self.model_q - self.coupling @ self.q

    def carrier(self, joint: int) -> int:
        """The last of the model's joints on the way to `joint` that the controller moves, or 0.

        Bodies with one carrier are rigidly joined, as far as the controller can do anything.
        """
        while joint and not self.coupling[joint - 1].any():
            joint = self.model.parents[joint]
        return joint

    def moves(self, joint: int) -> bool:
        return self.carrier(joint) > 0

    def reported_under(self, frames: Sequence[str]) -> list[str]:
        """The reported joints that carry one of these frames, or a controlled joint."""
        ends = [self._frames[name][0] for name in frames if name in self._frames]
        ends += map(self.model.getJointId, self.joint_names)
        rows = sorted({joint - 1 for end in ends for joint in self.model.supports[end][1:]})
        carrying = np.abs(self._reported_coupling[rows]).sum(axis=0)
        return [
            name for name, carries in zip(self.reported_names, carrying, strict=True) if carries
        ]

    def random_posture(self, random: np.random.Generator) -> Array:
        """The model's coordinates, with the controlled and reported joints anywhere in range."""
        joints = [*self.joints, *map(self.description.joint, self.reported_names)]
        lower, upper = np.clip([[j.lower, j.upper] for j in joints], -np.pi, np.pi).T
        posture = lower + random.random(len(joints)) * (upper - lower)
        return np.hstack([self.coupling, self._reported_coupling]) @ posture + self._mimic_offsets

    def joint_index(self, name: str) -> int:
        if name not in self.joint_names:
            remedy = suggest(name, self.joint_names)
            raise StackError(f"'{name}' is not a controlled joint. {remedy}")
        return self.joint_names.index(name)

    def update(self, q: Array, v: Array) -> None:
        self.kinematics.update(q, v)

    @property
    def q(self) -> Array:
        return self.kinematics.q

    @property
    def v(self) -> Array:
        return self.kinematics.v

    @property
    def model_q(self) -> Array:
        return self.kinematics.model_q

    @property
    def model_v(self) -> Array:
        return self.kinematics.model_v

    @property
    def joint_poses(self) -> list[pin.SE3]:
        """Live views, one for each of the model's joints."""
        return self.kinematics.mechanics.poses

    @property
    def data(self) -> pin.Data:
        """Pinocchio's, after `computeJointJacobians` at the current state."""
        if (data := self.kinematics.mechanics.data) is None:
            pin.computeJointJacobians(self.model, data := pin.Data(self.model), self.model_q)
        return data

    def controlled_columns(self, jacobian: Array) -> Array:
        """A Jacobian from Pinocchio, as one over the controlled joints."""
        return jacobian.reshape(-1, self.model.nv).dot(self.coupling)

    def inertia(self) -> Array:
        """The joint-space inertia matrix M(q)."""
        return self.kinematics.inertia().reshape(self.size, self.size)

    def bias_effort(self) -> Array:
        """Coriolis, centrifugal and gravity effort: c(q, v) + g(q)."""
        return self.kinematics.bias()

    def gravity_effort(self) -> Array:
        return self.kinematics.gravity()

    def own_lift(self) -> Array:
        """The part of that which a robot that compensates gravity adds by itself."""
        return self.kinematics.own_lift()

    def require_inertias(self, purpose: str, key: str) -> None:
        """Raises `StackError`, naming the links, unless every controlled joint moves a mass."""
        bodies = zip(self.model.names[1:], self.model.inertias[1:], strict=True)
        light = {name for name, body in bodies if body.mass < _LEAST_INERTIA}
        # A massless link between two joints is fine while M stays positive definite.
        probe = self.twin()
        probe.update(np.sin(1.0 + np.arange(self.size)), np.zeros(self.size))
        values, vectors = np.linalg.eigh(probe.inertia())
        if values[0] > _LEAST_INERTIA:
            return
        free = np.abs(vectors[:, values <= _LEAST_INERTIA]).max(axis=1) > 0.1
        joints = zip(self.joints, free, strict=True)
        links = [j.child or j.name for j, is_free in joints if is_free or j.name in light]
        raise StackError(
            f"{purpose} needs inertias, and {self.description.file} has none for: "
            f"{', '.join(links)}. Add an <inertial> to those links, or choose another value.",
            key,
        )

    def _drive(self, joint: str) -> dict[str, Any]:
        """What moves one of the model's joints. Reported joints count on from the controlled."""
        mimic = self.roles.followers.get(joint) or self.roles.reported.get(joint)
        if mimic is None or joint in self.joint_names:
            mimic = Mimic(joint, 1.0, 0.0)
        driver = [*self.joint_names, *self.reported_names].index(mimic.leader)
        return {"driver": driver, "ratio": mimic.multiplier, "offset": mimic.offset}

    def _couple(self) -> tuple[Array, Array, Array]:
        coupling = np.zeros((self.model.nv, self.size + len(self.reported_names)))
        offsets = np.zeros(self.model.nv)
        for row, drive in enumerate(map(self._drive, self.model.names[1:])):
            coupling[row, drive["driver"]], offsets[row] = drive["ratio"], drive["offset"]
        return coupling[:, : self.size].copy(), coupling[:, self.size :].copy(), offsets
