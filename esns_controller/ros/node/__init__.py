"""esns_node: runs a stack on a robot, as the lifecycle node esns_controller."""

from esns_controller.ros.node.lifecycle import ControllerNode
from esns_controller.ros.node.program import main

__all__ = ["ControllerNode", "main"]
