"""Meshes: their size and pose, their hulls, and what is said of a bad one."""

import json
import struct

import numpy as np
import pinocchio as pin
import pytest
from scipy.optimize import nnls

from esns_controller import StackError
from esns_controller.robot import Description, Robot
from esns_controller.robot.bodies import Body, link_bodies, proximity
from esns_controller.robot.hulls import convex_hull
from esns_controller.robot.shapes import link_shapes
from esns_controller.robot.solids import Solid, primitive

CORNERS = np.array([[0, 0, 0], [0.1, 0, 0], [0, 0.2, 0], [0, 0, 0.3]])
FACES = np.array([[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]])


def words(array):
    return " ".join(map(str, np.ravel(array)))


def stl(points=CORNERS, faces=FACES):
    facets = (struct.pack("<12fH", 0, 0, 0, *points[face].ravel(), 0) for face in faces)
    return bytes(80) + struct.pack("<I", len(faces)) + b"".join(facets)


def obj():
    return "\n".join([*(f"v {words(p)}" for p in CORNERS), *(f"f {words(f + 1)}" for f in FACES)])


def collada(unit, up):
    """The corners, moved by 0.5 m along x in one node and by 0.25 m along y in its parent."""
    return f"""<?xml version="1.0"?>
<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1">
<asset><unit name="u" meter="{unit}"/><up_axis>{up}</up_axis></asset>
<library_geometries><geometry id="g"><mesh><source id="p">
<float_array id="a" count="12">{words(CORNERS / unit)}</float_array><technique_common>
<accessor source="#a" count="4" stride="3"><param name="X" type="float"/>
<param name="Y" type="float"/><param name="Z" type="float"/></accessor></technique_common></source>
<vertices id="v"><input semantic="POSITION" source="#p"/></vertices>
<triangles count="4"><input semantic="VERTEX" source="#v" offset="0"/><p>{words(FACES)}</p>
</triangles></mesh></geometry></library_geometries>
<library_visual_scenes><visual_scene id="s"><node id="m"><translate>0 {0.25 / unit} 0</translate>
<node id="n"><translate>{0.5 / unit} 0 0</translate><instance_geometry url="#g"/></node></node>
</visual_scene></library_visual_scenes><scene><instance_visual_scene url="#s"/></scene></COLLADA>"""


GLTF_DATA = CORNERS.astype("<f4").tobytes() + FACES.astype("<u4").tobytes()


def gltf(nodes, roots, uri=None):
    corners = {"min": [0, 0, 0], "max": [0.1, 0.2, 0.3], "componentType": 5126, "type": "VEC3"}
    document = {
        "asset": {"version": "2.0"},
        "scene": 0,
        "scenes": [{"nodes": roots}],
        "nodes": nodes,
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0}, "indices": 1}]}],
        "accessors": [
            {"bufferView": 0, "count": 4} | corners,
            {"bufferView": 1, "count": 12, "componentType": 5125, "type": "SCALAR"},
        ],
        "bufferViews": [{"buffer": 0, "byteOffset": at, "byteLength": 48} for at in (0, 48)],
        "buffers": [{"byteLength": 96} | ({"uri": uri} if uri else {})],
    }
    text = json.dumps(document).encode().ljust(2000)
    head = struct.pack("<4sIII4s", b"glTF", 2, 2124, 2000, b"JSON")
    return text if uri else head + text + struct.pack("<I4s", 96, b"BIN") + GLTF_DATA


def robot_with(folder, name, content, scale="1 1 1"):
    (folder / "data.bin").write_bytes(GLTF_DATA)
    if content is not None:
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    mesh = f'<geometry><mesh filename="{name}" scale="{scale}"/></geometry>'
    urdf = f"""<robot name="r"><link name="a"/><link name="b"><collision>{mesh}</collision></link>
    <joint name="j" type="continuous"><parent link="a"/><child link="b"/></joint></robot>"""
    return Robot(Description(urdf, "r.urdf", folder))


def solid_of(robot):
    return link_bodies(robot, link_shapes(robot.description, "collision"))[0].solid


def assert_same_points(found, expected):
    gaps = np.linalg.norm(found[:, None] - expected, axis=2)
    assert max(gaps.min(axis=0).max(), gaps.min(axis=1).max()) < 1e-6


UPRIGHT = CORNERS[:, [0, 2, 1]] * [1, -1, 1]  # glTF's y is up
NESTED = [{"children": [1], "scale": [2, 2, 2], "translation": [0, 1, 0]}, {"mesh": 0}]
FILES = {
    "a.stl": (stl(), CORNERS),
    "a.STL": (stl(), CORNERS),
    "a.obj": (obj(), CORNERS),
    "metres.dae": (collada(1.0, "Z_UP"), CORNERS + np.array([0.5, 0.25, 0])),
    "millimetres.dae": (collada(0.001, "Y_UP"), CORNERS + np.array([0.5, 0.25, 0])),
    "inches.DAE": (collada(0.0254, "X_UP"), CORNERS + np.array([0.5, 0.25, 0])),
    "plain.glb": (gltf([{"mesh": 0}], [0]), UPRIGHT),
    "nested.glb": (gltf(NESTED, [0]), 2 * UPRIGHT + [0, 1, 0]),
    "nested.gltf": (gltf(NESTED, [0], "data.bin"), 2 * UPRIGHT + [0, 1, 0]),
    "two.glb": (gltf([{"mesh": 0, "translation": [0, 1, 0]}, {}], [0, 1]), UPRIGHT + np.eye(3)[2]),
}


@pytest.mark.parametrize("scale", [(1, 1, 1), (-2, 1, 0.5)])
@pytest.mark.parametrize("name", FILES)
def test_a_collision_mesh_has_the_size_and_pose_that_rviz_gives_it(tmp_path, name, scale):
    content, expected = FILES[name]
    solid = solid_of(robot_with(tmp_path, name, content, words(scale)))
    assert_same_points(solid.vertices, expected * scale)
    a, b, c = solid.vertices[solid.triangles.T]
    assert (np.cross(b - a, c - a) * (a - solid.vertices.mean(axis=0))).sum(axis=1).min() > 0


@pytest.mark.parametrize("name", FILES)
def test_the_view_draws_it_there_too(tmp_path, name):
    scene = pytest.importorskip("esns_controller.view.robot_scene")
    content, expected = FILES[name]
    (shape,) = link_shapes(robot_with(tmp_path, name, content).description, "collision")
    assert_same_points(np.vstack([part.vertices for part in scene.mesh_parts(shape)]), expected)


def ring(count, height):
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    return np.column_stack([0.1 * np.cos(angles), 0.1 * np.sin(angles), np.full(count, height)])


@pytest.mark.parametrize(
    "points",
    [
        np.random.default_rng(0).normal(size=(3000, 3)) * [0.1, 0.05, 0.02],
        CORNERS[1:],
        ring(100, 0.0) @ pin.exp3(np.array([0.3, 0.5, 0.1])),
        np.vstack([ring(720, 0.0), ring(720, 0.3)]),
        np.vstack([ring(720, 0.0), [0, 0, 0.2]]),
    ],
    ids=["cloud", "triangle", "disc", "fine cylinder", "fine cone"],
)
def test_the_distance_to_a_hull_is_that_of_a_least_squares_solver(tmp_path, points):
    robot, place = robot_with(tmp_path, "a.stl", None), pin.SE3.Identity()
    solids = Solid("hull", (), *convex_hull(points)), primitive("sphere", [0.01])
    for direction in np.random.default_rng(1).normal(size=(30, 3)):
        centre = 0.6 * direction / np.linalg.norm(direction)
        bodies = [Body("", 0, place, solids[0]), Body("", 0, pin.SE3(np.eye(3), centre), solids[1])]
        pair = proximity(robot, bodies, [(0, 1)])
        (distance,) = pair.distances(robot.model_q, np.inf)
        _, gap = nnls(np.vstack([points.T, np.full(len(points), 1e4)]), [*centre, 1e4])
        assert distance == pytest.approx(gap - 0.01, abs=2e-4)
        assert pair.least[0] <= distance


@pytest.mark.parametrize(
    ("name", "content", "scale", "message"),
    [
        ("a.stl", None, "1 1 1", r"cannot be found: '.*a.stl' is not a file"),
        ("package://gone/a.stl", None, "1 1 1", "the package 'gone' was not found"),
        ("a.stl", "no mesh at all", "1 1 1", "a.stl cannot be read"),
        ("a.stl", "", "1 1 1", "a.stl cannot be read"),
        ("a.stl", "version https://git-lfs.github.com/spec/v1", "1 1 1", "git lfs pull"),
        ("a.glb", "glTF", "1 1 1", "a.glb cannot be read"),
        ("a.dae", collada(1.0, "Z_UP")[:500], "1 1 1", "a.dae cannot be read"),
        ("a.stl", stl(), "0 0 1", "lies on one line"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_a_bad_mesh_is_refused_for_its_own_fault(tmp_path, name, content, scale, message):
    with pytest.raises(StackError, match=f"link 'b' in r.urdf.*{message}"):
        solid_of(robot_with(tmp_path, name, content, scale))


def test_a_mesh_that_is_saved_again_is_read_again(tmp_path):
    solid_of(robot_with(tmp_path, "a.stl", stl()))
    assert_same_points(
        solid_of(robot_with(tmp_path, "a.stl", stl(2 * CORNERS))).vertices, 2 * CORNERS
    )
