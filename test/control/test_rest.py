"""A blocked robot comes to rest, stays there until something changes, and says what blocks it."""

import numpy as np
import pytest
from support.rig import HAND, JOINTS, LEVELS, POSTURE, Rig

FLOOR = {"priority": 1, "quantity": "plane_distance", "frame": "tool", "normal": "z"}
FLOOR |= {"limits": {"position": {"lower": 0.4}}}
POINT = HAND | {"priority": 2, "axes": "x y z"}


def run_until_blocked(rig, priority):
    while not rig.controller.status().priorities[priority].blocked:
        assert rig.time < 20
        rig.run(0.1)
    rig.run(1.5)
    return rig.controller.status().priorities[priority]


@pytest.mark.parametrize("level", LEVELS)
def test_a_wall_blocks_until_the_target_changes(level):
    rig = Rig.of({"floor": FLOOR, "hand": POINT, "posture": POSTURE}, level, rate=200)
    rig.controller.set_target("hand", [0.5, 0.2, 0.3])
    status = run_until_blocked(rig, 1)
    assert status.hindrance == "blocked by floor distance lower position limit"
    assert np.linalg.norm(rig.point() - [0.5, 0.2, 0.4]) < 1e-3
    rested = rig.q
    rig.run(20, lambda: rig.controller.set_target("hand", [0.5, 0.2, 0.3]))
    assert np.abs(rig.q - rested).max() < 1e-3 and rig.controller.status().priorities[1].blocked
    rig.controller.set_target("hand", [0.5, 0.2, 0.5])
    rig.run(3)
    assert np.linalg.norm(rig.point() - [0.5, 0.2, 0.5]) < 1e-4
    assert not rig.controller.status().priorities[1].blocked
    rig.assert_within_limits()


@pytest.mark.parametrize("level", LEVELS)
def test_several_blocked_priorities_rest_together(level):
    elbow = POINT | {"priority": 3, "frame": "elbow"}
    tasks = {"floor": FLOOR, "hand": HAND | {"priority": 2}, "elbow": elbow}
    rig = Rig.of(tasks | {"joints": JOINTS | {"priority": 4}}, level, rate=200)
    rig.controller.set_target("hand", [1.5, 0.8, -0.2], [0.5, 0.5, 0.5, 0.5])
    rig.controller.set_target("elbow", [-1.0, 0, 0])
    rig.controller.set_target("joints", [-2, -1, 2, 1, 2, -1, 2])
    run_until_blocked(rig, 1)
    rig.run(10)
    assert rig.speed(10) < 1e-3
    assert [own.blocked for own in rig.controller.status().priorities] == [False, True, True, True]
    rig.assert_within_limits()


def test_a_push_wakes_a_blocked_robot():
    rig = Rig.of({"floor": FLOOR, "hand": POINT}, rate=200, command="velocity")
    rig.controller.set_target("hand", [0.5, 0.2, 0.3])
    run_until_blocked(rig, 1)
    rig.run(2)
    rig.plant.position = rig.q + np.array([0.1, -0.05, 0, 0, 0, 0, 0])
    rig.run(3)
    assert np.linalg.norm(rig.point() - [0.5, 0.2, 0.4]) < 1e-3


def test_a_slow_motion_is_not_called_blocked():
    rig = Rig.of({"hand": HAND | {"limits": {"speed": 0.001}}}, rate=200)
    start = rig.point()
    rig.controller.set_target("hand", start + np.array([0, 0.1, 0]))
    rig.run(10)
    assert rig.controller.status().priorities[0].hindrance == "slowed by hand speed limit"
    assert rig.point()[1] - start[1] > 0.0099


def test_an_arm_that_cannot_brake_along_its_line_does_not_coast():
    def furthest_turn(level):
        rig = Rig.of({"hand": HAND}, level, rate=100)
        rig.plant.position = np.array([0.32, -1.7, 0.22, -1.15, 1.08, 0.58, 2.52])
        rig.plant.velocity = np.array([-0.3, 0.24, -0.98, 0.77, -1.6, -2.14, -1.72])
        rig.controller.reset(rig.q, rig.v)
        return rig.run(1.5, lambda: rig.controller.tasks["hand"].errors()[1]).max()

    assert furthest_turn("acceleration") < 2 * furthest_turn("velocity")
