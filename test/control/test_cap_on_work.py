"""A cycle that reaches the cap on its work brakes, says so, and does not stop the robot."""

import numpy as np
import pytest
from support.rig import HAND, LEVELS, POSTURE, Rig, make_controller, make_stack

from esns_controller.control import program

TASKS = {"hand": HAND, "posture": POSTURE}
FAR = [-0.3, 0.5, 0.2]
each_level = pytest.mark.parametrize("level", LEVELS)


def capped(stack, iterations, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(program, "BASE_ITERATIONS", iterations)
        patch.setattr(program, "ITERATIONS_A_JOINT_AND_LEVEL", 0)
        return make_controller(stack)


def swap(rig, controller):
    controller.take_over(rig.controller)
    rig.controller = controller


@each_level
@pytest.mark.parametrize("shaping", ["reachable", "paper"])
def test_such_a_cycle_brakes_and_warns_and_later_ones_go_on(level, shaping, monkeypatch):
    stack = make_stack(TASKS, level, shaping=shaping, acceleration_limits="always")
    rig = Rig(make_controller(stack))
    rig.controller.set_target("hand", FAR)
    rig.run(0.2)
    assert rig.speed() > 0.2 and not rig.controller.status().warnings

    swap(rig, capped(stack, 1, monkeypatch))
    for cycle in range(1, 11):
        before, command = rig.v.copy(), rig.step()
        assert rig.controller.core.cycles_out_of_work == cycle and not command.scales.any()
        assert (np.abs(rig.v) <= np.abs(before) + 1e-9).all()
        assert np.abs(rig.v).max() < np.abs(before).max()
    status = rig.controller.status()
    assert status.stopped_by is None
    assert status.warnings == (
        "the solver reached its cap on work in 10 cycles, which braked instead.",
    )

    swap(rig, make_controller(stack))
    distance = np.linalg.norm(rig.point() - FAR)
    rig.run(0.2)
    assert np.linalg.norm(rig.point() - FAR) < distance - 0.02
    assert rig.controller.core.cycles_out_of_work == 10
    rig.assert_within_limits()


@each_level
def test_no_cycle_passes_the_cap_and_the_limits_hold(level, monkeypatch):
    """The cap is just under what the hardest cycle needs, so that only some cycles brake."""

    def most_iterations(rig):
        counts = []
        for goal in (FAR, [0.6, -0.6, 1.2], [0.0, 0.0, 0.1]):
            rig.controller.set_target("hand", goal)
            for _ in range(100):
                rig.step()
                counts.append(rig.controller.core.iterations)
        return max(counts)

    stack = make_stack(TASKS, level, rate=100)
    cap = most_iterations(Rig(make_controller(stack))) - 1
    rig = Rig(capped(stack, cap, monkeypatch))
    assert most_iterations(rig) <= cap and 0 < rig.controller.core.cycles_out_of_work < 300
    rig.assert_within_limits()
