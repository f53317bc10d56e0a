"""One front for every method."""

import operator
from collections.abc import Sequence

from numpy.typing import ArrayLike

from esns_controller._core import Kernel
from esns_controller.solver.level import Level
from esns_controller.solver.paper.basic import Basic
from esns_controller.solver.paper.fast import Fast
from esns_controller.solver.paper.hierarchy import Hierarchy
from esns_controller.solver.paper.opt import Opt
from esns_controller.solver.result import Result

METHODS = ("fast_opt", "basic", "fast", "opt")


class Solver:
    """Solves a strict hierarchy of levels for `n` variables. docs/solver.md gives the meaning.

    Args:
        n: The length of `u`.
        method: `fast_opt`, the exact compiled solver, or the paper's `basic`, `fast` or `opt`.
        warm_start: Whether `fast_opt` and `opt` start from the last call's saturation set.
    """

    def __init__(self, n: int, method: str = "fast_opt", warm_start: bool = True) -> None:
        self.n = operator.index(n)
        self.method = method
        if self.n < 1:
            raise ValueError(f"n must be at least 1, got {n}")
        if method not in METHODS:
            raise ValueError(f"unknown method {method!r}; choose one of {', '.join(METHODS)}")
        self._method: Kernel | Hierarchy
        if method == "fast_opt":
            self._method = Kernel(self.n, bool(warm_start))
        elif method == "opt":
            self._method = Hierarchy(self.n, Opt(warm_start))
        else:
            self._method = Hierarchy(self.n, Fast() if method == "fast" else Basic())

    def solve(
        self, levels: Sequence[Level], H: ArrayLike | None = None, u_ref: ArrayLike | None = None
    ) -> Result:
        """Settle the levels in order, then minimise `(u - u_ref)' H (u - u_ref) / 2`.

        `H` defaults to the identity and `u_ref` to zero.

        Raises:
            ValueError: A wrong shape, a NaN, an infinity that is not a bound, `lower > upper`,
                or an `H` that is not positive definite.
        """
        return self._method.solve(levels, H, u_ref)

    def reset(self) -> None:
        """Forget the warm start."""
        self._method.reset()
