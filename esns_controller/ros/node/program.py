"""esns_node: runs a stack on a robot, as the lifecycle node esns_controller.

usage: esns_node --ros-args --params-file STACK.yaml
       esns_node --ros-args -p stack:=FILE_OR_BUNDLED_NAME [-p control.rate:=500 ...]
"""

from esns_controller.ros.node.lifecycle import ControllerNode
from esns_controller.ros.process.session import Interruption, run_executable
from esns_controller.ros.process.transport import avoid_shared_memory


def _control(interruption: Interruption) -> int:
    ControllerNode().run(until=lambda: interruption)
    return 0


def main() -> int:
    avoid_shared_memory()
    return run_executable("esns_node", __doc__, _control)
