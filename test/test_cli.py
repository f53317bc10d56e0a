import csv
import json
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from support.rig import HAND
from support.small_robots import joint, write_stack, write_urdf

from esns_controller import StackWarning
from esns_controller.cli import main
from esns_controller.sim import Log
from esns_controller.tasks.quantities.frame import FramePose

BRIEFLY = ["--duration", "0.02"]


@pytest.fixture
def esns(capfd, monkeypatch, tmp_path):
    """Runs a command in an empty folder, and returns its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        try:
            status = main(arguments)
        except SystemExit as exit_:
            status = exit_.code
        return status, *capfd.readouterr()

    return run


def test_the_version_is_that_of_package_xml(esns):
    version = ElementTree.parse(Path(__file__).parents[1] / "package.xml").findtext("version")
    assert esns("--version") == (0, f"esns {version}\n", "")


def test_a_run_writes_its_log_plot_and_json_and_the_log_gives_the_same_report(esns):
    status, out, _ = esns(
        "run", "iiwa_star", *BRIEFLY, "--log", "a.csv", "--plot", "a.png", "--json"
    )
    assert status == 0 and json.loads(out)["cycles"] == 20
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    with Path("a.csv").open() as file:
        rows = list(csv.DictReader(file))
    joints = [f"{kind}.a{number}" for kind in ("position", "velocity") for number in range(1, 8)]
    assert list(rows[0])[:17] == ["time", *joints, "scale.1", "error.hand"]
    assert len(rows) == 20 and "error.elbow" in rows[0]
    assert esns("report", "a.csv", "--json")[:2] == (0, out)


def test_a_stream_is_sent_and_the_speed_is_logged_and_plotted_against_its_limit(esns):
    stack = write_stack(
        Path("a.yaml"), {"hand": HAND | {"limits": {"speed": 0.2}}}, control={"rate": 200}
    )
    status, out, err = esns("run", stack, "--stream", "20", "--log", "a.csv", "--plot", "a.svg")
    assert (status, err) == (0, "") and "speed up to" in out and "PAST" not in out
    log = Log.read_csv("a.csv")
    places = np.column_stack([log[f"{axis}.hand"] for axis in "xyz"])
    speeds = np.linalg.norm(np.diff(places, axis=0), axis=1) * 200
    assert log["speed.hand"][1:] == pytest.approx(speeds, abs=1e-3) and speeds.max() > 0.199
    assert log["task_speed_use.hand"] == pytest.approx(log["speed.hand"] / 0.2)
    assert np.count_nonzero(np.diff(log["target_z.hand"])[:200]) in (19, 20)
    assert np.linalg.norm(places[-1] - places[0]) < 1e-4
    picture = Path("a.svg").read_text()
    for words in ("Targets sent to hand", "Speed (m/s), with limits dashed", "target stands"):
        assert words in picture


def test_check_prints_the_priorities_in_order(esns):
    status, out, _ = esns("check", "dual_arm")
    order = ["joint limits", "priority 1", "base:", "priority 2", "left_hand:", "right_hand:"]
    places = [out.index(words) for words in order]
    assert status == 0 and places == sorted(places)


@pytest.mark.parametrize(
    "sections",
    [
        {"control": {"level": "torque", "command": "effort"}},
        {
            "control": {"level": "torque", "include_gravity": False},
            "outputs": {"arm": {"kind": "lbr_torque", "topic": "torque"}},
        },
    ],
)
def test_another_level_drops_a_command_that_cannot_work_and_says_so(esns, sections):
    stack = write_stack(Path("torque.yaml"), {"hand": HAND}, **sections)
    status, out, err = esns("run", stack, "--level", "velocity", *BRIEFLY)
    assert status == 0 and "velocity level" in out and "commanding position" in err


def test_a_run_that_the_controller_stops_says_so_and_fails(esns):
    pytest.importorskip("mujoco", reason="needs the sim extra")
    status, out, err = esns("run", "iiwa_real", "--plant", "mujoco", "--push", "0", "1e5", "0")
    assert status == 1 and "STOPPED" in out and "max_following_error" in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "COMMAND"),
        ("run iiwa_str", "Did you mean 'iiwa_star'"),
        ("run missing.yaml", "missing.yaml: cannot be read"),
        ("run iiwa_star --level jerk", "--level"),
        ("run iiwa_star --duration 0", "--duration"),
        ("run iiwa_star --duration nan", "--duration"),
        ("run iiwa_star --duration 1e8", "too long"),
        ("run iiwa_star --duration 999 --log nowhere/a.csv", "a.csv: cannot be written"),
        ("run iiwa_star --duration 999 --log .", "cannot be written"),
        ("run iiwa_star --duration 999 --plot a.txt", ".png"),
        ("run iiwa_star --duration 999 --log a.png --plot a.png", "used by this command"),
        ("run good.yaml --log good.yaml", "used by this command"),
        ("run iiwa_star --tour", "source: input"),
        ("run iiwa_star --stream 30", "--stream needs a task"),
        ("run good.yaml --stream 0", "--stream"),
        ("run iiwa_star --payload 1", "--plant mujoco"),
        ("run iiwa_star --plant mujoco --push-start 1", "Add --push."),
        ("check typo.yaml", "tasks.hand.frame: the robot has no frame 'tol'"),
        ("check effort.yaml", "control.command: an effort command needs"),
        ("check massless.yaml --level torque", "needs inertias"),
        ("demo typo.yaml", "no frame 'tol'"),
        ("report good.yaml", "no `time` column"),
        ("paper --output good.yaml", "cannot be written"),
    ],
)
def test_bad_input_gets_one_message_and_status_2_and_changes_no_file(esns, arguments, message):
    write_stack(Path("good.yaml"), {"hand": HAND})
    write_stack(Path("typo.yaml"), {"hand": HAND | {"frame": "tol"}})
    write_stack(Path("effort.yaml"), {"hand": HAND}, control={"command": "effort"})
    urdf = write_urdf(
        Path("a.urdf"), '<link name="a"/><link name="tool"/>', joint("j", "a", "tool")
    )
    write_stack(Path("massless.yaml"), {"hand": HAND}, {"description": urdf})
    before = {path: path.read_bytes() for path in Path().iterdir()}
    status, out, err = esns(*arguments.split())
    assert (status, out, err.count("\n")) == (2, "", 1) and message in err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_without_an_extra_its_command_says_what_to_install(tmp_path):
    script = (
        "import sys; sys.modules.update(dict.fromkeys(['rclpy', 'mujoco', 'viser']))\n"
        "from esns_controller.cli import main\n"
        "commands = ['demo', 'run iiwa_star --plant mujoco', 'view iiwa_star']\n"
        "print([main(command.split()) for command in commands], 'matplotlib' in sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, cwd=tmp_path, timeout=60
    )
    assert done.stdout == "[2, 2, 2] False\n"
    assert all(f"[{extra}]" in done.stderr for extra in ("ros", "sim", "view"))


def test_a_warning_is_one_line_said_once_and_check_lists_a_tasks_notes(esns, monkeypatch):
    def setup(self):
        self.warnings += [StackWarning("is odd.", "frame"), StackWarning("is odd.", "frame")]
        return usual_setup(self)

    usual_setup = FramePose.setup
    monkeypatch.setattr(FramePose, "setup", setup)
    monkeypatch.setattr(FramePose, "notes", lambda _: ["left a pair out"])
    stack = write_stack(Path("odd.yaml"), {"hand": HAND})
    for command in (["run", stack, "--tour", *BRIEFLY], ["check", stack]):
        status, out, err = esns(*command)
        assert status == 0
        assert re.fullmatch(r"warning: \S*odd.yaml:\d+: tasks.hand.frame: is odd.\n", err)
    assert re.search(r"  hand: .*\n    left a pair out\n", out)


def test_a_run_reports_the_jerk_only_against_a_limit(esns):
    assert "jerk" not in esns("run", "iiwa_star", *BRIEFLY)[1]
    stack = (Path(__file__).parents[1] / "config/iiwa_walls.yaml").read_text()
    Path("a.yaml").write_text(stack.replace("robot:\n", "robot:\n      limits: {jerk: 40.0}\n", 1))
    status, out, _ = esns("run", "a.yaml", "--tour", "--duration", "0.2", "--log", "a.csv")
    assert status == 0 and re.search(
        r"joint jerk +up to (8|9|10)\d\.\d% of the limit \(a\d\)\n", out
    )
    with Path("a.csv").open() as file:
        rows = list(csv.DictReader(file))
    speeds = [float(row["velocity.a2"]) for row in rows[10:13]]
    jerk = (speeds[2] - 2 * speeds[1] + speeds[0]) / float(rows[1]["time"]) ** 2
    assert jerk and float(rows[12]["jerk_use.a2"]) == pytest.approx(jerk / 40)
    assert esns("report", "a.csv")[1].count("joint jerk") == 1
