"""The whole page, kept in step with a session."""

import contextlib

import numpy as np
import viser

from esns_controller.errors import TargetError
from esns_controller.view.handles import Handles
from esns_controller.view.panel import Panel
from esns_controller.view.robot_scene import RobotScene
from esns_controller.view.session import Session
from esns_controller.view.status_text import status_html
from esns_controller.view.task_scene import TaskScene

_CAMERA_DIRECTION = np.array([0.72, -0.58, 0.38])
_CAMERA_DISTANCE, _LEAST_RADIUS = 3.4, 0.2  # in radii of the robot; m
_LAST = 1e9
_FIELD_OF_VIEW = 0.85  # rad


class Page:
    def __init__(self, server: viser.ViserServer, session: Session) -> None:
        self._server, self._session, self._controller = server, session, session.controller
        # Sharing would open a tunnel to a public server.
        server.gui.configure_theme(show_logo=False, show_share_button=False)
        server.gui.main_panel.dock_right()
        server.gui.set_panel_label(session.file.name)
        server.scene.add_grid("/floor", 6.0, 6.0, cell_size=0.25, position=(0.0, 0.0, -0.002))
        self._robot = RobotScene(server.scene, self._controller.robot)
        self._tasks = TaskScene(server.scene)
        self._panel = Panel(server.gui, session)
        self._status = server.gui.add_html("", order=_LAST)  # its height varies
        self._handles = Handles(server, session)
        self.show()
        self._aim_camera()

    def exchange(self) -> None:
        """Passes the user's clicks and drags to the session."""
        with contextlib.suppress(TargetError):  # such as a handle dragged to infinity
            self._handles.exchange()
        self._panel.exchange()

    def show(self, footer: str = "") -> None:
        session = self._session
        with self._server.atomic():
            if session.controller is not self._controller:
                self._show_new_stack()
            self._robot.update(session.plant.position)
            self._tasks.update(session.drawings())
            warnings = [f"warning: {warning}" for warning in self._controller.warnings]
            notes = (*warnings, session.note, self._robot.note, footer)
            self._status.content = status_html(self._controller.status(), session.errors, notes)

    def _show_new_stack(self) -> None:
        old, self._controller = self._controller, self._session.controller
        robot = self._controller.robot
        if (robot.description.urdf, robot.roles) != (old.robot.description.urdf, old.robot.roles):
            self._robot.remove()
            self._robot = RobotScene(self._server.scene, robot)
        self._handles.remove()
        self._handles = Handles(self._server, self._session)
        self._panel.show_stack()

    def _aim_camera(self) -> None:
        centre, radius = self._robot.extent()
        camera, distance = (
            self._server.initial_camera,
            _CAMERA_DISTANCE * max(radius, _LEAST_RADIUS),
        )
        camera.look_at, camera.position = centre, centre + distance * _CAMERA_DIRECTION
        camera.fov = _FIELD_OF_VIEW
