"""A cycle's problem as the public `Solver` takes it."""

from typing import Any, NamedTuple

from esns_controller.arrays import Array
from esns_controller.solver import Level, Result, Solver


class Problem(NamedTuple):
    """The arguments of `Solver.solve`."""

    levels: list[Level]
    H: Array | None
    u_ref: Array

    @classmethod
    def of(cls, arrays: Any) -> "Problem":
        levels, weight, u_ref = arrays
        return cls([Level(*level) for level in levels], weight, u_ref)


class NumpySolver:
    """Lets the core call one of the paper's variants."""

    def __init__(self, solver: Solver) -> None:
        self._solver, self.reset = solver, solver.reset

    def solve(self, arrays: Any) -> Result:
        return self._solver.solve(*Problem.of(arrays))
