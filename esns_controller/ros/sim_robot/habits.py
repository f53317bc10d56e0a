"""A simulated robot as its driver presents it: delays, filters, guards and faults."""

import math
from collections import deque

import numpy as np

from esns_controller.arrays import Array
from esns_controller.control import Command, Controller
from esns_controller.errors import StackError
from esns_controller.settings import (
    Choice,
    Flag,
    Integer,
    Names,
    Number,
    Numbers,
    Settings,
    setting,
)
from esns_controller.sim.plant import IdealPlant, commanded_by

_LONGEST_DYNAMICS_STEP = 0.002  # s


class _SomeNames(Names):
    def parse(self, raw: object) -> tuple[str, ...]:
        return super().parse(raw) if raw else ()


class SimSettings(Settings):
    """The `sim` parameters of esns_sim_robot. All can change while it runs."""

    rate: float | None = setting(
        Number(10, 20_000), "States a second. Default: `control.rate`.", default=None
    )
    lockstep: bool = setting(
        Flag(), "Let time pass only once the last state has been answered.", default=False
    )
    position_lag: float = setting(
        Number(0), "s. The time constant of a low-pass filter on position commands.", default=0.0
    )
    delay: int = setting(Integer(0, 100), "Cycles before a command takes effect.", default=0)
    speed_guard: bool = setting(
        Flag(),
        "Halt and fall silent for good when a joint passes the URDF's speed or range.",
        default=False,
    )
    adds_gravity: bool | None = setting(
        Flag(),
        "Carry the robot's weight on top of an effort command. "
        "Default: the opposite of `control.include_gravity`.",
        default=None,
    )
    velocities: str = setting(
        Choice("measured", "nan", "none"), "What a state's velocities are.", default="measured"
    )
    shuffle: bool = setting(Flag(), "Reorder the joints in every state.", default=False)
    extra_joints: tuple[str, ...] = setting(
        _SomeNames(), "Further joints to report, standing at their default, or zero.", default=()
    )
    silent_joints: tuple[str, ...] = setting(
        _SomeNames(), "Joints that are left out of the state.", default=()
    )
    blocked_joints: tuple[str, ...] = setting(_SomeNames(), "Joints that are stuck.", default=())
    loop: str = setting(
        Choice("active", "inactive", "paused"),
        "With `node.in_loop`: whether the hosted controller is active, or the whole world paused.",
        default="active",
    )
    push: tuple[float, ...] = setting(
        Numbers(),
        "N, or N and Nm, on the first compliant task's tool, along the root's axes.",
        default=(0.0, 0.0, 0.0),
    )
    sensor: str = setting(
        Choice("working", "silent", "nan"), "How the force sensors are.", default="working"
    )
    sensor_offset: float = setting(Number(), "Added to each number that they read.", default=0.0)

    def __post_init__(self) -> None:
        if len(self.push) not in (3, 6):
            problem = f"has {len(self.push)} numbers. Give a force, or a force and a torque."
            raise StackError(problem, "push")


class SimulatedHardware:
    """Holds `command` for ever, as a forward controller does. It stands still until `commanded`."""

    def __init__(self, controller: Controller) -> None:
        self._names, self._robot = controller.joint_names, controller.robot
        self._takes_position = commanded_by(controller, "position")
        self._takes_effort = bool(commanded_by(controller, "effort").any())
        self.plant = IdealPlant(controller)
        self._plant_adds_gravity = not controller.stack.control.include_gravity
        zeros = np.zeros(len(self._names))
        self.command = Command(self.position.copy(), zeros, zeros.copy(), np.ones(0))
        self.commanded = False
        self.tripped: str | None = None
        self._on_the_way: deque[Command] = deque()

    @property
    def position(self) -> Array:
        return self.plant.position

    @property
    def velocity(self) -> Array:
        return self.plant.velocity

    def step(self, dt: float, habits: SimSettings) -> None:
        if self.tripped or not self.commanded or (command := self._delayed(habits.delay)) is None:
            return
        plant, before = self.plant, self.position
        if habits.position_lag:
            share = 1 - math.exp(-dt / habits.position_lag)
            command.position = before + share * (command.position - before)
        steps = math.ceil(dt / _LONGEST_DYNAMICS_STEP) if self._takes_effort else 1
        if self._takes_effort and habits.adds_gravity not in (None, self._plant_adds_gravity):
            self._robot.update(before, self.velocity)
            assert command.effort is not None
            command.effort += self._robot.own_lift() * (1 if habits.adds_gravity else -1)
        for _ in range(steps):
            plant.step(command, dt / steps)
        plant.velocity = np.where(
            self._takes_position, (self.position - before) / dt, self.velocity
        )
        if habits.blocked_joints:
            blocked = np.isin(self._names, habits.blocked_joints)
            plant.position = np.where(blocked, before, self.position)
            plant.velocity = np.where(blocked, 0.0, self.velocity)
        if habits.speed_guard:
            self.tripped = self._violation()

    def _delayed(self, cycles: int) -> Command | None:
        held, effort = self.command, np.array(self.command.effort)
        self._on_the_way.append(
            Command(held.position.copy(), held.velocity.copy(), effort, held.scales)
        )
        command = None
        while len(self._on_the_way) > cycles:
            command = self._on_the_way.popleft()
        return command

    def _violation(self) -> str | None:
        for joint, q, v in zip(self._robot.joints, self.position, self.velocity, strict=True):
            if joint.velocity and abs(v) > joint.velocity:
                return f"{joint.name} moves at {abs(v):.3f}, past its limit of {joint.velocity:g}"
            if joint.lower < joint.upper and not joint.lower <= q <= joint.upper:
                return f"{joint.name} is at {q:.3f}, outside its range"
        return None
