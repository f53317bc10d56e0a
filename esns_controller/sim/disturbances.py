"""What a simulated robot suffers without the controller knowing."""

from dataclasses import dataclass

from esns_controller.control import Controller
from esns_controller.errors import EsnsError, suggest
from esns_controller.robot.description import Description

PerJoint = float | tuple[float, ...]  # one number, or one for each controlled joint


@dataclass(frozen=True)
class Disturbances:
    """The payload and the push act at a frame's origin; by default that of the first hand."""

    payload: float = 0.0  # kg
    payload_frame: str = ""
    friction: PerJoint = 0.0  # dry: Nm or N
    damping: PerJoint = 0.0  # viscous: Nm s/rad or N s/m
    push: tuple[float, float, float] = (0.0, 0.0, 0.0)  # N, along the root frame's axes
    push_frame: str = ""
    push_start: float = 1.0  # s
    push_duration: float = 0.5
    armature: PerJoint = 0.0  # inertia of the drives, beyond `robot.rotor_inertia`: kg m² or kg

    @property
    def push_end(self) -> float:
        return self.push_start + self.push_duration if any(self.push) else 0.0


def link_of(controller: Controller, frame: str) -> str:
    """The link that has this frame. Without a name: the first that a task moves, or the last."""
    robot, description = controller.robot, controller.robot.description
    if frame:
        if link := _link_named(description, frame):
            return link
        remedy = suggest(frame, description.links)
        raise EsnsError(f"{description.file} has no frame '{frame}' to load or push. {remedy}")
    for task in sorted(controller.tasks.values(), key=lambda task: task.target is None):
        link = _link_named(description, getattr(task.settings, "frame", ""))
        if link and robot.frame(link).joint:
            return link
    return robot.joints[-1].child or description.root


def _link_named(description: Description, frame: str) -> str | None:
    if frame in description.links:
        return frame
    return description.joints[frame].child if frame in description.joints else None
