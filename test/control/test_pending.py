"""Random heaps of slips, each beside one tighter limit."""

import random

import pytest

from esns_controller import Controller
from esns_controller.config import load_stack, stack_from_parameters, stack_to_parameters
from esns_controller.config.parameters import overridden
from esns_controller.config.pending import settle

SLIPS = [
    {"tasks.bx.limits.velocity": 0.2},
    {"tasks.new.priority": 1, "tasks.new.quantity": "joints"},
    {"tasks.hand.target.source": "line", "tasks.hand.target.duration": 1.0},
    {"tasks.posture.quantity": "frame"},
    {"tasks.box.limits.acceleration": [1.0, 1.0]},
    {"tasks.box.limits.position.lower": [9.0, 9.0, 9.0]},
    {"tasks.table.limits.motion.source": "line"},
    {"robot.limits.acceleration": [1.0, 1.0]},
    {"control.weight": [1.0, 2.0]},
    {"control.criterion": "manipulability"},
]
TIGHTER = [
    {"tasks.box.limits.velocity": 0.1},
    {"tasks.box.limits.position.upper": 0.6},
    {"tasks.table.point.z": 0.3},
    {"robot.limits.velocity": 0.2},
    {"tasks.posture.limits.velocity": 0.1},
]


@pytest.fixture(scope="module")
def running():
    return Controller(load_stack("iiwa_walls"))


def settled(running, changes):
    def build(values):
        return running.successor(stack_from_parameters(values, ignore_unused=True))

    in_use = stack_to_parameters(running.stack)
    result = settle(in_use, overridden(in_use, changes), build)
    waiting = {name for held in result.held for name in held.names}
    return result.built.stack, waiting


@pytest.mark.parametrize("seed", range(30))
def test_the_limit_is_taken_and_exactly_the_slips_wait(running, seed):
    chance = random.Random(seed)
    slips = {n: v for slip in chance.sample(SLIPS, chance.randint(1, 6)) for n, v in slip.items()}
    change = chance.choice(TIGHTER)
    now, waiting = settled(running, slips | change)
    assert now == load_stack("iiwa_walls", change) != running.stack
    assert waiting == set(slips)


def test_a_range_that_may_be_meant_for_a_half_changed_quantity_waits_with_it(running):
    changes = {"tasks.box.quantity": "plane_distance", "tasks.box.limits.position.upper": 0.4}
    assert settled(running, changes) == (running.stack, set(changes))


def test_two_changes_that_need_each_other_are_taken_beside_a_slip_in_their_task(running):
    moved = {"tasks.box.limits.position.lower": [0.8], "tasks.box.limits.position.upper": [0.9]}
    now, waiting = settled(running, moved | SLIPS[4])
    assert (now, waiting) == (load_stack("iiwa_walls", moved), set(SLIPS[4]))
