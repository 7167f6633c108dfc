"""The least-cost dispatch of the other units, on the truth, around given storage flows."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..network import Network, View
from . import ranks
from .buses import Buses
from .ledger import Ledger
from .planner import Plan
from .program import Program, UnboundedError

Flows = Sequence[tuple[float, float]]


class Settlement:
    """One step at a time, on a program that is built once."""

    def __init__(self, ledger: Ledger) -> None:
        self.ledger, self.network = ledger, ledger.network
        network, first = self.network, np.zeros(1, dtype=int)
        self.program = program = Program()
        self.buses = Buses(
            program, network, View(first), 1, (first, first), 1, slack_buses=network.buses
        )
        self.ports = program.columns(2 * len(network.storages))
        self.signs = np.zeros((len(network.buses), len(self.ports)))
        for i, storage in enumerate(network.storages):
            for port, bus, sign in (
                (2 * i, storage.bus_in, -1.0),
                (2 * i + 1, storage.bus_out, 1.0),
            ):
                program.enter(self.buses.rows[bus], self.ports[port], sign)
                self.signs[network.buses.index(bus), port] = sign
        program.build()
        self._unmet, self._surplus = (
            np.concatenate(list(slack.values())) for slack in (self.buses.unmet, self.buses.surplus)
        )

    def admit(self, now: int, wanted: Flows, plan: Plan, offset: int) -> Flows:
        """Book as much of the setpoints as the buses can give and take, and return that."""
        return self._book(now, np.ravel(wanted), plan, offset, fixed=False)

    def settle(self, now: int, flowed: Flows, plan: Plan, offset: int) -> None:
        """Book the step around what really flowed."""
        self._book(now, np.ravel(flowed), plan, offset, fixed=True)

    def _book(self, now: int, flows: np.ndarray, plan: Plan, offset: int, fixed: bool) -> Flows:
        program, buses, timeline = self.program, self.buses, self.network.timeline
        buses.load(View(slice(now, now + 1)))
        program.low[self.ports], program.high[self.ports] = flows * fixed, flows
        program.cost[self.ports] = -ranks.LEVEL * program.penalty * timeline.hours * (not fixed)
        load = program.row_low[: len(self.signs)] - self.signs @ flows * fixed
        program.high[self._unmet] = np.maximum(load, 0.0)
        program.high[self._surplus] = np.maximum(-load, 0.0)
        for i, column in buses.peaks.items():
            price, peak = self.network.units[i].peak_price, self.ledger.peak_so_far(i, now)
            if plan.peaks is None:  # like a plan that looks one step ahead
                price /= timeline.month_ends[timeline.months[now]] - now
            else:
                peak = max(peak, plan.peaks[i][offset])
            program.cost[column], program.low[column] = price, peak
        try:
            solution = program.solve()
        except UnboundedError:
            raise buses.why_unbounded(np.array([now])) from None
        self.ledger.flows[buses.ledger_rows, now] = buses.booked(solution)[:, 0]
        admitted = np.maximum(solution[self.ports], 0.0).tolist()
        return list(zip(admitted[::2], admitted[1::2], strict=True))


def without_storage(network: Network) -> Ledger:
    """The best dispatch with no storage, month by month: only peaks tie its steps together."""
    bare = replace(network, storages=[])
    ledger, timeline = Ledger(bare), network.timeline
    for steps in np.split(np.arange(timeline.count), timeline.month_ends[:-1]):
        program, view, count = Program(), View(steps), len(steps)
        buses = Buses(program, bare, view, count, (np.arange(count), np.zeros(count, dtype=int)), 1)
        program.build()
        buses.load(view)
        try:
            ledger.flows[buses.ledger_rows[:, None], steps] = buses.booked(program.solve())
        except UnboundedError:
            raise buses.why_unbounded(steps) from None
    ledger.done = timeline.count
    return ledger
