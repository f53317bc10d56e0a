"""Gives every variant the same problems: those that a running controller has just solved."""

import itertools
from dataclasses import dataclass, field
from time import thread_time

import numpy as np

from esns_controller.arrays import Array
from esns_controller.control import Controller
from esns_controller.control.problem import Problem
from esns_controller.solver import Solver

VARIANTS = {  # method, warm start
    "basic": ("basic", False),
    "fast": ("fast", False),
    "opt": ("opt", False),
    "opt, warm": ("opt", True),
    "fast_opt": ("fast_opt", True),
}
EVERY = 5  # cycles between comparisons; a warm variant solves those between too


@dataclass
class Answers:
    """One entry a comparison."""

    u: list[Array] = field(default_factory=list)
    iterations: list[int] = field(default_factory=list)
    seconds: list[float] = field(default_factory=list)  # of processor time


class Comparison:
    """Call it after each step of the controller."""

    def __init__(self, controller: Controller) -> None:
        self._controller, size = controller, controller.robot.size
        self._solvers = {name: Solver(size, *settings) for name, settings in VARIANTS.items()}
        self.answers = {name: Answers() for name in VARIANTS}
        self.times: list[float] = []
        self._cycles = itertools.count()

    def __call__(self, time: float) -> None:
        problem = self._controller.problem()
        if next(self._cycles) % EVERY == 0:
            self._compare(time, problem)
            return
        for name, (_, warm) in VARIANTS.items():
            if warm:
                self._solvers[name].solve(*problem)

    def _compare(self, time: float, problem: Problem) -> None:
        self.times.append(time)
        for name, solver in self._solvers.items():
            answers, start = self.answers[name], thread_time()
            result = solver.solve(*problem)
            answers.seconds.append(thread_time() - start)
            answers.u.append(result.u)
            answers.iterations.append(result.iterations)

    def difference(self, name: str) -> Array:
        """A variant's u less that of `basic`, one row a comparison."""
        return np.array(self.answers[name].u) - np.array(self.answers["basic"].u)
