"""A plant with physics that we did not write."""

import math
from typing import Any

import mujoco
import numpy as np

from esns_controller.arrays import Array
from esns_controller.control import Command, Controller
from esns_controller.errors import EsnsError, StateError
from esns_controller.sim.disturbances import Disturbances, link_of
from esns_controller.sim.mujoco_contacts import Contacts, LoadReader
from esns_controller.sim.mujoco_model import add_ball, add_servo, couple_mimics, robot_spec
from esns_controller.sim.plant import commanded_by
from esns_controller.sim.surroundings import Load, touching_task

LONGEST_STEP = 1e-3  # s
SERVO_BANDWIDTH = 200.0  # rad/s, critically damped, for the joint with the most inertia
_LEAST_SERVO_INERTIA = 1.0  # kg m^2 or kg
_BLOW_UPS = [
    int(getattr(mujoco.mjtWarning, f"mjWARN_BAD{part}")) for part in ("QPOS", "QVEL", "QACC")
]


class MujocoPlant:
    """Efforts act on the joints as they are. Positions and velocities go to stiff servos."""

    def __init__(self, controller: Controller, disturbances: Disturbances | None = None) -> None:
        self._disturbances = disturbances or Disturbances()
        self._takes_position = commanded_by(controller, "position")
        self._takes_effort = bool(commanded_by(controller, "effort").any())
        robot, self._drive = controller.robot, controller.robot.drive
        # The servos drive a mimic joint that takes no command of its own after its leader.
        mimics = {n: m for n, m in robot.roles.followers.items() if n not in robot.joint_names}
        self._joints = [*robot.joint_names, *mimics]
        self._leaders = [robot.joint_names.index(mimic.leader) for mimic in mimics.values()]
        self._multipliers = np.array([mimic.multiplier for mimic in mimics.values()])
        self._offsets = np.array([mimic.offset for mimic in mimics.values()])
        self.position = self._setpoint = controller.initial_position.copy()
        self.velocity = np.zeros_like(self.position)
        # Otherwise it prints its warnings and leaves a log file; `step` reports those that matter.
        mujoco.set_mju_user_warning(lambda _: None)
        try:
            self._build(controller)
        except ValueError as error:
            problem = " ".join(str(error).split())
            file = robot.description.file
            raise EsnsError(f"{file}: MuJoCo refuses it ({problem}). Correct it.") from None

    def step(self, command: Command, dt: float) -> None:
        model, data = self.model, self.data
        count = math.ceil(dt / LONGEST_STEP - 1e-9)
        model.opt.timestep, velocity = dt / count, command.velocity
        if self._drive:
            velocity = self._drive.rolled(self._setpoint, velocity, dt)
        if self._takes_effort:
            data.qfrc_applied[self._controlled] = command.effort
        else:
            moved = self._setpoint + velocity * dt
            self._setpoint = np.where(self._takes_position, command.position, moved)
        for index in range(count):
            if not self._takes_effort:
                self._steer(velocity, time_left=dt * (1 - index / count))
            self._push()
            if self._contacts:
                self._contacts.lead(data)
            mujoco.mj_step(model, data)
        if data.warning.number[_BLOW_UPS].any():
            raise StateError("MuJoCo's state has blown up")
        self.position, self.velocity = data.qpos[self._controlled], data.qvel[self._controlled]

    @property
    def loads(self) -> list[Load]:
        """In the last step."""
        return self._reader.loads()

    def _build(self, controller: Controller) -> None:
        given, robot = self._disturbances, controller.robot
        lifts_own_weight = not (self._takes_effort and controller.stack.control.include_gravity)
        spec = robot_spec(robot, lifts_own_weight)
        add_ball(spec, link_of(controller, given.payload_frame), "payload", given.payload)
        add_ball(spec, link_of(controller, given.push_frame), "push", 0.0)
        frames = [given.payload_frame, given.push_frame]
        if task := touching_task(controller):
            frames.append(task.quantity.settings.frame)
        self._compile(spec)
        if self._takes_effort:
            couple_mimics(spec, robot)
        else:
            inertia = max(self.model.dof_M0.max(), _LEAST_SERVO_INERTIA)
            self._stiffness = inertia * SERVO_BANDWIDTH**2
            self._damping = 2 * inertia * SERVO_BANDWIDTH
            for joint in self._joints:
                add_servo(spec, joint, self._stiffness, self._damping)
        drives = np.broadcast(robot.joint_names, given.friction, given.armature)
        for joint, friction, armature in drives:
            spec.joint(str(joint)).frictionloss = friction
            spec.joint(str(joint)).armature += armature
        self._contacts = task and Contacts(spec, controller, task)
        self._compile(spec)
        touched = {link_of(controller, frame) for frame in frames}
        self._reader = LoadReader(self.model, self.data, robot, touched)
        self._controlled = self._indices[: robot.size]
        self.model.dof_damping[self._controlled] = given.damping
        self._pushed = self.model.body("push").id
        if self._contacts:
            self._contacts.stiffen(self.model)
            mujoco.mj_forward(self.model, self.data)

    def _compile(self, spec: Any) -> None:
        self.model = spec.compile()
        self.data = mujoco.MjData(self.model)
        self._indices = np.array([self.model.joint(name).dofadr[0] for name in self._joints])
        self.data.qpos[self._indices] = self._with_mimics(self.position, self._offsets)
        mujoco.mj_forward(self.model, self.data)

    def _with_mimics(self, values: Array, offsets: Array | float) -> Array:
        return np.concatenate([values, values[self._leaders] * self._multipliers + offsets])

    def _steer(self, velocity: Array, time_left: float) -> None:
        position = self._with_mimics(self._setpoint - velocity * time_left, self._offsets)
        self.data.ctrl = self._stiffness * position + self._damping * self._with_mimics(velocity, 0)

    def _push(self) -> None:
        given, middle = self._disturbances, self.data.time + self.model.opt.timestep / 2
        pushing = given.push_start <= middle < given.push_end
        self.data.xfrc_applied[self._pushed, :3] = given.push if pushing else 0.0
