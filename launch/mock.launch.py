"""The stack's robot under controller_manager with mock hardware, and the controller.

The iiwa by default; `stack:=dual_arm_teleop` for the mobile dual-arm robot.
"""

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import OpaqueFunction, Shutdown

from esns_controller.ros.launching.actions import Session, common_arguments
from esns_controller.ros.launching.simulation import on_mock_hardware


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription([*common_arguments("iiwa_teleop"), OpaqueFunction(function=start)])


def start(context: LaunchContext) -> list[Action]:
    session = Session(context)
    simulation = on_mock_hardware(session.stack)
    controllers = session.write_controllers(simulation.controllers)
    manager = session.node(
        "controller_manager",
        "ros2_control_node",
        parameters=[controllers],
        remappings=[("~/robot_description", "robot_description")],  # where Humble listens
        on_exit=Shutdown(),
    )
    return [*session.simulated_robot(simulation, controllers), manager]
