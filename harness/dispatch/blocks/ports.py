"""Storage flows that the program does not choose: what was asked of the stores, or what flowed.

    0 <= q <= asked, and as much as the buses allow;  or  q = flowed

What flowed is a fact. If no unit can balance it, the rest is booked as unmet or as surplus.
"""

from ...network import Signal, Storage
from ...series.arrays import Floats
from ..solver import ranks
from .frame import Block, Frame


class Ports(Block):
    def __init__(self, frame: Frame, storage: Storage) -> None:
        super().__init__(frame)
        self.columns = self.program.columns(2 * frame.count).reshape(2, -1)
        frame.connect(storage.bus_in, self.columns[0], Signal(-1.0))
        frame.connect(storage.bus_out, self.columns[1], Signal(1.0))
        self.rest = [
            frame.imbalance(bus, sign, ranks.IMPOSSIBLE)
            for bus, sign in ((storage.bus_in, 1), (storage.bus_out, -1))
        ]

    def offer(self, most: float) -> None:
        """Flows that are used only to serve load."""
        self.program.high[self.columns] = most
        self.program.rank[self.columns] = 2 * ranks.LEVEL * self.frame.dt

    def set(self, flows: Floats, fixed: bool) -> None:
        """`flows` has a row for in and one for out."""
        program = self.program
        program.high[self.columns] = flows
        program.low[self.columns] = program.high[self.rest] = flows * fixed
        program.rank[self.columns] = -ranks.LEVEL * self.frame.dt * (not fixed)
