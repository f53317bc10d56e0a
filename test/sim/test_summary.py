"""What a summary says about limits, and about targets that are not reached."""

import numpy as np
import pytest
from support.rig import HAND, make_stack

from esns_controller import Controller
from esns_controller.sim import Log, simulate, summarise

TABLE = {"priority": 1, "quantity": "plane_distance", "frame": "tool", "normal": "z"}


@pytest.mark.parametrize(
    ("columns", "is_past"),
    [
        ({"margin.a": [1, -9e-4]}, False),
        ({"margin.a": [1, -11e-4]}, True),
        ({"velocity_use.j": [0, -1.009]}, False),
        ({"velocity_use.j": [0, -1.011]}, True),
        ({"task_acceleration_use.a": [0, 1.009]}, False),
        ({"task_acceleration_use.a": [0, 1.011]}, True),
        ({"position.j": [0, 0.1009], "position_use.j": [0, 1.009]}, False),
        ({"position.j": [0, 3.0015], "position_use.j": [0, 1.0005]}, True),
    ],
)
def test_a_limit_is_past_only_beyond_the_tolerance(columns, is_past):
    summary = summarise(Log({n: np.array(c) for n, c in {"time": [0, 1], **columns}.items()}))
    assert ("PAST" in str(summary)) == is_past == bool(summary.joints_past or summary.tasks_past)


@pytest.mark.parametrize(
    "target",
    [
        {"source": "line", "to": [0.5, 0.0, 0.2], "duration": 1.0, "slow_clock": True},
        {"source": "fixed", "position": [0.5, 0.0, 0.2]},
    ],
)
def test_the_limit_that_keeps_a_task_off_its_target_is_named_also_by_the_file(target, tmp_path):
    tasks = {
        "table": TABLE | {"limits": {"position": {"lower": 0.3}}},
        "hand": HAND | {"priority": 2, "axes": "x y z", "target": target},
    }
    log = simulate(Controller(make_stack(tasks, rate=100)))
    log.write_csv(tmp_path / "log.csv")
    blocker = "table distance lower position limit"
    for summary in map(summarise, (log, Log.read_csv(tmp_path / "log.csv"))):
        assert summary.blocked_by == {"hand": [blocker]}
        assert blocker in str(summary) and "PAST" not in str(summary)
    assert "slow_clock" not in target or blocker in log.stopped_by
