"""A `Host` over Pinocchio's C++ library: its loop never allocates, whatever it is sent."""

import json
import random

import numpy as np
import pytest
from support.core_driver import numbers, run
from support.core_scenes import SEEDS, detour, loaded, scene
from support.mutations import Mutator
from support.rig import LEVELS
from support.touch import compliant

from esns_controller.control.in_loop import program_message, setup_text
from esns_controller.robot.encoding import encode

SCENES = ["iiwa_obstacle", "iiwa_star", "dual_arm_teleop", "every_quantity"]
FRAME = {"joint": 1, "placement": np.eye(4, 3)}


def start(controller):
    setup = setup_text(controller.program)
    return [f"host {setup}", f"place {numbers(controller.initial_position)}", "activate"]


def requests(controller):
    """One of each kind that fits this stack."""
    program = program_message(controller.program)
    controller.reset(controller.initial_position)
    found = [{"request": kind} for kind in ("beat", "activate")]
    for index, task in enumerate(task for group in controller.program.groups for task in group):
        own = {"id": program["id"], "task": index}
        if task.target is not None and task.settings.target.source == "input":
            twist = np.full(task.quantity.space.rate_size, 0.1)
            found.append(own | {"request": "target", "goal": task.value + 0.01})
            found.append(own | {"request": "target", "velocity": twist, "frame": FRAME})
            course = {"id": 7, "times": [0.1, 0.2], "places": np.tile(task.value, 2)}
            course |= {"velocities": np.tile(twist, 2), "accelerations": np.tile(twist, 2)}
            found += [own | {"request": "course", "course": course}] * 2
            found.append(own | {"request": "halt", "course": 7})
        if task.quantity.movables:
            place = {"position": [0.3, 0.6, 0.4], "orientation": [0, 1, 0, 0], "frame": FRAME}
            found.append(
                own | {"request": "obstacle", "obstacle": 0, "velocity": [0, 0, 1]} | place
            )
    if controller.reported_joints:
        found.append({"request": "joints", "joints": [0], "position": [0], "velocity": [np.nan]})
    found.append({"request": "program"} | program)
    found += [{"request": kind} for kind in ("stop", "resume", "release", "activate")]
    return [encode(request | {"number": number}) for number, request in enumerate(found, 1)]


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize("name", SCENES)
def test_no_update_allocates(name, level):
    controller = scene(name, level)
    orders, sent = start(controller), requests(controller)
    for request in sent:
        orders += [f"receive {request}", "status", "update 5"]
        orders += ["update 150"] * ('"resume"' in request)  # it brakes to the end first
    orders += [f"references {numbers([np.nan, 0.4])}", "update 2"]
    orders += [f"receive {request}" for request in sent]  # all at once, and so queued behind a swap
    orders += ["update 2", "status", "update 1", "status", "deactivate", "activate"]
    orders += [f"place {numbers([np.nan])}", "update 3"]  # the states are lost
    answers = list(zip(orders, run(orders), strict=True))
    assert [
        (order[:60], answer.allocations) for order, answer in answers if answer.allocations
    ] == []
    assert not any(answer.refusal for order, answer in answers if order != "status")
    status = json.loads([answer.refusal for order, answer in answers if order == "status"][-1])
    assert status["taken"] == len(sent) and status["starts"] > 1 and status["cycles"] > 30


def test_another_payload_takes_over_without_a_jump_or_an_allocation():
    light, heavy = loaded("torque"), loaded("torque", mass=5.0)
    change = encode({"request": "program", "number": 1} | program_message(heavy.program))
    answers = run([*start(light), "update 5", f"receive {change}", "update 1", "deactivate"])
    assert not any(answer.allocations or answer.refusal for answer in answers)
    weights = [own.reset(own.initial_position).effort for own in (light, heavy)]
    np.testing.assert_allclose(answers[-2].command, weights[0], atol=1e-6)
    np.testing.assert_allclose(answers[-1].command, weights[1], atol=1e-9)


@pytest.mark.parametrize("source", ["topic", "interfaces", "joints"])
def test_wrenches_and_their_mutants_reach_the_loop_without_an_allocation(source):
    sensor = {"source": source} | (
        {"name": "ft", "frame": "link_7"} if source == "interfaces" else {}
    )
    controller, dice = compliant({"sensor": sensor}).controller, random.Random(source)
    program = program_message(controller.program)
    own, reading = {"id": program["id"], "task": 0}, {"name": "hand", "age": 0.01}
    found = [
        reading | {"request": "wrench", "reading": [0.0] * 6, "frame": FRAME},
        reading | {"request": "torques", "reading": [0.0] * 7},
        own | {"request": "zero"},
        own | {"request": "press", "wrench": [0, 10, 0, 0, 0, 0], "frame": FRAME},
        {"request": "program"} | program,
    ]
    sent = [encode(request | {"number": number}) for number, request in enumerate(found, 1)]
    orders = start(controller)
    for request in sent:
        orders += [f"receive {request}", "update 10"]
    good, mutator = len(orders), Mutator(sent)
    for request in dice.choices(sent, k=100):
        orders += [f"receive {mutator.mutant(request, dice)}", "update 1"]
    answers = run(orders)
    assert not any(answer.refusal for answer in answers[:good])
    assert np.abs(answers[good - 1].command - controller.initial_position).max() > 1e-5
    assert 5 < sum(bool(answer.refusal) for answer in answers[good:]) < 95
    assert not any(answer.allocations for answer in answers)
    assert all(np.isfinite(answer.command).all() for answer in answers[3:])


def test_a_whole_detour_under_a_jerk_limit_does_not_allocate():
    controller = detour("velocity", jerk=200.0)
    answers = run([*start(controller), "update 7000"])
    assert not any(answer.allocations or answer.refusal for answer in answers)
    goal = controller.stack.tasks["arm"].target.position
    np.testing.assert_allclose(answers[-1].command[:4], goal, atol=1e-3)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    ("name", "level"), [("iiwa_obstacle", "torque"), ("every_quantity", "velocity")]
)
def test_a_mutant_request_is_refused_or_taken_safely(name, level, seed):
    controller, dice = scene(name, level), random.Random(f"{name} {seed}")
    orders, sent = [*start(controller), "update 1"], requests(controller)
    mutator = Mutator(sent)
    for request in dice.choices(sent, k=300):
        orders += [f"receive {mutator.mutant(request, dice)}", "update 1", "status"]
    orders += [f"receive {sent[2][:end]}" for end in range(len(sent[2]))]
    answers = run(orders)
    assert 20 < sum(not answer.refusal for answer in answers[4:904:3]) < 280
    assert all(answer.refusal for answer in answers[904:])
    assert all(json.loads(answer.refusal)["active"] for answer in answers[6:904:3])
    for at, answer in enumerate(answers[3:], 3):
        assert not answer.allocations and np.isfinite(answer.command).all(), at


@pytest.mark.parametrize("seed", SEEDS)
def test_a_mutant_wiring_is_refused_or_runs_safely(seed):
    controller, dice = scene("dual_arm_teleop", "velocity"), random.Random(seed)
    setup = json.loads(setup_text(controller.program))
    program = json.dumps({"program": setup.pop("program")})[:-1]
    mutator, orders, place = Mutator([json.dumps(setup)]), [], start(controller)[1:]
    for _ in range(60):
        mutant = f"{program},{mutator.mutant(json.dumps(setup), dice)[1:]}"
        orders += [f"host {mutant}", *place, "update 2", "deactivate"]
    answers = run(orders)
    assert 5 < sum(not answer.refusal for answer in answers[::5]) < 55
    assert not any(answer.allocations for answer in answers)
