"""A hosted scene over Coal's C++ library: shapes and clouds come and go without an allocation."""

import json
import random

import numpy as np
import pytest
from support.core_driver import numbers, run
from support.core_scenes import SEEDS, scenery
from support.mutations import Mutator
from support.rig import LEVELS
from support.scenery import sheet

from esns_controller.control.in_loop import setup_text
from esns_controller.control.mirror import Mirror, Requests

HAND = "panda_hand_tcp"
FORMS = {"sphere": [0.04], "capsule": [0.02, 0.2], "cylinder": [0.03, 0.1], "box": [0.1, 0.05, 0.2]}


class Recording:
    """The requests that a mirror sends, as orders for the driver."""

    def __init__(self, level, timeout):
        self.controller = controller = scenery(level, cloud={"timeout": timeout})
        start = controller.initial_position
        self.orders = [f"host {setup_text(controller.program)}", f"place {numbers(start)}"]
        self.orders.append("activate")
        controller.reset(start)
        self.mirror = Mirror(controller, Requests(lambda t: self.orders.append(f"receive {t}")))
        self.scene = controller.scene("scene")

    def add_shapes(self, scale=1.0):
        with self.scene.together():
            for turn, (shape, size) in enumerate(FORMS.items()):
                place = [0.16 * np.cos(turn + 2), 0.16 * np.sin(turn + 2), 0.05]
                self.scene.add(shape, shape, np.multiply(size, scale), place, [1, 2, 3, 4], HAND)
            self.scene.add("own", "box", [0.03, 0.03, 0.08], [0, 0, 0.03], frame=HAND, held=True)


@pytest.mark.parametrize("level", LEVELS)
def test_no_update_allocates_whatever_the_scene_is_sent(level):
    own = Recording(level, 0.3)
    scene, orders = own.scene, own.orders
    orders.append("update 3")
    own.controller.set_target("hand", [0.4, 0.0, 0.2])
    for turn in range(8):
        scene.set_cloud(sheet([0.4, 0, 0.3 + 0.01 * turn], [0.4, 0.4, 0], spacing=0.02))
        own.add_shapes(1 + turn / 10)
        orders += ["update 20", "status"]
        scene.move("sphere", [0.3, -0.2, 0.5])
        scene.release("own"), scene.attach("box", HAND), scene.remove("capsule")
        if turn % 3 == 0:
            own.mirror.send_program()
        orders += ["update 20", "status"]
    orders += ["update 400", "status", "update 1", "status"]
    answers = list(zip(orders, run(orders), strict=True))
    assert [order[:60] for order, answer in answers if answer.allocations] == []
    assert not any(answer.refusal for order, answer in answers if order != "status")
    own.mirror.take(json.loads(answers[-1][1].refusal))
    assert "cloud.timeout" in own.controller.stopped_by and scene.shapes["box"].held


def test_a_search_for_a_detour_does_not_allocate_while_clouds_come():
    own = Recording("velocity", 0.3)
    own.controller.set_target("hand", [2.0, 0.0, 0.5])
    for turn in range(40):
        own.scene.set_cloud(sheet([0.6, 0, 0.6], [0, 0.3 + 0.001 * turn, 0.3], spacing=0.02))
        own.orders += ["status", "update 100", "status"]
    answers, seen = run(own.orders), set()
    for order, answer in zip(own.orders, answers, strict=True):
        if order == "status" and own.mirror.take(json.loads(answer.refusal)):
            seen |= set(own.controller.status().priorities[1].detours.values())
    assert "searching for a way" in seen and not any(answer.allocations for answer in answers)


def test_it_measures_the_same_as_under_python():
    own = Recording("velocity", np.inf)
    own.scene.set_cloud(np.zeros((0, 3)))
    for scale in (1.0, 1.3):
        own.add_shapes(scale)
        own.orders += ["status", "update 1", "status"]
    own.mirror.take(json.loads(run(own.orders)[-1].refusal))
    quantity = own.controller.tasks["scene"].quantity
    hosted = np.sort(quantity.scene.bound().value)
    alone = scenery("velocity")
    alone.reset(own.controller.robot.q)
    for name, shape in own.scene.shapes.items():
        alone.scene("scene").add(name, shape.shape, shape.size, *np.split(shape.pose, [3]))
    alone.scene("scene").attach("own", HAND)
    alone.step(own.controller.robot.q)
    assert hosted[10] < np.inf
    np.testing.assert_allclose(
        np.sort(alone.tasks["scene"].limits.value)[:10], hosted[:10], atol=1e-5
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_a_mutant_request_is_refused_or_taken_safely(seed):
    own, dice = Recording("acceleration", np.inf), random.Random(seed)
    own.scene.set_cloud(sheet([0.3, 0, 0.35], [0.1, 0.1, 0], spacing=0.02))
    own.add_shapes()
    own.scene.move("box", [0.3, -0.2, 0.5], velocity=[0, 0, 0.1])
    sent, orders = [order.removeprefix("receive ") for order in own.orders[3:]], list(own.orders)
    mutator = Mutator(sent)
    for request in dice.choices(sent, k=300):
        orders += [f"receive {mutator.mutant(request, dice)}", "update 1", "status"]
    answers = run(orders)[len(own.orders) :]
    assert 20 < sum(not answer.refusal for answer in answers[::3]) < 280
    assert all(not answer.allocations and np.isfinite(answer.command).all() for answer in answers)
