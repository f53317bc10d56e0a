"""Yoshikawa's manipulability."""

from esns_controller.errors import StackError
from esns_controller.robot.encoding import Fields
from esns_controller.settings import Axes, FrameName, setting
from esns_controller.settings.values import AXES
from esns_controller.tasks.built_in import BuiltIn
from esns_controller.tasks.settings import TaskSettings


class Manipulability(BuiltIn):
    """sqrt(det(J J')) of a frame's Jacobian J. It is zero at a singularity."""

    class Settings(TaskSettings):
        frame: str = setting(FrameName(), "The frame whose Jacobian is used.")
        axes: tuple[str, ...] = setting(Axes(), "The rows of the Jacobian to use.", default=AXES)

    def setup(self) -> list[str]:
        with self.reading("frame"):
            self._frame = self.robot.frame(self.settings.frame)
        self._axes = [AXES.index(axis) for axis in self.settings.axes]
        if (joints := len(self.robot.model.supports[self._frame.joint]) - 1) < len(self._axes):
            problem = f"only {joints} joints move the frame, so it is always 0. Give fewer axes."
            raise StackError(problem, "axes")
        return ["manipulability"]

    def fields(self) -> Fields:
        return {"frame": self._frame.fields(), "axes": self._axes}
