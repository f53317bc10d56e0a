"""Shapes and point clouds over DDS, with the node alone and beside a loop."""

import array
import time
from functools import partial

import numpy as np
import pytest
from sensor_msgs.msg import JointState, PointCloud2, PointField
from support.rig import dotted
from support.robots import IIWA_READY
from support.ros_cell import LENIENT, Cell, shifted
from support.scenery import LIMIT, SCENE, between, clearance, own_points, sheet, solid_at
from visualization_msgs.msg import Marker, MarkerArray

from esns_controller import TargetError
from esns_controller.ros.node.scene_messages import cloud_columns
from esns_controller.ros.node.scenes import Postures

STACK = LENIENT | dotted({"tasks": {"scene": SCENE | {"cloud": {"timeout": 3.0}}}})
STACK |= {"control.rate": 100, "tasks.hand.priority": 2, "tasks.posture.priority": 3}
STACK |= {"robot.initial_position": IIWA_READY}
TABLE = ("box", [0.6, 1.2, 0.1], [0.6, 0.0, 0.1])


def cloud_of(points, frame="", kind="<f4", height=1):
    """With a colour between y and z, and spare bytes after each row."""
    size = np.dtype(kind).itemsize
    rows = np.zeros((height, len(points) // height + 1, 4), kind)
    rows[:, :-1, [0, 1, 3]] = np.reshape(points, (height, -1, 3))
    datatype = PointField.FLOAT32 if size == 4 else PointField.FLOAT64
    names = enumerate(["x", "y", "rgb", "z"])
    message = PointCloud2(height=height, width=rows.shape[1] - 1, is_bigendian=kind[0] == ">")
    message.fields = [
        PointField(name=n, offset=size * i, datatype=datatype, count=1) for i, n in names
    ]
    message.point_step, message.row_step = 4 * size, rows[0].nbytes
    message.header.frame_id, message.data = frame, array.array("B", rows.tobytes())
    return message


def marker(name, kind=Marker.CUBE, sides=TABLE[1], position=TABLE[2], frame="", **fields):
    made = Marker(ns=name, type=kind, **fields)
    made.header.frame_id, place = frame, made.pose.position
    made.scale.x, made.scale.y, made.scale.z = map(float, sides)
    place.x, place.y, place.z = map(float, position)
    return made


@pytest.fixture(scope="module", params=[False, True], ids=["alone", "in_loop"])
def cell(request, tmp_path_factory):
    settings = STACK | {"node.in_loop": request.param}
    with Cell(tmp_path_factory.mktemp("scene"), "iiwa_teleop", settings) as cell:
        cell.node, cell.drawn, cell.points = cell.start("node"), set(), np.zeros((0, 3))

        def on_markers(message):
            cell.drawn = {each.ns for each in message.markers}

        cell.listen(MarkerArray, "esns_controller/markers", on_markers)
        send(cell, marker("early", position=[3, 0, 0]))
        cell.start("sim_robot")
        cell.first_summary = cell.wait_for_summary("until it gets a point cloud")
        cell.home = cell.pose().copy()
        cell.publisher(PointCloud2, "esns_controller/scene/cloud")
        cell.filming, cell.filmed_at = True, 0.0
        # Only the newest state, as a busy machine falls behind with `cell.states`.
        cell.probe.create_subscription(JointState, "joint_states", partial(film, cell), 1)
        cell.wait_for(lambda: "until it gets" not in cell.summary, "a cloud")
        yield cell


def film(cell, state):
    """From a camera on the wrist, which also sees the arm."""
    if not cell.filming or time.monotonic() < cell.filmed_at + 0.15:
        return
    cell.filmed_at = time.monotonic()
    q = np.array([state.position[state.name.index(joint)] for joint in cell.joints])
    camera = cell.pose(q=q)
    points = np.r_[cell.points, own_points(cell.model, q, 30)]
    message = cloud_of((points - camera.translation) @ camera.rotation, "tool")
    message.header.stamp = state.header.stamp
    cell.send("scene/cloud", message)


def send(cell, *markers):
    cell.send("scene/shapes", MarkerArray(markers=list(markers)))


def press_down(cell, against):
    since = time.time()
    cell.send_pose("hand", shifted(cell.home, [0, 0, -0.35]))

    def blocked():
        status = cell.diagnostics.get("priority 2")
        return status and against in status.message

    cell.wait_for(blocked, against)
    cell.wait_for_rest(within=2e-3)
    return cell.states_since(since)


def go_home(cell):
    cell.send_pose("hand", cell.home)
    cell.wait_for_pose(cell.home)
    cell.diagnostics.clear()


def test_a_shape_that_came_before_the_start_is_there_and_waiting_is_no_fault(cell):
    assert cell.first_summary.startswith("running")
    cell.wait_for(lambda: "scene/shapes/early/0" in cell.drawn, "the shape")


def test_markers_add_attach_release_and_remove(cell):
    cup = {"kind": Marker.CYLINDER, "sides": [0.08, 0.08, 0.1], "position": [0, 0, 0.06]}
    send(cell, marker("table"), marker("cup", frame="tool", frame_locked=True, **cup))
    cell.wait_for(lambda: "scene/shapes/cup/0" in cell.drawn, "the cup")
    press_down(cell, "cup/0 to table/0")
    solid, pose = solid_at("cylinder", [0.04, 0.1], cup["position"])
    assert between(solid, cell.pose() * pose, *solid_at(*TABLE)) == pytest.approx(LIMIT, abs=3e-3)
    send(cell, marker("cup", frame="tool", **cup))
    go_home(cell)
    press_down(cell, "link_7 to cup/0")
    send(cell, marker("cup", action=Marker.DELETE))
    states = press_down(cell, "link_7 to table/0")
    assert min(clearance(cell.model, q, solid_at(*TABLE)) for q in states) > LIMIT - 1e-3
    go_home(cell)
    send(cell, Marker(action=Marker.DELETEALL))
    cell.wait_for(lambda: not any("shapes" in name for name in cell.drawn), "an empty scene")


def test_a_cloud_holds_the_hand_back_through_a_change_of_stack(cell):
    cell.points = sheet([0.6, 0, 0.15], [0.4, 0.4, 0], spacing=0.015)
    cell.watch(0.5)
    cell.set({"tasks.scene.rows": 60})
    cell.wait_for(lambda: "changed stack is in use" in cell.node.output, "swap")
    states = press_down(cell, "link_7 to the cloud")
    assert LIMIT < min(clearance(cell.model, q, solid_at(*TABLE)) for q in states) < LIMIT + 0.05
    go_home(cell)


def test_what_is_too_large_or_wrong_is_refused_whole(cell):
    many = [marker("many", position=[3, 0, 0], id=number) for number in range(65)]
    for words, markers in {
        "64 shapes": many,
        "no CUBE": [many[0], marker("a", Marker.ARROW)],
    }.items():
        send(cell, *markers)
        cell.wait_for_summary(words)
    huge = cloud_of([[1, 0, 0]])
    huge.width = 1_000_001
    cell.wait_for(
        lambda: "1000000" in cell.summary, "refusal", lambda: cell.send("scene/cloud", huge)
    )
    assert cell.summary.startswith("running") and not any("many" in name for name in cell.drawn)


def test_a_stale_cloud_stops_the_robot_and_a_shape_still_counts(cell):
    cell.filming = False
    assert cell.wait_for_summary("older than its cloud.timeout").startswith("stopped")
    send(cell, marker("late", position=[3, 0, 0]))
    cell.filming = True
    cell.wait_for(lambda: cell.trigger("resume").success, "resumption")
    cell.wait_for(lambda: "scene/shapes/late/0" in cell.drawn, "the shape")
    cell.send_pose("hand", goal := shifted(cell.home, [0, 0.1, 0]))
    cell.wait_for_pose(goal)


@pytest.mark.parametrize("kind", ["<f4", ">f4", "<f8"])
def test_any_layout_of_a_cloud_is_read(kind):
    points = np.arange(36.0).reshape(12, 3)
    columns = cloud_columns(cloud_of(points, kind=kind, height=3))
    np.testing.assert_array_equal(np.stack(columns, axis=-1).reshape(-1, 3), points)


@pytest.mark.parametrize(
    ("fields", "words"),
    [({"width": 20}, "bytes"), ({"point_step": 8}, "point_step"), ({"fields": []}, "field 'x'")],
)
def test_a_malformed_cloud_is_refused(fields, words):
    message = cloud_of(np.ones((4, 3)))
    for name, value in fields.items():
        setattr(message, name, value)
    with pytest.raises(TargetError, match=words):
        cloud_columns(message)


def test_postures_are_interpolated_and_never_extrapolated():
    postures = Postures()
    for moment in (1.0, 2.0, 4.0):
        postures.add(moment, np.array([10 * moment]))
    assert [postures.at(moment)[0] for moment in (0, 1.5, 3, 4, 9)] == [10, 15, 30, 40, 40]
