"""An iiwa on a lift, beside a wheel. A second, slower publisher reports those two."""

import time

import numpy as np
import pinocchio as pin
import pytest
from sensor_msgs.msg import JointState
from support.ros_cell import LENIENT, Cell, shifted
from support.small_robots import joint, link

from esns_controller import Controller

ARM = [f"a{number}" for number in range(1, 8)]
STACK = LENIENT | {"control.rate": 100, "robot.joints": ARM}
IN_LOOP = {"node.in_loop": True}


def write_lifted_arm(folder):
    urdf = Controller.from_file("iiwa_teleop").robot.description.urdf
    below = link("floor") + joint("lift", "floor", "world", "0 0 1", "prismatic")
    below += link("rim") + joint("wheel", "floor", "rim", kind="continuous")
    (folder / "lifted.urdf").write_text(urdf.replace("</robot>", below + "</robot>"))
    return str(folder / "lifted.urdf")


class Lift:
    """Publishes `positions` five times a second, while the cell waits, in changing order."""

    def __init__(self, cell, urdf):
        self.cell, self.positions = cell, {}
        self._model = pin.buildModelFromUrdf(urdf)
        self._publisher = cell.probe.create_publisher(JointState, "joint_states", 10)
        self._random = np.random.default_rng(0)
        cell.probe.create_timer(0.2, self._publish)

    def _publish(self):
        names = self._random.permutation(list(self.positions)).tolist()
        self._publisher.publish(JointState(name=names, position=[self.positions[n] for n in names]))

    def hand(self, lift=None):
        """By Pinocchio's own parser, with the lift where it is."""
        model, data = self._model, self._model.createData()
        q = pin.neutral(model)
        lift = self.positions["lift"] if lift is None else lift
        for name, value in [*zip(ARM, self.cell.q, strict=True), ("lift", lift)]:
            q[model.joints[model.getJointId(name)].idx_q] = value
        pin.framesForwardKinematics(model, data, q)
        return data.oMf[model.getFrameId("tool")].copy()

    def wait_for_hand(self, goal, lift=None):
        def is_there():
            return np.abs(pin.log6(self.hand(lift).actInv(goal)).vector).max() < 5e-4

        self.cell.wait_for(is_there, "arrival")


@pytest.fixture
def lift(tmp_path, request):
    urdf = write_lifted_arm(tmp_path)
    settings = STACK | {"robot.description": urdf} | getattr(request, "param", {})
    with Cell(tmp_path, "iiwa_teleop", settings) as cell:
        cell.start("sim_robot", sim__lockstep=settings.get("control.level") == "torque")
        cell.node = cell.start("node")
        yield Lift(cell, urdf)


@pytest.mark.parametrize("lift", [{}, {"control.level": "torque"}, IN_LOOP], indirect=True, ids=str)
def test_the_hand_allows_for_the_lift_and_stops_only_when_that_falls_silent(lift):
    cell = lift.cell
    lift.positions |= {"lift": 0.129, "wheel": 1.0}
    cell.wait_for_summary("running")
    goal = shifted(lift.hand(), [0.0, 0.03, 0.0])
    cell.send_pose("hand", goal)
    lift.wait_for_hand(goal)

    del lift.positions["wheel"]
    assert cell.wait_for_summary("no longer has wheel").startswith("running")
    lift.positions["lift"] = 0.15
    lift.wait_for_hand(goal)

    del lift.positions["lift"]
    cell.wait_for_summary("stopped: the state of lift is stale")
    cell.wait_for(lambda: "no state for lift" in cell.trigger("resume").message, "refusal")
    lift.positions["lift"] = 0.15
    cell.wait_for(lambda: cell.trigger("resume").success, "resumption")
    cell.wait_for_summary("running")


@pytest.mark.parametrize("lift", [{}, IN_LOOP], indirect=True, ids=str)
def test_a_lift_never_reported_counts_at_its_default_and_a_late_report_moves_nothing(lift):
    cell = lift.cell
    summary = cell.wait_for_summary("running; joint_states has never had lift")
    assert "robot.locked_joints" in summary and "wheel" not in summary
    assert "robot.locked_joints" in cell.node.output
    began, lift.positions["lift"] = time.time(), 0.129
    cell.wait_for(lambda: cell.summary == "running", "the report")
    cell.watch(0.3)
    assert np.ptp(cell.states_since(began), axis=0).max() < 1e-9
    goal = shifted(lift.hand(), [0.0, 0.03, 0.0])
    cell.send_pose("hand", goal)
    lift.wait_for_hand(goal)


@pytest.mark.parametrize("lift", [{}, IN_LOOP], indirect=True, ids=str)
def test_a_late_report_that_would_make_the_arm_lurch_stops_it(lift):
    cell = lift.cell
    cell.wait_for_summary("running")
    goal = shifted(cell.pose(), [0.0, 0.03, 0.0])
    cell.send_pose("hand", goal)
    cell.wait_for_pose(goal)
    lift.positions["lift"] = 0.129
    cell.wait_for_summary("stopped: lift was first reported only now")
    cell.wait_for_rest()
    assert np.abs(cell.pose().translation - goal.translation).max() < 0.005


@pytest.mark.parametrize("lift", [{"robot.locked_joints.lift": 0.05}], indirect=True, ids=str)
def test_a_locked_lift_stays_pinned_whatever_is_reported(lift):
    cell = lift.cell
    lift.positions["lift"] = 0.3
    assert cell.wait_for_summary("running") == "running"
    goal = shifted(lift.hand(0.05), [0.0, 0.03, 0.0])
    cell.send_pose("hand", goal)
    lift.wait_for_hand(goal, 0.05)
