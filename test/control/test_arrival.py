"""`reached` and `current_pose` go by the measured robot, which lags its commands."""

import numpy as np
import pinocchio as pin
import pytest
from support.rig import HAND, JOINTS, LEVELS, Rig, quaternion

from esns_controller import StackError, TargetError


@pytest.mark.parametrize("tolerance", [0.001, 0.02])
def test_a_lagging_robot_has_arrived_when_it_is_there(tolerance):
    rig = Rig.of({"hand": HAND | {"tolerance": tolerance}}, rate=250, max_following_error=1.0)
    controller, goal = rig.controller, rig.point() + np.array([0, 0.1, 0])
    rig.step()
    assert controller.reached("hand")
    controller.set_target("hand", goal)
    while not controller.reached("hand"):
        measured = rig.point()
        command = controller.step(rig.q)
        assert controller.current_pose("hand")[:3] == pytest.approx(measured, abs=1e-12)
        rig.plant.position = rig.q + 0.01 * (command.position - rig.q)
    assert np.linalg.norm(measured - goal) == pytest.approx(0.99 * tolerance, rel=0.05)


@pytest.mark.parametrize("level", LEVELS)
def test_the_orientation_has_a_tolerance_of_its_own(level):
    rig = Rig.of({"hand": HAND | {"angular_tolerance": 0.05}}, level, rate=250)
    goal = pin.exp3(np.array([0, 0, 0.5])) @ rig.pose().rotation
    rig.controller.set_target("hand", orientation=quaternion(goal))
    while not rig.controller.reached("hand"):
        rig.step()
    assert 0.03 < np.linalg.norm(pin.log3(goal.T @ rig.pose().rotation)) < 0.05


def test_a_pose_is_of_the_offset_point_and_seen_from_the_tasks_own_frame():
    hand = HAND | {"relative_to": "elbow", "offset": {"position": [0, 0, 0.1]}}
    rig = Rig.of({"hand": hand})
    rig.step()
    expected = rig.pose("elbow").actInv(rig.pose().act(np.array([0, 0, 0.1])))
    assert rig.controller.current_pose("hand")[:3] == pytest.approx(expected)


def test_it_has_not_arrived_under_a_twist_on_a_trajectory_or_after_a_stop():
    line = {"source": "line", "by": [0.0005], "duration": 0.5}
    wrist = JOINTS | {"joints": ["a7"], "target": line}
    rig = Rig.of({"wrist": wrist, "hand": HAND | {"axes": "x y z"}}, rate=250)
    controller = rig.controller
    controller.set_target("hand", velocity=[0, 0.1, 0, 0, 0, 0])
    assert not rig.run(
        0.25, lambda: controller.reached("wrist") or controller.reached("hand")
    ).any()
    rig.run(0.5)
    assert controller.reached("wrist") and controller.reached("hand")
    controller.stop()
    assert not controller.reached("hand")


def test_a_changed_tolerance_keeps_the_target():
    rig = Rig.of({"hand": HAND}, rate=250)
    goal = rig.point() + np.array([0, 0.1, 0])
    rig.controller.set_target("hand", goal)
    changed = Rig.of({"hand": HAND | {"tolerance": 0.01, "angular_tolerance": 0.1}}, rate=250)
    changed.controller.take_over(rig.controller)
    changed.run(2)
    assert np.linalg.norm(changed.point() - goal) < 1e-4


def test_what_has_no_pose_or_no_target_is_refused():
    slow = {"priority": 1, "quantity": "joints", "limits": {"velocity": 1.0}}
    controller = Rig.of({"slow": slow}).controller
    with pytest.raises(TargetError, match="no pose"):
        controller.current_pose("slow")
    with pytest.raises(TargetError, match="no target"):
        controller.reached("slow")
    with pytest.raises(StackError, match=r"tasks\.slow\.tolerance: is for a target"):
        Rig.of({"slow": slow | {"tolerance": 0.1}})
