"""A hosted core whose node freezes, dies and starts again, while the robot moves."""

import signal
import time

import numpy as np
import pytest
from nav_msgs.msg import Odometry
from sensor_msgs.msg import JointState
from support.ros_cell import Cell, shifted

from esns_controller.config import load_stack

IN_LOOP = {"node.in_loop": True, "control.rate": 100}
HEIGHT = 0.4
FLOOR = {"priority": 1, "quantity": "frame", "frame": "tool", "axes": "z"}
FLOOR |= {"limits.position.lower": HEIGHT}
WALLED = IN_LOOP | {f"tasks.floor.{key}": value for key, value in FLOOR.items()}
WALLED |= {"tasks.hand.priority": 2, "tasks.posture.priority": 3}
LBR = {"outputs.arm.kind": "lbr_torque", "outputs.arm.topic": "unused"}
COMMANDS = {
    "position": {},
    "velocity": {"control.command": "velocity"},
    "effort": {"control.level": "torque"},
    "lbr_torque": LBR | {"control.level": "torque", "control.include_gravity": False},
}


def start(cell, **node_parameters):
    """On simulation time, whose stamps give exact accelerations."""
    cell.motion = []
    cell.listen(JointState, "joint_states", cell.motion.append)
    cell.start("sim_robot", use_sim_time=True)
    node = cell.start("node", use_sim_time=True, **node_parameters)
    cell.wait_for(lambda: cell.motion, "state")
    return node


def assert_within_limits(cell):
    times = np.array([m.header.stamp.sec + 1e-9 * m.header.stamp.nanosec for m in cell.motion])
    velocities, limits = np.array([m.velocity for m in cell.motion]), cell.model.limits
    assert (np.abs(velocities) <= limits.velocity * (1 + 1e-4)).all()
    accelerations = np.diff(velocities, axis=0) / np.diff(times)[:, None]
    assert (np.abs(accelerations) <= limits.acceleration * (1 + 1e-3)).all()


def height(cell, q=None):
    return cell.pose(q=q).translation[2]


@pytest.mark.parametrize("command", COMMANDS)
def test_the_wall_holds_while_the_node_is_frozen_or_dead(tmp_path, command):
    with Cell(tmp_path, "iiwa_teleop", WALLED | COMMANDS[command]) as cell:
        node = start(cell)
        cell.wait_for_summary("running")
        top = height(cell)

        def down():
            cell.send_twist("hand", [0, 0, -0.1])

        turning = cell.publisher(JointState, "esns_controller/posture/joints")
        cell.wait_for(lambda: height(cell) < top - 0.01, "motion", down)
        node.freeze()
        cell.watch(0.1, down)
        turning.publish(JointState(name=["a3"], velocity=[0.5]))  # unlike twists, sure to arrive
        cell.watch(0.4, down)
        cell.wait_for_rest(within=1e-4)
        rest, resting = height(cell), cell.q
        assert rest > HEIGHT + 0.05
        node.send_signal(signal.SIGCONT)
        assert cell.wait_for_summary("it waited while the node").startswith("running")
        cell.watch(0.2)
        assert cell.q == pytest.approx(resting, abs=2e-3)

        cell.send_pose("hand", shifted(cell.pose(), [0, 0, -0.5]))
        cell.wait_for(lambda: height(cell) < rest - 0.005, "motion")
        node.kill()
        cell.wait_for(lambda: height(cell) < HEIGHT + 0.005, "the wall")
        cell.wait_for_rest(within=1e-3)
        assert min(height(cell, state.values) for state in cell.states) > HEIGHT - 1e-4
        assert_within_limits(cell)


def test_a_node_that_starts_again_takes_over_in_motion_and_clears_no_fault(tmp_path):
    slow = {"tasks.hand.enabled": False, "tasks.posture.limits.velocity": 0.03}
    with Cell(tmp_path, "iiwa_teleop", IN_LOOP | slow) as cell:
        node = start(cell)
        cell.wait_for_summary("running")
        cell.send("posture/joints", JointState(name=["a1"], position=[2.5]))
        cell.wait_for(lambda: cell.q[0] > 0.005, "motion")
        first = len(cell.motion)
        node.kill()
        node = cell.start("node", use_sim_time=True, tasks__posture__limits__velocity=0.06)
        cell.wait_for(lambda: cell.motion[-1].velocity[0] > 0.059, "the new node's stack")
        assert min(state.velocity[0] for state in cell.motion[first:]) > 0.029

        cell.wait_for(lambda: "running" in node.output, "the take-over")
        assert cell.trigger("stop").success
        node.send_signal(signal.SIGTERM)
        cell.wait_for(lambda: node.status == 0, "the end")
        stopped = time.time()
        cell.start("node", use_sim_time=True)
        cell.watch(0.2)
        cell.wait_for_summary("stopped: stop requested")
        assert np.ptp(cell.states_since(stopped), axis=0).max() < 1e-9
        assert_within_limits(cell)


def test_a_trajectory_waits_for_activation_and_for_a_frozen_node_and_ends_with_it(tmp_path):
    circle = {"source": "circle", "to_center": [0.0, 0.05, 0.0], "duration": 2.0, "repeat": True}
    stack = IN_LOOP | {f"tasks.hand.target.{key}": value for key, value in circle.items()}
    with Cell(tmp_path, "iiwa_teleop", stack | {"autostart": False}) as cell:
        node = start(cell)

        def wait_for_motion():
            cell.wait_for(lambda: np.abs(cell.motion[-1].velocity).max() > 0.1, "motion")

        assert cell.transition("configure")
        cell.wait_for(lambda: cell.summary == "inactive" and cell.states, "the loop")
        assert not np.ptp(cell.states_since(0), axis=0).any()
        assert cell.transition("activate")
        wait_for_motion()
        node.freeze()
        cell.wait_for_rest(within=1e-3)
        node.send_signal(signal.SIGCONT)
        wait_for_motion()
        node.send_signal(signal.SIGINT)
        cell.wait_for(lambda: node.status == 0, "the end")
        ended = time.time()
        cell.wait_for(lambda: len(cell.states_since(ended)) > 20, "states")
        assert not np.ptp(cell.states_since(ended), axis=0).any()
        assert_within_limits(cell)


def test_a_turned_base_reaches_its_goal_without_the_node(tmp_path):
    place = [0.2, -0.1, 1.2, *load_stack("dual_arm_teleop").robot.initial_position[3:]]
    base = {"priority": 1, "quantity": "joints", "target.source": "input"}
    base |= {"joints": ["base_x", "base_y", "base_yaw"]}
    stack = IN_LOOP | {f"tasks.base.{key}": value for key, value in base.items()}
    stack |= {f"tasks.{side}_hand.enabled": False for side in ("left", "right")}
    with Cell(tmp_path, "dual_arm_teleop", stack | {"robot.initial_position": place}) as cell:
        places = []
        cell.listen(Odometry, "base_controller/odometry", lambda m: places.append(m.pose.pose))
        node = start(cell)
        cell.wait_for_summary("running")
        cell.send("base/joints", JointState(name=["base_x"], position=[0.3]))
        cell.wait_for(lambda: places and places[-1].position.x > 0.205, "motion")
        node.kill()
        cell.wait_for(lambda: abs(places[-1].position.x - 0.3) < 1e-3, "arrival")
        assert max(abs(place.position.y + 0.1) for place in places) < 1e-4
