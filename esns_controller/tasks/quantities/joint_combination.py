"""Linear combinations of joints."""

import numpy as np

from esns_controller.errors import StackError
from esns_controller.robot.encoding import Fields
from esns_controller.settings import JointNames, Numbers, setting
from esns_controller.tasks.built_in import BuiltIn
from esns_controller.tasks.settings import TaskSettings


class JointCombination(BuiltIn):
    """Weighted sums of joint positions, such as a coupling, a cable's length or mirrored arms."""

    class Settings(TaskSettings):
        joints: tuple[str, ...] = setting(JointNames(), "The joints that are summed.")
        coefficients: tuple[float, ...] = setting(
            Numbers(),
            "One factor per joint. For several sums, list the factors of one sum after another.",
        )

    def setup(self) -> list[str]:
        joints, coefficients = self.settings.joints, self.settings.coefficients
        if len(coefficients) % len(joints):
            problem = f"has {len(coefficients)} numbers. Give {len(joints)} for each sum."
            raise StackError(problem, "coefficients")
        with self.reading("joints"):
            indices = [self.robot.joint_index(name) for name in joints]
        rows = len(coefficients) // len(joints)
        self._jacobian = np.zeros((rows, self.robot.size))
        self._jacobian[:, indices] = np.reshape(coefficients, (rows, -1))
        return [f"sum {row + 1}" for row in range(rows)]

    def fields(self) -> Fields:
        return {"rows": len(self.labels), "jacobian": self._jacobian}
