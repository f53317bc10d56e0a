import importlib.util
import os
import subprocess
import sys
from pathlib import Path
from xml.sax.saxutils import escape

import numpy as np
import pytest
from support.robots import DUAL_ARM, PANDA, TALOS, TIAGO, UR5, example_robot
from support.ros_processes import claim_domain
from support.small_robots import joint, link, write_awkward_arm, write_urdf

from esns_controller import Controller
from esns_controller.cli import main
from esns_controller.sim import simulate

ODD_NAMES = ["no", "1e3", "a: [b], #c", 'é "{x}"']


@pytest.fixture(autouse=True)
def in_empty_folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


def init(robot, tip, *more):
    assert main(["init", str(robot), "--tip", tip, "-o", "stack.yaml", *more]) == 0
    return Controller.from_file("stack.yaml")


def write_odd_arm():
    """Its names mean something in YAML, and its joints have no limits."""
    links = ["base", "a", "b", "c", "true"]
    joints = [
        joint(escape(name, {'"': "&quot;"}), *links[i : i + 2], f"0 {i % 2} {1 - i % 2}", inside="")
        for i, name in enumerate(ODD_NAMES)
    ]
    return write_urdf(Path("my #1 arm.urdf"), *map(link, links), *joints)


@pytest.mark.parametrize(
    ("file", "tip", "joints"),
    [
        (UR5, "tool0", 6),
        (PANDA, "panda_hand_tcp", 7),
        (TIAGO, "arm_tool_link", 8),
        (TALOS, "arm_left_7_link", 9),
    ],
)
def test_the_stack_starts_clear_of_limits_and_singularities_and_its_circle_runs(file, tip, joints):
    controller = init(example_robot(file), tip)
    start, limits = controller.initial_position, controller.limits
    controller.reset(start)
    assert len(start) == joints
    assert (np.minimum(start - limits.lower, limits.upper - start) > 0.05).all()
    assert np.linalg.svd(controller.robot.frame(tip).jacobian(), compute_uv=False)[-1] > 0.05
    text = Path("stack.yaml").read_text().replace("target: {source: input}", "")
    Path("stack.yaml").write_text(
        text.replace("# target: {source: circle", "target: {source: circle")
    )
    log = simulate(Controller.from_file("stack.yaml", {"control.rate": 100}))
    assert np.ptp(log["x.hand"]) == pytest.approx(0.06, abs=1e-3) and log["error.hand"].max() < 1e-3


def test_missing_limits_are_supplied_and_named_and_odd_names_survive(capsys):
    controller = init(write_odd_arm(), "true")
    assert controller.joint_names == ODD_NAMES
    assert controller.tasks["hand"].quantity.labels == ["x", "y", "z"]
    assert np.isfinite([controller.limits.upper, controller.limits.velocity]).all()
    out = capsys.readouterr().out
    assert all(f"no {kind} limit for 'no'" in out for kind in ("position", "velocity", "effort"))
    assert main(["run", "stack.yaml", "--duration", "0.01"]) == 0


def test_a_mimic_joint_is_left_to_its_leader_and_given_limits_are_kept(tmp_path):
    controller = init(write_awkward_arm(tmp_path), "tool")
    assert controller.joint_names == ["shoulder", "slider", "spinner", "wrist"]
    assert controller.limits.upper.tolist() == [2, 2, np.inf, 2]


def test_an_acceleration_limit_in_the_urdf_is_kept_and_not_called_missing(capsys):
    limit = '<limit lower="-2" upper="2" velocity="2" effort="9" acceleration="1.5"/>'
    joints = joint("given", "a", "b", inside=limit), joint("lacking", "b", "c")
    urdf = Path(write_urdf(Path("new.urdf"), *map(link, "abc"), *joints))
    urdf.write_text(urdf.read_text().replace("<robot ", '<robot version="1.2" '))
    assert init(urdf, "c").limits.acceleration[0] == 1.5
    assert "no acceleration limit for 'lacking'." in capsys.readouterr().out


def test_xacro_arguments_are_used_and_kept():
    controller = init(DUAL_ARM, "left_tool", "--xacro-argument", "base_x_upper:=2.5")
    assert len(controller.joint_names) == 10 and controller.limits.upper[0] == 2.5


def test_ros_reads_the_stack_as_a_parameter_file():
    if importlib.util.find_spec("rclpy") is None:
        pytest.skip("needs the ros extra")
    init(write_odd_arm(), "true")
    script = (
        "import rclpy; rclpy.init()\n"
        "node = rclpy.create_node('reader', automatically_declare_parameters_from_overrides=True)\n"
        "print(ascii([node.get_parameter(n).value for n in ('robot.joints', 'tasks.hand.frame')]))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, "--ros-args", "--params-file", "stack.yaml"],
        env=os.environ | claim_domain(),
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert done.stdout.strip() == ascii([ODD_NAMES, "true"]), done.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("awkward.urdf --tip tool -o mine.yaml", "exists already"),
        ("awkward.urdf --tip tol", "Did you mean 'tool'"),
        ("awkward.urdf --tip world", "no joint moves"),
        ("awkward.urdf --tip tool -o nowhere/a.yaml", "cannot be written"),
        ("missing.urdf --tip tool", "is not a file"),
        ("mine.yaml --tip tool", "not valid XML"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(tmp_path, capsys, arguments, message):
    write_awkward_arm(tmp_path)
    Path("mine.yaml").write_text("mine")
    assert main(["init", *arguments.split()]) == 2 and message in capsys.readouterr().err
    assert len(list(tmp_path.iterdir())) == 2 and Path("mine.yaml").read_text() == "mine"
