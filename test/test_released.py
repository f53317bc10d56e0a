"""What worked in release 0.1 (commit 24bb577) still works, and gives the same results.

Everything in released/ is that release's own, or was written by its code. Never edit it.

    examples/      the Python blocks of each page of its manual
    stacks/        its bundled stacks, the YAML blocks of its manual, and what its `esns init` wrote
    motions.npz    `support.released_motion` for each stack and level
    logs/          short logs, each with the output of its `esns report --json`
    interface.txt  each public name, with its parameters
"""

import functools
import importlib
import inspect
import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support.released_motion import motion
from support.rig import dotted

from esns_controller.cli import main
from esns_controller.files import bundled_stacks

RELEASED = Path(__file__).with_name("released")
MOTIONS = dict(np.load(RELEASED / "motions.npz"))
RUNS = sorted({tuple(name.split()[:2]) for name in MOTIONS})
NOT_BUNDLED = {"cup", "first", "readme"}
# A slow base no longer sets the pace of the arms, so these arrive at the same place sooner.
QUICKER = {"dual_arm_box", "dual_arm_teleop"}


def run_example(page, folder):
    shutil.copy(RELEASED / "stacks/cup.yaml", folder)
    command = [sys.executable, RELEASED / "examples" / f"{page}.py"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0 and not done.stderr, done.stderr
    return done.stdout


@pytest.mark.parametrize("page", ["python", "solver", "tutorial"])
def test_an_example_passes_its_own_assertions(page, tmp_path):
    assert "assert " in (RELEASED / "examples" / f"{page}.py").read_text()
    run_example(page, tmp_path)


def test_the_simulation_example_prints_the_same_figures(tmp_path):
    *summary, last = run_example("cli", tmp_path).splitlines()
    error, shape = last.split(maxsplit=1)
    assert summary[0] == "0.500 s in 500 cycles" and "mean 0.9228, least 0.6891" in summary[1]
    assert float(error) == pytest.approx(0.0059228925) and shape == "(500, 7)"


@pytest.mark.filterwarnings("error::esns_controller.StackWarning")
@pytest.mark.parametrize(("stack", "level"), RUNS)
def test_a_stack_makes_the_same_motion(stack, level):
    now = motion(RELEASED / "stacks" / f"{stack}.yaml", level)
    then = {name: MOTIONS[f"{stack} {level} {name}"] for name in now}
    assert np.ptp(then["joints"], axis=0).max() > 0.01
    for name in now:
        if stack in QUICKER:
            assert now[name][-1] == pytest.approx(then[name][-1], abs=1e-3), name
        else:
            assert now[name] == pytest.approx(then[name], abs=1e-5), name


def test_the_bundled_stacks_keep_their_names():
    names = {file.stem for file in RELEASED.glob("stacks/*.yaml")}
    assert names == {stack for stack, _ in RUNS}
    assert len(names - NOT_BUNDLED) == 10 and names - NOT_BUNDLED <= set(bundled_stacks())


@pytest.mark.parametrize("name", ["iiwa_star", "iiwa_star_pose_in_mujoco", "dual_arm"])
def test_a_log_gives_the_same_report_and_a_plot(name, tmp_path, capfd):
    log, plot = RELEASED / "logs" / f"{name}.csv", tmp_path / "plot.png"
    assert main(["report", str(log), "--json", "--plot", str(plot)]) == 0
    out, notes = capfd.readouterr()
    then, now = dotted(json.loads(log.with_suffix(".json").read_text())), dotted(json.loads(out))
    assert {key: now.get(key) for key in then} == pytest.approx(then)
    assert plot.read_bytes().startswith(b"\x89PNG") and "does not use" not in notes


def test_every_public_name_takes_the_same_arguments():
    for line in (RELEASED / "interface.txt").read_text().splitlines():
        name, *then = line.split()
        module, path = name.split(":")
        found = functools.reduce(getattr, path.split("."), importlib.import_module(module))
        now = inspect.signature(found).parameters if then else {}
        in_order = [key for key in now if now[key].kind is not inspect.Parameter.KEYWORD_ONLY]
        assert set(then) <= set(now), name
        assert all(old == new for old, new in zip(then, in_order, strict=False)), name
        added = [now[key] for key in now if key not in then]
        assert all(each.default is not each.empty for each in added), name
