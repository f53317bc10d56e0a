"""A slow joint never holds back what the others can do, against the robot with it locked."""

import numpy as np
import pytest
from support.rig import HAND, LEVELS, Rig
from support.robots import IIWA, IIWA_READY, example_robot

ARM = [f"arm_{number}_joint" for number in range(1, 8)]
ARM_READY = [0.6, -0.3, -1.2, 1.6, -0.8, 0.7, 0.0]


def time_to_arrive(robot, level, by, frame="tool", **task):
    rig = Rig.of({"hand": HAND | {"frame": frame} | task}, level, robot, rate=250)
    goal = rig.point(frame) + by
    if "target" not in task:
        rig.controller.set_target("hand", goal)
    distances = np.linalg.norm(rig.run(3.0, lambda: rig.point(frame)) - goal, axis=1)
    rig.assert_within_limits()
    assert distances[-1] < 1e-3
    return np.flatnonzero(distances > 1e-3)[-1] * rig.controller.period


@pytest.mark.parametrize("axes", ["x y z", "x y z rx ry rz"])
@pytest.mark.parametrize(
    "limits", [{"velocity": [0.01, *[1.7] * 6]}, {"acceleration": [0.02, *[5] * 6]}], ids=str
)
@pytest.mark.parametrize("level", LEVELS)
def test_the_iiwa_with_a_slow_first_joint(level, limits, axes):
    locked = {"description": IIWA, "joints": [f"a{number}" for number in range(2, 8)]}
    locked["initial_position"] = IIWA_READY[1:]
    by = [0, 0.1, -0.1]
    slow = time_to_arrive({"limits": limits}, level, by, axes=axes)
    assert slow < 1.25 * time_to_arrive(locked, level, by, axes=axes)


@pytest.mark.parametrize("clock", [False, True])
@pytest.mark.parametrize("base", [False, True])
@pytest.mark.parametrize("level", LEVELS[:2])
def test_a_lift_and_a_base(level, base, clock):
    tiago = {"description": str(example_robot("tiago_description/robots/tiago_no_hand.urdf"))}
    carriers = ["base_x", "base_y", "base_yaw"] * base + ["torso_lift_joint"]
    whole = tiago | {"mobile_base": base, "joints": carriers + ARM}
    whole["initial_position"] = [0.0] * (3 * base) + [0.15, *ARM_READY]
    locked = tiago | {"joints": ARM, "initial_position": ARM_READY}
    by = [-0.1, 0.1, 0.2]
    line = {"source": "line", "by": by, "duration": 0.2, "slow_clock": True}
    task = {"axes": "x y z"} | ({"target": line} if clock else {})
    times = [time_to_arrive(robot, level, by, "arm_tool_link", **task) for robot in (whole, locked)]
    assert times[0] < 1.25 * times[1]


def test_a_slow_joint_is_still_used_for_what_needs_it():
    robot = {"description": IIWA, "joints": ["a1", "a2", "a4"], "initial_position": [0, 0.5, -1.4]}
    robot["limits"] = {"velocity": [0.2, 1.7, 1.7]}
    assert time_to_arrive(robot, "velocity", [-0.05, 0.15, 0], axes="x y z") < 2.0
