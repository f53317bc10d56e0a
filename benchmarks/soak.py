"""A seeded soak: random stacks and targets, reachable or not, on six robots at every level.

    python -m benchmarks.soak [--cycles 5000000] [--seed 0] [--robots iiwa UR5]

After each target the robot must come to rest. Nothing may raise, stop, be NaN or pass a joint
limit. A trial that is printed can be repeated with `Trial(...).run()`. Ctrl-C ends the soak
early, with its totals so far.
"""

import argparse
import itertools
import sys
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress

import numpy as np
from tqdm import tqdm

from benchmarks.robots import ROBOTS
from benchmarks.trial import FEATURES, Trial
from esns_controller.config.schema import LEVELS
from esns_controller.errors import StackWarning

TARGETS_A_STACK = 8
LIMITS = ("position", "velocity", "acceleration", "jerk", "effort", "effort rate", "tool speed")
FAULTS = ("exceptions", "not finite", *LIMITS, "unexplained", "out of work", "stopped", "no rest")


def trials(seed: int, robots: Iterable[str] = ROBOTS) -> Iterator[Trial]:
    random = np.random.default_rng(seed)
    for index, (level, robot) in enumerate(itertools.cycle(itertools.product(LEVELS, robots))):
        possible = {"reported": bool(ROBOTS[robot].reported), "dynamics": level == "torque"}
        possible["effort rates"] = level == "torque"
        drawn = [feature for feature, share in FEATURES.items() if random.random() < share]
        possible["speeds"] = "reported" not in drawn  # such a joint would move the tool as it likes
        features = tuple(feature for feature in drawn if possible.get(feature, True))
        yield Trial(robot, level, seed * 100_000 + index, features, TARGETS_A_STACK)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cycles", type=int, default=5_000_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--robots", nargs="+", choices=ROBOTS, default=ROBOTS)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", StackWarning)  # random stacks earn many
    total: Counter[str] = Counter()
    work = 0.0, 0, 0
    progress = tqdm(total=arguments.cycles, unit="cycle", disable=None)
    with suppress(KeyboardInterrupt), progress:
        for trial in trials(arguments.seed, arguments.robots):
            counts = trial.run()
            total.update(counts)
            work = max(work, trial.work)
            progress.update(counts["cycles"])
            if faults := [f"{fault} {counts[fault]}" for fault in FAULTS if counts[fault]]:
                progress.write(f"{trial}: {', '.join(faults)}")
            if total["cycles"] >= arguments.cycles:
                break
    for key in ("cycles", *FEATURES, "stacks", "targets", *FAULTS):
        print(f"{'  with ' * (key in FEATURES) + key:18}{total[key]:>10}")
    print("nearest to the cap on work: {:.0%}, {} iterations of {}".format(*work))
    return int(any(total[fault] for fault in FAULTS))


if __name__ == "__main__":
    sys.exit(main())
