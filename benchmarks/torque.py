"""Torque level on joints that its model does not describe, and under pushes.

    python -m benchmarks.torque [joints] [wiring] [pushes] [--seeds 100 108]

The constants of core/torque were chosen on seeds 0 to 3. docs/torque.md has the results.
"""

import argparse
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from benchmarks.torque_rig import ARMS, CIRCLE, LINES, Loop, Wiring, following, loop_of
from esns_controller.errors import StackWarning

PATHS = {"circle": CIRCLE, "lines": LINES}
PATH_TIME, FIRST_SECOND = 4.4, 1.0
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
        row(force, rise, *(f"{pushed_speed(force, rise, *plant):.0%}" for plant in plants))


def main() -> None:
    parts = {part.__name__: part for part in (joints, wiring, pushes)}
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
