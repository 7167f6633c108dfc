"""What a unit must run at the least: hours that are already sold, or heat that must be taken.

    flow + short >= the lesser of min_power and capacity

`short` counts against the priority MIN_POWER, so it is 0 wherever the plant can do it at all.
"""

import math

from ...network import Network
from ..solver.priorities import Priority
from .block import Block
from .frame import Frame
from .window import Window


class MinPowers(Block):
    def __init__(self, frame: Frame) -> None:
        super().__init__(frame)
        self.floors = []
        for i, unit in frame.numbered_units():
            if unit.min_power:
                name, count = f"{unit.name}.min_power", frame.count
                rows = self.program.rows(name, count, high=math.inf)
                short = self.program.in_each_step(f"{name}_short")
                self.program.slack(short, Priority.MIN_POWER, frame.hours)
                self.program.enter(rows, [frame.flows[i], short], 1.0)
                self.floors.append((rows, unit))

    @staticmethod
    def applies(network: Network) -> bool:
        return any(unit.min_power for unit in network.units)

    def set_window(self, window: Window) -> None:
        for rows, unit in self.floors:
            self.program.row_low[rows] = unit.least(window.view)
