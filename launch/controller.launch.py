"""The controller alone, for a robot whose controller manager is already running."""

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import OpaqueFunction

from esns_controller.ros.launching.actions import Session, argument, common_arguments, switch


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            *common_arguments(stack=None),
            switch("use_sim_time", False, "Take the time from /clock."),
            argument("fixed_frame", "world", "RViz's fixed frame."),
            switch("load_plugin", True, "With in_loop: false if the plugin is running already."),
            OpaqueFunction(function=start),
        ]
    )


def start(context: LaunchContext) -> list[Action]:
    session = Session(context)
    use_sim_time = session.is_on("use_sim_time")
    actions = session.controller(session.stack, use_sim_time)
    if session.stack.node.in_loop and session.is_on("load_plugin"):
        name = session.stack.node.loop_name
        spawner = session.spawner([name], session.write_controllers({}))
        actions = [session.once_active(name, actions), spawner]
    return [*actions, *session.rviz(session.arguments["fixed_frame"], use_sim_time)]
