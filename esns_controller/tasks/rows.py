"""What a quantity and its target give in one cycle."""

from typing import NamedTuple, Protocol

from esns_controller.arrays import Array


class Motion(NamedTuple):
    """A quantity x at the current state, one row a component.

        x'  = jacobian @ v + rate
        x'' = jacobian @ a + drift

    `rate` is for quantities that change by themselves, such as the distance to a moving obstacle.
    """

    value: Array
    jacobian: Array
    drift: Array | float = 0.0
    rate: Array | float = 0.0


class Tracking(NamedTuple):
    """The rows that bring a quantity to its reference, and the reference's motion in them."""

    jacobian: Array
    drift: Array | float
    error: Array
    velocity: Array
    acceleration: Array


class Reference(Protocol):
    """Where the quantity should be now, and how that place moves."""

    @property
    def position(self) -> Array: ...
    @property
    def velocity(self) -> Array: ...
    @property
    def acceleration(self) -> Array: ...


class Place(NamedTuple):
    """A `Reference` that stays as it is."""

    position: Array
    velocity: Array
    acceleration: Array
