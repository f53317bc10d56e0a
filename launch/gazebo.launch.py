"""The stack's robot in Gazebo through gz_ros2_control, and the controller, on simulation time.

The iiwa by default; `stack:=dual_arm_teleop` for the mobile dual-arm robot.
"""

import shlex

from ament_index_python import get_package_share_path
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import GroupAction, IncludeLaunchDescription, OpaqueFunction

from esns_controller.ros.launching.actions import (
    CONTROLLERS_FILE,
    Session,
    argument,
    common_arguments,
    switch,
)
from esns_controller.ros.launching.gazebo import in_gazebo


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            *common_arguments("iiwa_teleop"),
            argument(
                "world", "", "Gazebo's world. Empty: a floor, and a step that suits the rate."
            ),
            switch("gui", True, "Open Gazebo's window."),
            OpaqueFunction(function=start),
        ]
    )


def start(context: LaunchContext) -> list[Action]:
    session = Session(context)
    world = session.arguments["world"]
    simulation = in_gazebo(
        session.stack, session.folder / CONTROLLERS_FILE, session.namespace, world
    )
    controllers = session.write_controllers(simulation.controllers)
    world = world or session.write_text("world.sdf", simulation.world)

    options = ["-r", *([] if session.is_on("gui") else ["-s"]), world]
    gazebo = IncludeLaunchDescription(
        str(get_package_share_path("ros_gz_sim") / "launch" / "gz_sim.launch.py"),
        launch_arguments={"gz_args": shlex.join(options), "on_exit_shutdown": "true"}.items(),
    )
    model = session.node("ros_gz_sim", "create", arguments=["-topic", "robot_description"])
    clock = session.node(
        "ros_gz_bridge",
        "parameter_bridge",
        arguments=["/clock@rosgraph_msgs/msg/Clock[gz.msgs.Clock"],
    )
    # ros_gz_sim starts Gazebo from a shell, which would take launch's signals and leave it running.
    signalled = {"launch-prefix": "exec", "launch-prefix-filter": "(gz sim|ign gazebo)$"}
    return [
        *session.simulated_robot(simulation, controllers, use_sim_time=True),
        GroupAction([gazebo], launch_configurations=signalled),
        model,
        clock,
    ]
