"""The stack's `robot.payload` section: what the robot carries beyond its URDF."""

from xml.etree.ElementTree import Element, SubElement

import numpy as np
import pinocchio as pin

from esns_controller.arrays import Array
from esns_controller.errors import StackError
from esns_controller.robot.encoding import Fields
from esns_controller.settings import Flag, FrameName, Number, Numbers, Rows, Settings, setting

PAYLOAD_LINK = "esns_payload"
HEAVIEST = 1e4  # kg
FARTHEST = 5.0  # m; more is taken for millimetres
_ROUNDING = 1e-3  # of the largest moment: data sheets give few digits


class PayloadSettings(Settings):
    """A tool or a load that the URDF lacks. It [can change in motion](sensors.md#the-payload)."""

    frame: str | None = setting(FrameName(), "The frame that carries it.", default=None)
    mass: float = setting(Number(0, HEAVIEST), "kg. 0 means no payload.", default=0.0)
    center_of_mass: tuple[float, ...] = setting(
        Numbers(length=3), "m, from the frame's origin and along its axes.", default=(0.0, 0.0, 0.0)
    )
    inertia: tuple[float, ...] = setting(
        Rows(),
        "kg m², about the centre of mass and along the frame's axes: ixx, iyy and izz; or ixx, "
        "ixy, ixz, iyy, iyz and izz, as in a URDF; or the whole matrix. Default: a point mass.",
        default=(0.0, 0.0, 0.0),
    )
    known_to_robot: bool = setting(
        Flag(),
        "Whether the robot's own controller has been told of this load. If not, effort commands "
        "carry its weight even without `control.include_gravity`.",
        default=True,
    )

    def __post_init__(self) -> None:
        if self.mass and not self.frame:
            raise StackError("is missing. Name the frame that carries the payload.", "frame")
        if (distance := float(np.linalg.norm(self.center_of_mass))) > FARTHEST:
            problem = f"is {distance:g} m from the frame. Give metres, within {FARTHEST:g}."
            raise StackError(problem, "center_of_mass")
        least, middle, most = moments = np.linalg.eigvalsh(self.inertia_matrix)
        if least < -_ROUNDING * most or least + middle < (1 - _ROUNDING) * most:
            raise StackError(
                f"has the principal moments {', '.join(f'{m:.3g}' for m in moments)}, which no "
                "body has: none is negative, or exceeds the sum of the other two. Six numbers go "
                "in the order ixx, ixy, ixz, iyy, iyz, izz.",
                "inertia",
            )
        if self.mass and most > self.mass * FARTHEST**2:
            raise StackError(
                f"has a moment of {most:g}, for which {self.mass:g} kg would have to lie over "
                f"{FARTHEST:g} m from their centre. Give kg m².",
                "inertia",
            )

    @property
    def inertia_matrix(self) -> Array:
        values = np.array(self.inertia)
        if values.size == 3:
            return np.diag(values)
        if values.size == 6:
            return values[[[0, 1, 2], [1, 3, 4], [2, 4, 5]]]
        if values.size != 9:
            raise StackError(
                f"has {values.size} numbers. Give ixx, iyy and izz; or ixx, ixy, ixz, iyy, iyz "
                "and izz; or the whole matrix.",
                "inertia",
            )
        matrix = values.reshape(3, 3)
        if np.abs(matrix - matrix.T).max() > _ROUNDING * np.abs(matrix).max():
            raise StackError("is not symmetric. Give each product of inertia twice.", "inertia")
        return (matrix + matrix.T) / 2

    def body(self, joint: int, frame: pin.SE3) -> Fields:
        """As the core takes it. `frame` is the placement of its frame on the model's `joint`."""
        inertia = frame.rotation @ self.inertia_matrix @ frame.rotation.T
        return {
            "joint": joint,
            "mass": self.mass,
            "centre": frame.act(np.array(self.center_of_mass)),
            "inertia": inertia[np.tril_indices(3)],
        }

    def add_to(self, urdf: Element) -> None:
        """As a link of its own, for a simulator."""
        if not self.mass:
            return
        links = {j.get("name", "").strip(): j.find("child") for j in urdf.findall("joint")}
        own = any(link.get("name", "").strip() == self.frame for link in urdf.findall("link"))
        child = None if own else links.get(str(self.frame))
        joint = SubElement(urdf, "joint", name=f"{PAYLOAD_LINK}_joint", type="fixed")
        SubElement(joint, "parent", link=str(self.frame if child is None else child.get("link")))
        SubElement(joint, "child", link=PAYLOAD_LINK)
        inertial = SubElement(SubElement(urdf, "link", name=PAYLOAD_LINK), "inertial")
        SubElement(inertial, "origin", xyz=" ".join(map(repr, self.center_of_mass)))
        SubElement(inertial, "mass", value=repr(self.mass))
        moments = map(repr, self.inertia_matrix[np.triu_indices(3)].tolist())
        names = ("ixx", "ixy", "ixz", "iyy", "iyz", "izz")
        SubElement(inertial, "inertia", dict(zip(names, moments, strict=True)))
