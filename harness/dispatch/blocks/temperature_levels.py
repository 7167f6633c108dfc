"""No heat runs uphill. For each limit L of a supplier on a bus with temperatures, in each step:

    what is supplied beyond L + unmet >= what loads and stores take beyond L
    what is supplied beyond L         >= what stores take beyond L

The second keeps load that is shed from passing for heat in a store. A stream's share beyond L is
clip((T_hot - L) / (T_hot - T_cold), 0, 1), and its mirror image on a bus that cools.
"""

import math
from typing import Any

import numpy as np

from ...basics.arrays import Indices
from ...network import Network, Signal
from ...network.cascade import Cascade, Stream, cascades_of
from ...network.signal import derived, total
from ..solver.matrix import span
from ..solver.priorities import Priority
from .block import Block
from .frame import Frame, TemperatureRows
from .window import Window


class TemperatureLevels(Block):
    def __init__(self, frame: Frame) -> None:
        super().__init__(frame)
        self.needs: list[tuple[slice, Signal]] = []
        for cascade in cascades_of(frame.network):
            for name, level in _distinct_limits(cascade).items():
                users = [user for user in cascade.users if not _is_zero(cascade.share(user, level))]
                name = f"{cascade.bus}.{cascade.word}_{name}"
                if any(user.flow == "load" for user in users):
                    self._add_rows(name, cascade, level, with_loads=True)
                if any(user.flow != "load" for user in users):
                    self._add_rows(f"{name}_stored", cascade, level, with_loads=False)

    @staticmethod
    def applies(network: Network) -> bool:
        ports = [port for unit in network.units if unit.table != "storage" for port in unit.ports]
        return any(load.span for load in network.loads) or any(port.span for port in ports)

    def _add_rows(self, name: str, cascade: Cascade, level: Signal, with_loads: bool) -> None:
        frame, uphill = self.frame, cascade.uphill
        rows = self.program.rows(name, frame.count, high=math.inf)
        supplied: dict[tuple[str, int], list[Signal]] = {}
        loads = [Signal(0.0)]
        for stream in cascade.streams:
            beyond = derived(np.multiply, stream.factor, cascade.share(stream, level))
            beyond = beyond.times(uphill * stream.sign)
            if stream.flow != "load":
                supplied.setdefault((stream.flow, stream.number), []).append(beyond)
            elif with_loads or stream.sign == uphill:
                loads.append(beyond)
        for (flow, number), factors in supplied.items():
            if not _is_zero(factor := total(factors)):
                frame.connect(rows, self._columns(flow, number), factor)
        self._enter_imbalances(rows, cascade, with_loads)
        self.needs.append((span(rows), total(loads).times(-1)))
        shares = {s.name: cascade.share(s, level) for s in cascade.streams if s.is_stored}
        of_loads = _share_of_loads(cascade, level) if with_loads else Signal(0.0)
        frame.temperature_rows.append(TemperatureRows(cascade.bus, rows, uphill, of_loads, shares))

    def _columns(self, flow: str, number: int) -> Indices:
        if flow == "unit":
            return self.frame.flows[number]
        q_in, q_out = self.frame.ports[self.frame.network.storages[number].name]
        return q_in if flow == "q_in" else q_out

    def _enter_imbalances(self, rows: Indices, cascade: Cascade, with_loads: bool) -> None:
        """What is missing counts at any level. So does a load that supplies, and is not taken."""
        missing, spare = (self.frame.unmet, self.frame.surplus)[:: cascade.uphill]
        for imbalances, sign in ((missing, 1.0), (spare, -1.0)):
            for bus, columns, priority in imbalances:
                is_load = priority == Priority.LOAD
                counts = (with_loads or not is_load) if sign > 0 else is_load
                if bus == cascade.bus and counts:
                    self.program.enter(rows, np.arange(columns.start, columns.stop), sign)

    def set_window(self, window: Window) -> None:
        for rows, needed in self.needs:
            self.program.row_low[rows] = needed.seen(window.view)


def _distinct_limits(cascade: Cascade) -> dict[str, Signal]:
    """By the name of the first supplier that has each."""
    found: dict[object, tuple[Stream, Signal]] = {}
    for stream, limit in cascade.limits():
        found.setdefault(limit if limit.varies else limit.truth, (stream, limit))
    return {stream.name: limit for stream, limit in found.values()}


def _is_zero(signal: Signal) -> bool:
    return not signal.varies and not signal.truth


def _share_of_loads(cascade: Cascade, level: Signal) -> Signal:
    """Of one more kWh of the bus's loads, as they are mixed in each step."""
    loads = [user for user in cascade.users if user.flow == "load"]

    def mixed(*values: Any) -> Any:
        weights = [np.maximum(power, 1e-9) for power in values[: len(loads)]]
        shares = values[len(loads) :]
        return sum(map(np.multiply, weights, shares)) / sum(weights)

    shares = [cascade.share(load, level) for load in loads]
    return derived(mixed, *(load.factor for load in loads), *shares)
