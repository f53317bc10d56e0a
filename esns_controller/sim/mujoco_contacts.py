"""The stack's table and hand as MuJoCo bodies. Only a ball at the tool's point can touch them."""

from typing import Any

import mujoco
import numpy as np

from esns_controller.control import Controller
from esns_controller.robot import Robot
from esns_controller.sim.disturbances import link_of
from esns_controller.sim.mujoco_model import body_name
from esns_controller.sim.surroundings import Hand, Load, starting_point
from esns_controller.tasks import Task

_BALL = 0.02  # m, its radius
_HAND_MASS, _HAND_DAMPING, _FINGER_STIFFNESS = 0.5, 10.0, 4000.0  # kg, N s/m, N/m
_CONTACT_DAMPING = 0.0025  # s, times its stiffness
# So low an impedance makes a contact a plain spring and damper. A harder one would answer to the
# servos' accelerations, which MuJoCo only damps after it has solved the contacts.
_IMPEDANCE = 1e-4
_ONLY_IN_PAIRS = {"contype": 0, "conaffinity": 0, "mass": 0.0}


class Contacts:
    def __init__(self, spec: Any, controller: Controller, task: Task) -> None:
        settings, own = controller.stack.simulation, task.quantity.settings
        start, self._spec = starting_point(controller, task), spec
        self._stiffness: dict[str, float] = {}
        link = spec.body(body_name(link_of(controller, own.frame)))
        link.add_geom(name="tip", pos=own.offset.position, size=[_BALL, 0, 0], **_ONLY_IN_PAIRS)
        spec.option.cone = mujoco.mjtCone.mjCONE_ELLIPTIC
        if table := settings.table:
            top = {"type": mujoco.mjtGeom.mjGEOM_PLANE, "pos": [0, 0, table.height - _BALL]}
            self._add_face(spec.worldbody, "table", top, table.stiffness, table.friction)
        self._hand = settings.hand and Hand(settings.hand, start)
        if self._hand:
            self._add_hand(start)

    def stiffen(self, model: Any) -> None:
        """MuJoCo's stiffness is per unit of a mass that only the compiled model knows."""
        for name, stiffness in self._stiffness.items():
            pair = model.pair(name)
            bodies = model.geom_bodyid[[pair.geom1[0], pair.geom2[0]]]
            per_mass = stiffness * model.body_invweight0[bodies, 0].sum()
            pair.solref = [-per_mass, -per_mass * _CONTACT_DAMPING]

    def lead(self, data: Any) -> None:
        """Before each step."""
        if self._hand:
            body = data.body("hand")
            body.xfrc_applied[:3] = self._hand.pull(data.time, body.xpos)

    def _add_face(
        self, body: Any, name: str, shape: dict[str, Any], stiffness: float, friction: float
    ) -> None:
        body.add_geom(name=name, size=[_BALL] * 3, **shape, **_ONLY_IN_PAIRS)
        pair = self._spec.add_pair(name=name, geomname1="tip", geomname2=name)
        pair.condim, pair.friction[:2] = (3, friction) if friction else (1, 1.0)
        pair.solimp[:2], self._stiffness[name] = _IMPEDANCE, stiffness

    def _add_hand(self, start: Any) -> None:
        """Six fingers round the ball, on an arm that `lead` pulls."""
        inertial = {"mass": _HAND_MASS, "inertia": [1.0] * 3, "ipos": [0, 0, 0]}
        hand = self._spec.worldbody.add_body(
            name="hand", pos=start, gravcomp=1.0, explicitinertial=True, **inertial
        )
        for index, axis in enumerate(np.eye(3)):
            hand.add_joint(type=mujoco.mjtJoint.mjJNT_SLIDE, axis=axis, damping=_HAND_DAMPING)
            for side in (-1, 1):
                finger = {"type": mujoco.mjtGeom.mjGEOM_BOX, "pos": 2 * _BALL * side * axis}
                self._add_face(hand, f"finger {index} {side}", finger, _FINGER_STIFFNESS, 0.0)


class LoadReader:
    """What touches, pushes or hangs on the robot without being a part of it."""

    def __init__(self, model: Any, data: Any, robot: Robot, touched: set[str]) -> None:
        self._model, self._data = model, data
        self._bodies = []  # each with its joint, and the weight that the robot does not own
        for link in sorted(touched):
            own, joint = model.body(body_name(link)).id, robot.frame(link).joint
            self._bodies.append((own, joint, np.zeros(3)))
            for ball in map(model.body, ("payload", "push")):
                if ball.parentid == own:
                    self._bodies.append((ball.id, joint, ball.mass * model.opt.gravity))

    def loads(self) -> list[Load]:
        model, data, found = self._model, self._data, []
        mujoco.mj_rnePostConstraint(model, data)
        for body, joint, weight in self._bodies:
            if (outer := data.cfrc_ext[body]).any():
                centre = data.subtree_com[model.body_rootid[body]]
                found.append(Load.of(joint, centre, outer[3:], outer[:3]))
            if weight.any():
                found.append(Load.of(joint, data.xipos[body], weight))
        return found
