"""The robot's collision shapes, for a quantity that has the setting `links`."""

from esns_controller.errors import StackError, StackWarning, suggest
from esns_controller.robot.bodies import Body, link_bodies
from esns_controller.robot.meshes import CHECKED_FORMATS
from esns_controller.robot.shapes import link_shapes
from esns_controller.robot.wording import listing
from esns_controller.tasks.quantity import Quantity

MOST_BODIES = 100


def collision_bodies(quantity: Quantity) -> tuple[list[Body], list[str]]:
    """With the notes for `esns check`. Warnings are added to the quantity's."""
    notes = []
    shapes = link_shapes(quantity.robot.description, "collision")
    with_shapes = dict.fromkeys(shape.link for shape in shapes)
    links = quantity.settings.links or with_shapes
    with quantity.reading("links"):
        if bare := [link for link in links if link not in with_shapes]:
            remedy = suggest(bare[0], with_shapes)
            raise StackError(f"these are no links with a <collision>: {', '.join(bare)}. {remedy}")
        shapes = [shape for shape in shapes if shape.link in links]
        if not shapes:
            links = ", ".join(quantity.robot.description.links)
            raise StackError(f"none of {links} has a <collision>. Add some to the URDF.")
        if len(shapes) > MOST_BODIES:
            raise StackError(f"has {len(shapes)} shapes. List links with {MOST_BODIES} at most.")
        bodies = link_bodies(quantity.robot, shapes)
    meshes = {shape.mesh.name: shape.mesh.suffix.lower() for shape in shapes if shape.mesh}
    if odd := [name for name, suffix in meshes.items() if suffix not in CHECKED_FORMATS]:
        problem = f"may be measured in another size or pose than RViz shows: {listing(odd)}."
        quantity.warnings.append(StackWarning(f"these meshes {problem} Save them as STL.", "links"))
    if quantity.settings.links is None:
        visible = quantity.robot.description.links.items()
        if bare := [n for n, e in visible if e.find("visual") is not None and n not in links]:
            notes.append(f"left out, having no <collision>: {', '.join(bare)}")
    return bodies, notes
