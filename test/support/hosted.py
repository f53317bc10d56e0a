"""A hosted core on ideal hardware, and its mirror, joined by plain calls."""

import json

import numpy as np
from support.rig import make_controller

from esns_controller import Command, _core
from esns_controller.control.in_loop import setup_text
from esns_controller.control.mirror import Mirror, Requests
from esns_controller.sim import IdealPlant


class Hosted:
    def __init__(self, stack, commands=None):
        self.controller = controller = make_controller(stack)
        self.host = host = _core.Host(setup_text(controller.program), controller.robot.bare)
        self.refusals, self.others = [], {}  # states that are not the plant's, by name
        self.ask = Requests(lambda text: self.refusals.extend(filter(None, [host.receive(text)])))
        self.mirror = Mirror(controller, self.ask)
        self.plant, self.time, self.beating = IdealPlant(controller), 0.0, True
        self.positions, self.velocities = [self.plant.position], [self.plant.velocity]
        host.activate(0.0, self.states(), commands or [np.nan] * len(host.command_names))

    def states(self):
        names, plant = self.controller.joint_names, self.plant
        own = {
            f"{name}/{kind}": value
            for kind in ("position", "velocity")
            for name, value in zip(names, getattr(plant, kind), strict=True)
        }
        return [(own | self.others).get(name, 0.0) for name in self.host.state_names]

    def commands(self):
        return dict(zip(self.host.command_names, self.host.commands, strict=True))

    def run(self, seconds, each=lambda: None, references=None, jitter=lambda: 0.0):
        """Returns whether the last update could hold the robot."""
        dt = self.controller.period
        given = references and [references.get(name, np.nan) for name in self.host.reference_names]
        for cycle in range(round(seconds / dt)):
            each()
            if self.beating and cycle % 20 == 0:
                self.ask("beat")
            holds = self.host.update(self.time, dt + jitter(), self.states(), given)
            self._move(self.commands(), dt)
        return holds

    def _move(self, sent, dt):
        def part(kind, otherwise):
            names = zip(self.controller.joint_names, otherwise, strict=True)
            return np.array([sent.get(f"{name}/{kind}", other) for name, other in names])

        position = part("position", self.plant.position)
        velocity = part("velocity", (position - self.plant.position) / dt)
        self.plant.step(Command(position, velocity, part("effort", 0 * position), None), dt)
        self.time += dt
        self.positions.append(self.plant.position)
        self.velocities.append(self.plant.velocity)

    def look(self):
        """A status from one more cycle, which the mirror takes."""
        self.host.status()
        self.run(self.controller.period)
        status = json.loads(self.host.status())
        assert self.mirror.take(status)
        return status

    def change(self, stack):
        self.controller = self.controller.successor(stack)
        self.mirror = Mirror(self.controller, self.ask)
        self.mirror.send_program()

    def speed(self, seconds=0.1):
        return np.abs(self.velocities[-round(seconds / self.controller.period) :]).max()

    def assert_within_limits(self):
        limits, velocities = self.controller.limits, np.array(self.velocities)
        assert (np.abs(velocities) <= limits.velocity * (1 + 1e-6)).all()
        accelerations = np.diff(velocities, axis=0) / self.controller.period
        assert (np.abs(accelerations) <= limits.acceleration * (1 + 1e-5)).all()
