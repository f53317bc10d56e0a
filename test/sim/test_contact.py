"""Tools that touch things: the bundled stacks on both plants, and what a log keeps of it."""

import numpy as np
import pytest
from support.rig import HAND, POSTURE, dotted, make_controller, make_stack
from support.robots import UR5, example_robot

from esns_controller import Controller
from esns_controller.config import stack_from_parameters, stack_to_parameters
from esns_controller.errors import StackError
from esns_controller.sim import IdealPlant, Log, simulate, summarise
from esns_controller.sim.disturbances import Disturbances
from esns_controller.sim.plot import plot_log


def mujoco_plant(*arguments):
    pytest.importorskip("mujoco", reason="needs the sim extra")
    from esns_controller.sim.mujoco_plant import MujocoPlant

    return MujocoPlant(*arguments)


plants = pytest.mark.parametrize("plant", [IdealPlant, mujoco_plant])


@plants
def test_wiping_finds_the_table_and_holds_its_force(plant, tmp_path):
    controller = Controller.from_file("iiwa_wiping", {"control.rate": 500})
    log = simulate(controller, plant(controller), duration=3)
    assert log["force_z.hand"].max() < 15.5 and log["force_z.hand"][-400:].min() > 14.5
    assert log["z.hand"][-1] == pytest.approx(0.425 - 15 / 20e3, abs=5e-5)
    drag = np.hypot(log["force_x.hand"][-1], log["force_y.hand"][-1])
    assert drag == pytest.approx(0.2 * 15 if plant is mujoco_plant else 0, abs=0.1)
    log.write_csv(tmp_path / "run.csv")
    summary = summarise(saved := Log.read_csv(tmp_path / "run.csv"))
    assert summary.errors["hand"]["most"] < 1e-4 and "force: mean" in str(summary)
    assert summary.forces["hand"]["last"] == pytest.approx(np.hypot(15, drag), abs=0.1)
    plot_log(saved, tmp_path / "run.svg")
    assert "Measured force on hand" in (tmp_path / "run.svg").read_text()


@plants
def test_a_hand_guides_the_tool_to_the_walls_of_its_box_and_back(plant):
    controller = Controller.from_file("iiwa_guiding", {"control.rate": 200})
    log = simulate(controller, plant(controller))
    summary, ends = summarise(log), (log["y.hand"].min(), log["y.hand"].max(), log["z.hand"].min())
    assert ends == pytest.approx((-0.15, 0.15, 0.3), abs=1e-4)
    assert summary.forces["hand"]["most"] == pytest.approx(20, abs=1) and not summary.tasks_past
    assert abs(log["y.hand"][-1]) < 0.005 and 10 < summary.duration < 13 and not log.stopped_by


@pytest.mark.parametrize("sensor", [{"source": "joints"}, {"frame": "wrist_2_link"}, {}])
def test_a_push_and_an_unknown_weight_are_felt_on_another_robot(sensor):
    robot = {
        "description": str(example_robot(UR5)),
        "initial_position": [0, -1.2, 1.6, -1.9, -1.57, 0],
        "payload": {"frame": "tool0", "mass": 1.0, "center_of_mass": [0.05, 0, 0.1]},
    }
    hand = HAND | {"frame": "tool0", "compliance": {"stiffness": 2000, "sensor": sensor}}
    controller = make_controller(make_stack({"hand": hand}, robot=robot, rate=200))
    unknown = Disturbances(payload=0.5, push=(6, -8, 0), push_start=0, push_duration=9)
    log = simulate(controller, mujoco_plant(controller, unknown), duration=1)
    moved = [log[f"{axis}.hand"][-1] - log[f"{axis}.hand"][0] for axis in "xyz"]
    assert moved == pytest.approx(np.array([6, -8, -0.5 * 9.81]) / 2000, abs=6e-5)


def test_a_table_with_no_tool_to_touch_is_refused():
    stack = stack_to_parameters(make_stack({"posture": POSTURE}))
    table = dotted({"simulation": {"table": {"height": 0.3}}})
    with pytest.raises(StackError, match=r"simulation.*no tool to touch"):
        IdealPlant(make_controller(stack_from_parameters(stack | table)))
