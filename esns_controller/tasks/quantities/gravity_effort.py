"""The effort that holding a posture takes."""

import pinocchio as pin

from esns_controller.robot.encoding import Fields
from esns_controller.tasks.built_in import BuiltIn
from esns_controller.tasks.quantities.joints import Joints


class GravityEffort(BuiltIn):
    """The effort in Nm or N that each joint needs to hold the robot still against gravity.

    At torque level, the controller adds such a limit by itself for any joint that is too weak for
    some postures.
    """

    Settings = Joints.Settings

    def setup(self) -> list[str]:
        names = list(self.settings.joints or self.robot.joint_names)
        with self.reading("joints"):
            self._indices = [self.robot.joint_index(name) for name in names]
        return names

    def fields(self) -> Fields:
        model = self.robot.model
        weight = pin.computeTotalMass(model) * model.gravity.linear
        return {"joints": self._indices, "weight": weight}
