"""The solver's output."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from esns_controller.solver.level import Array


class LevelDetails(NamedTuple):
    """What happened to one level; `Result` explains the fields."""

    saturated: NDArray[np.int_]
    violations: Array
    residual: float
    limiting: list[tuple[int, int, int]]


class Details(NamedTuple):
    """Everything that is not needed in each cycle."""

    converged: bool
    levels: list[LevelDetails]


class Result:
    """One answer. It shares no memory with the solver or the problem.

    Attributes:
        u: The solution.
        scales: Each level's `s`: 1 without equalities; if no `s` is possible, that of the closest
            point of the segment `s b - drift`.
        iterations: Passes through the saturation loop, over all levels.
    """

    # core/bindings/solver.hpp fills these without calling __init__. It packs the details.
    __slots__ = ("_details", "iterations", "scales", "u")

    def __init__(self, u: Array, scales: Array, iterations: int, details: Details | bytes) -> None:
        self.u = u
        self.scales = scales
        self.iterations = iterations
        self._details = details

    @property
    def converged(self) -> bool:
        """False if an iteration cap cut a step short: `u` is then safe, but not the best."""
        return self._unpacked().converged

    @property
    def saturated(self) -> list[NDArray[np.int_]]:
        """For each level and inequality row: -1 at its lower bound, +1 at its upper, else 0."""
        return [level.saturated for level in self._unpacked().levels]

    @property
    def violations(self) -> list[Array]:
        """For each level and inequality row: by how much its bounds had to be widened."""
        return [level.violations for level in self._unpacked().levels]

    @property
    def residuals(self) -> list[float]:
        """For each level: the distance of `A u` from `s b - drift` in the kept directions."""
        return [level.residual for level in self._unpacked().levels]

    @property
    def limiting(self) -> list[list[tuple[int, int, int]]]:
        """For each level: (level, row, side) of the rows that slow it, the strongest first."""
        return [level.limiting for level in self._unpacked().levels]

    def __repr__(self) -> str:
        return f"Result(u={self.u!r}, scales={self.scales!r}, iterations={self.iterations})"

    def _unpacked(self) -> Details:
        if isinstance(self._details, bytes):
            self._details = _unpack(self._details)
        return self._details


def _unpack(packed: bytes) -> Details:
    """Read what `pack_details` in core/bindings/solver.hpp wrote."""
    numbers = np.frombuffer(packed)
    converged, numbers = bool(numbers[0]), numbers[1:]
    levels = []
    while numbers.size:
        rows, limiting_count, marked_count = numbers[1:4].astype(int)
        end = 4 + 3 * (marked_count + limiting_count)
        triples = numbers[4:end].reshape(-1, 3)
        marked, sides, widths = triples[:marked_count].T
        saturated, violations = np.zeros(rows, dtype=int), np.zeros(rows)
        saturated[marked.astype(int)] = sides
        violations[marked.astype(int)] = widths
        limiting = [(int(k), int(row), int(side)) for k, row, side in triples[marked_count:]]
        levels.append(LevelDetails(saturated, violations, float(numbers[0]), limiting))
        numbers = numbers[end:]
    return Details(converged, levels)
