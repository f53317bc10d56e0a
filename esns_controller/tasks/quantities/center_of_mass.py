"""The centre of mass."""

import pinocchio as pin

from esns_controller.errors import StackError
from esns_controller.robot.encoding import Fields
from esns_controller.settings import Axes, FrameName, setting
from esns_controller.tasks.built_in import BuiltIn
from esns_controller.tasks.settings import TaskSettings

_XYZ = ("x", "y", "z")


class CenterOfMass(BuiltIn):
    """The centre of mass, in m, of the links that the controlled joints move."""

    class Settings(TaskSettings):
        axes: tuple[str, ...] = setting(Axes(_XYZ), "The axes to track or bound.", default=_XYZ)
        relative_to: str = setting(
            FrameName(), "The frame it is measured in. Default: the root.", default=""
        )

    unit = "m"

    def setup(self) -> list[str]:
        if pin.computeTotalMass(self.robot.model) <= 0:
            problem = f"{self.robot.description.file} has no masses. Add <inertial> to its links."
            raise StackError(problem, "quantity")
        with self.reading("relative_to"):
            self._base = self.robot.frame(self.settings.relative_to or self.robot.root_frame)
        return self.settings.axes

    def fields(self) -> Fields:
        return {"base": self._base.fields(), "axes": [_XYZ.index(axis) for axis in self.labels]}
