"""The shapes of a scene, as a user gives them and as the core has them (core/scene/shapes.hpp)."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from esns_controller.arrays import Array
from esns_controller.errors import StackError
from esns_controller.robot.encoding import Fields
from esns_controller.settings import Choice, Number, Numbers

# In the order in which the core numbers them.
_SIZES = {
    "sphere": ("radius",),
    "capsule": ("radius", "length"),
    "cylinder": ("radius", "length"),
    "box": ("x", "y", "z"),
}


class SceneShape(NamedTuple):
    shape: str
    pose: Array  # in the root frame: x y z, then a quaternion x y z w
    size: tuple[float, ...]
    held: bool

    @classmethod
    def named(
        cls, name: bytes, kind: int, size: Array, pose: Array, held: bool
    ) -> tuple[str, "SceneShape"]:
        shape = list(_SIZES)[kind]
        own = cls(shape, pose, tuple(size[: len(_SIZES[shape])].tolist()), held)
        return name.decode(errors="replace"), own


def form_fields(shape: Any, size: Sequence[float] | Any) -> Fields:
    """Raises `StackError`."""
    key = "shape"
    try:
        shape, key = Choice(*_SIZES).parse(shape), "size"
        size = Numbers(Number(positive=True)).parse(size)
        if len(size) != len(parts := _SIZES[shape]):
            raise StackError(f"has {len(size)} numbers. Give a {shape}'s {', '.join(parts)}.")
    except StackError as error:
        raise error.under(key) from None
    return {"kind": list(_SIZES).index(shape), "size": [*size, 0.0, 0.0][:3]}
