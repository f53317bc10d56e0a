"""With node.require_watchdog, which the launch files set, the robot moves only while watched."""

from support.ros_cell import LENIENT, Cell

STACK = LENIENT | {
    "control.rate": 100,
    "control.command": "velocity",
    "tasks.hand.target.source": "circle",
    "tasks.hand.target.to_center": [0.0, 0.08, 0.0],
    "tasks.hand.target.duration": 4.0,
    "tasks.hand.target.repeat": True,
}


def is_moving(cell):
    return bool(cell.commands) and abs(cell.commands[-1].values).max() > 0.02


def test_a_trajectory_waits_for_the_watchdog_and_stops_when_that_ends(tmp_path):
    with Cell(tmp_path, "iiwa_teleop", STACK | {"node.require_watchdog": True}) as cell:
        cell.start("sim_robot")
        cell.start("node")
        cell.wait_for_summary("waiting: no watchdog")
        elsewhere = ["-r", "joint_states:=elsewhere"]
        deaf = cell.start("watchdog", *elsewhere)
        cell.wait_for_summary("does not reach the robot")
        assert cell.commands == []
        deaf.interrupt()
        deaf.wait()

        watchdog = cell.start("watchdog")
        cell.wait_for(lambda: is_moving(cell), "motion")
        watchdog.interrupt()
        cell.wait_for_summary("stopped: the watchdog has been silent")
        cell.wait_for_rest(within=0.0)
        assert "no watchdog" in cell.trigger("resume").message

        cell.start("watchdog")
        cell.resume()
        cell.wait_for(lambda: is_moving(cell), "motion")


def test_without_that_the_node_runs_alone_and_warns(tmp_path):
    with Cell(tmp_path, "iiwa_teleop", STACK) as cell:
        cell.start("sim_robot")
        cell.start("node")
        cell.wait_for(lambda: is_moving(cell), "motion")
        cell.wait_for_summary("running; no watchdog")
