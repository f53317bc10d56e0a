"""The service `zero_wrench` of each compliant task. All of it is for the service thread."""

from functools import partial
from typing import Any

from rclpy.node import Node
from std_srvs.srv import Trigger

from esns_controller.control import Controller
from esns_controller.errors import EsnsError
from esns_controller.ros.node.inputs import input_topics
from esns_controller.ros.node.loop import Loop


class Zeroing:
    def __init__(self, node: Node, loop: Loop) -> None:
        self._node, self._loop = node, loop
        self._services: dict[tuple[str, str], Any] = {}  # by name and task

    def serve(self, controller: Controller | None) -> None:
        """For these tasks and no others."""
        wanted = {
            (f"{topic.rpartition('/')[0]}/zero_wrench", entry.task)
            for topic, entry in (input_topics(controller) if controller else {}).items()
            if entry.kind == "wrench"
        }
        for gone in self._services.keys() - wanted:
            self._node.destroy_service(self._services.pop(gone))
        for name, task in wanted - self._services.keys():
            answer = partial(self._zero, task)
            self._services[name, task] = self._node.create_service(Trigger, name, answer)

    def _zero(self, task: str, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        wiring = self._loop.wiring
        try:
            refusal = wiring.zero(task, self._loop.call) if wiring else "not configured"
        except EsnsError as error:
            refusal = str(error)
        response.success, response.message = refusal is None, refusal or ""
        return response
