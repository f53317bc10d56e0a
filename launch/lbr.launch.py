"""A real iiwa through lbr_fri_ros2_stack, and the controller. Read docs/real_iiwa.md first."""

from pathlib import Path

from ament_index_python import get_package_share_path
from launch import Action, LaunchContext, LaunchDescription, LaunchDescriptionSource
from launch.actions import IncludeLaunchDescription, OpaqueFunction
from launch.launch_description_sources import get_launch_description_from_python_launch_file
from launch.utilities import perform_substitutions

from esns_controller.errors import StackError
from esns_controller.ros.launching import drivers
from esns_controller.ros.launching.actions import Session, argument, common_arguments, switch


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            argument("model", None, "Which arm it is.", choices=drivers.MODELS),
            *common_arguments("iiwa_real", namespace="lbr"),
            switch("mock", False, "Rehearse on the driver's mock hardware."),
            argument("system_config", "", "Your lbr_system_config.yaml. Empty: the driver's."),
            argument(
                "torque_topic",
                "command/lbr_torque_command",
                "Where the driver takes torques. Older releases use command/torque.",
            ),
            OpaqueFunction(function=start),
        ]
    )


def start(context: LaunchContext) -> list[Action]:
    session = Session(context)
    model, is_mock = session.arguments["model"], session.is_on("mock")
    robot_name = session.namespace.strip("/")
    if not robot_name.isidentifier():
        raise StackError("is also the driver's robot_name. Give one word.", "namespace")
    stack = drivers.for_lbr(session.stack, model, robot_name, session.arguments["torque_topic"])
    if is_mock and stack.command == "effort":
        raise StackError("the driver's mock hardware takes no torques. Use position.", "command")
    controller = drivers.lbr_controller(stack)

    name = "mock.launch.py" if is_mock else "hardware.launch.py"
    driver = get_package_share_path("lbr_bringup") / "launch" / name
    controllers = default_file(context, driver, "ctrl_cfg").read_text()
    # The driver joins its paths to a package's folder, which leaves an absolute path as it is.
    options = {
        "model": model,
        "robot_name": robot_name,
        "namespace": robot_name,
        "ctrl": controller,
        "ctrl_cfg": session.write_controllers(
            drivers.lbr_controllers(stack, controllers, robot_name)
        ),
    }
    if not is_mock:
        given = session.arguments["system_config"]
        own = default_file(context, driver, "sys_cfg").read_text()
        system = drivers.lbr_system(stack, own, robot_name, Path(given) if given else None)
        options["sys_cfg"] = session.write("lbr_system_config.yaml", system)
    return [
        session.once_active(controller, session.controller(stack)),
        IncludeLaunchDescription(accepting(driver, controller), launch_arguments=options.items()),
        *session.rviz("world"),
    ]


def accepting(driver: Path, controller: str) -> LaunchDescriptionSource:
    """The driver's launch file. Its `ctrl` has a closed list of choices, which lacks the plugin."""
    description = get_launch_description_from_python_launch_file(str(driver))
    for entry in description.get_launch_arguments():
        if entry.name == "ctrl" and entry.choices:
            entry.choices.append(controller)
    return LaunchDescriptionSource(description, str(driver))


def default_file(context: LaunchContext, driver: Path, name: str) -> Path:
    """The file that the driver's launch file would use. It moves from release to release."""
    declared = get_launch_description_from_python_launch_file(str(driver)).get_launch_arguments()
    defaults = {entry.name: entry.default_value for entry in declared}
    package, path = (perform_substitutions(context, defaults[key]) for key in (f"{name}_pkg", name))
    return get_package_share_path(package) / path
