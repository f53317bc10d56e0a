"""Torque level on joints that its model does not describe, and under pushes.

    python -m benchmarks.torque [joints] [wiring] [pushes] [springs] [pressing] [rates]
        [--seeds 100 108]

The constants of core/torque were chosen on seeds 0 to 3. docs/torque.md has the results.
"""

import argparse
import warnings
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.torque_rig import (
    ARMS,
    CIRCLE,
    LINES,
    Loop,
    Wiring,
    compliant,
    following,
    loop_of,
    real_joints,
)
from esns_controller.arrays import Array
from esns_controller.errors import StackWarning
from esns_controller.sim.disturbances import Disturbances

PATHS = {"circle": CIRCLE, "lines": LINES}
PATH_TIME, FIRST_SECOND = 4.4, 1.0
SPRING, PUSH = np.repeat([500.0, 20.0], 3), np.repeat([20.0, 2.0], 3)
WIRINGS = {
    "2 cycles of delay": (1000, Wiring(2)),
    "and noise of 2 mrad/s": (1000, Wiring(2, noise=0.002)),
    "and noise of 5 mrad/s": (1000, Wiring(2, noise=0.005)),
    "and differences of 1 µrad": (1000, Wiring(2, tick=1e-6)),
    "and differences of 10 µrad": (1000, Wiring(2, tick=1e-5)),
    "500 Hz, 1 cycle of delay": (500, Wiring(1)),
    "200 Hz, 1 cycle of delay": (200, Wiring(1)),
}


def row(*cells: Any) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def tracking(loops: Iterable[Loop]) -> list[str]:
    """The worst of all runs: errors, the same after the first second, speed and acceleration."""
    figures = []
    for loop in loops:
        uses = loop.run(PATH_TIME).uses()
        assert loop.controller.stopped_by is None and uses["past range"] < 0 and uses["effort"] < 1
        errors = [*1e3 * loop.worst_errors(), *1e3 * loop.worst_errors(FIRST_SECOND)]
        figures.append([*errors, uses["speed"], uses["acceleration"]])
    worst, past = np.max(figures, axis=0), sum(own[-1] > 1 for own in figures)
    errors = ["{:.2f} mm, {:.1f} mrad".format(*pair) for pair in (worst[:2], worst[2:4])]
    return [*errors, f"{worst[4]:.0%}", f"{worst[5]:.0%}, past it in {past}"]


def joints(seeds: range) -> None:
    for arm in ARMS:
        for name, path in PATHS.items():
            row(arm, name, *tracking(loop_of(arm, following(path), seed) for seed in seeds))


def wiring(seeds: range) -> None:
    for name, (rate, wires) in WIRINGS.items():
        settings = following(CIRCLE) | {"control.rate": rate}
        ideal = tracking([loop_of("iiwa", settings, None, wires)])[0]
        row(name, ideal, *tracking(loop_of("iiwa", settings, s, wires) for s in seeds[:4]))


def pushed_speed(force: float, rise: float, seed: int | None, delay: int, **settings: Any) -> float:
    """The most of a speed limit, over four directions of a push that lasts a second."""
    speeds = []
    for way in ([1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, 0, 1]):
        loop = loop_of("iiwa", {"robot.limits.velocity": 1.45} | settings, seed, Wiring(delay))
        loop.run(0.1).push([*force * np.array(way), 0, 0, 0], rise).run(1 - rise)
        speeds.append(loop.push(np.zeros(6), rise).run(0.4).uses()["speed"])
    return max(speeds)


def pushes(seeds: range) -> None:
    for force, rise in ((30, 0.0), (30, 0.3), (60, 0.0), (60, 0.1), (60, 0.5), (120, 0.3)):
        plants = ((None, 0), (None, 2), (seeds[0], 2))
        speeds = [pushed_speed(force, rise, *plant) for plant in plants]
        speeds.append(pushed_speed(force, rise, None, 2, **compliant(stiffness=100, damping=20)))
        row(force, rise, *(f"{speed:.0%}" for speed in speeds))


def spring_errors(arm: str, joints: Disturbances | None, wires: Wiring, **settings: Any) -> Array:
    """For a push along each axis alone, the yield over force over stiffness, less 1."""
    spring = compliant(stiffness=SPRING[0], angular_stiffness=SPRING[3], angular_damping=5.0)
    errors = []
    for axis, wrench in enumerate(np.diag(PUSH)):
        loop = loop_of(arm, spring | settings, joints, wires).push(wrench, 0.3).run(2.0)
        errors.append(loop.errors[-1][axis] * SPRING[axis] / PUSH[axis] - 1)
    return np.abs(errors).reshape(2, 3).max(axis=1)


def springs(seeds: range) -> None:
    def show(name: str, *errors: Array) -> None:
        row(name, *(f"{worst:.1%}" for worst in np.max(errors, axis=0)))

    for arm in ARMS:
        show(arm, spring_errors(arm, None, Wiring()))
    show("delay and noise", spring_errors("iiwa", None, Wiring(2, noise=0.002)))
    show("500 Hz", spring_errors("iiwa", None, Wiring(2), **{"control.rate": 500}))
    plants = [real_joints(seed, 7, payload=0) for seed in seeds[:3]]
    for friction in (0.0, 0.3, None):
        own = [p if friction is None else replace(p, friction=friction) for p in plants]
        show(f"rotors, friction {friction}", *(spring_errors("iiwa", p, Wiring(2)) for p in own))


def pressing(seeds: range) -> None:
    real = real_joints(seeds[0], 7, payload=0)
    for damping, surface in ((2000, 2e4), (200, 2e4), (200, 2e5), (50, 2e4)):
        cells = []
        for joints in (None, real):
            settings = compliant(damping=damping, angular_stiffness=np.inf)
            loop = loop_of("iiwa", settings, joints, Wiring(2)).run(0.001)
            loop.controller.set_target("hand", wrench=[0, 0, -15, 0, 0, 0])
            forces = loop.press(loop.tool.pose().translation[2] - 0.01, surface, 4.0)
            cells += [
                f"{forces.max():.1f} N",
                f"{forces[-500:].min():.1f} to {forces[-500:].max():.1f} N",
            ]
        row(damping, surface, *cells)


def rates(seeds: range) -> None:
    for rate in (np.inf, 1000, 500, 200, 100):
        settings = {"robot.limits.effort_rate": rate}
        loop = loop_of("iiwa", settings).run(0.001)
        goal = loop.tool.pose().translation + np.array([-0.1, 0.3, 0.1])
        loop.controller.set_target("hand", goal)
        errors, limits = np.array(loop.run(6).errors), loop.controller.limits
        arrival = np.flatnonzero(np.linalg.norm(errors[:, :3], axis=1) > 1e-3)[-1] / 1000
        real = loop_of("iiwa", settings | following(CIRCLE), seeds[0], Wiring(1)).run(PATH_TIME)
        pushed = loop_of("iiwa", settings, None, Wiring(1)).push([30, 0, 0, 0, 0, 0], 0.05).run(1)
        assert max(own.uses()["effort rate"] for own in (loop, real, pushed)) < 1 + 1e-9
        row(
            rate,
            f"{limits.velocity[0]:.2f} rad/s",
            f"{loop.controller.program.planned_jerk[0]:.0f}",
            f"{arrival:.2f} s",
            f"{loop.uses()['effort rate']:.0%}",
            "{:.2f} mm, {:.1f} mrad".format(*1e3 * real.worst_errors()),
            f"{1e3 * pushed.worst_errors()[0]:.0f} mm",
        )


def main() -> None:
    parts = {part.__name__: part for part in (joints, wiring, pushes, springs, pressing, rates)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; default: all")
    parser.add_argument("--seeds", type=int, nargs=2, default=(100, 108), metavar=("FROM", "TO"))
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"there is no part {', '.join(unknown)}")
    warnings.simplefilter("ignore", StackWarning)
    for name in arguments.parts or parts:
        print(name)
        parts[name](range(*arguments.seeds))


if __name__ == "__main__":
    main()
