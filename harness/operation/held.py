"""The last plan as plain data, which is followed until the next is due."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..dispatch.decision import Decision, FixedDecisions
from ..dispatch.planner import Plan
from ..dispatch.solver.simplex import InfeasibleError, OutOfTimeError
from ..network import Network
from ..network.schedule import Flow, Schedule

Rows = list[list[float]]  # for each unit, bus or storage, a value for each step
DECIDED = ("q_in", "q_out", "units", "unmet", "surplus", "on")


@dataclass(frozen=True)
class Held:
    """It begins at the step `first`, and is followed until the step `until`.

    Before `exact_until` it was made on the truth and sheds no load, so it needs no settling.
    """

    first: int
    until: int
    exact_until: int
    is_late: bool
    q_in: Rows
    q_out: Rows
    levels: Rows
    units: Rows
    unmet: Rows
    surplus: Rows
    on: Rows
    prices: list[list[float | None]]  # per kWh, by bus; None where one more cannot be had at all
    peaks: Rows
    choices: dict[str, list[float | None]]

    @classmethod
    def of(cls, plan: Plan, decision: Decision) -> "Held":
        (planning, solved), fixed = plan, decision.fixed
        network, count = planning.frame.network, planning.frame.count
        first, values = planning.frame.view.steps.start, np.zeros(planning.program.column_count)
        is_valid = bool(solved and solved.valid)
        values = solved.values if solved else values
        schedule = planning.schedule(values, count)
        flows = [store.setpoints(values, count, not is_valid) for store in planning.stores]
        units, unmet, surplus, on = (rows.clip(0.0).tolist() for rows in schedule.rows(slice(None)))
        exact = decision.schedule
        if exact and network.storages and not decision.only_while_on_plan and exact.falls_short():
            exact = None
        return cls(
            first,
            first + len(decision.setpoints),
            first + (exact.count if exact else 0),
            bool(decision.quality.timed_out),
            [[flow.q_in for flow in each] for each in flows],
            [[flow.q_out for flow in each] for each in flows],
            [store.levels(values)[1:].tolist() for store in planning.stores],
            units,
            unmet,
            surplus,
            on,
            _prices(plan),
            [peaks.tolist() for peaks in fixed.peaks],
            {name: _or_none(row.tolist()) for name, row in fixed.choices.items()},
        )

    def flows(self, step: int) -> list[Flow]:
        at = step - self.first
        return [
            Flow(q_in[at], q_out[at]) for q_in, q_out in zip(self.q_in, self.q_out, strict=True)
        ]

    def schedule(self, network: Network, step: int) -> Schedule:
        """Of that one step."""
        parts = (self.units, self.unmet, self.surplus, self.on)
        columns = (np.reshape([row[step - self.first] for row in rows], (-1, 1)) for rows in parts)
        return Schedule(network, step, *columns)

    def fixed(self) -> FixedDecisions:
        choices = {name: np.array(row, dtype=float) for name, row in self.choices.items()}
        return FixedDecisions(self.first, [np.array(row) for row in self.peaks], choices)

    def prices_at(self, step: int) -> list[float]:
        return [
            math.inf if (price := row[step - self.first]) is None else price for row in self.prices
        ]

    def table(
        self, network: Network, step: int, flows: list[Flow], settled: Schedule
    ) -> pd.DataFrame:
        """From that step on, under the names of a run's columns. Its first row is as decided."""
        at, present = step - self.first, {}
        decided = np.transpose(np.reshape(flows, (-1, 2)))
        for name, values in zip(DECIDED, [*decided, *settled.rows(slice(1))], strict=True):
            pairs = zip(getattr(self, name), np.ravel(values).clip(0.0).tolist(), strict=True)
            present[name] = [[*row[:at], value, *row[at + 1 :]] for row, value in pairs]
        return replace(self, **present)._table(network).iloc[at:]  # type: ignore[arg-type]

    def _table(self, network: Network) -> pd.DataFrame:
        columns: dict[str, list[float] | list[float | None]] = {}
        for storage, *rows in zip(
            network.storages, self.q_in, self.q_out, self.levels, strict=True
        ):
            names = ("q_in_set [kW]", "q_out_set [kW]", "energy [kWh]")
            columns |= {
                f"{storage.name}.{name}": row for name, row in zip(names, rows, strict=True)
            }
        for unit, row in zip(network.units, self.units, strict=True):
            columns[f"{unit.name}.{unit.ports[0].variable} [kW]"] = row
        for number, row in zip(network.committed, self.on, strict=True):
            columns[f"{network.units[number].name}.on [-]"] = [float(on > 0.5) for on in row]
        price = f"marginal_price [{network.currency or 'currency'}/kWh]"
        for bus, unmet, surplus, prices in zip(
            network.buses, self.unmet, self.surplus, self.prices, strict=True
        ):
            columns |= {f"{bus}.unmet [kW]": unmet, f"{bus}.surplus [kW]": surplus}
            columns[f"{bus}.{price}"] = prices
        index = network.timeline.index[self.first : self.first + len(self.units[0])]
        return pd.DataFrame(columns, index, dtype=float).fillna(math.inf)


def _prices(plan: Plan) -> list[list[float | None]]:
    """The duals of the balances, with the units on or off as the plan has them."""
    (planning, solved), frame = plan, plan.planning.frame
    prices = np.full((len(frame.buses), frame.count), np.nan)
    with suppress(InfeasibleError, OutOfTimeError):
        if solved and solved.valid:
            if solved.choices is not None or planning.cops:  # the last LP may have been another
                planning.program.solve(solved.choices)
            duals = planning.program.lp.duals()
            prices = (
                np.array([frame.marginal_prices(duals, bus) for bus in frame.network.buses]) + 0.0
            )
    is_real = np.abs(prices) <= 2 * frame.prices.dearest  # beyond that it is a priority's penalty
    return [_or_none(row) for row in np.where(is_real, prices, np.nan).tolist()]


def _or_none(values: list[float]) -> list[float | None]:
    return [None if math.isnan(value) else value for value in values]
