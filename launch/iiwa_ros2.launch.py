"""A real iiwa through iiwa_ros2, and the controller. Read docs/real_iiwa.md first."""

from ament_index_python import get_package_share_path
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import IncludeLaunchDescription, OpaqueFunction

from esns_controller.errors import StackError
from esns_controller.ros.launching import drivers
from esns_controller.ros.launching.actions import Session, argument, common_arguments, switch
from esns_controller.ros.launching.controllers import commander

# Left alone, the driver would stand the arm 1 m from the world's origin.
AT_ORIGIN = {"base_frame": dict.fromkeys(("x", "y", "z", "roll", "pitch", "yaw"), 0.0)}


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            argument("model", None, "Which arm it is.", choices=drivers.MODELS),
            # The driver's application on the cabinet has a period of 5 ms.
            *common_arguments("iiwa_real", rate="200"),
            switch("mock", False, "Rehearse on the driver's mock hardware."),
            OpaqueFunction(function=start),
        ]
    )


def start(context: LaunchContext) -> list[Action]:
    session = Session(context)
    stack = drivers.for_iiwa_ros2(session.stack, session.arguments["model"])
    if session.is_on("mock") and stack.command == "effort":
        raise StackError("the driver's mock hardware takes no torques. Use position.", "command")
    controller = commander(stack)
    # The driver joins its paths to a package's folder, which leaves an absolute path as it is.
    options = {
        "controllers_file": session.write_controllers(drivers.iiwa_ros2_controllers(stack)),
        "base_frame_file": session.write("base_frame.yaml", AT_ORIGIN),
        "command_interface": stack.command,
        "robot_controller": controller,
        "use_fake_hardware": session.arguments["mock"],
        "namespace": session.namespace.rstrip("/") + "/",
        "start_rviz": "false",
    }
    # Its read() blocks until the cabinet sends, and no controller can be activated before that.
    mode = "TORQUE" if stack.command == "effort" else "POSITION"
    waiting = (
        f"Waiting for the pendant: start the iiwa_ros2 application there and choose {mode}. "
        "It first moves the arm to a posture of its own."
    )
    driver = get_package_share_path("iiwa_bringup") / "launch" / "iiwa.launch.py"
    return [
        session.once_active(controller, session.controller(stack)),
        *([] if session.is_on("mock") else session.patiently(controller, waiting)),
        IncludeLaunchDescription(str(driver), launch_arguments=options.items()),
        *session.rviz("world"),
    ]
