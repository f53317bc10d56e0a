"""The stack's `simulation` section: what there is to touch in `esns run`."""

from esns_controller.errors import StackError
from esns_controller.settings import Number, Rows, Section, Settings, setting


class TableSettings(Settings):
    height: float = setting(Number(), "m. The tool touches it at this z of the root frame.")
    stiffness: float = setting(Number(100, 1e5), "N/m. The surface's stiffness.", default=2e4)
    friction: float = setting(
        Number(0, 2), "The friction coefficient, in MuJoCo only.", default=0.2
    )


class HandSettings(Settings):
    positions: tuple[float, ...] = setting(
        Rows(), "m. The points that the hand visits, as offsets from where the tool starts."
    )
    duration: float = setting(Number(0.01, 1e4), "s. The time to reach each point.", default=2.0)
    force: float = setting(
        Number(0, 1e4, positive=True), "N. The hand's strongest pull.", default=20.0
    )

    def __post_init__(self) -> None:
        if len(self.positions) % 3 or len(getattr(self.positions, "rows", ["xyz"])[0]) != 3:
            raise StackError("is not whole points. Give x, y and z for each.", "positions")


class SimulationSettings(Settings):
    """They touch the first task with `compliance`, or else the first `frame` with a target."""

    table: TableSettings | None = setting(
        Section(TableSettings), "A level, springy surface without edges.", default=None
    )
    hand: HandSettings | None = setting(
        Section(HandSettings), "A person's hand that holds the tool and leads it.", default=None
    )
