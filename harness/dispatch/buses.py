"""The part of every program that is not storage: units, loads, bus balances and monthly peaks."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from fmus.errors import InputError

from ..network import Network, Signal, View
from ..network.signal import Indices, total
from ..series.numbers import Floats
from . import ranks
from .program import Program, span

UNLIMITED = 1e10  # kW; stands in for no limit while an unbounded plan is explained


class Buses:
    """`count` steps. `months` pairs each step with the months whose peak it can set."""

    def __init__(
        self,
        program: Program,
        network: Network,
        view: View,
        count: int,
        months: tuple[Indices, Indices],
        month_count: int,
        weights: Any = 1.0,
        slack_buses: Iterable[str] | None = None,
    ) -> None:
        self.program, self.network, self.count = program, network, count
        self.hours = weights * network.timeline.hours
        units = network.units
        self.rows = {bus: program.rows(count) for bus in network.buses}
        self.flows = program.columns(len(units) * count).reshape(len(units), count)
        slack = list(network.net_loads if slack_buses is None else slack_buses)
        self.unmet = {bus: program.slack(count, ranks.UNMET * self.hours) for bus in slack}
        self.surplus = {bus: program.slack(count, ranks.UNMET * self.hours) for bus in slack}
        self._booked = slice(int(self.flows[0, 0]), program.column_count)
        self.ledger_rows = np.array(
            [*range(len(units))]
            + [
                len(units) + side * len(self.rows) + network.buses.index(bus)
                for side in (0, 1)
                for bus in slack
            ]
        )
        for bus in slack:
            program.enter(self.rows[bus], self.unmet[bus], 1.0)
            program.enter(self.rows[bus], self.surplus[bus], -1.0)

        self._factors: list[tuple[Indices, Indices, Signal]] = []
        models = [storage.planner() for storage in network.storages]
        self._gearing = max((1 / (model.eta_in * model.eta_out) for model in models), default=1.0)
        for unit, flow in zip(units, self.flows, strict=True):
            for bus in dict.fromkeys(port.bus for port in unit.ports):
                factor = total(
                    [port.share.times(port.sign) for port in unit.ports if port.bus == bus]
                )
                program.enter(self.rows[bus], flow, seen := factor.seen(view))
                self._gearing = max(self._gearing, np.abs(seen).max())
                if factor.varies:
                    self._factors.append((self.rows[bus], flow, factor))

        self.peaks: dict[int, Indices] = {}
        self._peak_rows: dict[int, Indices] = {}
        steps, self.months = months
        for i, unit in enumerate(units):
            if unit.peak_price:
                self.peaks[i] = program.columns(month_count, cost=unit.peak_price)
                self._peak_rows[i] = program.at_most(
                    (1, self.flows[i][steps]), (-1, self.peaks[i][self.months])
                )

        pairs = list(zip(units, map(span, self.flows), strict=True))
        self._prices = [
            (flow, unit.price, unit.pays * self.hours) for unit, flow in pairs if unit.price
        ]
        self._capacities = [(flow, unit.capacity) for unit, flow in pairs]
        self._loads = [
            (span(self.rows[bus]), span(self.unmet[bus]), span(self.surplus[bus]), load)
            for bus, load in network.net_loads.items()
        ]
        self._dearest = max(unit.peak_price for unit in units) / network.timeline.hours
        self._first_load, self._view = True, view
        self.highest_price = 0.0  # of those seen so far

    def load(self, view: View, dearest: float = 0.0) -> None:
        """Write the steps' costs and bounds. `dearest` is the most that storage adds to a kWh."""
        program = self.program
        for flow, price, hours in self._prices:
            program.cost[flow] = (seen := price.seen(view)) * hours
            self.highest_price = max(self.highest_price, np.abs(seen).max())
        for flow, capacity in self._capacities:
            program.high[flow] = capacity.seen(view)
        for rows, unmet, surplus, load in self._loads:
            program.row_low[rows] = program.row_high[rows] = seen = load.seen(view)
            program.high[unmet] = np.maximum(seen, 0.0)
            program.high[surplus] = np.maximum(-seen, 0.0)
        if self._first_load:  # from now on, only what varies
            self._first_load = False
            self._prices = [entry for entry in self._prices if entry[1].varies]
            self._capacities = [entry for entry in self._capacities if entry[1].varies]
            self._loads = [entry for entry in self._loads if entry[-1].varies]
        if view is not self._view:
            self._view = view
            for factor_rows, columns, factor in self._factors:
                program.change(factor_rows, columns, seen := factor.seen(view))
                self._gearing = max(self._gearing, np.abs(seen).max())
        # Only from what has been seen, so that not even the penalty knows the future.
        dearest = self._dearest + max(dearest, self.highest_price)
        program.raise_penalty(10 * max(dearest, 1e-3) * self._gearing**3)

    def move_months(self, months: Indices) -> None:
        """Tie each step to another peak, as a window passes the turn of a month."""
        moved = np.flatnonzero(months != self.months)
        for i, peaks in self.peaks.items():
            rows = self._peak_rows[i][moved]
            self.program.change(rows, peaks[self.months[moved]], 0.0)
            self.program.change(rows, peaks[months[moved]], -1.0)
        self.months = months

    def booked(self, solution: Floats) -> Floats:
        """The flows for the ledger's `ledger_rows`, one column for each step."""
        return solution[self._booked].reshape(-1, self.count)

    def why_unbounded(self, steps: Indices) -> InputError:
        """Cap what has no limit, and see which units run into the cap."""
        program, timeline = self.program, self.network.timeline
        program.deadline = math.inf
        program.high[:] = np.minimum(program.high, UNLIMITED)
        runaway = program.solve()[self.flows] > UNLIMITED / 1e3
        if not runaway.any():
            return InputError(
                "the plan is unbounded: a larger storage always pays; set max_capacity"
            )
        step = int(np.argmax(runaway.any(axis=0)))
        keys = [
            unit.key for unit, row in zip(self.network.units, runaway, strict=True) if row[step]
        ]
        return InputError(
            f"the plan is unbounded: at {timeline.at(int(steps[step]))} it earns without limit "
            f"through {' and '.join(keys)}; give one of them a capacity, or correct the prices"
            + (" or set max_capacity" if any(s.sizing for s in self.network.storages) else "")
        )
