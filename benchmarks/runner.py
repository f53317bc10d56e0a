"""Steps a controller on an ideal robot, and checks the cycles afterwards, all at once.

The robot is where the last command says, which costs next to nothing. `review` then confirms that
the velocities and efforts would have taken it there.
"""

import numpy as np
import pinocchio as pin

from esns_controller import Command, Controller
from esns_controller.sim import IdealPlant

TOLERANCE = 1e-6
SPEED_TOLERANCE = 0.005  # of a tool's speed limit
SAMPLED = 25  # one cycle in so many is held against the model, and every effort at its limit


class Runner:
    """With `dynamics`, an `IdealPlant` works out each state instead."""

    def __init__(self, controller: Controller, q: np.ndarray, dt: float, dynamics: bool) -> None:
        self.dt, self.most_iterations = dt, 0
        self._controller, self._model = controller, controller.robot.twin()
        self._plant = IdealPlant(controller) if dynamics else None
        if self._plant:
            self._plant.position = q
        self._last = self._reviewed = controller.reset(q)
        self._spans: list[tuple[np.ndarray, ...]] = []
        self._out_of_work, self._unexplained = 0, 0.0
        self._origin, self._reported = np.zeros_like(q), b""
        self._last_change = np.zeros_like(q)  # of the velocity

    def _cycles(self, duration: float) -> int:
        return max(round(duration / self.dt), 1)

    def lasting(self, duration: float) -> float:
        """In whole cycles."""
        return self._cycles(duration) * self.dt

    def run(self, duration: float) -> np.ndarray:
        """Returns each cycle's joint velocities."""
        step, core, plant, dt = self._controller.step, self._controller.core, self._plant, self.dt
        last, commands, iterations = self._last, [], [self.most_iterations]
        for _ in range(self._cycles(duration)):
            last = step(last.position, last.velocity, dt)
            if plant:
                plant.step(last, dt)
                last = Command(plant.position, plant.velocity, last.effort, last.scales)
            commands.append(last)
            iterations.append(core.iterations)
        span = np.array([c.position for c in commands]), np.array([c.velocity for c in commands])
        if last.effort is not None:
            span += (np.array([c.effort for c in commands]),)
            self._check_efforts([self._last, *commands], span[-1])
        self._spans.append(span)
        self._last, self.most_iterations = last, max(iterations)
        return span[1]

    def resume(self) -> None:
        self._controller.reset(self._last.position)

    def _fastest_tool(self, positions: np.ndarray) -> float:
        """The largest share of a speed limit, from the poses before and after sampled cycles."""
        shares = [0.0]
        for task in self._controller.tasks.values():
            if task.settings.limits is None or task.settings.limits.speed is None:
                continue
            limits, frame = task.settings.limits, self._model.frame(task.quantity.settings.frame)
            for cycle in range(1, len(positions), SAMPLED):
                poses = []
                for q in positions[cycle - 1 : cycle + 1]:
                    self._model.update(q, self._origin)
                    poses.append(frame.pose().copy())
                step = poses[0].actInv(poses[1])
                shares.append(np.linalg.norm(step.translation) / limits.speed)
                shares.append(np.linalg.norm(pin.log3(step.rotation)) / limits.angular_speed)
        return max(shares) / self.dt

    def _check_efforts(self, commands: list[Command], efforts: np.ndarray) -> None:
        model, limits = self._model, self._controller.limits
        model.update(self._origin, self._origin)
        reported = model.kinematics.model_q.tobytes() + model.kinematics.model_v.tobytes()
        chosen = (np.abs(efforts) > limits.effort * (1 - TOLERANCE)).any(axis=1)
        chosen[::-SAMPLED] = True
        if reported != self._reported:
            chosen[:-1] = False  # the model knows only where the reported joints are now
        self._reported = reported
        for cycle in np.flatnonzero(chosen):
            before, after = commands[cycle : cycle + 2]
            model.update(before.position, before.velocity)
            wanted = model.inertia() @ (after.velocity - before.velocity) / self.dt
            miss = np.abs(wanted + model.bias_effort() - after.effort) / limits.effort
            self._unexplained = max(self._unexplained, miss.max())

    def review(self) -> tuple[int, list[str]]:
        """How many cycles have run since the last review, and what was wrong in any of them."""
        controller, limits, most = self._controller, self._controller.limits, 1 + TOLERANCE
        positions, velocities, *efforts = map(np.concatenate, zip(*self._spans, strict=True))
        steps = np.diff(positions, axis=0, prepend=[self._reviewed.position])
        changes = np.diff(velocities, axis=0, prepend=[self._reviewed.velocity])
        jerks = np.diff(changes, axis=0, prepend=[self._last_change]) / self.dt**2
        excess = np.maximum(limits.lower - positions, positions - limits.upper)
        faults = {
            "not finite": not all(np.isfinite(x).all() for x in (positions, velocities, *efforts)),
            "position": excess.max() > TOLERANCE,
            "velocity": (np.abs(velocities) > limits.velocity * most).any(),
            "acceleration": (np.abs(changes) > limits.acceleration * self.dt * most).any(),
            "jerk": (np.abs(jerks) > limits.jerk * most + TOLERANCE).any(),
            "tool speed": self._fastest_tool(positions) > 1 + SPEED_TOLERANCE,
            "effort": any((np.abs(effort) > limits.effort * most).any() for effort in efforts),
            "effort rate": any(
                (np.abs(np.diff(effort, axis=0)) > limits.effort_rate * self.dt * most).any()
                for effort in efforts
            ),
            "unexplained": np.abs(steps - velocities * self.dt).max() > TOLERANCE * self.dt
            or self._unexplained > TOLERANCE,
            "out of work": controller.core.cycles_out_of_work > self._out_of_work,
            "stopped": controller.status().stopped_by is not None,
        }
        self._spans, self._reviewed, self._unexplained = [], self._last, 0.0
        self._last_change = changes[-1]
        self._out_of_work = controller.core.cycles_out_of_work
        return len(positions), [fault for fault, found in faults.items() if found]
