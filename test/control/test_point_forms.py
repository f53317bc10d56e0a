"""Points and orientations in the forms that people write them in."""

from collections import namedtuple

import numpy as np
import pinocchio as pin
import pytest
import yaml
from scipy.spatial.transform import Rotation
from support.robots import IIWA

from esns_controller import Controller, StackError, TargetError, load_stack
from esns_controller.config import check_parameter, stack_from_parameters, stack_to_parameters
from esns_controller.settings import Direction, Numbers, Quaternions

START = [0.0, 0.5, 0.0, -1.4, 0.0, 1.24, 0.0]
TURN = Rotation.from_euler("xyz", [0.3, -0.8, 2.0])  # lower case: about fixed axes
X, Y, Z, W = TURN.as_quat().tolist()
TARGET = "tasks.hand.target"


@pytest.fixture
def stack_file(tmp_path):
    def write(target, task="quantity: frame\n        frame: tool"):
        (path := tmp_path / "stack.yaml").write_text(
            f"/**:\n  ros__parameters:\n    robot: {{description: {IIWA}}}\n    tasks:\n"
            f"      hand:\n        priority: 1\n        {task}\n        target: {{{target}}}\n"
        )
        return path

    return write


def through_ros(stack):
    """The stack as the node gets it from a launch file."""
    parameters = yaml.safe_load(yaml.safe_dump(stack_to_parameters(stack)))
    for value in parameters.values():
        kinds = set(map(type, value if isinstance(value, list) else [value]))
        assert len(kinds) == 1 and kinds <= {bool, int, float, str}
    return stack_from_parameters(parameters)


def started(stack):
    controller = Controller(stack)
    controller.reset(START)
    return controller


def waypoints(positions):
    return f"source: waypoints, durations: 1, positions: {positions}"


@pytest.mark.parametrize(
    "form",
    [
        "[0.5 -0.2 0.4]",
        "0.5 -0.2 0.4",
        "'0.5, -0.2, 0.4'",
        "'(0.5,-0.2,0.4)'",
        "[0.5; -0.2; 0.4]",
        "[[0.5, -0.2, 0.4]]",
        "{z: 0.4, x: 0.5, y: -0.2}",
        "{X: 0.5, Y: -0.2, Z: 0.4}",
        "'{x: 0.5, y: -0.2, z: 0.4}'",
    ],
)
def test_a_point_in_a_file(stack_file, form):
    stack = load_stack(stack_file(f"source: fixed, position: {form}"))
    assert through_ros(stack) == stack
    assert started(stack).tasks["hand"].target.reference.position[:3] == pytest.approx(
        [0.5, -0.2, 0.4]
    )


@pytest.mark.parametrize(
    "form",
    [
        "[[0.5, 0.2, 0.4], [0.6, 0, 0.5]]",
        "[[0.5 0.2 0.4], [0.6 0 0.5]]",
        "[0.5 0.2 0.4, 0.6 0 0.5]",
        "[0.5 0.2 0.4; 0.6 0 0.5]",
        "[(0.5, 0.2, 0.4), (0.6, 0, 0.5)]",
        "[{x: 0.5, y: 0.2, z: 0.4}, {z: 0.5, y: 0, x: 0.6}]",
        "'[[0.5 0.2 0.4] [0.6 0. 0.5]]'",
    ],
)
def test_waypoints_in_a_file(stack_file, form):
    flat = load_stack(stack_file(waypoints([0.5, 0.2, 0.4, 0.6, 0, 0.5])))
    stack = through_ros(load_stack(stack_file(waypoints(form))))
    assert stack == flat
    assert np.array_equal(started(stack).trajectories[0].path, started(flat).trajectories[0].path)


@pytest.mark.parametrize(
    ("target", "message"),
    [
        (waypoints("[[0.5, 0.2], [0.4, 0.6, 0, 0.5]]"), "2 numbers in entry 1 but 4 in entry 2"),
        (waypoints("[[0.5, 0.2], [0.4, 0.6], [0, 0.5]]"), "has 2 numbers a point. Give 3"),
        (waypoints("[[0.5, 0.2, 0.4, 0.6, 0, 0.5]]"), "has 6 numbers a point. Give 3"),
        (waypoints("[[0.5], [0.2], [0.4]]"), "has 1 numbers a point"),
        (waypoints("[{x: 1, y: 2, z: 3}, {x: 1, y: 2}]"), "entry 2: lacks z"),
        (waypoints("[{x: 1, y: 2, z: 3, x: 4}]"), "repeats the key 'x'"),
        (waypoints("[0,5, 0,2, 0,4]"), "decimal comma"),
        (waypoints("[[0,5, 0,2, 0,4]]"), "decimal comma"),
        (waypoints("[{x: 0,5, y: 0,2, z: 0,4}]"), "decimal comma"),
        (waypoints("'0,5 0,2 0,4'"), "decimal comma"),
        (waypoints("'[0,5; 0,2; 0,4]'"), "decimal comma"),
        (waypoints("[0,5 0,2 0,4]"), "1 numbers in entry 1 but 2"),
        ("source: fixed, position: [0,5 0,2]", "in one list"),
        ("source: fixed, position: '0.5,,0.2,0.4'", "Give a number"),
        ("source: fixed, position: {x: 1, y: 2, z: 3, w: 1}", "has the key 'w'.*{x: ..., y"),
        ("source: fixed, position: {x: 1, y: two, z: 3}", r"position\.y: is 'two'"),
        ("source: fixed, orientation: {x: 0, y: 1, z: 0}", "lacks w"),
        ("source: fixed, orientation: [0, 3.14, 0]", "has 3 numbers.*roll"),
        ("source: fixed, orientation: [1, 0, 0, 0, 1, 0, 0, 0, 1]", "3 rows of 3"),
        ("source: fixed, orientation: [[0, 1], [0, 0]]", "no rotation"),
        ("source: fixed, orientation: [[1, 0, 0], [0, 1, 0], [0, 0, -1]]", "it mirrors"),
        ("source: fixed, orientation: [[1, 0, 0], [1, 0, 0], [0, 0, 1]]", "right angles"),
        ("source: fixed, orientation: {roll: 0, pitch: 90, yaw: 0}", "pitch: 90 .* degrees"),
        (waypoints("[1, 1, 1, 1, 1, 1], orientations: [[0, 0, 1], [0, 0, 0, 0, 1]]"), "entry 1"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused_also_after_a_launch(stack_file, target, message):
    with pytest.raises(StackError, match=message):
        started(through_ros(load_stack(stack_file(target))))


def test_x_y_z_go_to_the_rows_of_those_names_and_to_no_others(stack_file):
    joints = "quantity: joints\n        joints: a1 a2 a3"
    for target in (
        "source: fixed, position: {x: 0, y: 0, z: 0}",
        waypoints("[{x: 0, y: 0, z: 0}]"),
    ):
        with pytest.raises(StackError, match=r"has x, y and z.*a1, a2, a3"):
            started(through_ros(load_stack(stack_file(target, joints))))
    limits = {"tasks.hand.axes": "z y x", "tasks.hand.limits.position.upper": "{x: 1, y: 2, z: 3}"}
    stack = through_ros(load_stack(stack_file("source: fixed"), limits))
    assert started(stack).tasks["hand"].limits.range()[1].tolist() == [3, 2, 1]


def test_waypoints_may_have_one_number_for_each_axis(stack_file):
    path = stack_file(waypoints("[[0.5, 0.2], [0.4, 0.6], [0.3, 0.1]]"))
    trajectory = started(through_ros(load_stack(path, {"tasks.hand.axes": "x y"}))).trajectories[0]
    assert trajectory.duration == 3 and trajectory.path[-1, :2] == pytest.approx([0.3, 0.1])


ORIENTATIONS = [
    TURN,
    TURN.as_matrix(),
    TURN.as_matrix().round(4).tolist(),
    str(TURN.as_matrix()),
    pin.Quaternion(TURN.as_matrix()),
    pin.AngleAxis(TURN.as_matrix()),
    {"w": W, "x": X, "y": Y, "z": Z},
    {"qw": 2 * W, "qx": 2 * X, "qy": 2 * Y, "qz": 2 * Z},
    {"roll": 0.3, "pitch": -0.8, "yaw": 2.0},
    namedtuple("ScalarFirst", "w x y z")(W, X, Y, Z),
    TURN.as_quat()[:, None],
]


@pytest.mark.parametrize("form", ORIENTATIONS, ids=range(len(ORIENTATIONS)))
def test_an_orientation_from_python(stack_file, form):
    stack = load_stack(stack_file("source: fixed"), {f"{TARGET}.orientation": form})
    assert through_ros(stack) == stack
    live = started(load_stack(stack_file("source: input")))
    live.set_target("hand", np.array([[0.5], [0.2], [0.4]]), form)
    several = np.reshape(Quaternions().parse([form] * 3), (3, 4))
    goals = [c.tasks["hand"].target.reference.position[3:] for c in (live, started(stack))]
    assert (Rotation.from_quat([*goals, *several]) * TURN.inv()).magnitude().max() < 1e-4


def test_ros_messages_are_taken_unless_part_of_them_would_be_dropped(stack_file):
    messages = pytest.importorskip("geometry_msgs.msg", reason="needs ROS's messages")
    controller = started(load_stack(stack_file("source: input")))
    twist = messages.Twist(angular=messages.Vector3(z=0.1))
    point, turn = messages.Point(x=0.5, y=0.2, z=0.4), messages.Quaternion(x=X, y=Y, z=Z, w=W)
    controller.set_target("hand", point, turn, twist)
    reference = controller.tasks["hand"].target.reference
    assert np.abs(reference.position) == pytest.approx(np.abs([0.5, 0.2, 0.4, X, Y, Z, W]))
    assert reference.velocity == pytest.approx([0, 0, 0, 0, 0, 0.1])
    for position in (turn, messages.Pose(), messages.PointStamped(), pin.SE3.Identity(), np.eye(3)):
        with pytest.raises(TargetError):
            controller.set_target("hand", position)


@pytest.mark.parametrize(
    "form", [[0.0, np.nan, 1.0], np.array([0, np.inf, 0]), [True, 0, 0], [1e10, 0, 0], "[" * 9999]
)
def test_the_quick_way_lets_nothing_wrong_through(form):
    with pytest.raises(StackError):
        Numbers(length=3).parse(form)


def test_a_direction_by_name_is_normalised():
    assert Direction().parse({"z": -2, "x": 0, "y": 0}) == Direction().parse("0 0 -1") == (0, 0, -1)


@pytest.mark.parametrize("in_file", ["[1, 2, 3]", "{x: 1, y: 2, z: 3}"])
def test_an_override_need_not_have_the_form_of_the_file(stack_file, in_file):
    path = stack_file(f"source: fixed, position: {in_file}")
    for overrides, expected in [
        ({f"{TARGET}.position.y": 5}, (1, 5, 3)),
        ({f"{TARGET}.position": [4, 5, 6]}, (4, 5, 6)),
        ({f"{TARGET}.position": None}, None),
    ]:
        assert load_stack(path, overrides).tasks["hand"].target.position == expected


def test_a_component_is_a_parameter_of_its_own():
    check_parameter(f"{TARGET}.orientation.w", 1)
    with pytest.raises(StackError, match=r"orientation\.w: is 'one'"):
        check_parameter(f"{TARGET}.orientation.w", "one")
    with pytest.raises(StackError, match=r"position\.w: is not a known key"):
        check_parameter(f"{TARGET}.position.w", 1)


def test_too_many_rays_are_refused_before_any_is_planned(stack_file):
    star = {"priority": 1, "quantity": "frame", "frame": "tool"}
    star["target"] = {"source": "star", "rays": 1000}
    with pytest.raises(StackError, match=r"s10\.target\.rays: .* limit of 10000 rays"):
        load_stack(stack_file("source: fixed"), {f"tasks.s{i}": star for i in range(199)})
