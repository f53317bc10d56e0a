"""esns_sim_robot: a stack's robot, behind the topics that ros2_control would give it."""

from esns_controller.ros.sim_robot.program import main
from esns_controller.ros.sim_robot.robot import SimParameters, SimRobot

__all__ = ["SimParameters", "SimRobot", "main"]
