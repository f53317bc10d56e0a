"""What a task looks like, for RViz and the browser view alike."""

from dataclasses import dataclass, field

import numpy as np

from esns_controller.arrays import Array


@dataclass(frozen=True)
class Drawing:
    """One thing to draw, in the root frame. `name` is unique within a controller.

    | role | shape | size | points |
    |---|---|---|---|
    | target | axes | length | |
    | path, guide, pull | line | | in order, relative to `pose` |
    | wall, obstacle, guide | box, sphere | sides; radius | |
    | obstacle, guide | capsule, cylinder | radius, length along z | |
    """

    name: str
    role: str
    shape: str
    pose: Array  # x y z, then a quaternion x y z w
    size: tuple[float, ...] = ()
    points: Array = field(default_factory=lambda: np.empty((0, 3)))


WALL_SIZE = (1.0, 1.0, 0.004)
