"""What was booked in each step, and what that costs. Every reported figure comes from here."""

import numpy as np

from ..network import Network
from ..series.numbers import Floats


class Ledger:
    """`flows` has a row in kW for each unit, then for each bus's unmet load, then its surplus."""

    def __init__(self, network: Network) -> None:
        self.network = network
        count, units, buses = network.timeline.count, len(network.units), len(network.buses)
        self.flows = np.zeros((units + 2 * buses, count))
        self.units, self.unmet, self.surplus = np.split(self.flows, [units, units + buses])
        self.planned = np.full((len(network.storages), count), np.nan)
        self.done = 0
        self._peaks: dict[int, tuple[int, float]] = {}

    def peak_so_far(self, unit: int, now: int) -> float:
        """The unit's highest flow in this month before `now`, which must never decrease."""
        months = self.network.timeline.months
        known, peak = self._peaks.get(unit, (0, 0.0))
        first = int(np.searchsorted(months, months[now]))
        if known <= first:
            known, peak = first, 0.0
        peak = max(peak, float(self.units[unit, known:now].max(initial=0.0)))
        self._peaks[unit] = now, peak
        return peak

    def total(self, power: Floats) -> float:
        """The sum over the booked steps, times their length."""
        return float(np.sum(power[..., : self.done])) * self.network.timeline.hours

    def monthly_peaks(self, unit: int) -> Floats:
        months = self.network.timeline.months[: self.done]
        starts = np.flatnonzero(np.diff(months, prepend=-1))
        return np.maximum.reduceat(self.units[unit, : self.done], starts)

    def costs(self) -> dict[str, float]:
        """By unit; what a sink earns is negative."""
        costs = {}
        for i, unit in enumerate(self.network.units):
            if unit.price:
                costs[unit.name] = unit.pays * self.total(self.units[i] * unit.price.truth)
            if unit.peak_price:
                costs[f"{unit.name} (peaks)"] = unit.peak_price * float(self.monthly_peaks(i).sum())
        return costs

    def co2(self) -> float:
        pairs = zip(self.network.units, self.units, strict=True)
        return sum(
            unit.pays * self.total(flow * unit.co2.truth) for unit, flow in pairs if unit.co2
        )

    def unmet_kwh(self) -> float:
        return self.total(self.unmet) + self.total(self.surplus)
