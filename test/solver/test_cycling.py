"""Problems on which noise gives a multiplier the wrong sign."""

import numpy as np
import pytest

from esns_controller.solver import Level, Solver


@pytest.mark.parametrize("noise", [-3e-10, -1e-10, 1e-10, 3e-10])
def test_a_miss_beside_a_scaled_task_ends_at_the_largest_scale(noise):
    """One bound causes a miss. The other only slows the task, which has noise along the miss."""
    for seed in range(20):
        random = np.random.default_rng(seed)
        mixing, speed = np.linalg.qr(random.normal(size=(3, 3)))[0], random.uniform(2, 5)
        bounds = Level(lower=[0, -1, -100], upper=[1, 1, 100])
        task = Level(A=mixing, b=mixing @ [noise, speed, 50], drift=mixing @ [1e-4, 0, 0])
        result = Solver(3).solve([bounds, task])
        assert result.converged and result.iterations < 10
        np.testing.assert_allclose(result.u, [0, 1, 50 / speed], atol=1e-9)
        assert result.scales[1] == pytest.approx(1 / speed)
        assert result.residuals[1] == pytest.approx(1e-4, rel=1e-4)
