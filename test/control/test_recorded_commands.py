"""The core against another implementation: the cycle as NumPy computed it at commit ca3cad1,
given today's patience and least progress of `core/shaping/constants.hpp`.

recorded_commands.npz has every hundredth command of `support.scenes`. The two order their sums
differently, so they differ as much as that cycle differed from itself when its start was moved by
1e-15 rad: under 1e-12 in velocity and 1e-9 Nm. The bounds here leave room for other processors.
"""

from pathlib import Path

import numpy as np
import pytest
from support.scenes import commands

RECORDED = np.load(Path(__file__).with_name("recorded_commands.npz"))
# Its stop at cycle 2,000 meets a limit of a task, which the recorded cycle's brake passed.
COMPARABLE = {"dual_arm torque": 20}
# From here on a blocked posture is given up, by a stricter rule than the recorded cycle's.
COMPARABLE |= {"dual_arm_teleop velocity": 15, "iiwa_teleop velocity": 17, "iiwa_real velocity": 7}
COMPARABLE |= {"iiwa_real acceleration": 11, "iiwa_real torque": 11}


@pytest.mark.parametrize("scene", RECORDED.files)
def test_the_core_commands_what_was_recorded(scene):
    difference = np.abs(commands(*scene.split())[99::100] - RECORDED[scene])[
        : COMPARABLE.get(scene)
    ]
    # Where it grazes the obstacle, the recorded cycle scaled the task rather than slide: by 2e-7.
    most = 1e-6 if scene.startswith("iiwa_obstacle") else 1e-9
    assert difference[:, :2].max() < most and difference[:, 2].max() < 1e3 * most
