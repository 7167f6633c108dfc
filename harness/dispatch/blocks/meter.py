"""A source and a sink behind one meter, which runs one way at a time.

    bought = 0  or  sold = 0
    bought <= the load + what the bus's other units and stores take

The second follows from the first, and keeps the LP from reselling without limit. Likewise no more
is bought than the rest of the bus could take, nor sold than it could give.
"""

import math

import numpy as np

from ...network import Network, Signal
from ...network.signal import derived
from ..solver.binaries import Pair
from .block import Block
from .frame import Frame
from .window import Window


class Meters(Block):
    def __init__(self, frame: Frame) -> None:
        super().__init__(frame)
        keys = [unit.key for unit in frame.network.units]
        self.meters = [
            _Meter(frame, keys.index(unit.meter), i)
            for i, unit in frame.numbered_units()
            if unit.meter
        ]

    @staticmethod
    def applies(network: Network) -> bool:
        return any(unit.meter for unit in network.units)

    def set_window(self, window: Window) -> None:
        for meter in self.meters:  # the bounds of one may rest on those of another
            meter.open(window)
        for meter in self.meters:
            meter.narrow(window)


class _Meter:
    def __init__(self, frame: Frame, source: int, sink: int) -> None:
        self.program, units = frame.program, frame.network.units
        self.source, self.sink = units[source], units[sink]
        self.bought, self.sold = frame.flows[source], frame.flows[sink]
        self.program.pairs.append(Pair(f"{self.sink.name}.shut", self.bought, self.sold, pays=True))
        bus = self.source.ports[0].bus
        self.load = frame.network.net_loads.get(bus, Signal(0.0))
        self.others = [
            term
            for term in frame.terms
            if term.rows is frame.buses[bus]
            and term.columns is not self.bought
            and term.columns is not self.sold
        ]
        self.rows = self.program.rows(f"{self.sink.name}.no_resale", frame.count, low=-math.inf)
        self.program.enter(self.rows, self.bought, 1.0)
        for _, columns, factor in self.others:
            frame.connect(self.rows, columns, derived(np.minimum, factor, Signal(0.0)))

    def open(self, window: Window) -> None:
        self.program.high[self.bought] = self.source.capacity.seen(window.view)
        self.program.high[self.sold] = self.sink.capacity.seen(window.view)

    def narrow(self, window: Window) -> None:
        high, load = self.program.high, self.load.seen(window.view)
        self.program.row_high[self.rows] = np.maximum(load, 0.0)
        taken, given = load, -load
        for _, columns, factor in self.others:
            seen = factor.seen(window.view)
            most = np.where(seen, high[columns], 0.0) * seen
            taken, given = taken - np.minimum(most, 0.0), given + np.maximum(most, 0.0)
        high[self.bought] = np.clip(taken, 0.0, high[self.bought])
        high[self.sold] = np.clip(given, 0.0, high[self.sold])
