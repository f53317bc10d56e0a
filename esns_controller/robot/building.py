"""From a description to Pinocchio's model of the joints that move."""

from collections.abc import Sequence
from xml.etree import ElementTree

import numpy as np
import pinocchio as pin

from esns_controller.robot.description import Description, add_joint
from esns_controller.robot.joints import BASE_JOINTS, JointRoles


def build_model(description: Description, roles: JointRoles, mobile_base: bool) -> pin.Model:
    turned = {n: at for n, at in roles.locked.items() if at != 0.0 and n not in roles.reported}
    moving = [*(joint.name for joint in roles.controlled), *roles.followers, *roles.reported]
    urdf = description.kinematic_urdf([*moving, *turned])
    if mobile_base:
        _add_base(urdf, description.root, moving)
    model = pin.buildModelFromXML(ElementTree.tostring(urdf, encoding="unicode"))
    if not turned:
        return model
    positions = np.array([turned.get(name, 0.0) for name in model.names[1:]])
    return pin.buildReducedModel(model, [model.getJointId(name) for name in turned], positions)


def _add_base(urdf: ElementTree.Element, root: str, moving: Sequence[str]) -> None:
    for joint, axis in zip(BASE_JOINTS, ("1 0 0", "0 1 0", "0 0 1"), strict=True):
        ElementTree.SubElement(urdf, "link", name=joint.parent)
        kind = "fixed" if joint.name not in moving else "revolute" if joint.turns else "prismatic"
        element = add_joint(urdf, joint.name, kind, joint.parent, joint.child or root)
        ElementTree.SubElement(element, "axis", xyz=axis)
