"""The ledger's bill, step by step: a peak is billed as it rises, and an investment evenly."""

import numpy as np

from ..dispatch.blocks.unit import price_of
from ..network import View
from .ledger import Ledger


class RunningBill:
    def __init__(self, ledger: Ledger) -> None:
        self.ledger, network = ledger, ledger.network
        prices = [price_of(unit, network).truth for unit in network.units]
        self._prices = np.column_stack([np.broadcast_to(p, network.timeline.count) for p in prices])
        self._peaks = [charge.at_start() for _, charge in network.charges]
        self._for_peaks = self._billed = 0.0
        self._investment = network.outlay().cost

    def of_the_last_step(self) -> tuple[float, float]:
        """Its cost, and the kWh that were unmet. Call it once after each step."""
        ledger, network, now = self.ledger, self.ledger.network, self.ledger.done - 1
        steps, view = ledger.steps, View(now)
        flows = steps.units[:, now].tolist()
        per_hour = float(self._prices[now] @ steps.units[:, now])
        for storage, q_out in zip(network.storages, steps.q_out[:, now].tolist(), strict=True):
            per_hour += q_out * storage.marginal_cost.seen(view)
        cost = per_hour * network.timeline.hours + self._starts(now) + self._rise_of_peaks(now)
        cost += self._investment / network.timeline.count
        if ledger.done == network.timeline.count:  # with whatever else a block may bill
            cost = sum(ledger.costs().values()) + self._investment - self._billed
        self._billed += cost
        unmet = sum(steps.unmet[:, now].tolist()) + sum(steps.surplus[:, now].tolist())
        for unit, kw in zip(network.units, flows, strict=True):
            unmet += max(unit.least(view) - kw, 0.0) if unit.min_power else 0.0
        return float(cost), float(unmet * network.timeline.hours)

    def _starts(self, now: int) -> float:
        network, cost = self.ledger.network, 0.0
        for number, on in zip(network.committed, self.ledger.steps.on, strict=True):
            unit = network.units[number]
            was_on = on[now - 1] > 0.5 if now else unit.on_at_start
            if unit.commitment and on[now] > 0.5 and not was_on:
                cost += unit.commitment.start_cost
        return cost

    def _rise_of_peaks(self, now: int) -> float:
        total = 0.0
        for peaks, (unit, charge) in zip(self._peaks, self.ledger.network.charges, strict=True):
            period = charge.periods[now]
            if charge.counts[now]:
                peaks[period] = max(peaks[period], self.ledger.steps.units[unit, now])
            total += charge.price * float(np.sum(charge.billed(peaks)[: period + 1]))
        rise, self._for_peaks = total - self._for_peaks, total
        return rise
