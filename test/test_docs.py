"""The manual's examples run, its links lead somewhere, and its reference is current."""

import os
import re
import shlex
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest
import yaml
from support.rig import HAND, Rig, dotted
from support.robots import IIWA, PANDA, UR5, example_robot

from esns_controller import Controller
from esns_controller.config import find_settings
from esns_controller.config.reference import reference
from esns_controller.files import bundled_stacks
from esns_controller.sim import Log, summarise

ROOT = Path(__file__).resolve().parents[1]
TUTORIAL = ROOT / "docs/tutorial.md"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    found = re.findall(rf"(?ms)^ *```{language}\n(.*?)^ *```", page.read_text())
    return [textwrap.dedent(block) for block in found]


def test_the_reference_is_what_the_declarations_give():
    assert (ROOT / "docs/stack_reference.md").read_text() == reference(), "run `make docs`"


@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if p != TUTORIAL and blocks(p, "(?:yaml|python)")],
    ids=lambda p: p.name,
)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for text in blocks(page, "yaml"):
        if "ros__parameters" not in text:  # a few keys of a stack
            assert all(find_settings(name) for name in dotted(yaml.safe_load(text)))
            continue
        named = re.match(r"# (\S+\.yaml)", text)
        (file := Path(named[1] if named else "stack.yaml")).write_text(text)
        rig = Rig(Controller.from_file(file))
        rig.run(0.5)
        rig.assert_within_limits()
    if script := "\n".join(blocks(page, "python")):
        subprocess.run([sys.executable, "-c", script], check=True, timeout=120)


@pytest.mark.parametrize(
    ("file", "tip"),
    [(None, None), (PANDA, "panda_hand"), (UR5, "tool0")],
    ids=["ours", "panda", "ur5"],
)
def test_the_tutorial_works_word_for_word_and_every_run_moves(file, tip, tmp_path):
    pytest.importorskip("mujoco", reason="needs the sim extra")
    names, *steps = [text for text in blocks(TUTORIAL, "sh") if not text.startswith("ros2 ")]
    if file:
        names = f"ROBOT={shlex.quote(str(example_robot(file)))} TIP={tip}"
    # Each run also saves a log, by which its motion is judged.
    esns = """esns() {
        if [ "$1" = run ]; then set -- "$@" --log "$(mktemp -p . --suffix .csv)"; fi
        "$PYTHON" -m esns_controller "$@"
    }"""
    script = "\n".join([esns, names, *steps, '"$PYTHON" -c "$STEP_3"'])
    given = {"PYTHON": sys.executable, "STEP_3": blocks(TUTORIAL, "python")[0]}
    subprocess.run(
        ["sh", "-ec", script], cwd=tmp_path, env=os.environ | given, check=True, timeout=600
    )
    logs = [Log.read_csv(path) for path in tmp_path.glob("*.csv")]
    assert len(logs) == len(list(tmp_path.glob("*.png"))) == 4
    for log in logs:
        assert max(np.ptp(log[f"{axis}.hand"]) for axis in "xyz") > 0.1
        assert log["error.hand"].max() < 0.002 and "PAST" not in str(summarise(log))


def test_the_documented_quantity_is_found_through_its_entry_point(tmp_path, monkeypatch):
    page = ROOT / "docs/python.md"
    (package := tmp_path / "my_package").mkdir()
    (package / "rise.py").write_text(next(b for b in blocks(page, "python") if "class Rise" in b))
    (info := tmp_path / "my_package-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: my_package\nVersion: 1\n")
    group, entry = re.findall(r'"(.*?)"', blocks(page, "text")[0])
    (info / "entry_points.txt").write_text(f"[{group}]\n{entry}\n")
    rise = {"priority": 1, "quantity": "rise", "frame": "elbow", "above": "tool"}
    tasks = {"hand": HAND, "up": rise | {"limits": {"velocity": 0.1}}}
    stack = {"/**": {"ros__parameters": {"robot": {"description": IIWA}, "tasks": tasks}}}
    (tmp_path / "stack.yaml").write_text(yaml.safe_dump(stack))
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    command = [sys.executable, "-m", "esns_controller", "check", "stack.yaml"]
    checked = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert checked.returncode == 0 and "rise" in checked.stdout, checked.stderr


@pytest.mark.parametrize("name", bundled_stacks())
def test_a_bundled_stack_runs(name):
    rig = Rig(Controller.from_file(name, {"control.acceleration_limits": None}))
    rig.run(0.2)
    rig.assert_within_limits()


def anchors(page):
    """Those that GitHub gives the page's headings."""
    prose = re.sub(r"(?ms)^ *```.*?^ *```", "", page.read_text())
    headings = re.findall(r"(?m)^#+ (.*)", prose)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def leads_somewhere(link, page):
    name, _, anchor = link.partition("#")
    file = page.parent / name if name else page
    return file.exists() and (not anchor or anchor in anchors(file))


def links(page):
    return re.findall(r"\]\((?!http)([^)]+)", page.read_text())


def test_links_lead_to_files_and_headings_that_exist():
    found = [(link, page) for page in PAGES for link in links(page)]
    assert len(found) > 100
    assert [(link, page.name) for link, page in found if not leads_somewhere(link, page)] == []


def test_the_pages_that_the_code_names_exist():
    folders = ("benchmarks", "config", "esns_controller", "launch")
    kinds = (".py", ".cpp", ".hpp", ".yaml")
    files = [file for name in folders for file in (ROOT / name).rglob("*") if file.suffix in kinds]
    named = {link for f in files for link in re.findall(r"docs/\w+\.md(?:#[\w-]+)?", f.read_text())}
    assert len(named) > 5
    assert [link for link in named if not leads_somewhere(link, ROOT / "README.md")] == []


def test_the_readme_lists_every_page():
    listed = {ROOT / link for link in links(ROOT / "README.md")}
    assert [page.name for page in PAGES[1:] if page not in listed] == []
