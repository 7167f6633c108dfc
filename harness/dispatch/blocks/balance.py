"""Each bus balances in each step.

    sum of factor * flow + unmet - surplus = demands - cooling loads

Only load can be left unmet, and only a cooling load's heat can be left over.
"""

import numpy as np

from ..solver import ranks
from ..solver.program import span
from .frame import Block, Frame, Window


class Balance(Block):
    def __init__(self, frame: Frame) -> None:
        super().__init__(frame)
        self.loads = []
        for bus, load in frame.network.net_loads.items():
            unmet, surplus = (span(frame.imbalance(bus, sign, ranks.UNMET)) for sign in (1, -1))
            self.loads.append((load, span(frame.buses[bus]), unmet, surplus))

    def load(self, window: Window) -> None:
        frame, program, view = self.frame, self.program, window.view
        for load, rows, unmet, surplus in self.loads:
            program.row_low[rows] = program.row_high[rows] = seen = load.seen(view)
            program.high[unmet] = np.maximum(seen, 0.0)
            program.high[surplus] = np.maximum(-seen, 0.0)
        if view is not frame.view:
            frame.rewrite(view)
