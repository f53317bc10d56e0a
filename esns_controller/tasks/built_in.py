"""A quantity that the core computes. Its settings, checks, labels and drawings stay here."""

from abc import abstractmethod
from functools import cached_property

from esns_controller import _core
from esns_controller.robot.encoding import Fields, encode
from esns_controller.tasks.quantity import Quantity
from esns_controller.tasks.rows import Motion, Reference, Tracking


class BuiltIn(Quantity):
    """The file of the same name in core/quantities/ reads its `fields`."""

    @abstractmethod
    def fields(self) -> Fields: ...

    def program(self) -> Fields:
        ours = (c.__module__ for c in type(self).__mro__ if ".tasks.quantities." in c.__module__)
        return {"kind": next(ours).rpartition(".")[2], **self.fields()}

    @cached_property
    def compiled(self) -> _core.Quantity:
        """Its own, for use apart from a controller. A task replaces it with the cycle's."""
        return _core.Quantity(self.robot.kinematics, encode(self.program()))

    def evaluate(self, with_drift: bool) -> Motion:
        self.compiled.evaluate(with_drift)
        return self._as_motion(self.compiled.motion)

    def track(self, motion: Motion, reference: Reference) -> Tracking:
        rows = self.compiled.track(reference.position, reference.velocity, reference.acceleration)
        jacobian = rows.jacobian.reshape(-1, self.robot.size)
        return Tracking(jacobian, rows.drift, rows.value, rows.wanted, rows.acceleration)

    def bound(self, motion: Motion, with_drift: bool) -> Motion:
        return self._as_motion(self.compiled.bound())

    def start(self) -> None:
        self.compiled.start()

    def take_over(self, old: Quantity) -> None:
        if isinstance(old, BuiltIn):
            self.compiled.take_over(old.compiled)

    def _as_motion(self, rows: _core.Motion) -> Motion:
        return Motion(rows.value, rows.jacobian.reshape(-1, self.robot.size), rows.drift, rows.rate)
