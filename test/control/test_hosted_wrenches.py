"""A hosted core's wrenches: from the hardware's interfaces, and from the node's mirror."""

import dataclasses
import json

import numpy as np
import pinocchio as pin
import pytest
from support.hosted import Hosted
from support.rig import HAND, LEVELS, POSTURE, make_controller, make_stack

from esns_controller import StackError, _core
from esns_controller.control.in_loop import setup_text
from esns_controller.control.loop_sensors import WRENCH_PARTS, unlisted_sensors

SENSORS = {
    "topic": {"frame": "link_7"},
    "interfaces": {"source": "interfaces", "name": "wrist", "frame": "link_7"},
    "joints": {"source": "joints"},
}
JOINT_STATES = {f"a{number}/position" for number in range(1, 8)}
each_source = pytest.mark.parametrize("source", SENSORS)


def stack(source, level="velocity", enabled=True, robot=None, **compliance):
    own = {"stiffness": 0, "angular_stiffness": np.inf, "sensor": SENSORS[source]} | compliance
    tasks = {"hand": HAND | {"enabled": enabled, "compliance": own}, "posture": POSTURE}
    return make_stack(tasks, level, robot, rate=250)


class Touched(Hosted):
    """`force` acts at the tool. Pinocchio alone says what the sensors read, with an `offset`."""

    def __init__(self, source, *arguments, **settings):
        super().__init__(stack(source, *arguments, **settings))
        self.source, self.force, self.offset, self.sensing = source, np.zeros(3), 0.0, False
        self._model = pin.buildModelFromXML(self.controller.robot.description.urdf)
        self._data, self._tool = self._model.createData(), self._model.getFrameId("tool")
        self.look()
        self.sensing = True

    def run(self, seconds):
        return super().run(seconds, self._sense)

    def _pose(self, frame):
        pin.framesForwardKinematics(self._model, self._data, self.plant.position)
        return self._data.oMf[self._model.getFrameId(frame)].copy()

    @property
    def point(self):
        return self._pose("tool").translation

    def _sense(self):
        if self.source == "joints":
            model, data, aligned = self._model, self._data, pin.LOCAL_WORLD_ALIGNED
            jacobian = pin.computeFrameJacobian(
                model, data, self.plant.position, self._tool, aligned
            )
            keys = [f"{joint}/external_torque" for joint in self.controller.joint_names]
            reading = jacobian[:3].T @ self.force + self.offset
        else:
            about_root = pin.Force(self.force, np.cross(self.point, self.force))
            keys = [f"wrist/{part}" for part in WRENCH_PARTS]
            reading = self._pose("link_7").actInv(about_root).vector + self.offset
        self.others = dict(zip(keys, reading, strict=True))
        if self.source == "topic" and self.sensing:
            self.controller.set_wrench("hand", reading)

    def tool_velocity(self):
        start = self.point
        self.run(0.1)
        return (self.point - start) / 0.1

    @property
    def fault(self):
        self.look()
        return self.controller.stopped_by


@each_source
@pytest.mark.parametrize("level", LEVELS[:2])
def test_a_push_moves_the_tool_at_force_over_damping(source, level):
    hosted = Touched(source, level)
    hosted.beating, hosted.force = source == "topic", np.array([4.0, -6.0, 8.0])
    hosted.run(0.8)
    np.testing.assert_allclose(hosted.tool_velocity(), hosted.force / 200, atol=1e-3)
    assert hosted.fault is None and not hosted.refusals
    np.testing.assert_allclose(hosted.controller.tasks["hand"].wrench[:3], hosted.force, atol=0.05)
    hosted.assert_within_limits()


@each_source
def test_a_stopped_robot_can_zero_an_offset_past_max_force_and_go_on(source):
    hosted = Touched(source, max_force=3.0, max_torque=100.0)
    hosted.offset = 2.0
    hosted.run(0.3)
    assert "past compliance.max_force" in hosted.fault
    hosted.controller.zero_wrench("hand")
    number = hosted.ask.number
    assert hosted.look()["zeroed"] == number
    hosted.ask("resume")
    hosted.run(0.3)
    assert hosted.fault is None and hosted.speed() < 1e-9


@each_source
@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e300])
def test_a_reading_that_is_not_finite_brakes_until_a_resume(source, bad):
    hosted = Touched(source)
    hosted.force = np.array([0.0, 10.0, 0.0])
    hosted.run(0.2)
    hosted.offset = bad
    hosted.run(0.004)
    hosted.offset = 0.0
    hosted.run(0.3)
    assert "not finite" in hosted.fault and hosted.speed() == 0
    hosted.ask("resume")
    hosted.run(0.3)
    assert hosted.fault is None and hosted.tool_velocity()[1] > 0.04
    hosted.assert_within_limits()


def test_a_fault_keeps_its_task_through_changes_and_hides_no_later_one():
    hosted = Touched("interfaces")
    hosted.run(0.1)
    hosted.offset = np.nan
    assert "not finite" in hosted.fault
    first = hosted.controller.stack
    before = {"before": dataclasses.replace(first.tasks["posture"], priority=1)}
    for tasks, words in (
        (before | dict(first.tasks), "task 'hand' is NaN"),
        ({"posture": first.tasks["posture"]}, "since been changed or removed"),
    ):
        hosted.change(dataclasses.replace(first, tasks=tasks))  # as a new node, which knows nothing
        assert words in hosted.fault

    old, hosted.offset = hosted.controller, 200.0
    hosted.change(first)
    hosted.controller.take_over(old)
    hosted.ask("resume")
    hosted.run(0.1)
    assert "past compliance.max_force" in hosted.fault


def test_interfaces_that_start_as_nan_are_waited_for():
    hosted = Hosted(stack("interfaces", wrench=[0, 0, 5, 0, 0, 0]))
    hosted.others = {"wrist/force.y": np.nan}
    hosted.ask("activate")
    hosted.run(0.3), hosted.look()
    status = hosted.controller.status()
    assert hosted.speed() == 0 and not status.stopped_by and "no measured" in status.warnings[0]
    hosted.others = {}
    hosted.run(0.2)
    assert hosted.speed() > 0.01


def test_readings_go_stale_and_are_then_not_zeroed():
    hosted = Touched("topic")
    hosted.run(0.1), hosted.look()
    hosted.sensing = False
    hosted.run(0.2)
    hosted.controller.zero_wrench("hand")  # the mirror is behind, and lets it through
    assert hosted.look()["zeroed"] == 0 and "is stale" in hosted.fault


def test_readings_outlast_a_change_of_stack_that_their_sender_knows_nothing_of():
    hosted = Touched("topic")
    hosted.force, sender = np.array([0.0, 10.0, 0.0]), hosted.controller
    hosted.change(stack("topic", damping=400.0))
    hosted.controller = sender
    hosted.run(0.5)
    assert hosted.tool_velocity()[1] == pytest.approx(10 / 400, rel=0.02) and not hosted.refusals


def test_a_flood_of_readings_keeps_no_request_from_a_paused_loop():
    hosted = Touched("topic")
    for _ in range(1000):
        hosted.controller.set_wrench("hand", np.zeros(6))
    hosted.controller.set_target("hand", wrench=[0, 10, 0, 0, 0, 0])
    hosted.run(0.3)
    assert not hosted.refusals and hosted.tool_velocity()[1] == pytest.approx(0.05, rel=0.02)


@pytest.mark.parametrize("source", ["interfaces", "joints"])
def test_without_the_node_a_hand_still_guides_but_a_wanted_wrench_stops_the_robot(source):
    hosted = Touched(source)
    hosted.beating, hosted.force = False, np.array([0.0, -4.0, 0.0])
    hosted.run(1.0)
    assert hosted.fault is None and hosted.tool_velocity()[1] < -0.01
    hosted.force, start = np.zeros(3), hosted.point
    hosted.controller.set_target("hand", wrench=[0, 0, 10, 0, 0, 0], frame="tool")
    hosted.run(1.5)
    assert "fell silent while task 'hand' had a wanted wrench" in hosted.fault
    assert hosted.speed() == 0 and 0.02 < np.linalg.norm(hosted.point - start) < 0.03
    hosted.beating = True
    hosted.ask("resume")
    hosted.run(0.3)
    assert hosted.fault is None and hosted.speed() == 0


def test_a_wanted_wrench_in_the_stack_waits_for_the_node():
    hosted = Hosted(stack("interfaces", wrench=[0, 0, -10, 0, 0, 0]))
    hosted.beating = False
    hosted.run(0.3)
    assert hosted.speed() == 0
    hosted.ask("activate")
    hosted.run(0.3)
    assert hosted.speed() > 0.01


def test_a_changed_stack_may_use_only_the_sensors_that_were_claimed():
    hosted = Touched("interfaces", enabled=False)
    hosted.change(stack("interfaces"))
    hosted.force = np.array([0.0, 10.0, 0.0])
    hosted.run(0.3)
    assert not hosted.refusals
    hosted.change(stack("interfaces", sensor=SENSORS["interfaces"] | {"name": "other"}))
    assert "task 'hand' needs other/force.x, which the loop has not claimed" in hosted.refusals[0]
    assert hosted.tool_velocity()[1] == pytest.approx(0.05, rel=0.02)


@pytest.mark.parametrize(
    ("prefix", "pattern"),
    [
        ("lbr_A", "lbr_A{}/external_torque"),
        ("left_joint_a", "left_external_torque_sensor/external_torque.joint_a{}"),
    ],
)
def test_external_torques_are_claimed_by_either_drivers_names_or_refused(prefix, pattern):
    controller = make_controller(
        stack("joints", robot={"xacro_arguments": {"joint_prefix": prefix}})
    )
    states = {f"{joint}/position" for joint in controller.joint_names}
    torques = {pattern.format(number) for number in range(1, 8)}
    host = _core.Host(setup_text(controller.program, states | torques), controller.robot.bare)
    assert set(host.state_names) == states | torques
    with pytest.raises(StackError, match=f"no state interface {prefix}3/external_torque") as error:
        setup_text(controller.program, states | torques - {pattern.format(3)})
    assert error.value.key == "tasks.hand.compliance.sensor.source"


def test_a_force_sensor_that_the_urdf_lacks_is_claimed_with_a_warning():
    program = make_controller(stack("interfaces")).program
    states = JOINT_STATES | {f"wrists/{part}" for part in WRENCH_PARTS}
    (warning,) = unlisted_sensors(program, states)
    assert "has no wrist/force.x" in str(warning) and "Did you mean 'wrists'" in str(warning)
    assert len(json.loads(setup_text(program, states))["wiring"]["sensors"]) == 6


@pytest.mark.parametrize(("known", "weight"), [(True, 0.0), (False, -2 * 9.81)])
def test_external_torques_hold_the_weight_of_a_payload_that_the_robot_does_not_know(known, weight):
    payload = {"frame": "tool", "mass": 2.0, "known_to_robot": known}
    hosted = Touched("joints", robot={"payload": payload})
    hosted.force = np.array([0.0, 0.0, weight])
    hosted.run(0.5)
    assert hosted.fault is None and hosted.speed() < 1e-3
