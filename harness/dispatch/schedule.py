"""What flows in each step, in kW: the part of a run that is done."""

import numpy as np

from ..network import Network
from ..network.tariffs import PeakCharge
from ..series.arrays import Floats

RUNNING = 1e-6  # kW


class Schedule:
    """`flows` has a row for each unit, then for each bus's unmet load, then for its surplus.

    After those, `on` has one for each committed unit.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        count, units, buses = network.timeline.count, len(network.units), len(network.buses)
        self.flows = np.zeros((self.on_row(network, len(network.committed)), count))
        self.units, self.unmet, self.surplus, self.on = np.split(
            self.flows, [units, units + buses, units + 2 * buses]
        )
        self.ports = np.zeros((count, len(network.storages), 2))  # in and out
        self.done = 0
        self._peaks: dict[PeakCharge, tuple[int, Floats]] = {}

    @staticmethod
    def imbalance_row(network: Network, bus: str, sign: int) -> int:
        return len(network.units) + network.buses.index(bus) + len(network.buses) * (sign < 0)

    @staticmethod
    def on_row(network: Network, committed: int) -> int:
        return len(network.units) + 2 * len(network.buses) + committed

    def starts(self, unit: int) -> int:
        committed, on = self.network.committed, self.units[unit] > RUNNING
        on = self.on[committed.index(unit)] > 0.5 if unit in committed else on
        before = np.append(self.network.units[unit].on_at_start, on)
        return int((on & ~before[:-1])[: self.done].sum())

    def total(self, power: Floats) -> float:
        """The sum over the steps that are done, times their length."""
        return float(np.sum(power[..., : self.done])) * self.network.timeline.hours

    def peaks(self, unit: int, charge: PeakCharge) -> Floats:
        """The unit's highest flow in each of the charge's periods, so far."""
        known, peaks = self._peaks.get(charge, (0, None))
        if peaks is None or known > self.done:
            known, peaks = 0, charge.at_start()
        new = slice(known, self.done)
        np.maximum.at(peaks, charge.periods[new], self.units[unit, new] * charge.counts[new])
        self._peaks[charge] = self.done, peaks
        return peaks
