"""`robot.limits.effort_rate`, measured on the commands as they are sent."""

import numpy as np
import pytest
from support.hosted import Hosted

from benchmarks.torque_rig import CIRCLE, Wiring, compliant, controller_of, following, loop_of
from esns_controller.errors import StackError, StackWarning, StateError
from esns_controller.sim import simulate, summarise
from esns_controller.sim.disturbances import Disturbances

FLOOR = {"priority": 1, "quantity": "plane_distance", "frame": "tool", "normal": "z"}
FLOOR = {f"tasks.floor.{key}": value for key, value in FLOOR.items()}
FLOOR |= {"tasks.floor.limits.position.lower": 0.3}
ROUNDING = 1 + 1e-9
pytestmark = pytest.mark.filterwarnings("ignore:.*effort_rate. is so low")


def capped(rate, **more):
    return {"robot.limits.effort_rate": rate} | more


def change(loop, settings):
    successor = loop.controller.successor(controller_of("iiwa", settings).stack)
    successor.take_over(loop.controller)
    loop.controller = successor


def reset(loop):
    loop.efforts.append(loop.controller.reset(loop.plant.position, loop.plant.velocity).effort)
    assert (loop.efforts[-1] == loop.efforts[-2]).all()


@pytest.mark.parametrize("gravity", [True, False])
@pytest.mark.parametrize("rate", [1000, 500, 50])
def test_it_holds_with_all_other_limits_through_jumps_stops_pauses_and_resets(rate, gravity):
    settings = FLOOR | capped(rate) | {"control.include_gravity": gravity, "control.rate": 500}
    loop = loop_of("iiwa", settings).run(0.01)
    controller, start = loop.controller, loop.tool.pose().translation.copy()
    heights = []

    def run(duration):
        for _ in range(round(duration * 500)):
            loop.step()
            heights.append(loop.tool.pose().translation[2])

    for interrupt in (lambda: None, lambda: controller.set_speed_override(0), controller.stop):
        controller.set_speed_override(1)
        controller.set_target("hand", start + np.array([-0.2, 0.5, 0.2]))
        run(0.5)
        controller.set_target("hand", start + np.array([0.1, -0.4, -0.6]))
        run(0.5)
        interrupt()
        run(1.0)
    reset(loop)
    controller.set_target("hand", start - np.array([0, 0, 1.0]))
    run(5.0)
    uses = loop.uses()
    assert uses.pop("past range") < 0 and max(uses.values()) < ROUNDING
    assert uses["effort rate"] > 0.1 and min(heights) == pytest.approx(0.3, abs=1e-3)


def test_without_it_a_jump_of_the_target_is_a_jump_of_the_effort():
    loop = loop_of("iiwa", {}).run(0.01)
    loop.controller.set_target("hand", [0.3, 0.3, 0.6])
    assert np.abs(np.diff(loop.run(0.01).efforts, axis=0)).max() > 5


def test_it_holds_through_a_push_and_a_change_of_stiffness():
    loop = loop_of("iiwa", capped(500) | compliant(stiffness=300), None, Wiring(1))
    assert loop.push([0, 30, 0, 0, 0, 0]).run(2.5).errors[-1][1] == pytest.approx(0.1, rel=0.05)
    change(loop, capped(500) | compliant(stiffness=3000, damping=400))
    assert loop.run(2.0).errors[-1][1] == pytest.approx(0.01, rel=0.05)
    uses = loop.uses()
    assert uses["effort rate"] == pytest.approx(1) and uses["speed"] < 1


def test_a_lively_spring_comes_to_rest_after_a_jump_of_its_target():
    loop = loop_of("iiwa", capped(500) | compliant(stiffness=500, damping=50)).run(0.01)
    loop.controller.set_target("hand", loop.tool.pose().translation + np.array([-0.1, 0.3, 0.1]))
    errors = np.array(loop.run(5.5).errors)
    assert errors[:, 1].max() < 0.03 and loop.worst_errors(5.2)[0] < 1e-3


def test_a_load_is_let_go_of_at_that_rate_by_a_reset_and_by_the_final_hold():
    loop = loop_of("iiwa", capped(500)).push([0, 0, -20, 0, 0, 0], 0.2).run(0.5)
    reset(loop)
    loop.run(0.8).controller.stop()
    assert loop.run(0.3).controller.braked
    held = [loop.controller.holding_command().effort for _ in range(40)]
    assert np.abs(held[0] - held[-1]).max() > 8
    assert held[-1] == pytest.approx(loop.controller.robot.gravity_effort())
    loop.efforts += held
    assert loop.uses()["effort rate"] == pytest.approx(1)


def test_a_robot_that_has_been_moved_starts_with_the_effort_that_carries_it():
    controller = loop_of("iiwa", capped(50)).run(0.01).controller
    effort = controller.reset([0, -1.2, 0, 0.5, 0, 0, 0]).effort
    assert effort == pytest.approx(controller.robot.gravity_effort())


def test_it_goes_on_from_another_programs_effort_unless_the_robot_has_been_moved_since():
    controller = controller_of("iiwa", capped(500))
    q = controller.initial_position
    left = controller.reset(q).effort + 5
    controller.report_effort(q, left)
    assert (controller.reset(q).effort == left).all()
    controller.report_effort(q + 0.5, left)
    assert controller.reset(q).effort == pytest.approx(controller.robot.gravity_effort())
    for wrong in (left[1:], left * np.nan, None):
        with pytest.raises(StateError, match="finite effort for each of a1"):
            controller.report_effort(q, wrong)


def test_it_holds_in_the_loop_when_lost_states_return_from_elsewhere():
    hosted, efforts = Hosted(controller_of("iiwa", capped(500)).stack), []

    def run(a2):
        hosted.others = {} if a2 is None else {"a2/position": a2}
        hosted.run(0.01, lambda: efforts.append(list(hosted.host.commands)))

    hosted.run(0.1)
    for a2 in (None, np.nan, hosted.plant.position[1] - 0.4):
        run(a2)
    assert np.abs(np.diff(efforts, axis=0)).max() == pytest.approx(0.5)


def test_real_joints_track_under_it():
    pytest.importorskip("mujoco", reason="needs the sim extra")
    joints = Disturbances(payload=1, friction=1.0, damping=0.5, armature=0.2)
    loop = loop_of("iiwa", capped(500) | following(CIRCLE), joints, Wiring(1)).run(2.5)
    assert (loop.worst_errors() < [0.002, 0.01]).all() and loop.uses()["effort rate"] < ROUNDING


def test_one_a_joint_caps_only_those_and_is_summed_up():
    line = {"source": "line", "by": [0, 0.3, 0], "duration": 0.3}
    controller = controller_of("iiwa", capped([100] + [np.inf] * 6) | following(line))
    summary = summarise(simulate(controller, duration=0.2))
    assert list(summary.joint_use["effort_rate"]) == ["a1"] and "joint effort rate" in str(summary)
    assert 0.1 < summary.joint_use["effort_rate"]["a1"] < 1 and "jerk" not in summary.joint_use


def test_the_status_names_it():
    loop = loop_of("iiwa", capped(500)).run(0.01)
    loop.controller.set_target("hand", [0.5, 0.2, 0.5])
    assert "the effort rate limit" in loop.run(0.02).controller.status().priorities[0].slowed_by


def test_where_it_cannot_act_the_user_is_told():
    with pytest.warns(StackWarning, match=r"effort_rate: never acts below torque level"):
        controller_of("iiwa", capped(500) | {"control.level": "acceleration"})
    with pytest.warns(StackWarning, match=r"effort_rate: is so low that it leaves \d+%"):
        controller_of("iiwa", capped(50))
    with pytest.raises(StackError, match=r"effort_rate: cannot be kept with this control\.shaping"):
        controller_of("iiwa", capped(500) | {"control.shaping": "paper"})
    with pytest.raises(StackError, match=r"robot\.limits\.effort_rate"):
        controller_of("iiwa", capped([500, 500]))
