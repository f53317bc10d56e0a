"""The stack: everything that a stack file or the node's parameters can say."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import field
from pathlib import Path
from types import MappingProxyType
from typing import Any, TypeVar

from esns_controller.config.simulation import SimulationSettings
from esns_controller.errors import Finding, StackError
from esns_controller.robot import RobotSettings
from esns_controller.settings import (
    Choice,
    Flag,
    FrameName,
    Integer,
    JointNames,
    Kind,
    Named,
    Number,
    Numbers,
    Section,
    Settings,
    Text,
    Variant,
    setting,
)
from esns_controller.tasks import TaskSettings, quantity_class, quantity_names

FORMAT = 1
MOST_TASKS, MOST_PRIORITIES, MOST_ROWS = 200, 50, 5000
LEVELS = ("velocity", "acceleration", "torque")
COMMANDS = ("position", "velocity", "effort")
SOLVERS = ("fast_opt", "basic", "fast", "opt")
_POSITIVE = Number(positive=True)
_F = TypeVar("_F", bound=Finding)


class _Weight(Kind):
    def parse(self, raw: Any) -> str | tuple[float, ...]:
        if isinstance(raw, str) and raw.strip()[:1].isalpha():
            return Choice("identity", "inertia").parse(raw)
        return Numbers(Number(1e-6, 1e6)).parse(raw)

    def describe(self) -> str:
        return "identity, inertia, or one number per joint"


class ControlSettings(Settings):
    """How the stack is solved, and what is commanded."""

    level: str = setting(
        Choice(*LEVELS), "What the solver computes for the joints.", default="velocity"
    )
    command: str | None = setting(
        Choice(*COMMANDS),
        "What is sent to the robot. Default: position, or effort at torque level.",
        default=None,
    )
    command_topic: str | None = setting(
        Text(),
        "The forward controller's topic, when there is no `outputs` section. "
        "Default: forward_<command>_controller/commands.",
        default=None,
    )
    rate: float = setting(
        Number(10, 20_000), "Hz. The rate at which joint states arrive.", default=1000.0
    )
    solver: str = setting(Choice(*SOLVERS), "The eSNS variant.", default="fast_opt")
    warm_start: bool = setting(
        Flag(), "Start `opt` and `fast_opt` from the last cycle's saturated limits.", default=True
    )
    weight: str | tuple[float, ...] = setting(
        _Weight(), "The cost of moving each joint. Costlier joints move less.", default="identity"
    )
    shaping: str = setting(
        Choice("reachable", "paper"),
        "`reachable` asks only for motion that the robot can make and stop from. `paper` uses the "
        "paper's equations unchanged, and chatters at singularities.",
        default="reachable",
    )
    acceleration_limits: str = setting(
        Choice("always", "second_order"),
        "`second_order` drops acceleration limits at velocity level, as the paper does.",
        default="always",
    )
    limit_gain: float = setting(
        _POSITIVE,
        "1/s. Near a position limit, the speed towards it is at most this times the gap.",
        default=10.0,
    )
    limit_damping: float | None = setting(
        _POSITIVE,
        "1/s. At second order, how fast a velocity limit is approached. Default: 4 times "
        "`limit_gain`.",
        default=None,
    )
    null_damping: float = setting(
        _POSITIVE, "1/s. At second order, the damping of unneeded joint motion.", default=20.0
    )
    criterion: str = setting(
        Choice("none", "joint_centring", "manipulability"),
        "What to improve with the freedom that the tasks leave.",
        default="none",
    )
    criterion_gain: float = setting(
        _POSITIVE, "The joint velocity per unit of the criterion's gradient.", default=1.0
    )
    criterion_frame: str | None = setting(
        FrameName(), "The frame whose manipulability is improved.", default=None
    )
    include_gravity: bool = setting(
        Flag(),
        "Whether an effort command carries the robot's weight. Gazebo needs true. "
        "A real iiwa adds gravity itself and needs false.",
        default=True,
    )
    disturbance_gain: float | None = setting(
        Number(0),
        "1/s. With effort commands, how fast an unmodelled load is learnt and cancelled. "
        "0 switches that off. Default: a tenth of `rate`, at most 100.",
        default=None,
    )
    disturbance_limit: float = setting(
        Number(0, 1),
        "The share of each joint's effort limit that may go to cancelling such a load.",
        default=0.25,
    )
    max_following_error: float = setting(
        Number(positive=True, infinite=True),
        "rad or m. The robot stops when a joint is this far from where it was commanded to be.",
        default=0.2,
    )
    state_timeout: float = setting(
        _POSITIVE, "s. The robot stops when a joint's state is this old.", default=0.1
    )

    def __post_init__(self) -> None:
        if self.criterion == "manipulability" and not self.criterion_frame:
            raise StackError("is missing. Name the frame to keep dexterous.", "criterion_frame")


class OutputSettings(Settings):
    """One stream of commands to the hardware."""

    kind: str = setting(
        Choice("forward", "lbr_torque", "base_twist", "joint_trajectory"),
        "A ros2_control forward controller, the LBR stack's torque controller, a mobile base, or "
        "a joint_trajectory_controller.",
        default="forward",
    )
    topic: str = setting(Text(), "Where the commands are published.")
    joints: tuple[str, ...] | None = setting(
        JointNames(),
        "The joints, in the receiver's order. For a base, that is x, y and yaw. Default: all.",
        default=None,
    )
    command: str | None = setting(
        Choice(*COMMANDS),
        "What a forward controller gets. Default: `control.command`.",
        default=None,
    )
    odometry_topic: str = setting(Text(), "A base's odometry topic.", default="odom")
    time_from_start: float | None = setting(
        Number(0.001, 1),
        "s. For `joint_trajectory`, the time that the robot gets to reach each point, which is "
        "also its lag. Default: two periods of `control.rate`, and at least 0.02.",
        default=None,
    )


class NodeSettings(Settings):
    """The node's process. Ignored without ROS."""

    in_loop: bool = setting(
        Flag(),
        "Run the stack in [the plugin](plugin.md) or in `esns_sim_robot`, and not in the node.",
        default=False,
    )
    loop_name: str = setting(
        Text(),
        "The plugin's name in the controller manager.",
        default="esns_in_loop",
    )
    speed_scaling_topic: str | None = setting(
        Text(),
        "Where the robot's driver publishes, in percent, "
        "[its own speed scaling](scripting.md#a-pendants-slider).",
        default=None,
    )
    realtime_priority: int = setting(
        Integer(0, 99), "The node's SCHED_FIFO priority. 0 keeps ordinary scheduling.", default=0
    )
    cpu: int = setting(Integer(-1), "The CPU that the node runs on, or -1 for any.", default=-1)
    watchdog_timeout: float = setting(
        Number(0.05), "s. `esns_watchdog` brakes once the node is silent this long.", default=0.1
    )
    require_watchdog: bool = setting(
        Flag(),
        "Under velocity or effort commands, move only while `esns_watchdog` runs. The launch "
        "files set this when they start a watchdog.",
        default=False,
    )
    hold_while_inactive: bool = setting(
        Flag(),
        "Under effort commands, `esns_watchdog` holds the robot whenever the node does not. "
        "`gazebo.launch.py` sets it.",
        default=False,
    )


_TASK = Variant("quantity", quantity_names, lambda name: quantity_class(name).Settings)
_NOTHING: Mapping[str, Any] = MappingProxyType({})


class Stack(Settings):
    """A validated stack. Checks that need the robot are made when a `Controller` is built."""

    format: int = setting(Integer(1), "The version of this file format.", default=FORMAT)
    autostart: bool = setting(
        Flag(), "Whether the node configures and activates itself.", default=True
    )
    robot: RobotSettings = setting(Section(RobotSettings), "", default=RobotSettings())
    control: ControlSettings = setting(Section(ControlSettings), "", default=ControlSettings())
    outputs: Mapping[str, OutputSettings] = setting(
        Named(Section(OutputSettings)), "", default=_NOTHING
    )
    node: NodeSettings = setting(Section(NodeSettings), "", default=NodeSettings())
    simulation: SimulationSettings = setting(
        Section(SimulationSettings),
        "What the tool [can touch](compliance.md#in-simulation) in our simulators. The controller "
        "is not told of it.",
        default=SimulationSettings(),
    )
    tasks: Mapping[str, TaskSettings] = setting(
        Named(_TASK, MOST_TASKS), "List at least one task under it."
    )

    file: Path | None = field(default=None, compare=False)
    lines: Mapping[str, int] = field(default_factory=dict, compare=False, repr=False)

    def __post_init__(self) -> None:
        if (count := len({task.priority for task in self.tasks.values()})) > MOST_PRIORITIES:
            raise StackError(f"has {count} priorities. Keep to {MOST_PRIORITIES}.", "tasks")

    @property
    def command(self) -> str:
        """`control.command`, or its default."""
        return self.control.command or ("effort" if self.control.level == "torque" else "position")

    @contextmanager
    def locating_errors(self, section: str = "") -> Iterator[None]:
        """Gives errors raised inside their section, and this stack's file and line."""
        try:
            yield
        except StackError as error:
            raise locate(error.under(section), self.file, self.lines) from None


def locate(error: _F, file: Path | None, lines: Mapping[str, int]) -> _F:
    """`error` with the line of its key or, if that key is missing, of the section around it."""
    error.complete = True
    if error.file or file is None:
        return error
    error.file, key = str(file), error.key
    while key and not error.line:
        inside = (line for name, line in lines.items() if f"{name}.".startswith(f"{key}."))
        error.line, key = min(inside, default=0), key.rpartition(".")[0]
    return error
