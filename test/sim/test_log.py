import csv
import json
import os

import numpy as np
import pytest
from support.rig import HAND, make_controller, make_stack

from esns_controller import EsnsError
from esns_controller.sim import Log, simulate, summarise
from esns_controller.sim.plot import plot_log

NAMES = ["=1+1", 'a,"b"', "a;=cmd()", "x\n@y", "_é $\\frac{$", "手"]
# As release 0.1 writes it. Every later release must open it.
RELEASED_LOG = """\
time,position.a1,velocity.a1,scale.1,"error.my hand",stopped,velocity_use.a1
0.0,0.5,0.0,1.0,0.0,0.0,0.0
0.001,0.501,-1.0,0.5,0.002,1.0,-0.5
"""


@pytest.fixture
def awkward_log():
    values = np.array([0.1 + 0.2, np.inf, np.nan])
    return Log({"time": np.arange(3.0)} | {f"error.{name}": values for name in NAMES})


def test_a_saved_log_reads_back_to_the_last_digit(tmp_path, awkward_log):
    awkward_log.write_csv(tmp_path / "log.csv")
    read = Log.read_csv(tmp_path / "log.csv")
    assert list(read.group("error")) == NAMES
    for name, column in awkward_log.items():
        np.testing.assert_array_equal(read[name], column)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_a_log_saved_again_in_another_encoding_opens(tmp_path, encoding):
    (tmp_path / "log.csv").write_text(RELEASED_LOG, encoding=encoding)
    assert Log.read_csv(tmp_path / "log.csv")["position.a1"].tolist() == [0.5, 0.501]


def test_a_log_opens_from_a_pipe():
    reading, writing = os.pipe()
    with os.fdopen(reading):
        with os.fdopen(writing, "w") as pipe:
            pipe.write(RELEASED_LOG)
        assert Log.read_csv(f"/dev/fd/{reading}")["position.a1"].tolist() == [0.5, 0.501]


def test_no_cell_of_the_heading_starts_a_formula(tmp_path, awkward_log):
    awkward_log.write_csv(tmp_path / "log.csv")
    with (tmp_path / "log.csv").open(encoding="utf-8", newline="") as file:
        assert all(cell[0].isalpha() for cell in next(csv.reader(file)))
    assert '"error.a;=cmd()"' in (tmp_path / "log.csv").read_text(encoding="utf-8")


def test_odd_names_and_numbers_can_be_plotted_and_give_strict_json(tmp_path, awkward_log):
    plot_log(awkward_log, tmp_path / "log.svg", "$\\broken{$")
    assert "_é $\\frac{$" in (tmp_path / "log.svg").read_text(encoding="utf-8")
    summary = json.loads(summarise(awkward_log).to_json(), parse_constant=pytest.fail)
    assert summary["errors"]["手"]["most"] is None


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig"])
def test_a_log_of_the_first_release_opens(tmp_path, encoding):
    (tmp_path / "old.csv").write_text(RELEASED_LOG, encoding=encoding, newline="\r\n")
    summary = summarise(Log.read_csv(tmp_path / "old.csv"))
    assert summary.scales == {"1": {"mean": 0.75, "least": 0.5}}
    assert summary.errors["my hand"]["most"] == 0.002
    assert summary.joint_use == {"velocity": {"a1": 0.5}}
    assert summary.duration == 0.002 and summary.stopped_by


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "no `time` column"),
        (b"time,a\n", "no rows"),
        (b"time,a\n0,1\n1\n", "log.csv:3: has 1 values"),
        (b"time,a\n0,one\n", "log.csv:2: .*one"),
        (b"\x89PNG\xff", "cannot be read"),
    ],
)
def test_a_file_that_is_no_log_is_refused_with_the_place(tmp_path, content, message):
    (tmp_path / "log.csv").write_bytes(content)
    with pytest.raises(EsnsError, match=message):
        Log.read_csv(tmp_path / "log.csv")


def test_a_path_is_plotted_only_for_a_task_that_tracks_one(tmp_path):
    circle = {"source": "circle", "to_center": [-0.05, 0.0, 0.0], "duration": 2.0}
    fixed = HAND | {"priority": 2, "target": {"source": "fixed"}}
    tasks = {
        "hand": HAND | {"axes": "x y z", "target": circle},
        "level": fixed | {"axes": "rx ry"},
        "outranked": fixed | {"axes": "x y z", "priority": 3},
    }
    plot_log(simulate(make_controller(make_stack(tasks, rate=100))), tmp_path / "log.svg")
    picture = (tmp_path / "log.svg").read_text()
    assert "Path of hand" in picture and "Path of level" not in picture
    assert "Path of outranked" in picture and picture.count("target stands") == 1
