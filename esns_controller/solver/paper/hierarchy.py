"""The loop over the levels that Algorithms 1 and 3 share, for any rank and any limits."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from esns_controller._core import Kernel
from esns_controller.solver.level import Array, Level
from esns_controller.solver.paper.basic import Basic
from esns_controller.solver.paper.opt import Opt
from esns_controller.solver.paper.problem import Problem, Solution
from esns_controller.solver.paper.settled import DenseLevel, Outcome, Settled, filled
from esns_controller.solver.result import Result

# A smaller multiplier, relative to the critical row's, does not count as limiting.
LIMITING = 1e-9


class Hierarchy:
    """Runs one of the paper's algorithms on each level in turn.

    Where it has no answer, the level gets the exact one of docs/solver.md, from the kernel.
    """

    def __init__(self, n: int, algorithm: Basic | Opt) -> None:
        self._n = n
        self._algorithm = algorithm
        self._exact = Kernel(n, False)

    def solve(
        self, levels: Sequence[Level], H: ArrayLike | None, u_ref: ArrayLike | None
    ) -> Result:
        self._exact.validate(levels, H, u_ref)
        self._algorithm.iterations = 0
        settled = Settled(self._n, H, self._exact)
        zero = np.zeros(self._n)
        goal = zero if u_ref is None else np.asarray(u_ref, float)
        outcomes = []
        with np.errstate(all="ignore"):  # an overflow fails the accuracy check
            for k, level in enumerate(levels):
                reference = goal if k == len(levels) - 1 else zero
                outcomes.append(self._settle(settled, k, filled(level, self._n), reference))
        u = settled.u if outcomes else goal.copy()
        scales = np.array([outcome.scale for outcome in outcomes], dtype=float)
        iterations = self._algorithm.iterations + settled.exact_iterations
        return Result(u, scales, iterations, settled.details(outcomes))

    def reset(self) -> None:
        self._algorithm.reset()

    def _settle(self, settled: Settled, k: int, level: DenseLevel, reference: Array) -> Outcome:
        above = len(settled.C)
        settled.add_limits(level)
        task = settled.kept_directions(level)
        problem, basis = settled.problem(task, reference)
        solution = None
        if np.isfinite(problem.b.sum() + problem.offset.sum() + problem.reference.sum()):
            solution = self._algorithm.solve_level(problem, k)
        if solution and settled.move_to(settled.u + basis @ solution.x, task, solution.scale):
            violations = np.zeros(len(level.C))
            outcome = Outcome(solution.scale, 0.0, violations, _limiting(problem, solution))
            settled.null_space = task.null_space
            if not solution.settled:
                settled.settle_exactly(filled(Level(), self._n), len(settled.C), reference)
        else:
            outcome = settled.settle_exactly(level, above, reference)
            settled.null_space = task.null_space
        return outcome


def _limiting(problem: Problem, solution: Solution) -> list[tuple[int, int]]:
    """The critical row, and the saturated rows that press against it."""
    if not solution.critical:
        return []
    ((critical, side),) = solution.critical.items()
    normals = np.vstack([problem.C[list(solution.saturated)], problem.A])
    shares = np.linalg.lstsq(normals.T, -side * problem.C[critical], rcond=None)[0]
    pressures = {(critical, side): 1.0}
    for (row, row_side), share in zip(solution.saturated.items(), shares, strict=False):
        if row_side * share > LIMITING:
            pressures[row, row_side] = row_side * share
    return sorted(pressures, key=lambda entry: -pressures[entry])
