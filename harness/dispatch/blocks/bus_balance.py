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
            signs = sorted({-each.sign for each in frame.network.loads if each.bus == bus})
            short = [(sign, span(frame.imbalance(bus, bus, sign, Priority.LOAD))) for sign in signs]
            self.loads.append((load, span(frame.buses[bus]), short))

    def set_window(self, window: Window) -> None:
        frame, program, view = self.frame, self.program, window.view
        for load, rows, short in self.loads:
            program.row_low[rows] = program.row_high[rows] = seen = load.seen(view)
            for sign, columns in short:
                program.high[columns] = np.maximum(sign * seen, 0.0)
        if view is not frame.view:
            frame.look_through(view)
