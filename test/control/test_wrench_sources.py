"""From a reading to the wrench at the tool, against Pinocchio's own change of frames."""

import numpy as np
import pinocchio as pin
import pytest
from support.touch import GUIDED, compliant, push

from esns_controller.errors import TargetError

AT_THE_TOOL = np.array([3.0, -4, 5, 0.3, 0.2, -0.1])
TILTED = {"initial_position": [0.4, 0.7, -0.3, -1.2, 0.5, 0.6, 0.2]}
PAYLOAD = {"frame": "link_7", "mass": 2.0, "center_of_mass": [0.02, -0.03, 0.1]}


def seen_from(rig, frame, wrench, point):
    """`wrench` acts at `point`, along the root's axes."""
    return rig.pose(frame).actInv(pin.SE3(np.eye(3), point)).act(pin.Force(wrench)).vector


def weight_seen_from(rig, frame):
    centre = rig.pose("link_7").act(np.array(PAYLOAD["center_of_mass"]))
    return seen_from(rig, frame, np.array([0, 0, -9.81 * PAYLOAD["mass"], 0, 0, 0]), centre)


def measured(rig):
    rig.step()
    return np.array(rig.controller.status().wrenches["hand"])


@pytest.mark.parametrize("frame", ["tool", "link_6", "link_0"])
@pytest.mark.parametrize("named_in_the_stack", [False, True])
def test_a_reading_in_any_frame_is_turned_and_shifted_to_the_tool(frame, named_in_the_stack):
    sensor = {"sensor": {"frame": frame}} if named_in_the_stack else {}
    rig = compliant(GUIDED | sensor, robot=TILTED, hand={"offset": {"position": [0, 0.1, 0.2]}})
    reading = seen_from(rig, frame, AT_THE_TOOL, rig.pose().act(np.array([0, 0.1, 0.2])))
    rig.controller.set_wrench("hand", reading, "" if named_in_the_stack else frame)
    assert measured(rig) == pytest.approx(AT_THE_TOOL)


def test_the_payloads_weight_and_the_zeroed_offset_stay_off_as_the_tool_turns():
    rig = compliant({"mass": 5}, robot=TILTED | {"payload": PAYLOAD})
    offset = np.array([7, -3, 2, 0.5, 0.1, -0.4])

    def feel():
        rig.controller.set_wrench("hand", offset + weight_seen_from(rig, "link_7"), "link_7")
        return rig.controller.tasks["hand"].wrench

    feel()
    rig.controller.zero_wrench("hand")
    start = rig.pose()
    rig.controller.set_target("hand", orientation=[0, 1, 0, 0])
    assert np.abs(rig.run(1, feel)).max() < 1e-9
    assert np.linalg.norm(pin.log3(start.rotation.T @ rig.pose().rotation)) > 0.2


def test_a_load_of_its_own_replaces_the_payload():
    rig = compliant({"sensor": {"load": {"mass": 0}}}, robot={"payload": PAYLOAD})
    rig.controller.set_wrench("hand", AT_THE_TOOL)
    assert measured(rig) == pytest.approx(AT_THE_TOOL)


@pytest.mark.parametrize("by_name", [False, True])
def test_external_torques_give_the_wrench_that_causes_them(by_name):
    rig = compliant({"sensor": {"source": "joints"}}, robot=TILTED | {"payload": PAYLOAD})
    controller, offset = rig.controller, np.arange(7) / 5
    model, data = controller.robot.model, controller.robot.model.createData()
    tool = model.getFrameId("tool")
    jacobian = pin.computeFrameJacobian(model, data, rig.q, tool, pin.LOCAL_WORLD_ALIGNED)
    controller.set_external_torques("hand", offset)
    controller.zero_wrench("hand")
    torques = offset + jacobian.T @ AT_THE_TOOL
    named = dict(zip(controller.joint_names, torques, strict=True))
    controller.set_external_torques("hand", named if by_name else torques)
    assert measured(rig) == pytest.approx(AT_THE_TOOL)


def test_noise_in_the_joints_is_no_large_force_near_a_singularity():
    rig = compliant(GUIDED, robot={"initial_position": [0, 0.5, 0, -1e-3, 0, 1, 0]})
    rig.controller.set_external_torques("hand", [0, 0, 0, 0.2, 0, 0, 0])
    assert np.linalg.norm(measured(rig)) < 2


@pytest.mark.parametrize(
    ("reading", "reason"),
    [
        (None, "stale: it is older than compliance.sensor.timeout (0.1 s)"),
        ([0, np.nan, 0, 0, 0, 0], "not finite"),
        ([0, 0, 0, np.inf, 0, 0], "not finite"),
        ([0, 90, 90, 0, 0, 0], "is 127.3 N, past compliance.max_force (100 N)"),
        ([0, 0, 0, 0, 25, 0], "is 25.0 Nm, past compliance.max_torque (20 Nm)"),
    ],
)
def test_a_wrench_that_cannot_be_trusted_brakes_until_a_reset(reading, reason):
    rig = compliant(GUIDED)
    rig.controller.set_target("hand", wrench=[0, 5, 0, 0, 0, 0])
    push(rig, [0, 15, 0], 0.2)
    if reading:
        rig.controller.set_wrench("hand", reading)
    rig.run(0.001 if reading else 0.102)
    assert reason in rig.controller.stopped_by and "'hand'" in rig.controller.stopped_by
    push(rig, [0, 15, 0], 0.3)
    assert rig.speed(0.1) == 0
    rig.assert_within_limits()
    rig.controller.reset(rig.q)
    places = push(rig, [0, -15, 0], 0.3)
    assert (places[-1, 1] - places[-2, 1]) * 1e3 == pytest.approx(-15 / 200, rel=1e-3)


def test_a_late_reading_is_stale_at_once():
    rig = compliant(GUIDED)
    rig.controller.set_wrench("hand", [0, 15, 0, 0, 0, 0], age=0.2)
    rig.step()
    assert "stale" in rig.controller.stopped_by and not rig.v.any()


def test_it_holds_still_until_the_first_reading_and_says_so():
    rig = compliant({"wrench": [0, 0, -15, 0, 0, 0]})
    rig.run(0.3)
    assert rig.speed(0.3) == 0 and rig.controller.stopped_by is None
    assert "no measured wrench" in rig.controller.status().warnings[0]
    with pytest.raises(TargetError, match="no fresh wrench"):
        rig.controller.zero_wrench("hand")
    assert np.ptp(push(rig, [0, 0, 0], 0.2)[:, 2]) > 0.01


@pytest.mark.parametrize("reading", [[1, 2, 3], "heavy", None, {"force": 1}])
def test_what_is_no_wrench_is_refused(reading):
    with pytest.raises(TargetError, match="fx, fy, fz"):
        compliant(GUIDED).controller.set_wrench("hand", reading)
