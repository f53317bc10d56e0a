"""A URDF is read as urdfdom reads it, keeps every limit that it states, and says what it drops."""

import warnings

import numpy as np
import pinocchio as pin
import pytest
from support.rig import JOINTS, LEVELS, Rig, make_stack
from support.robots import PANDA, TALOS, TIAGO, UR5, example_robot

from esns_controller import Controller, StackError, StackWarning
from esns_controller.files import bundled_stacks
from esns_controller.robot import Description, Robot
from esns_controller.robot.shapes import link_shapes


def words(values):
    return " ".join(repr(float(value)) for value in values)


def random_origin(random):
    quarter_turns = pin.rpy.rpyToMatrix(random.integers(-2, 3, 3) * np.pi / 2)
    turns = [
        "",
        f'rpy="{words(random.uniform(-4, 4, 3))}"',
        f'quat_xyzw="{words(random.normal(size=4))}"',
        f'quat_xyzw="{words(pin.Quaternion(quarter_turns).coeffs().round(8))}"',
    ]
    shift = random.choice(["", f'xyz=" {words(random.uniform(-1, 1, 3))}  "'], p=[0.2, 0.8])
    return random.choice(["", f"<origin {shift} {random.choice(turns)}/>"], p=[0.1, 0.9])


def random_urdf(random, version):
    parts = ['<link name="l0"/>']
    for i in range(1, 9):
        root = random.normal(size=(3, 3))
        moments = zip(
            ["xx", "xy", "xz", "yy", "yz", "zz"], (root @ root.T)[np.triu_indices(3)], strict=True
        )
        inertia = " ".join(f'i{axes}="{value}"' for axes, value in moments)
        shapes = ['box size="1 2 3"', 'sphere radius="2"', 'cylinder radius="1" length="3"']
        parts.append(
            f'<link name="l{i}"><inertial>{random_origin(random)}'
            f'<mass value="{random.uniform(1, 5)}"/><inertia {inertia}/></inertial><collision>'
            f"{random_origin(random)}<geometry><{random.choice(shapes)}/></geometry>"
            "</collision></link>"
        )
        kind = random.choice(["revolute", "prismatic", "continuous", "fixed"][: 4 if i > 1 else 3])
        axes = ["", '<axis xyz="0 0 -2"/>', f'<axis xyz="{words(random.normal(size=3))}"/>']
        ends = [f'lower="{-random.random()}"', f'upper="{random.random():.3e}"']
        ends = ends if version == "1.2" else random.permutation(ends)[: random.integers(1, 3)]
        parts.append(
            f'<joint name="j{i}" type="{kind}"><parent link="l{random.integers(i)}"/>'
            f'<child link="l{i}"/>{random_origin(random)}{random.choice(axes)}'
            f'<limit {" ".join(ends)} velocity="{i}" effort="+{2 * i}."/></joint>'
        )
    stated = f'version="{version}"' if version else ""
    return f'<robot name="r" {stated}>{"".join(random.permutation(parts))}</robot>'


@pytest.mark.parametrize("version", ["", "1.0", "1.1", "1.2"])
def test_generated_files_give_the_robot_that_pinocchios_own_parser_gives(version):
    random = np.random.default_rng(7)
    probe = '<robot name="r" version="1.2"><link name="a"/></robot>'
    try:
        pin.buildModelFromXML(probe)
    except ValueError:
        pytest.skip("needs a Pinocchio whose urdfdom knows URDF 1.2")
    for _ in range(25):
        urdf = random_urdf(random, version)
        robot, model = Robot(Description(urdf)), pin.buildModelFromXML(urdf)
        order = [model.joints[model.getJointId(name)] for name in robot.joint_names]
        columns, data = [joint.idx_v for joint in order], model.createData()
        q, step = random.uniform(-1, 1, robot.size), np.zeros(model.nv)
        step[columns] = q
        theirs = pin.integrate(model, pin.neutral(model), step)
        robot.update(q, np.zeros(robot.size))
        inertia = np.atleast_2d(pin.crba(model, data, theirs))[np.ix_(columns, columns)]
        np.testing.assert_allclose(np.atleast_2d(robot.inertia()), inertia, atol=1e-9)
        geometry = pin.buildGeomFromUrdfString(model, urdf, pin.COLLISION)
        placed = geometry.createData()
        pin.updateGeometryPlacements(model, data, geometry, placed, theirs)
        pin.updateFramePlacements(model, data)
        for shape in link_shapes(robot.description, "collision"):
            link, body = model.getFrameId(shape.link), geometry.getGeometryId(f"{shape.link}_0")
            for offset, pose in ((None, data.oMf[link]), (shape.placement, placed.oMg[body])):
                ours = robot.frame(shape.link, offset).pose().homogeneous
                np.testing.assert_allclose(ours, pose.homogeneous, atol=1e-9)
        for joint, other in zip(robot.joints, order, strict=True):
            assert joint.velocity == model.velocityLimit[other.idx_v]
            assert joint.effort == model.effortLimit[other.idx_v]
            if joint.type != "continuous":
                assert joint.lower == model.lowerPositionLimit[other.idx_q]
                assert joint.upper == model.upperPositionLimit[other.idx_q]


MASS = '<inertial><mass value="1"/><inertia ixx="1" iyy="1" izz="1"/></inertial>'
FOLLOWER = """<link name="c"/><joint name="k" type="revolute"><parent link="a"/><child link="c"/>
<mimic joint="j" multiplier="-4"/><limit lower="-9" upper="9" acceleration="2"/></joint>"""


def interface(name, switch="", **ends):
    values = "".join(f'<param name="{end}"> {value} </param>' for end, value in ends.items())
    command = f'<command_interface name="{name}">{values}{switch}</command_interface>'
    return f'<ros2_control><joint name="j">{command}</joint></ros2_control>'


@pytest.fixture
def hinge(tmp_path):
    def save(version="1.2", limit="", inside="", beside="", kind="revolute", **limits):
        (tmp_path / "r.urdf").write_text(
            f'<robot name="r" version="{version}"><link name="a"/><link name="b">{MASS}</link>\n'
            f'<joint name="j" type="{kind}"><parent link="a"/><child link="b"/>{inside}'
            f'<limit lower="-2" upper="2" velocity="3" effort="40" {limit}/></joint>'
            f"{beside}</robot>"
        )
        return {"description": str(tmp_path / "r.urdf"), "initial_position": 0, "limits": limits}

    return save


def load(robot):
    return Controller(make_stack({"arm": JOINTS}, robot=robot))


@pytest.mark.filterwarnings("error::esns_controller.StackWarning")
@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        ({"limit": 'acceleration="12"'}, {"acceleration": 12}),
        ({"limit": 'acceleration="12"', "acceleration": 7}, {"acceleration": 7}),
        ({"limit": 'acceleration="12" deceleration="8"'}, {"acceleration": 8}),
        ({"limit": 'deceleration="8"'}, {}),
        ({"limit": 'acceleration="12"', "version": "1.0"}, {}),
        ({"limit": 'acceleration="2"', "version": "1.0"}, {"acceleration": 2}),
        ({"beside": FOLLOWER}, {"acceleration": 0.5, "lower": -2, "upper": 2}),
        (
            {"inside": '<safety_controller soft_lower_limit="-1" soft_upper_limit="3"/>'},
            {"lower": -1},
        ),
        ({"inside": '<safety_controller soft_lower_limit="0" soft_upper_limit="0"/>'}, {}),
        ({"inside": '<safety_controller k_velocity="10"/>'}, {}),
        ({"beside": interface("position", min=-5, max=1.5)}, {"upper": 1.5}),
        (
            {"beside": interface("position", min=-6, max=6), "kind": "continuous"},
            {"lower": -6, "upper": 6},
        ),
        ({"beside": interface("position", min="{-2*pi}")}, {}),
        ({"beside": interface("position", '<limits enable="false"/>', max=1)}, {}),
        ({"beside": interface("velocity", min=-0.5, max=1)}, {"velocity": 0.5}),
        ({"beside": interface("effort", max=10)}, {"effort": 10}),
        ({"beside": interface("acceleration", max=1)}, {"acceleration": 1}),
        ({"beside": interface("acceleration", max=100)}, {}),
        ({"limit": 'jerk="100"'}, {"jerk": 100}),
        ({"limit": 'jerk="100"', "jerk": 60}, {"jerk": 60}),
        ({"limit": 'jerk="100"', "beside": interface("jerk", max=80)}, {"jerk": 80}),
    ],
)
def test_the_tightest_limit_that_a_file_states_holds(hinge, parts, expected):
    limits = {kind: float(values[0]) for kind, values in vars(load(hinge(**parts)).limits).items()}
    plain = {"lower": -2, "upper": 2, "velocity": 3, "acceleration": 5, "effort": 40}
    plain["jerk"] = float("inf")
    assert {kind: limits[kind] for kind in plain} == plain | expected


@pytest.mark.parametrize("level", LEVELS)
def test_a_joint_keeps_to_its_soft_limit_and_its_acceleration(hinge, level):
    robot = hinge(limit='acceleration="0.7"', inside='<safety_controller soft_upper_limit="0.4"/>')
    rig = Rig.of({"arm": JOINTS}, level, robot, rate=200)
    rig.controller.set_target("arm", [1.0])
    q, v = rig.run(3, lambda: [*rig.q, *rig.v]).T
    assert q.max() == pytest.approx(0.4, abs=1e-3)
    assert 0.5 < np.abs(np.diff(v)).max() * 200 < 0.701


PLANAR = '<link name="c"/><joint name="p" type="planar"><parent link="b"/><child link="c"/></joint>'


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"beside": interface("current", max=100)}, "current limit in <ros2_control>"),
        ({"beside": interface("position", max="1,5")}, "no number"),
        ({"beside": interface("position", min=2.5, max=3)}, "leaves no room"),
        ({"beside": PLANAR}, "planar joint counts as fixed.*See p"),
        ({"version": "1.0", "inside": '<origin quat_xyzw="1 0 0 0"/>'}, 'version="1.1"'),
        ({"inside": '<orign xyz="1 0 0"/>'}, "Did you mean <origin>"),
        ({"inside": '<origin ryp="1 0 0"/>'}, "'ryp', which is left out"),
        ({"inside": '<origin xyz="1 0 0"/><origin rpy="1 0 0"/>'}, "second origin"),
    ],
)
def test_what_bears_on_motion_and_is_left_out_is_reported(hinge, parts, message):
    with pytest.warns(StackWarning, match=rf"r\.urdf:2: .*{message}"):
        load(hinge(**parts))


def test_friction_is_noted(hinge):
    notes = load(hinge(inside='<dynamics damping="0.0" friction="0.2"/>')).robot.description.notes
    assert notes == ["damping and friction are left out of torques: j"]


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"version": "1.3"}, "no known version"),
        ({"version": "one"}, "no known version"),
        ({"inside": '<origin rpy="0 0 0" quat_xyzw="0 0 0 1"/>'}, "both rpy and quat_xyzw"),
        ({"limit": 'acceleration="-1"'}, "acceleration limit is negative"),
        ({"inside": '<limit lower="-1"/>'}, "only the lower end"),
    ],
)
def test_what_urdfdom_refuses_as_unclear_is_refused(hinge, parts, message):
    with pytest.raises(StackError, match=message):
        load(hinge(**parts))


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"velocity": 4}, r"velocity: 4 for joint 'a1' never acts.*a2.*a7\. A stack can only"),
        ({"velocity": 10}, r"velocity: .*degrees, give radians: 0.1745"),
        ({"velocity": [1, 1, 2, 1, 1, 1, np.inf]}, r"velocity: 2 for joint 'a3'[^a]*acts"),
        ({"effort": 900}, r"effort: 900 .* A stack can only"),
        ({"position": {"lower": -10, "upper": 1}}, r"position\.lower: -10 .*degrees"),
        ({"position": {"upper": 3.14}}, r"position\.upper: 3.14 "),
    ],
)
def test_a_limit_that_is_looser_than_the_urdfs_loads_with_one_warning(limits, message):
    with pytest.warns(StackWarning, match=rf"robot\.limits\.{message}"):
        controller = load({"limits": limits})
        assert len(controller.successor(controller.stack).warnings) == 1


def test_an_acceleration_above_the_urdfs_is_not_used(hinge):
    with pytest.warns(StackWarning, match=r"robot\.limits\.acceleration"):
        assert load(hinge(limit='acceleration="2"', acceleration=3)).limits.acceleration[0] == 2


@pytest.mark.parametrize(
    "limits",
    [{"velocity": 2}, {"velocity": np.inf}, {"position": {"upper": [2.97, 2.1] * 3 + [np.inf]}}],
)
def test_a_limit_that_acts_somewhere_or_is_meant_as_none_is_no_cause_for_one(limits):
    assert not load({"limits": limits}).warnings


def test_neither_our_stacks_nor_makers_robots_warn():
    with warnings.catch_warnings():
        warnings.simplefilter("error", StackWarning)
        for name in bundled_stacks():
            assert not Controller.from_file(name).warnings
        for file in (UR5, PANDA, TIAGO, TALOS):
            assert not load(
                {"description": str(example_robot(file)), "initial_position": 0}
            ).warnings
