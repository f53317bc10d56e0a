"""An asked stop keeps the limits of tasks. Each is measured by a model of the test's own."""

import numpy as np
import pytest
from support.rig import HAND, LEVELS, Rig, make_controller, make_stack

POINT = HAND | {"priority": 2, "axes": "x y z"}
FLOOR, BALL = 0.38, np.array([0.3, 0.45, 0.05])
TOOL = {"priority": 1, "frame": "tool"}
FLOOR_TASK = TOOL | {"quantity": "frame", "axes": "z", "limits": {"position": {"lower": FLOOR}}}
WALLS = {
    "floor": (FLOOR_TASK, lambda point: point[2] - FLOOR),
    "ball": (
        TOOL
        | {"quantity": "point_distance", "point": BALL.tolist()}
        | {"limits": {"position": {"lower": 0.15}}},
        lambda point: np.linalg.norm(point - BALL) - 0.15,
    ),
}


def sliding(level, wall, rate=500):
    rig = Rig.of({"wall": wall, "hand": POINT}, level, rate=rate)
    rig.controller.set_target("hand", [0.3, 0.5, 0.1])
    return rig


def stop(rig, each):
    """Returns what `each` returned until the stop had run its course."""
    rig.controller.stop()
    seen = [each()]
    while not rig.controller.braked:
        assert len(seen) < 1500
        rig.step()
        seen.append(each())
    rig.run(0.05)
    assert rig.speed(0.01) < 1e-3
    rig.assert_within_limits()
    return np.array(seen)


@pytest.mark.parametrize("wall", WALLS)
@pytest.mark.parametrize("level", LEVELS)
def test_a_stop_at_any_moment_keeps_a_wall(level, wall):
    task, gap = WALLS[wall]
    nearest = np.inf
    for moment in np.arange(0.2, 1.7, 0.2):
        rig = sliding(level, task)
        rig.run(moment)
        soonest = np.abs(rig.v / rig.controller.limits.acceleration).max()
        gaps = stop(rig, lambda rig=rig: gap(rig.point()))
        nearest = min(nearest, gaps.min())
        assert len(gaps) * rig.controller.period < 1.2 * soonest + 0.02
    assert -2e-5 < nearest < 2e-3


@pytest.mark.parametrize("level", LEVELS)
def test_a_stop_keeps_a_tasks_acceleration_limit(level):
    gentle = TOOL | {"quantity": "frame", "axes": "x y z", "limits": {"acceleration": 0.5}}
    rig = sliding(level, gentle)
    rig.run(0.6)
    accelerations = np.diff(stop(rig, rig.point), 2, axis=0) / rig.controller.period**2
    assert 0.9 < np.abs(accelerations).max() / 0.5 < 1.02


@pytest.mark.parametrize("level", LEVELS)
def test_a_stop_does_not_finish_the_way_back_to_a_limit(level):
    rig = sliding(level, FLOOR_TASK | {"limits": {"position": {"lower": 0.9}}})
    rig.run(0.3)
    assert len(stop(rig, rig.point)) < 100
    assert rig.point()[2] < 0.8


@pytest.mark.parametrize("level", LEVELS)
def test_a_stop_keeps_a_wall_that_moves_with_the_robot(level):
    sinking = {"source": "line", "by": [-0.3], "duration": 2.0}
    rig = sliding(level, FLOOR_TASK | {"limits": {"position": {"lower": 0.45}, "motion": sinking}})
    rig.run(1.0)
    gaps = stop(rig, lambda: rig.point()[2] - rig.controller.tasks["wall"].limits.range()[0][0])
    assert gaps[0] < 5e-3 and gaps[-1] > -1e-4


def test_a_stop_keeps_its_wall_through_a_change_of_stack():
    rig = sliding("velocity", FLOOR_TASK)
    rig.run(0.8)
    rig.controller.stop()
    old, rig.controller = rig.controller, make_controller(rig.controller.stack)
    rig.controller.take_over(old)
    assert stop(rig, rig.point)[:, 2].min() > FLOOR - 1e-4


def test_without_limits_of_tasks_all_joints_stop_together():
    rig = Rig(make_controller(make_stack({"hand": POINT}, rate=500)))
    rig.controller.set_target("hand", [0.3, 0.5, 0.1])
    rig.run(0.4)
    velocities = stop(rig, lambda: rig.v)
    assert np.linalg.matrix_rank(velocities, tol=1e-9) == 1
