"""Arms under effort commands, on plants that differ from the controller's model."""

import functools
from collections import deque
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pinocchio as pin
from numpy.typing import ArrayLike

from benchmarks.robots import ROBOTS
from esns_controller import Command, Controller
from esns_controller.arrays import Array
from esns_controller.config import stack_from_parameters
from esns_controller.robot import Description, load_description
from esns_controller.sim import IdealPlant, Plant
from esns_controller.sim.disturbances import Disturbances

_READY = [0.0, 0.5, 0.0, -1.4, 0.0, 1.24, 0.0]
_PANDA = {"robot.joints": [f"panda_joint{number}" for number in range(1, 8)]}
ARMS = {  # the soak's robot, and what else it needs
    "iiwa": ("iiwa", {"robot.initial_position": _READY}),
    "Panda": (
        "Panda with gripper",
        _PANDA | {"robot.initial_position": [0.0, -0.3, 0.0, -2.0, 0.0, 1.8, 0.8]},
    ),
    "UR5": ("UR5", {"robot.initial_position": [0.0, -1.3, 1.6, -1.9, -1.57, 0.0]}),
    "dual arm": ("dual arm", {"robot.initial_position": [0.0, 0.3, 0.0, *_READY, *_READY]}),
}
SURFACE_DAMPING = 20.0  # N s/m
# Both reach 0.2 m/s. The lines stop at each corner, and speed up at 0.8 m/s².
CIRCLE: dict[str, Any] = {
    "source": "circle",
    "to_center": [-0.06, 0.08, 0],
    "normal": [0.4, 0.3, 1],
}
CIRCLE |= {"duration": 4.19}
LINES: dict[str, Any] = {"source": "waypoints", "relative": True, "durations": 1.0}
LINES |= {"positions": [0, 0.15, 0, -0.12, 0.15, -0.09, 0, 0.15, 0, 0, 0, 0]}


def following(path: dict[str, Any]) -> dict[str, Any]:
    return {f"tasks.hand.target.{key}": value for key, value in path.items()}


def compliant(**keys: Any) -> dict[str, Any]:
    return {f"tasks.hand.compliance.{key}": value for key, value in keys.items()}


def tool_of(arm: str) -> str:
    return ROBOTS[ARMS[arm][0]].tips[0]


@functools.cache
def _description(arm: str) -> Description:
    return load_description(stack_from_parameters(parameters(arm, {})).robot, None)


def parameters(arm: str, settings: dict[str, Any]) -> dict[str, Any]:
    """A hand that takes targets, above a posture. All gains are the defaults."""
    tasks = {"hand.priority": 2, "hand.quantity": "frame", "hand.frame": tool_of(arm)}
    tasks |= {"posture.priority": 3, "posture.quantity": "joints", "posture.target.source": "fixed"}
    tasks |= {"hand.target.source": "input"}
    own = {"control.level": "torque"} | {f"tasks.{key}": value for key, value in tasks.items()}
    return ROBOTS[ARMS[arm][0]].parameters() | ARMS[arm][1] | own | settings


def controller_of(arm: str, settings: dict[str, Any]) -> Controller:
    return Controller(stack_from_parameters(parameters(arm, settings)), _description(arm))


def real_joints(seed: int, size: int, payload: float = 1.0) -> Disturbances:
    """Each joint's friction and rotor are drawn by themselves."""
    random = np.random.default_rng(seed)
    return Disturbances(
        payload=payload,
        friction=tuple(random.uniform(0.3, 1.5, size)),
        damping=tuple(random.uniform(0.1, 1.0, size)),
        armature=tuple(0.05 * 10 ** random.uniform(0, 1, size)),
    )


@dataclass(frozen=True)
class Wiring:
    """What lies between the controller and the plant."""

    delay: int = 0  # cycles until a command acts
    noise: float = 0.0  # rad/s, white, on each velocity
    tick: float = 0.0  # rad. Positions are rounded to this, and no velocity is measured


class Loop:
    """Steps a controller and a plant, and keeps what the plant really did."""

    def __init__(self, controller: Controller, plant: Plant, wiring: Wiring | None = None) -> None:
        self.controller, self.plant, self.wiring = controller, plant, wiring or Wiring()
        self._random, self._robot = np.random.default_rng(0), controller.robot.twin()
        self.tool = self._robot.frame(controller.stack.tasks["hand"].frame)
        self.command = controller.reset(plant.position)
        self._waiting: deque[Command] = deque([self.command] * self.wiring.delay)
        self.positions, self.velocities = [plant.position], [plant.velocity]
        self.efforts = [self.command.effort]
        self.errors: list[Array] = []  # the tool's pose less its target: m, and a rotation vector
        self.wrench: Array | None = None  # on the tool, along the root's axes

    def step(self) -> None:
        plant, wiring, dt = self.plant, self.wiring, self.controller.period
        q, v = (
            plant.position,
            plant.velocity + self._random.normal(0, wiring.noise, len(plant.velocity)),
        )
        seen = (np.round(q / wiring.tick) * wiring.tick, None) if wiring.tick else (q, v)
        self.command = self.controller.step(*seen, dt)
        self._robot.update(q, plant.velocity)
        target = self.controller.tasks["hand"].target
        assert target is not None
        pose, goal = self.tool.pose(), pin.XYZQUATToSE3(target.reference.position)
        turn = pin.log3(pose.rotation @ goal.rotation.T)
        self.errors.append(np.concatenate([pose.translation - goal.translation, turn]))
        self._waiting.append(self.command)
        acting = self._waiting.popleft()
        if self.wrench is not None:
            acting = replace(acting, effort=acting.effort + self.wrench @ self.tool.jacobian())
        plant.step(acting, dt)
        self.positions.append(plant.position)
        self.velocities.append(plant.velocity)
        self.efforts.append(self.command.effort)

    def run(self, duration: float) -> "Loop":
        for _ in range(round(duration / self.controller.period)):
            self.step()
        return self

    def push(self, wrench: ArrayLike, rise: float = 0.0) -> "Loop":
        """Goes over to another wrench on the tool, evenly in `rise` seconds."""
        before = np.zeros(6) if self.wrench is None else self.wrench
        for share in np.linspace(0, 1, max(round(rise / self.controller.period), 1) + 1)[1:]:
            self.wrench = before + share * (np.asarray(wrench) - before)
            self.step()
        return self

    def press(self, height: float, stiffness: float, duration: float) -> Array:
        """Runs above a level surface without friction. Returns its force in each cycle."""
        forces = []
        for _ in range(round(duration / self.controller.period)):
            self._robot.update(self.plant.position, self.plant.velocity)
            depth = height - self.tool.pose().translation[2]
            rise = self.tool.jacobian()[2] @ self.plant.velocity
            forces.append(max(stiffness * depth - SURFACE_DAMPING * rise, 0.0) * (depth > 0))
            self.push([0, 0, forces[-1], 0, 0, 0])
        return np.array(forces)

    def worst_errors(self, since: float = 0.0) -> Array:
        """In m and rad."""
        errors = np.array(self.errors[round(since / self.controller.period) :])
        return np.linalg.norm(errors.reshape(-1, 2, 3), axis=2).max(axis=0)

    def uses(self, since: float = 0.0) -> dict[str, float]:
        """The greatest share of each kind of limit, over all joints."""
        limits, dt = self.controller.limits, self.controller.period
        first = round(since / dt)
        q, v, effort = (
            np.array(x[first:]) for x in (self.positions, self.velocities, self.efforts)
        )
        return {
            "past range": float(np.maximum(q - limits.upper, limits.lower - q).max()),
            "speed": float((np.abs(v) / limits.velocity).max()),
            "acceleration": float((np.abs(np.diff(v, axis=0)) / dt / limits.acceleration).max()),
            "effort rate": float((np.abs(np.diff(effort, axis=0)) / dt / limits.effort_rate).max()),
            "effort": float((np.abs(effort) / limits.effort).max()),
        }


def loop_of(
    arm: str,
    settings: dict[str, Any],
    joints: int | Disturbances | None = None,
    wiring: Wiring | None = None,
) -> Loop:
    """On the controller's own model, or in MuJoCo with `joints`, which may be a seed."""
    controller = controller_of(arm, settings)
    if joints is None:
        return Loop(controller, IdealPlant(controller), wiring)
    from esns_controller.sim.mujoco_plant import MujocoPlant

    if isinstance(joints, int):
        joints = real_joints(joints, controller.robot.size)
    return Loop(controller, MujocoPlant(controller, joints), wiring)
