"""The manual's stack and remappings for users of MoveIt Servo."""

import re
from pathlib import Path

import numpy as np
from geometry_msgs.msg import PoseStamped, TwistStamped
from support.ros_cell import LENIENT, Cell

PAGE = (Path(__file__).resolve().parents[2] / "docs/migrating.md").read_text()


def test_the_robot_obeys_servos_topics(tmp_path):
    (stack := tmp_path / "servo.yaml").write_text(re.search(r"(?s)```yaml\n(.*?)```", PAGE)[1])
    remappings = [word for rule in re.findall(r"-r '(.*)'", PAGE) for word in ("-r", rule)]
    with Cell(tmp_path, stack, LENIENT) as cell:
        cell.start("sim_robot"), cell.start("node", *remappings)
        cell.wait_for_summary("running")
        twists = cell.publisher(TwistStamped, "/servo_node/delta_twist_cmds")
        poses = cell.publisher(PoseStamped, "/servo_node/pose_target_cmds")
        twist, pose = TwistStamped(), PoseStamped()
        twist.twist.linear.y = 0.1
        cell.wait_for(lambda: cell.pose().translation[1] > 0.02, "y", lambda: twists.publish(twist))
        pose.pose.position.x = pose.pose.position.z = 0.5
        pose.pose.orientation.y, pose.pose.orientation.w = 1.0, 0.0
        cell.wait_for(
            lambda: np.linalg.norm(cell.pose().translation - [0.5, 0, 0.5]) < 1e-3,
            "arrival",
            lambda: poses.publish(pose),
        )
