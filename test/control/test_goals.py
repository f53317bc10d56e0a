"""What becomes of a goal, with the core in this process and in a loop."""

from types import SimpleNamespace

import numpy as np
import pytest
from support.hosted import Hosted
from support.rig import HAND, JOINTS, Rig, make_controller, make_stack

from esns_controller import TargetError
from esns_controller.control.goals import Code, Goal, Tolerances

NAMES = [f"a{number}" for number in range(1, 8)]
WALL = {"priority": 1, "quantity": "plane_distance", "frame": "tool", "normal": [0, 1, 0]}
WALL |= {"limits": {"position": {"upper": 0.05}}}


def within(name="a1", position=0.0, velocity=0.0):
    return [SimpleNamespace(name=name, position=position, velocity=velocity)]


def stack(**above):
    tasks = {"arm": JOINTS | {"priority": 2}} | above
    return make_stack(tasks, rate=200, max_following_error=1.0)


class Client:
    def __init__(self, way, **above):
        hosted = way == "loop"
        self.cell = Hosted(stack(**above)) if hosted else Rig(make_controller(stack(**above)))
        self.look = self.cell.look if hosted else self.cell.step
        self.look()

    def send(self, angle=0.5, duration=1.0, **tolerances):
        controller = self.cell.controller
        course = controller.read_trajectory("arm", [duration], {"a1": [angle]})
        controller.start_trajectory("arm", course)
        self.goal = Goal("arm", course, Tolerances.read(NAMES, **tolerances), self.cell.time)

    def wait(self, longest=10.0):
        for _ in range(round(longest / 0.02)):
            if outcome := self.goal.check(self.cell.controller, self.cell.time):
                return outcome
            self.cell.run(0.015), self.look()
        return None


each_way = pytest.mark.parametrize("way", ["own core", "loop"])


@each_way
def test_a_goal_gives_feedback_and_succeeds_on_time(way):
    client = Client(way)
    client.send(path=within(position=0.002), goal=within(position=1e-4), time=0.1)
    assert client.wait(0.51) is None
    feedback = client.goal.feedback
    assert feedback.time == pytest.approx(0.5, abs=0.03) and feedback.next_point == 0
    for part in (feedback.desired, feedback.actual):
        assert part[:, 0] == pytest.approx([0.25, 0.75], abs=0.02)
    assert client.wait().code is Code.SUCCESSFUL and client.cell.time < 1.06


@each_way
def test_one_that_is_too_fast_succeeds_later_within_its_tolerances(way):
    client = Client(way)
    client.send(duration=0.1, path=within(position=0.002), time=0.1)
    assert client.wait().code is Code.SUCCESSFUL and client.cell.time > 0.6


@each_way
@pytest.mark.parametrize(
    ("above", "reason"),
    [(WALL, "top distance upper position limit"), (HAND, "higher priorities (top)")],
)
def test_one_that_is_blocked_is_aborted_with_the_reason_and_does_not_go_on(above, reason, way):
    client = Client(way, top=above)
    client.send()
    assert client.wait(3) == (Code.PATH_TOLERANCE_VIOLATED, f"blocked by {reason}")
    client.cell.run(0.1), client.look()
    assert client.cell.controller.trajectory_progress("arm").phase.name == "DROPPED"


@each_way
def test_a_joint_limit_blocks_it_too(way):
    client = Client(way)
    client.send(3.2, 3.0)
    assert client.wait().reason == "blocked by a1 upper position limit"


@each_way
@pytest.mark.parametrize(
    ("upset", "reason"),
    [
        (lambda client: client.cell.controller.set_target("arm", {"a2": 0.0}), "replaced"),
        (lambda client: client.cell.controller.set_trajectory("arm", [1], {"a2": [0]}), "replaced"),
        (
            lambda client: getattr(client.cell, "ask", client.cell.controller.stop)("stop"),
            "stopped",
        ),
    ],
)
def test_another_target_or_a_stop_ends_it(upset, reason, way):
    client = Client(way)
    client.send(), client.wait(0.2), upset(client)
    outcome = client.wait(0.1)
    assert outcome.code is Code.INVALID_GOAL and reason in outcome.reason


def test_one_that_a_loop_never_takes_is_given_up():
    client = Client("loop")
    client.send()
    assert client.goal.check(client.cell.controller, 1.0) is None
    assert "not taken" in client.goal.check(client.cell.controller, 6.0).reason
    client.cell.run(1)
    assert np.ptp(client.cell.positions, axis=0).max() < 1e-3


@pytest.mark.parametrize(
    ("tolerances", "code", "ends"),
    [
        ({}, Code.SUCCESSFUL, (1.3, 1.7)),  # once it has stopped
        ({"goal": within(velocity=-1)}, Code.SUCCESSFUL, (1.0, 1.02)),
        ({"goal": within(position=1e-4)}, Code.SUCCESSFUL, (1.6, 2.2)),
        ({"goal": within(position=1e-4), "time": 0.2}, Code.GOAL_TOLERANCE_VIOLATED, (1.2, 1.23)),
        ({"path": within(position=0.03)}, Code.PATH_TOLERANCE_VIOLATED, (0.1, 0.3)),
        ({"path": within(velocity=0.1)}, Code.PATH_TOLERANCE_VIOLATED, (0.0, 0.1)),
        ({"path": within("a2", position=1e-6)}, Code.SUCCESSFUL, (1.3, 1.7)),
    ],
)
def test_tolerances_count_for_the_measured_joints_of_a_robot_that_lags(tolerances, code, ends):
    client = Client("own core")
    controller, q, v, time = client.cell.controller, client.cell.q, np.zeros(7), 0.0
    client.send(**tolerances)
    while not (outcome := client.goal.check(controller, time)) and time < 5:
        v = (controller.step(q, v).position - q) / 0.15
        q, time = q + v * controller.period, time + controller.period
    assert outcome.code is code and ends[0] <= time <= ends[1]
    assert code is Code.SUCCESSFUL or " of a1 is off by " in outcome.reason


@pytest.mark.parametrize(
    ("tolerances", "words"),
    [
        ({"path": within("a9")}, "path_tolerance has 'a9'"),
        ({"goal": within(position=-0.5)}, "goal_tolerance of a1's position is -0.5"),
        ({"goal": within(velocity=np.nan)}, "velocity is nan"),
        ({"time": -2}, "goal_time_tolerance"),
    ],
)
def test_a_wrong_tolerance_is_refused(tolerances, words):
    with pytest.raises(TargetError, match=words):
        Tolerances.read(NAMES, **tolerances)
