"""The node beside a core that `esns_sim_robot` hosts: the interface, and a loop that misbehaves."""

from support.ros_cell import Cell, shifted

IN_LOOP = {"node.in_loop": True, "control.rate": 100}


def test_it_follows_a_pose_through_a_change_a_stop_and_a_deactivation(tmp_path):
    with Cell(tmp_path, "iiwa_teleop", IN_LOOP) as cell:
        _, node = cell.start("sim_robot"), cell.start("node")
        cell.wait_for_summary("running")
        goal = shifted(cell.pose(), [0, 0.1, 0])
        cell.send_pose("hand", goal)
        cell.set({"tasks.hand.gain": 7.0})
        cell.wait_for(lambda: "changed stack is in use" in node.output, "swap")
        cell.wait_for_pose(goal)
        assert cell.trigger("stop").success
        cell.wait_for_summary("~/stop was called")
        cell.wait_for(lambda: cell.trigger("resume").success, "resumption")
        cell.wait_for_summary("running")
        assert cell.transition("deactivate") and cell.transition("activate")
        cell.wait_for_summary("running")
