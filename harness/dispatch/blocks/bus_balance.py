"""Each bus balances in each step.

    sum of factor * flow + unmet - surplus = demands - cooling loads

Only load can be left unmet, and only a cooling load's heat can be left over.
"""

import numpy as np

from ..solver.matrix import span
from ..solver.priorities import Priority
from .block import Block
from .frame import Frame
from .window import Window


class BusBalance(Block):
    def __init__(self, frame: Frame) -> None:
        super().__init__(frame)
        self.loads = []
        for bus, load in sorted(frame.network.net_loads.items()):
            unmet = frame.imbalance(bus, bus, 1, Priority.LOAD)
            surplus = frame.imbalance(bus, bus, -1, Priority.LOAD)
            self.loads.append((load, span(frame.buses[bus]), span(unmet), span(surplus)))

    def set_window(self, window: Window) -> None:
        frame, program, view = self.frame, self.program, window.view
        for load, rows, unmet, surplus in self.loads:
            program.row_low[rows] = program.row_high[rows] = seen = load.seen(view)
            program.high[unmet] = np.maximum(seen, 0.0)
            program.high[surplus] = np.maximum(-seen, 0.0)
        if view is not frame.view:
            frame.look_through(view)
