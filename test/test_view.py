"""The page, in headless Chromium. The test's own loop stands in for the wall clock."""

import functools
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
import urllib.request

import numpy as np
import pytest
from support.rig import HAND, POSTURE, make_stack
from support.robots import PANDA, example_robot
from support.small_robots import joint, link, write_stack, write_urdf

from esns_controller import Controller
from esns_controller.cli import main

pytest.importorskip("viser", reason="needs the view extra")
from viser.transforms import SO3

from esns_controller.view.app import start_server
from esns_controller.view.page import Page
from esns_controller.view.robot_scene import RobotScene
from esns_controller.view.session import Session

PATIENCE = 60  # s; the page is drawn without a graphics card
MARKUP = "<img src=x onerror=alert(1)>"
BALL = {"shape": "sphere", "size": 0.08, "position": [0.2, -0.5, 0.3], "movable": True}
TASKS = {
    "clearance": {
        "priority": 1,
        "quantity": "body_distance",
        "self_collision": False,
        "obstacles": {"ball": BALL},
        "limits": {"position": {"lower": 0.05}},
    },
    "hand": HAND | {"priority": 2},
    MARKUP: POSTURE | {"joints": ["a1"], "target": {"source": "input"}},
}


@pytest.fixture(scope="module")
def server():
    server = start_server(port=0)
    yield server
    server.stop()


class Visit:
    def __init__(self, server, session, tab):
        self.server, self.session, self.tab = server, session, tab
        self.page = Page(server, session)
        # These would take most of the test's time to draw.
        server.scene.configure_default_lights(cast_shadow=False)
        server.scene.configure_environment_map(None)
        server.scene.remove_by_name("/floor")
        tab.goto(f"http://127.0.0.1:{server.get_port()}/?fixedDpr=0.3")
        self.until(lambda: server.get_clients() and "Priority 1" in self.text())
        tab.add_style_tag(content="[role=alert] {display: none}")  # about software rendering

    def text(self):
        return self.tab.inner_text("body")

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline, self.text()
            self.page.exchange()
            self.session.watch_file()
            self.page.show()
            time.sleep(0.05)

    def simulate(self, seconds):
        for _ in range(round(seconds / self.session.controller.period)):
            self.session.step()

    def pixel(self, point):
        camera = next(iter(self.server.get_clients().values())).camera
        box = self.tab.locator("canvas").first.bounding_box()
        x, y, depth = SO3(camera.wxyz).inverse() @ (point - camera.position)
        focal = box["height"] / 2 / np.tan(camera.fov / 2)
        return box["width"] / 2 + focal * x / depth, box["height"] / 2 + focal * y / depth

    def drag(self, start, end, has_moved):
        """Again if nothing moves, as the browser may not have drawn the handle yet."""
        due = 0.0

        def try_dragging():
            nonlocal due
            if time.monotonic() > due:
                self.tab.mouse.move(*self.pixel(start))
                self.tab.mouse.down()
                self.tab.mouse.move(*self.pixel(end), steps=2)
                self.tab.mouse.up()
                due = time.monotonic() + PATIENCE / 4

        self.until(lambda: has_moved() or try_dragging())


@pytest.fixture(scope="module")
def visit(server, tmp_path_factory):
    playwright = pytest.importorskip("playwright.sync_api", reason="needs the playwright package")
    chromium = shutil.which("chromium") or pytest.skip("needs the chromium browser")
    stack = tmp_path_factory.mktemp("view") / "stack.yaml"
    session = Session(write_stack(stack, TASKS, control={"rate": 200}))
    flags = [
        "--enable-unsafe-swiftshader",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ]
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=flags)
        tab = browser.new_page(viewport={"width": 900, "height": 700})
        tab.set_default_timeout(1000 * PATIENCE)
        yield Visit(server, session, tab)
        browser.close()


def test_the_hand_arrives_where_its_handle_is_dragged_and_the_page_says_what_slows_it(visit):
    hand = visit.session.controller.tasks["hand"]
    start, down = hand.value[:3].copy(), np.array([0, 0, -1.0])  # along the tool's z arrow
    visit.drag(
        start + 0.12 * down,
        start + 0.32 * down,
        lambda: np.linalg.norm(hand.target.reference.position[:3] - start) > 0.19,
    )
    visit.simulate(0.05)
    visit.until(lambda: re.search(r"slowed by a\d acceleration limit", visit.text()))
    visit.simulate(2.0)
    assert hand.value[:3] == pytest.approx(start + 0.2 * down, abs=0.01)
    assert hand.errors()[0] < 1e-4
    visit.until(lambda: "hand 0.0000" in visit.text())


def test_an_obstacle_stays_where_it_is_dragged(visit):
    ball = visit.session.controller.tasks["clearance"].quantity.movables["ball"]
    start, up = ball.pose[:3].copy(), np.array([0, 0, 1.0])
    visit.drag(start + 0.12 * up, start + 0.22 * up, lambda: ball.pose[2] > start[2] + 0.09)
    visit.simulate(0.5)
    assert ball.pose[:3] == pytest.approx(start + 0.1 * up, abs=0.01)


def test_a_slider_sets_a_joint_target(visit):
    target = visit.session.controller.tasks[MARKUP].target
    visit.tab.locator("input[inputmode=decimal]:visible").fill("0.25")
    visit.until(lambda: target.reference.position[0] == 0.25)
    assert f"Target of {MARKUP}" in visit.text()


def test_the_switches_and_the_level_change_the_controller(visit):
    session = visit.session
    visit.tab.get_by_label("clearance").click()
    visit.until(lambda: "switched off" in visit.text())
    visit.tab.get_by_label("Level").first.click()
    visit.tab.get_by_role("option", name="torque").click()
    visit.until(lambda: session.controller.stack.control.level == "torque")
    assert "clearance" not in session.controller.tasks


def test_names_and_the_error_of_a_wrong_file_are_shown_as_text(visit):
    write_stack(visit.session.file, {"hand": HAND | {"frame": MARKUP}})
    visit.until(lambda: f"no frame '{MARKUP}'" in visit.text())
    assert f"error: {MARKUP}" in visit.text()
    assert visit.tab.locator("img[src=x]").count() == 0


def test_a_pulled_tool_yields_stops_at_the_wall_and_stays_when_let_go(visit):
    session = visit.session
    floor = {"priority": 1, "quantity": "plane_distance", "frame": "tool", "normal": "z"}
    tasks = {"floor": floor | {"limits": {"position": {"lower": 0.38}}}}
    tasks["hand"] = HAND | {"priority": 2, "compliance": {"stiffness": 0}}
    session.set_level("velocity")
    write_stack(session.file, tasks, control={"rate": 200})
    visit.until(lambda: "Pull hand" in visit.text())
    session.restart()
    visit.until(lambda: "force on hand: 0.0 N" in visit.text())
    start, up = session.controller.current_pose("hand")[:3], np.array([0, 0, 1.0])

    def pull():
        visit.tab.mouse.up()
        visit.tab.mouse.move(*visit.pixel(start + 0.12 * up))
        visit.tab.mouse.down()
        visit.tab.mouse.move(*visit.pixel(start - 0.1 * up), steps=2)
        visit.tab.wait_for_timeout(500)
        visit.page.exchange()
        return session.pulls.goals.get("hand", start)[2] < start[2] - 0.2

    visit.until(pull)  # the new handle may take a while to appear
    visit.simulate(2.0)
    assert session.controller.current_pose("hand")[2] == pytest.approx(0.38, abs=1e-4)
    visit.until(lambda: "force on hand: 20.0 N" in visit.text() and "by floor" in visit.text())
    visit.tab.mouse.up()
    visit.until(lambda: not session.pulls.goals)
    visit.simulate(0.5)
    assert session.controller.current_pose("hand")[2] == pytest.approx(0.38, abs=1e-4)


@pytest.fixture
def scene():
    server = start_server(port=0)
    yield server.scene
    server.stop()


def test_a_robot_with_meshes_is_drawn_whole(scene):
    robot = {"description": str(example_robot(PANDA))}
    assert RobotScene(scene, Controller(make_stack({"j": POSTURE}, robot=robot)).robot).note == ""


def test_a_link_whose_mesh_is_broken_is_named(scene, tmp_path):
    (tmp_path / "arm.stl").write_text("no mesh")
    arm = '<link name="arm"><visual><geometry><mesh filename="arm.stl"/></geometry></visual></link>'
    parts = (link("base"), arm, link("tool"), joint("a", "base", "arm"), joint("b", "arm", "tool"))
    robot = {"description": write_urdf(tmp_path / "a.urdf", *parts)}
    drawn = RobotScene(scene, Controller(make_stack({"j": POSTURE}, robot=robot)).robot)
    assert drawn.note.endswith("sticks: arm")


def test_the_command_serves_the_page_on_loopback_until_interrupted():
    command = [sys.executable, "-m", "esns_controller", "view", "iiwa_walls", "--port", "0"]
    # A shell's background job ignores SIGINT, and its children would too.
    heed = functools.partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, preexec_fn=heed) as process:
        try:
            address = re.search(r"http://127\.0\.0\.1:\d+", process.stdout.readline())[0]
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            assert direct.open(address, timeout=PATIENCE).status == 200
            process.send_signal(signal.SIGINT)
            assert process.wait(PATIENCE) == 0
        finally:
            process.kill()


def test_the_server_listens_on_loopback_by_default(server):
    assert server.get_host() == "127.0.0.1"


def test_a_port_in_use_is_refused(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["view", "iiwa_walls", "--port", str(taken.getsockname()[1])]) == 2
    assert "cannot listen" in capsys.readouterr().err
