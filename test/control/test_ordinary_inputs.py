"""Slow states, degrees, limits that cannot act, and the reason given for a slow task."""

import numpy as np
import pytest
from support.rig import HAND, JOINTS, LEVELS, POSTURE, Rig, make_controller, make_stack
from support.small_robots import write_awkward_arm, write_four_joint_arm

from esns_controller import Controller, StackError, StackWarning, TargetError
from esns_controller.files import bundled_stacks

each_level = pytest.mark.parametrize("level", LEVELS)
POINT = HAND | {"axes": "x y z"}
TILT = {"priority": 1, "quantity": "axis_angle", "frame": "tool", "direction": "-z"}
FLOOR = {"priority": 1, "quantity": "plane_distance", "frame": "tool", "normal": "z"}
FLOOR |= {"limits": {"position": {"lower": 0.3}}}
COMMANDS = [(level, None) for level in LEVELS] + [(level, "velocity") for level in LEVELS[:2]]


@pytest.mark.parametrize(("level", "command"), COMMANDS)
@pytest.mark.parametrize("period", [0.008, 0.02, 0.05, 0.099])
def test_slow_states_keep_the_limits_and_the_speed(level, command, period):
    rig = Rig.of({"arm": JOINTS}, level, rate=500, command=command)
    rig.controller.set_target("arm", {"a1": 3.5, "a7": -4.0})
    while rig.time < 8:
        rig.step(period)
    rig.assert_within_limits()
    assert rig.q[0] == pytest.approx(np.radians(170), abs=2e-3)
    start, since = rig.q[2], rig.time
    while rig.time < since + 4:
        rig.controller.set_target("arm", velocity={"a3": 0.2})
        rig.step(period)
    assert (rig.q[2] - start) / (rig.time - since) == pytest.approx(0.2, rel=0.05)
    (warning,) = rig.controller.status().warnings
    assert f"Set control.rate to {float(f'{1 / period:.2g}'):g}" in warning


def test_a_rate_that_is_about_right_is_not_reported():
    rig, random = Rig.of({"arm": JOINTS}), np.random.default_rng(0)
    for _ in range(100):
        rig.step(random.uniform(0.0005, 0.0017))
    assert rig.controller.status().warnings == ()


def test_velocity_commands_stop_when_states_keep_coming_too_late():
    rig = Rig.of({"arm": JOINTS}, command="velocity", max_following_error=1.0)
    rig.controller.set_target("arm", {"a1": 3.5})
    rig.run(0.5)
    for _ in range(8):
        rig.step(0.15)
    assert "state_timeout" in rig.controller.stopped_by and not rig.v.any()


@pytest.mark.parametrize(
    "task",
    [
        JOINTS | {"target": {"source": "fixed", "position": [0, 30, 0, -80, 0, 70, 0]}},
        JOINTS | {"target": {"source": "fixed", "position": [0, 15, 0, -15, 0, 0, 0]}},
        JOINTS | {"joints": "a1", "target": {"source": "line", "by": 45, "duration": 1}},
        JOINTS
        | {"joints": "a1", "target": {"source": "waypoints", "positions": [0, 90], "durations": 1}},
        TILT | {"target": {"source": "fixed", "position": 90}},
        TILT | {"target": {"source": "line", "to": 10, "duration": 1}},
    ],
)
def test_a_target_in_degrees_is_refused_at_load(task):
    with pytest.raises(StackError, match=r"tasks\.task\.target\.\w+: .*degrees"):
        Rig.of({"task": task})


@pytest.mark.parametrize(
    ("task", "target"),
    [
        (JOINTS, {"position": {"a2": 30}}),
        (JOINTS, {"velocity": {"a2": 30}}),
        (TILT | {"target": {"source": "input"}}, {"position": 45}),
        (HAND, {"velocity": [0, 0, 0, 0, 0, 45]}),
    ],
)
def test_a_target_in_degrees_is_refused_while_running(task, target):
    rig = Rig.of({"task": task})
    with pytest.raises(TargetError, match="degrees"):
        rig.controller.set_target("task", **target)
    rig.run(0.05)
    assert rig.speed(0.05) < 1e-9


@each_level
def test_a_tilt_somewhat_out_of_range_goes_to_its_end_and_rests(level):
    start = {"initial_position": [0, 0.3, 0, -0.4, 0, 0.3, 0]}
    rig = Rig.of({"tilt": TILT | {"target": {"source": "fixed", "position": 3.5}}}, level, start)
    rig.run(3)
    assert rig.controller.tasks["tilt"].value[0] > np.pi - 0.01 and rig.speed(0.5) < 0.01


@pytest.mark.parametrize(
    ("task", "message"),
    [
        (TILT | {"limits": {"position": {"upper": 10}}}, r"position\.upper: .*degrees.*0\.1745"),
        (HAND | {"axes": "rx", "limits": {"position": {"lower": -10}}}, r"lower: .*degrees"),
        (HAND | {"axes": "z rx", "limits": {"position": {"upper": [1, 10]}}}, r"upper: .*degrees"),
        (JOINTS | {"limits": {"velocity": 3.5}}, r"velocity: 3\.5 can never act.*Tighten"),
        (JOINTS | {"joints": "a2", "limits": {"position": {"upper": 2.5}}}, r"upper: .*a2"),
    ],
)
def test_a_limit_that_can_never_act_loads_with_a_warning(task, message):
    with pytest.warns(StackWarning, match=rf"tasks\.task\.limits\..*{message}"):
        assert len(make_controller(make_stack({"task": task})).warnings) == 1


@pytest.mark.parametrize("name", bundled_stacks())
def test_no_bundled_stack_warns(name):
    overrides = {"robot.description": "package://esns_controller/urdf/iiwa7.urdf.xacro"}
    assert Controller.from_file(name, overrides if name == "iiwa_real" else {}).warnings == []


def reasons(tasks, level, robot=None, seconds=6, **control):
    rig = Rig.of(tasks, level, robot, rate=250, **control)
    rig.run(seconds)
    return rig.controller.status().priorities[-1].slowed_by


def aimed_at(position, task=POINT, **more):
    return task | {"target": {"source": "fixed", "position": position}} | more


@each_level
@pytest.mark.parametrize("shaping", ["reachable", "paper"])
def test_an_arm_with_too_few_joints_says_so(level, shaping, tmp_path):
    hand, arm = aimed_at([0.3, 0.1, 0.35], HAND), write_four_joint_arm(tmp_path)
    assert reasons({"hand": hand}, level, arm, shaping=shaping) == ("too few joints",)


@each_level
@pytest.mark.parametrize(
    ("tasks", "reason"),
    [
        ({"hand": aimed_at([2.0, 0, 0.5])}, "a singularity or the edge of its reach"),
        (
            {"wrist": JOINTS | {"joints": "a7"}, "hand": aimed_at([2.0, 0, 0.5], priority=2)},
            "a singularity or the edge of its reach",
        ),
        (
            {"floor": FLOOR, "hand": aimed_at([0.5, 0, 0.1], priority=2)},
            "floor distance lower position limit",
        ),
        (
            {"wrist": JOINTS | {"joints": "a7"}, "hold": POINT}
            | {"hand": aimed_at([0.5, 0.2, 0.4], priority=2)},
            "higher priorities (hold)",
        ),
        ({"hand": aimed_at([0.5, 0.2, 0.4]), "posture": POSTURE}, "higher priorities (hand)"),
        (
            {"left": aimed_at([0.5, 0.2, 0.4]), "right": aimed_at([0.5, -0.2, 0.4])},
            "a conflict within the priority (left, right)",
        ),
    ],
)
def test_the_reason_is_the_true_one(level, tasks, reason):
    assert reasons(tasks, level) == (reason,)


@each_level
def test_a_stalled_clock_names_the_wall_in_its_way(level):
    down = {"source": "line", "to": [0.5, 0.1, 0.2], "duration": 1, "slow_clock": True}
    tasks = {"floor": FLOOR, "hand": POINT | {"priority": 2, "target": down}}
    assert reasons(tasks, level, seconds=9) == ("floor distance lower position limit",)


def test_a_wrapped_target_is_not_taken_for_degrees_after_many_turns(tmp_path):
    robot = {"description": str(write_awkward_arm(tmp_path))}
    controller = make_controller(
        make_stack({"spin": JOINTS | {"joints": ["spinner"]}}, robot=robot)
    )
    q = np.where(
        np.array(controller.joint_names) == "spinner", 8 * np.pi, controller.initial_position
    )
    controller.reset(q)
    controller.set_target("spin", [1.0])
    for _ in range(2000):
        q = controller.step(q).position
    assert q[controller.joint_names.index("spinner")] == pytest.approx(8 * np.pi + 1, abs=1e-3)
    with pytest.raises(TargetError, match="degrees"):
        controller.set_target("spin", [90.0])
