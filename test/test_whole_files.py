"""A file is written whole or not at all, and a run that is ended keeps what it has."""

import os
import resource
import signal
import subprocess
import sys
import threading

import pytest
from support.robots import IIWA

from esns_controller import held_signals
from esns_controller.sim import Log
from esns_controller.whole_file import check_writable, whole_file, write_text

BRIEF_RUN = ["run", "iiwa_star", "--duration", "0.05"]
# Runs `esns`, and sends itself a signal from the fiftieth cycle.
SIGNALLING = """
import itertools, os, sys
from esns_controller.cli import main
from esns_controller.sim import IdealPlant
step, cycles = IdealPlant.step, itertools.count(1)
def signalling(*arguments):
    step(*arguments)
    if next(cycles) == 50:
        os.kill(os.getpid(), int(sys.argv[1]))
IdealPlant.step = signalling
sys.exit(main(sys.argv[2:]))
"""


@pytest.fixture
def old(tmp_path):
    (path := tmp_path / "old.csv").write_text("before")
    return path


def python(*arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    return subprocess.run([sys.executable, *map(str, arguments)], text=True, timeout=120, **options)


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


@pytest.mark.parametrize(
    "command",
    [
        [*BRIEF_RUN, "--log", "old.csv"],
        [*BRIEF_RUN, "--plot", "old.png"],
        ["init", IIWA, "--tip", "tool"],
    ],
    ids=["log", "plot", "init"],
)
def test_a_full_disk_leaves_every_file_as_it_was(old, tmp_path, command):
    (tmp_path / "old.png").write_text("before")
    import matplotlib.font_manager  # noqa: F401 so that its cache is not written under the limit

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

    done = python("-B", "-m", "esns_controller", *command, cwd=tmp_path, preexec_fn=limit)
    assert done.returncode == 2 and "cannot be written (File too large)" in done.stderr
    assert contents(tmp_path) == {"old.csv": "before", "old.png": "before"}
    assert ("50 cycles" in done.stdout) == (command[0] == "run")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_run_that_is_ended_keeps_its_rows(old, number):
    def heed():
        signal.signal(number, signal.SIG_DFL)

    done = python("-c", SIGNALLING, int(number), "run", "iiwa_star", "--log", old, preexec_fn=heed)
    assert done.returncode == 128 + number and "STOPPED: interrupted" in done.stdout
    assert Log.read_csv(old)["stopped"].tolist() == [0] * 49 + [1]


def test_a_signal_waits_for_the_file_and_then_acts(old):
    seen = []
    previous = signal.signal(signal.SIGTERM, lambda *_: seen.append(old.read_text()))
    try:
        with whole_file(old) as file:
            file.write(b"first ")
            signal.raise_signal(signal.SIGTERM)
            file.write(b"second")
    finally:
        signal.signal(signal.SIGTERM, previous)
    assert seen == ["first second"]


def test_a_later_signal_gives_the_file_up(old, tmp_path, monkeypatch):
    monkeypatch.setattr(held_signals, "INSISTING", -1.0)
    previous = signal.signal(signal.SIGTERM, lambda *_: None)
    try:
        with pytest.raises(KeyboardInterrupt), whole_file(old) as file:
            file.write(b"half")
            signal.raise_signal(signal.SIGTERM)
    finally:
        signal.signal(signal.SIGTERM, previous)
    assert contents(tmp_path) == {"old.csv": "before"}


def test_links_and_modes_stay(old, tmp_path):
    old.chmod(0o640)
    (soft := tmp_path / "soft").symlink_to("old.csv")
    write_text(soft, "through a link")
    assert soft.is_symlink() and old.read_text() == "through a link"
    os.link(old, hard := tmp_path / "hard")
    for text in ("short", "longer than it was before"):
        write_text(hard, text)
        assert contents(tmp_path) == dict.fromkeys(["old.csv", "soft", "hard"], text)
    assert old.stat().st_mode & 0o777 == 0o640


def test_a_new_file_has_the_usual_mode_and_a_check_makes_none(old, tmp_path):
    (link := tmp_path / "link").symlink_to("new")
    check_writable(link)
    assert not link.exists()
    write_text(link, "text")
    assert (tmp_path / "new").stat().st_mode == old.stat().st_mode


def test_a_file_that_appears_meanwhile_is_not_overwritten(tmp_path):
    with pytest.raises(FileExistsError), whole_file(tmp_path / "a", overwrite=False):
        (tmp_path / "a").write_text("theirs")
    assert contents(tmp_path) == {"a": "theirs"}


def test_a_named_pipe_is_written_and_stays_one(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    writer = threading.Thread(target=write_text, args=(pipe, "text"), daemon=True)
    writer.start()
    assert pipe.read_text() == "text" and pipe.is_fifo()


def test_standard_output_gets_the_log_alone_and_may_be_appended_to(old):
    with old.open("a") as file:
        done = python("-m", "esns_controller", *BRIEF_RUN, "--log", "/dev/stdout", stdout=file)
    lines = old.read_text().splitlines()
    assert lines[0].startswith("beforetime,") and len(lines) == 51 and "50 cycles" in done.stderr
