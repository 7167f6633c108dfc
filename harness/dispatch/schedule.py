"""What flows in each step, in kW: the part of a run that is done."""

import numpy as np

from ..network import Network
from ..series.arrays import Floats


class Schedule:
    """`flows` has a row for each unit, then for each bus's unmet load, then for its surplus."""

    def __init__(self, network: Network) -> None:
        self.network = network
        count, units, buses = network.timeline.count, len(network.units), len(network.buses)
        self.flows = np.zeros((units + 2 * buses, count))
        self.units, self.unmet, self.surplus = np.split(self.flows, [units, units + buses])
        self.ports = np.zeros((count, len(network.storages), 2))  # in and out
        self.done = 0
        self._peaks: dict[int, tuple[int, float]] = {}

    @staticmethod
    def imbalance_row(network: Network, bus: str, sign: int) -> int:
        return len(network.units) + network.buses.index(bus) + len(network.buses) * (sign < 0)

    def total(self, power: Floats) -> float:
        """The sum over the steps that are done, times their length."""
        return float(np.sum(power[..., : self.done])) * self.network.timeline.hours

    def peak_so_far(self, unit: int) -> float:
        """The unit's highest flow in the month of the next step."""
        months = self.network.timeline.months
        known, peak = self._peaks.get(unit, (0, 0.0))
        first = int(np.searchsorted(months, months[self.done]))
        if known <= first:
            known, peak = first, 0.0
        peak = max(peak, float(self.units[unit, known : self.done].max(initial=0.0)))
        self._peaks[unit] = self.done, peak
        return peak

    def monthly_peaks(self, unit: int) -> Floats:
        months = self.network.timeline.months[: self.done]
        starts = np.flatnonzero(np.diff(months, prepend=-1))
        return np.maximum.reduceat(self.units[unit, : self.done], starts)
