"""What the quantities that are about a point on the robot share."""

from typing import Any

import numpy as np
import pinocchio as pin

from esns_controller.arrays import Array
from esns_controller.robot import JointLimits
from esns_controller.robot.encoding import Fields
from esns_controller.settings import FrameName, Numbers, Quaternions, Section, Settings, setting
from esns_controller.tasks.built_in import BuiltIn
from esns_controller.tasks.plausible import Span
from esns_controller.tasks.settings import TaskSettings

ORIGIN, UNTURNED = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 1.0)
POINT = Numbers(length=3)


class Offset(Settings):
    """A tool's place on its frame, in that frame's axes."""

    position: tuple[float, ...] = setting(
        POINT, "m. Shifts the frame, as to a tool's tip.", default=ORIGIN
    )
    orientation: tuple[float, ...] = setting(
        Quaternions(single=True), "Turns the frame.", default=UNTURNED
    )

    def placement(self) -> pin.SE3:
        return pin.XYZQUATToSE3(np.array(self.position + self.orientation))


class FrameSettings(TaskSettings):
    frame: str = setting(FrameName(), "The name of a link or a joint.")
    offset: Offset = setting(Section(Offset), "", default=Offset())
    relative_to: str = setting(
        FrameName(),
        "The frame that the quantity is measured in, which may move. Default: the URDF's root.",
        default="",
    )


class FrameQuantity(BuiltIn):
    """A quantity of `self.frame`, which is seen from `self.base`."""

    unit = "m"

    def find_frames(self) -> None:
        with self.reading("relative_to"):
            self.base = self.robot.frame(self.settings.relative_to or self.robot.root_frame)
        with self.reading("frame"):
            observer = self.base if self.settings.relative_to else None
            offset = self.settings.offset.placement()
            self.frame = self.robot.frame(self.settings.frame, offset, observer)

    def frame_fields(self) -> Fields:
        return {"frame": self.frame.fields(), "base": self.base.fields()}

    def drawn_at(self, point: Array, z_axis: Array | None = None) -> Array:
        """The root frame's pose of a point in `base`, turned so that z lies along `z_axis`."""
        up = np.array([0.0, 0.0, 1.0])
        turn = pin.Quaternion.FromTwoVectors(up, up if z_axis is None else z_axis)
        return pin.SE3ToXYZQUAT(self.base.pose() * pin.SE3(turn.matrix(), point))


class Magnitude(FrameQuantity):
    """A distance or an angle. It is one row, but a target of zero holds all its `dimensions`."""

    dimensions: int
    greatest = np.inf

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.tracked_rows = self.dimensions

    @property
    def needed_rank(self) -> int:
        return 1

    def span(self, limits: JointLimits) -> Span:
        return Span(np.zeros(1), np.array([self.greatest]), np.array([np.inf]))
