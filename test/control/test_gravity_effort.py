"""The quantity works from the centre of mass; Pinocchio's inverse dynamics is the reference."""

import numpy as np
import pinocchio as pin
import pytest
from support.robots import DUAL_ARM, PANDA, TALOS, example_robot

from esns_controller import Controller
from esns_controller.config import stack_from_parameters


@pytest.mark.parametrize("file", [DUAL_ARM, PANDA, TALOS])  # branches, sliders and a mimic joint
def test_value_jacobian_and_drift_are_those_of_inverse_dynamics(file):
    task = {"priority": 1, "quantity": "gravity_effort", "limits.velocity": 1.0}
    parameters = {f"tasks.task.{key}": value for key, value in task.items()}
    parameters["robot.description"] = file if file == DUAL_ARM else str(example_robot(file))
    controller = Controller(stack_from_parameters(parameters))
    robot, quantity, step = controller.robot, controller.tasks["task"].quantity, 1e-5
    data, coupling = robot.model.createData(), robot.coupling
    q, v = np.random.default_rng(0).uniform(-1, 1, (2, robot.size))

    def slope(q):
        robot.update(q, v)
        whole = pin.computeGeneralizedGravityDerivatives(
            robot.model, data, robot.kinematics.model_q
        )
        return coupling.T @ whole @ coupling

    drift = (slope(q + step * v) - slope(q - step * v)) @ v / (2 * step)
    jacobian, found = slope(q), quantity.evaluate(True)
    np.testing.assert_allclose(found.value, robot.gravity_effort(), atol=1e-9)
    np.testing.assert_allclose(found.jacobian, jacobian, atol=1e-9)
    np.testing.assert_allclose(found.drift, drift, atol=1e-6)
