"""Distances and angles: lengths of a vector, which have no gradient at zero."""

from abc import abstractmethod
from typing import Any, NamedTuple

import numpy as np

from esns_controller.arrays import Array
from esns_controller.robot import JointLimits
from esns_controller.tasks.plausible import Span
from esns_controller.tasks.points import FrameQuantity
from esns_controller.tasks.quantity import Motion, Tracking
from esns_controller.tasks.targets import Reference

ZERO = 1e-9  # a shorter vector has no direction of its own
SHORT_OF_END = 1e-3  # nor has an angle of half a turn
MOST_CURVATURE = 100.0  # 1/m or 1/rad; keeps the drift finite through zero


class Polar(NamedTuple):
    length: float
    vector: Motion
    directions: Array  # orthonormal rows: the one in which the length grows, then those across it
    curvature: float  # how much the length gains from moving across


class Magnitude(FrameQuantity):
    """One row as a rule. A target of zero also holds the directions across, which makes it smooth.

    Without those, an arm asked to keep a cup upright would circle the upright.
    """

    dimensions: int
    greatest = np.inf

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.tracked_rows = self.dimensions

    @abstractmethod
    def polar(self, with_drift: bool) -> Polar: ...

    @property
    def needed_rank(self) -> int:
        return 1

    def span(self, limits: JointLimits) -> Span:
        return Span(np.zeros(1), np.array([self.greatest]), np.array([np.inf]))

    def evaluate(self, with_drift: bool) -> Motion:
        length, vector, directions, curvature = self.polar(with_drift)
        self._jacobian, self._drift = directions @ vector.jacobian, directions @ vector.drift
        across = self._jacobian[1:] @ self.robot.v
        bend = min(max(curvature, -MOST_CURVATURE), MOST_CURVATURE) * (across @ across)
        return Motion(np.array([length]), self._jacobian[:1], self._drift[:1] + bend)

    def track(self, motion: Motion, reference: Reference) -> Tracking:
        first = np.eye(self.dimensions)[0]
        goal = min(max(reference.position[0], 0.0), self.greatest - SHORT_OF_END)
        jacobian, drift = self._jacobian, self._drift
        if goal > ZERO:
            jacobian, drift = first[:, None] * motion.jacobian, first * motion.drift
        error = first * (goal - motion.value)
        velocity, acceleration = first * reference.velocity, first * reference.acceleration
        return Tracking(jacobian, drift, error, velocity, acceleration)
