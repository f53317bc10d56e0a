"""`esns report` on a log that another program has saved again."""

import csv
import io
import re
import tracemalloc

import numpy as np
import pytest
from support.rig import HAND, make_stack

from esns_controller import Controller, EsnsError
from esns_controller.cli import main
from esns_controller.sim import Log, log_format, log_reader, simulate
from esns_controller.sim.simulation import MOST_NUMBERS


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    target = {"source": "line", "by": [0, -0.3, 0], "duration": 0.2}
    stack = make_stack({"my; hand, é": HAND | {"target": target}}, rate=100)
    simulate(Controller(stack)).write_csv(path := tmp_path_factory.mktemp("log") / "clean.csv")
    return list(csv.reader(path.read_text(encoding="utf-8").splitlines()))


@pytest.fixture
def report(tmp_path, capsys):
    def run(content):
        (path := tmp_path / "log.csv").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return main(["report", str(path), "--json"]), *capsys.readouterr()

    return run


def saved(rows, **dialect):
    csv.writer(text := io.StringIO(), **dialect).writerows(rows)
    return text.getvalue()


def decimal_commas(rows):
    return [rows[0], *([cell.replace(".", ",") for cell in row] for row in rows[1:])]


def with_notes(rows, at):
    notes = ["Notes", "12", "", 'a "jolt",\nhere', *[""] * len(rows)]
    return [[*row[:at], note, *row[at:]] for row, note in zip(rows, notes, strict=False)]


SAVED_AGAIN = {
    "spaces": lambda t: saved(t, delimiter="\a", quoting=csv.QUOTE_ALL).replace("\a", ", "),
    "semicolons": lambda t: saved(t, delimiter=";"),
    "tabs": lambda t: saved(t, delimiter="\t").encode("utf-16"),
    "blanks": lambda t: saved(t, delimiter=" ", lineterminator="\r"),
    "decimal commas": lambda t: "sep=;\n" + saved(decimal_commas(t), delimiter=";"),
    "quoted decimal commas": lambda t: saved(decimal_commas(t)),
    "empty rows": lambda t: saved([[], t[0], [""] * 5, *t[1:5], [" "], *t[5:], [""] * len(t[0])]),
    "notes first": lambda t: saved(with_notes(t, 0)),
    "notes last": lambda t: saved(decimal_commas(with_notes(t, 999)), delimiter=";"),
    "a note without heading": lambda t: saved([*t[:3], [*t[3], "look"], *t[4:]]),
    "title and footer": lambda t: saved([["Run at time 12"], *t, ["The end"]]),
    "index": lambda t: saved([[number or "", *row, ""] for number, row in enumerate(t)]),
    "kinds as words": lambda t: saved([[n.replace("_use", " Use") for n in t[0]], *t[1:]]),
    "short notes": lambda t: saved([[*t[0], "note"], *([*row, "ok"] for row in t[1:])]),
    "sorted": lambda t: saved([t[0], *t[:0:-1]]),
    "code page": lambda t: saved(t).encode("cp1252"),
}


@pytest.mark.parametrize("block", [4000, 1024**2])
@pytest.mark.parametrize("way", SAVED_AGAIN)
def test_the_report_is_that_of_the_clean_log(report, table, way, block, monkeypatch):
    status, clean, notes = report(saved(table))
    assert (status, notes) == (0, "") and '"cycles": 20' in clean and "my; hand" in clean
    monkeypatch.setattr(log_reader, "_BLOCK", block)
    assert report(SAVED_AGAIN[way](table))[:2] == (0, clean)


def test_what_is_passed_over_is_said(report, table):
    assert "passed over the column 'Notes'" in report(saved(with_notes(table, 3)))[2]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("time,speed\n0,1\n", "nothing to report"),
        ("time,scale.1\n0,\n", "nothing to report"),
        ("time,scale.1\n0,1\n0,001,0,5\n", ":3: has 4 values for 2 columns.*decimal commas"),
        ("time,scale.1,error.a\n0,1,0\n0.1,0.", ":3: .*cut short"),
        ("time;scale.1\n0;1\n1;####\n", ":3: '####' under 'scale.1' is not a number"),
        ("time;error.a\n0,25;0,5\n0,5;1.234\n", ":3: '1.234' .*thousands"),
        ("time,scale.1\n0,1\ntime,scale.1\n0,1\n", ":3: starts a second log"),
        ("time,scale.1\n0,1\n1,1\n0,1\n", "goes back"),
        ("time,scale.1\n0,1\n,1\n", ":3: '' under 'time'"),
        ("time,scale.1,scale.1\n0,1,1\n", "two columns 'scale.1'"),
        ("time,scale.1\n#REF!,1\n1,1\n", ":2: '#REF!' under 'time'"),
        ("PK\3\4\0\0", "not text"),
    ],
)
def test_a_log_without_one_meaning_is_refused_with_the_true_reason(report, content, message):
    status, out, err = report(content)
    assert (status, out, err.count("\n")) == (2, "", 1) and re.search(message, err)


@pytest.mark.parametrize(
    ("start", "repeated", "count", "message"),
    [
        (b"time\n", b"0\n", 20_000_001, "20,000,000 lines"),
        (b"time" + b",a" * 9999, b"\n0", 30_001, "300,000,000 numbers"),
        (b"time", b",a", 20_000, "20,000 columns"),
        (b"time\n", b"0", 10 * 1024**2, "8 MiB"),
    ],
    ids=["lines", "numbers", "columns", "line"],
)
def test_a_log_past_a_stated_limit_is_refused(report, start, repeated, count, message):
    status, _, err = report(start + repeated * count)
    assert status == 2 and f"limit of {message}" in err


def test_a_log_that_could_not_be_opened_is_not_written(tmp_path):
    with pytest.raises(EsnsError, match="limit of 20,000,000 lines"):
        Log({"time": np.broadcast_to(0.0, 20_000_000)}).write_csv(tmp_path / "log.csv")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("joints", [1, 7, 1000])
def test_the_longest_run_fits_in_a_log(joints):
    recorded = 2 * joints + 4  # with time, one scale, one error and stopped
    lines, columns = MOST_NUMBERS // recorded + 3, recorded + 3 * joints
    log_format.check_size("", lines, columns)
    assert lines * columns * len(f"{-1.2345678901234567e-100},") < log_format.MOST_BYTES


def test_reading_takes_little_more_memory_than_the_numbers(tmp_path, monkeypatch):
    monkeypatch.setattr(log_reader, "_BLOCK", 20_000)
    (tmp_path / "log.csv").write_text("time,scale.1\n" + "0.5,1.0\n" * 100_000)
    tracemalloc.start()
    log = Log.read_csv(tmp_path / "log.csv")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(log["time"]) == 100_000 and peak < 2 * 8 * 200_000
