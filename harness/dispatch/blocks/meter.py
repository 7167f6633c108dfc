"""A source and a sink behind one meter, which runs one way at a time.

    bought = 0  or  sold = 0

So no more is bought than the rest of the bus can take, nor sold than it can give. Those bounds keep
the LP finite, and close to the rule.
"""

import numpy as np

from ...network import Network, Signal
from ..solver.either_or import Pair
from .frame import Block, Frame, Window


class Meters(Block):
    def __init__(self, frame: Frame) -> None:
        super().__init__(frame)
        keys = [unit.key for unit in frame.network.units]
        self.meters = [
            (keys.index(unit.meter), i) for i, unit in enumerate(frame.network.units) if unit.meter
        ]
        self.pairs = [Pair(frame.flows[a], frame.flows[b], pays=True) for a, b in self.meters]

    @staticmethod
    def applies(network: Network) -> bool:
        return any(unit.meter for unit in network.units)

    def load(self, window: Window) -> None:
        frame, high, units, view = (
            self.frame,
            self.program.high,
            self.frame.network.units,
            window.view,
        )
        for i in np.ravel(self.meters):
            high[frame.flows[i]] = units[i].capacity.seen(view)
        for source, sink in self.meters:
            bought, sold, own = frame.flows[source], frame.flows[sink], units[source].ports[0].bus
            load = frame.network.net_loads.get(own, Signal(0.0)).seen(view)
            taken, given = load + np.zeros(frame.count), np.zeros(frame.count) - load
            for bus, columns, factor in frame.terms:
                if bus == own and columns is not bought and columns is not sold:
                    seen = factor.seen(view)
                    most = np.where(seen, high[columns], 0.0) * seen
                    taken, given = taken - np.minimum(most, 0.0), given + np.maximum(most, 0.0)
            high[bought] = np.clip(taken, 0.0, high[bought])
            high[sold] = np.clip(given, 0.0, high[sold])
