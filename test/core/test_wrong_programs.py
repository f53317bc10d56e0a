"""A wrong program is refused, or else is safe to run. Sanitizers make these tests much sharper."""

import functools
import json
import random

import numpy as np
import pytest
from support.core_driver import run
from support.core_scenes import SEEDS, scene
from support.mutations import Mutator

SCENES = [
    ("iiwa_guiding", "acceleration"),
    ("every_quantity", "torque"),
    ("paths", "acceleration"),
    ("panda", "velocity"),
    ("iiwa_obstacle", "velocity"),
    ("iiwa_star_pose", "torque"),
    ("detour", "velocity"),
    ("scenery", "acceleration"),
]
MOST_BYTES = 100e6  # to read a mutant; no program here takes a tenth of that


@functools.cache
def text_of(name="iiwa_obstacle", level="velocity"):
    return scene(name, level).program.text


def refusals(*texts):
    return [answer.refusal for answer in run([f"load {text}" for text in texts])]


def changed(path, value):
    *way, last = [int(key) if key.isdigit() else key for key in path.split(".")]
    program = json.loads(text_of())
    functools.reduce(lambda node, key: node[key], way, program)[last] = value
    return json.dumps(program)


def test_a_truncated_program_is_refused():
    text = text_of()
    *cut, whole = refusals(*(text[:end] for end in range(0, len(text), 97)), text[:-1], text)
    assert all("truncated" in refusal for refusal in cut) and not whole


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        ("version", "0.0.1", "version is not this core's"),
        ("robot.size", 6, "driver is out of range"),
        ("robot.joints.2.parent", 3, "parent is out of range"),
        ("robot.joints.2.axis", [0, 0, 2], "axis is no unit vector"),
        ("robot.joints.2.placement", [1] * 12, "placement holds no rotation"),
        ("robot.joints.2.inertia", list(range(9)), "inertia is not symmetric"),
        ("limits.velocity", [1] * 6, "limits.velocity is no list of 7"),
        ("limits.lower", [9] * 7, "lower is above upper"),
        ("control.solver", "basic", "solver runs only under Python"),
        ("priorities.0.tasks.0.quantity.pairs", [0, 99], "pairs has an index out of range"),
        ("priorities.1.tasks.0.quantity.frame.joint", 8, "joint is out of range"),
        ("priorities.1.tasks.0.quantity.kind", "other", "kind is no built-in quantity"),
    ],
)
def test_an_inconsistent_program_is_refused_by_its_key(path, value, words):
    assert words in refusals(changed(path, value))[0]


@pytest.mark.parametrize("piece", ["[", "{},", "0,"])
def test_text_that_would_swell_in_memory_is_refused_unread(piece):
    text = '{"a":[' + piece * 9_000_000
    (answer,) = run([f"load {text}"])
    assert "too many" in answer.refusal and answer.bytes < 5 * len(text)


def test_tasks_without_rows_count_towards_the_most_in_a_whole_program():
    task = json.loads(text_of())["priorities"][1]["tasks"][0] | {"target": None}
    text = changed("priorities", [{"tasks": [task] * 300}] * 2)
    assert "tasks is no list of 0 to 200" in refusals(text)[0]


def test_a_model_too_long_for_pinocchios_memory_is_refused():
    joint = json.loads(text_of())["robot"]["joints"][0]
    text = changed("robot.joints", [joint | {"parent": parent} for parent in range(2000)])
    assert "robot.joints is no list of 1 to 256" in refusals(text)[0]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("name", "level"), SCENES)
def test_a_mutant_is_refused_or_runs_safely(name, level, seed):
    """It starts on its own, and takes over from the program that it was made from and back."""
    text, dice = text_of(name, level), random.Random(f"{name} {seed}")
    mutator = Mutator(text_of(*each) for each in SCENES)
    mutants = [mutator.mutant(text, dice) for _ in range(100)]
    orders = [order for mutant in mutants for order in (f"load {mutant}", "exercise 4")]
    answers = run(orders)
    accepted = [m for m, answer in zip(mutants, answers[::2], strict=True) if not answer.refusal]
    assert 10 < len(accepted) < 90
    changes = [f"load {text}", "exercise 0"]
    for mutant in accepted[:15]:
        changes += [f"load {text}", "exercise 1", f"change {mutant}", "exercise 2"]
    for at, answer in enumerate(answers + run(changes)):
        assert answer.bytes < MOST_BYTES and not answer.allocations, at
        assert np.isfinite(answer.command).all(), at
