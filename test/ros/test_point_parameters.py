"""Points and orientations that were written as maps and rows reach the node, and can change."""

from support.ros_cell import LENIENT, Cell, shifted

TARGET = "tasks.hand.target"
STACK = LENIENT | {
    "control.rate": 100,
    f"{TARGET}.source": "waypoints",
    f"{TARGET}.relative": True,
    f"{TARGET}.durations": 1.0,
    f"{TARGET}.positions": [[0.0, 0.1, 0.0], {"x": 0.0, "y": 0.0, "z": 0.1}],
    "tasks.hand.offset.position": {"x": 0.0, "y": 0.0, "z": 0.01},
}


def test_the_node_runs_them_and_takes_a_change_of_one_component(tmp_path):
    with Cell(tmp_path, "iiwa_teleop", STACK) as cell:
        cell.start("sim_robot", sim__lockstep=True)
        start, node = cell.pose(), cell.start("node")
        cell.wait_for_pose(shifted(start, [0.0, 0.0, 0.1]))
        cell.set({"tasks.hand.offset.position.z": 0.02})
        cell.wait_for(lambda: "changed stack is in use" in node.output, "swap")
