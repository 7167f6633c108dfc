"""What flows in each step, in kW: the part of a run that is done."""

import numpy as np

from ..network import Network
from ..network.tariffs import PeakCharge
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
        self._peaks: dict[PeakCharge, tuple[int, Floats]] = {}

    @staticmethod
    def imbalance_row(network: Network, bus: str, sign: int) -> int:
        return len(network.units) + network.buses.index(bus) + len(network.buses) * (sign < 0)

    def total(self, power: Floats) -> float:
        """The sum over the steps that are done, times their length."""
        return float(np.sum(power[..., : self.done])) * self.network.timeline.hours

    def peaks(self, unit: int, charge: PeakCharge) -> Floats:
        """The unit's highest flow in each of the charge's periods, so far."""
        known, peaks = self._peaks.get(charge, (0, None))
        if peaks is None or known > self.done:
            known, peaks = 0, np.zeros(len(charge.ends))
        new = slice(known, self.done)
        np.maximum.at(peaks, charge.periods[new], self.units[unit, new] * charge.counts[new])
        self._peaks[charge] = self.done, peaks
        return peaks
