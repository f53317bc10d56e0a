"""What the levels so far have settled: `u_k`, the null space that is left, and the limits."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from esns_controller._core import Kernel
from esns_controller.solver.level import Array, Level
from esns_controller.solver.paper.problem import SLACK, Problem
from esns_controller.solver.result import Details, LevelDetails

# As kZeroRow and kRank in kernel/tolerances.hpp, so that all methods keep the same directions.
ZERO_ROW = 1e-13
RANK = 1e-9
# An answer that misses a limit or its task by more has lost too many digits to be used.
ACCURACY = 5 * SLACK


class DenseLevel(NamedTuple):
    """A level with every field present."""

    A: Array
    b: Array
    drift: Array
    C: Array
    lower: Array
    upper: Array


def filled(level: Level, n: int) -> DenseLevel:
    """A validated level with its defaults filled in."""

    def matrix(value: ArrayLike | None, default_rows: int) -> Array:
        return np.eye(default_rows, n) if value is None else np.asarray(value, float).reshape(-1, n)

    def vector(value: ArrayLike | None, rows: Array, default: float) -> Array:
        return np.full(len(rows), default) if value is None else np.asarray(value, float)

    bounded = any(bound is not None and np.size(bound) for bound in (level.lower, level.upper))
    A, C = matrix(level.A, 0), matrix(level.C, n if bounded else 0)
    b, drift = vector(level.b, A, 0), vector(level.drift, A, 0)
    return DenseLevel(
        A, b, drift, C, vector(level.lower, C, -np.inf), vector(level.upper, C, np.inf)
    )


class Task(NamedTuple):
    """A level's equalities in the kept directions, scaled to be orthonormal in the null space."""

    A: Array
    b: Array
    drift: Array
    null_space: Array  # what the task leaves, as orthonormal columns


class Outcome(NamedTuple):
    """What a level got. Limiting rows are (index among the rows of all levels, side)."""

    scale: float
    residual: float
    violations: Array
    limiting: list[tuple[int, int]]


class Settled:
    """The state of one solve, between two levels."""

    def __init__(self, n: int, H: ArrayLike | None, exact: Kernel) -> None:
        self.u = np.zeros(n)
        self.null_space = np.eye(n)
        # The limits of all levels so far: rows of unit length or zero, and widened bounds.
        self.C, self.lower, self.upper = np.zeros((0, n)), np.zeros(0), np.zeros(0)
        self.exact_iterations = 0
        self._level_starts = [0]
        self._converged = True
        self._exact = exact
        self._H = H
        self._root = None if H is None else _square_root(np.asarray(H, float))

    def add_limits(self, level: DenseLevel) -> None:
        self._level_starts.append(len(self.C) + len(level.C))
        if len(level.C) == 0:
            return
        lengths = np.hypot.reduce(level.C, axis=1, initial=0)
        is_zero = lengths <= ZERO_ROW
        lengths[is_zero] = 1
        self.C = np.vstack([self.C, np.where(is_zero[:, None], 0, level.C / lengths[:, None])])
        self.lower = np.concatenate([self.lower, level.lower / lengths])
        self.upper = np.concatenate([self.upper, level.upper / lengths])

    def kept_directions(self, level: DenseLevel) -> Task:
        """Drop the directions in which the levels above leave no freedom."""
        if len(level.A) == 0 or self.null_space.size == 0:
            return Task(level.A[:0], level.b[:0], level.drift[:0], self.null_space)
        left, gains, right = np.linalg.svd(level.A @ self.null_space)
        longest = np.hypot.reduce(level.A, axis=1, initial=0).max()
        rank = np.count_nonzero(gains > max(RANK * longest, ZERO_ROW))
        kept = (left[:, :rank] / gains[:rank]).T
        null_space = self.null_space @ right[rank:].T
        return Task(kept @ level.A, kept @ level.b, kept @ level.drift, null_space)

    def problem(self, task: Task, reference: Array) -> tuple[Problem, Array]:
        """The level in an H-orthonormal basis of the null space, and that basis."""
        basis = self.null_space
        C = self.C @ basis
        C[np.abs(C).max(axis=1, initial=0) < SLACK] = 0  # the levels above have fixed these rows
        if self._root is None:
            goal = (reference - self.u) @ basis
        else:
            Q, R = np.linalg.qr(self._root @ basis)
            inverse = np.linalg.inv(R)
            basis, C, goal = basis @ inverse, C @ inverse, self._root @ (reference - self.u) @ Q
        values, offset = self.C @ self.u, -task.drift - task.A @ self.u
        lower, upper = self.lower - values, self.upper - values
        return Problem(task.A @ basis, task.b, offset, C, lower, upper, goal), basis

    def move_to(self, u: Array, task: Task, scale: float) -> bool:
        """Take this u if it keeps the limits and does the task."""
        values, wanted = self.C @ u, scale * task.b - task.drift
        inside = np.all((values >= self.lower - ACCURACY) & (values <= self.upper + ACCURACY))
        if not (inside and np.all(np.abs(task.A @ u - wanted) <= ACCURACY * (1 + np.abs(wanted)))):
            return False
        self.u = u
        return True

    def settle_exactly(self, level: DenseLevel, above: int, reference: Array) -> Outcome:
        """Steps 1 to 3 for this level, under the first `above` limit rows and the fixed tasks."""
        fixed = np.linalg.qr(self.null_space, mode="complete")[0][:, self.null_space.shape[1] :].T
        values = self.C[:above] @ self.u
        lower = np.minimum(self.lower[:above], values)
        upper = np.maximum(self.upper[:above], values)
        kept = Level(A=fixed, drift=-fixed @ self.u, C=self.C[:above], lower=lower, upper=upper)
        result = self._exact.solve([kept, Level(*level)], self._H, reference)

        self.u = result.u
        values = self.C[above:] @ self.u
        self.lower[above:] = np.minimum(self.lower[above:], values)
        self.upper[above:] = np.maximum(self.upper[above:], values)
        self.exact_iterations += result.iterations
        self._converged &= result.converged
        limiting = [(row + above * k, side) for k, row, side in result.limiting[1]]
        return Outcome(result.scales[1], result.residuals[1], result.violations[1], limiting)

    def details(self, outcomes: list[Outcome]) -> Details:
        values, starts = self.C @ self.u, self._level_starts
        sides = np.where(values <= self.lower + ACCURACY, -1, 0)
        sides[values >= self.upper - ACCURACY] = 1
        sides[~self.C.any(axis=1)] = 0
        levels = []
        for k, outcome in enumerate(outcomes):
            limiting = []
            for row, side in outcome.limiting:
                owner = int(np.searchsorted(starts, row, side="right")) - 1
                limiting.append((owner, row - starts[owner], side))
            saturated = sides[starts[k] : starts[k + 1]]
            levels.append(LevelDetails(saturated, outcome.violations, outcome.residual, limiting))
        return Details(self._converged, levels)


def _square_root(H: Array) -> Array:
    """U with U'U proportional to the symmetric part of H."""
    H = H / H.diagonal().max()
    return np.linalg.cholesky((H + H.T) / 2).T
