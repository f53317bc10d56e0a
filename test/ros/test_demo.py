"""`esns demo`, as a newcomer runs it."""

import contextlib
import os
import signal
import subprocess
import sys

import numpy as np
import pytest
from support.ros_processes import claim_domain

from esns_controller import Controller, load_stack
from esns_controller.cli import main
from esns_controller.ros.domains import spare_domains
from esns_controller.sim import Log, simulate


def start_demo(folder, *arguments):
    domain = claim_domain()["ROS_DOMAIN_ID"]
    command = [sys.executable, "-m", "esns_controller", "demo", "--domain", domain]
    return subprocess.Popen(
        ["timeout", "--foreground", "-s", "KILL", "200", *command, "--output", folder, *arguments],
        env=os.environ | {"ROS_LOG_DIR": str(folder)},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    )


def run_demo(folder, *arguments):
    demo = start_demo(folder, *arguments)
    output = demo.communicate()[0]
    assert demo.returncode == 0, output
    assert f"on ROS domain {claim_domain()['ROS_DOMAIN_ID']}," in output
    return output


def test_by_default_a_limit_slows_the_hand_and_every_limit_holds(tmp_path):
    assert "[WARN]" not in run_demo(tmp_path)
    log, controller = Log.read_csv(tmp_path / "iiwa_demo.csv"), Controller.from_file("iiwa_demo")
    position, limits, dt = log.table("position"), controller.limits, controller.period
    assert ((limits.lower < position) & (position < limits.upper)).all()
    assert (np.abs(np.diff(position, axis=0)) / dt <= limits.velocity).all()
    assert (np.abs(np.diff(position, 2, axis=0)) / dt**2 <= 1.001 * limits.acceleration).all()

    def hand(q):
        controller.robot.update(q, np.zeros(7))
        return controller.robot.frame("tool").pose().translation.copy()

    path = np.array([hand(q) for q in position])
    radius = np.linalg.norm(path - path[0] - [0.0, 0.0, 0.12], axis=1)
    assert radius == pytest.approx(0.12, abs=1e-3)
    assert np.abs(np.diff(path[:, 2])).max() / dt == pytest.approx(0.15, abs=1e-3)
    assert len(path) * dt > 1.2 * controller.trajectories[0].duration


def test_the_demo_moves_the_robot_as_the_simulation_without_ros_does(tmp_path):
    stack = tmp_path / "iiwa_star.yaml"  # for the plugin, which the demo does without
    stack.write_text(load_stack("iiwa_star").file.read_text() + "    node: {in_loop: true}\n")
    output = run_demo(tmp_path, stack, "--duration", "1")
    assert "scale: mean" in output and "without in_loop" in output
    assert (tmp_path / "iiwa_star.png").read_bytes().startswith(b"\x89PNG")
    log, controller = Log.read_csv(tmp_path / "iiwa_star.csv"), Controller.from_file("iiwa_star")
    expected = simulate(controller, duration=1.0)
    assert log["error.hand"].max() < 0.01
    assert np.abs(log.table("velocity")).max() == pytest.approx(1.45, abs=1e-6)
    assert log.table("position")[-1] == pytest.approx(expected.table("position")[-1], abs=5e-3)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=["SIGINT", "SIGTERM"])
def test_a_demo_that_is_ended_keeps_its_log_however_often_it_is_told(tmp_path, number):
    demo, seen = start_demo(tmp_path, "--duration", "100"), ""
    while not any(f" {percent}% |" in seen for percent in range(1, 100)):
        letter = demo.stdout.read(1)
        assert letter, seen
        seen += letter
    while not (tmp_path / "iiwa_demo.png").exists() and demo.poll() is None:
        os.killpg(demo.pid, number)  # as a terminal does, to the simulated robot too
        with contextlib.suppress(subprocess.TimeoutExpired):
            demo.wait(0.1)
    output = demo.communicate()[0]
    assert "Traceback" not in output, output
    log = Log.read_csv(tmp_path / "iiwa_demo.csv")
    assert len(log.table("position")) > 100 and log.stopped_by is not None


@pytest.mark.parametrize(("text", "own"), [("42", 42), (" 42 ", 42), ("042", 34), ("0x2A", 42)])
def test_the_random_domain_is_never_the_users_own(monkeypatch, text, own):
    monkeypatch.setenv("ROS_DOMAIN_ID", text)
    assert len(spare_domains()) > 50 and not {0, own} & set(spare_domains())


def test_a_domain_that_cannot_exist_is_refused(capsys):
    with pytest.raises(SystemExit):
        main(["demo", "--domain", "233"])
    assert "232" in capsys.readouterr().err
