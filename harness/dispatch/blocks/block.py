"""What a block is."""

from ...network import Network
from ...network.schedule import Booked
from .frame import Frame
from .window import Window


class Block:
    """One piece of the formulation: some named columns and rows, and what they cost.

    A block lives in three stages.

    1. `__init__` adds its columns, rows and entries to `frame.program`, and any switches or
       complementary pairs. All that it requires of a plan must be in those, as the program is also
       written to files and solved as it stands. A name begins with that of the unit, storage or
       bus, as in `tank.level`.
    2. The program is built once. Before each solve, `set_window` writes the costs, bounds and
       coefficients that depend on the steps or on the plant's state. It may keep what has not
       changed, but must give the same program whatever came before.
    3. After the run, `bill` prices what was booked. It sees no program: a plan is never reported.

    Flows are in kW and levels in kWh. A cost for each kWh is multiplied by `frame.hours`, and shown
    to `frame.prices`, so that the penalties stay above it.
    """

    def __init__(self, frame: Frame) -> None:
        self.frame, self.program = frame, frame.program

    @staticmethod
    def applies(network: Network) -> bool:
        """Whether this plant needs the block."""
        return True

    @staticmethod
    def couples(network: Network) -> bool:
        """Whether it ties steps together even in a plant with no storage."""
        return False

    @staticmethod
    def bill(schedule: Booked) -> dict[str, float]:
        """Its items of the costs."""
        return {}

    def set_window(self, window: Window) -> None:
        """Write what depends on the window."""

    def decouple(self) -> None:
        """Let each step stand for itself, so that one solve prices all of them apart."""
