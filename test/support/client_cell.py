"""A running cell with a `Client` connected to its node."""

from contextlib import contextmanager

import pytest
from support.ros_cell import NODE, Cell
from support.ros_processes import PATIENCE, claim_domain

from esns_controller.ros.client import Client


@contextmanager
def client_cell(folder, settings):
    with Cell(folder, "iiwa_teleop", settings) as cell:
        cell.robot, cell.node = cell.start("sim_robot"), cell.start("node")
        cell.wait_for_summary("running")
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("ROS_DOMAIN_ID", claim_domain()["ROS_DOMAIN_ID"])
            with Client(f"{cell.namespace}/{NODE}", PATIENCE) as cell.client:
                yield cell
