"""A price on a source's highest flow in each period.

    flow <= peak of the step's period, in the steps that count
    peak >= the highest flow that is already booked, and the one that is expected
    billed >= peak,  billed >= ratchet * each of the eleven peaks before
    cost = price * sum of what is billed

A window pays the full price for raising a peak. What it cannot see of the period, it is told as the
peak to expect: by the outlook, or by the peak estimator.
"""

import math
from typing import Any

import numpy as np

from ...basics.arrays import Floats
from ...network import Network, View
from ...network.schedule import Booked
from ...network.tariffs import RATCHET_MONTHS, PeakCharge
from ..history import History
from .block import Block
from .frame import Frame
from .window import Window


class PeakCharges(Block):
    def __init__(self, frame: Frame) -> None:
        super().__init__(frame)
        made = {
            charge: _Charge(frame, i, charge)
            for i, unit in frame.numbered_units()
            for charge in sorted(unit.charges, key=lambda charge: charge.name)
        }
        self.charges = [made[charge] for _, charge in frame.network.charges]

    @staticmethod
    def applies(network: Network) -> bool:
        return bool(network.charges)

    @staticmethod
    def couples(network: Network) -> bool:
        return bool(network.charges)

    def set_window(self, window: Window) -> None:
        history = window.history or History.at_start(self.frame.network)
        for number, charge in enumerate(self.charges):
            expected = window.expected_peaks[number] if window.expected_peaks else 0.0
            charge.set_window(window.view, np.maximum(history.peaks[number], expected))

    def decouple(self) -> None:
        for charge in self.charges:
            self.program.high[charge.peaks] = self.program.low[charge.peaks]

    def peaks(self, solution: Floats) -> list[Floats]:
        """In kW, for each charge and each of its periods."""
        return [charge.highest(solution) for charge in self.charges]

    @staticmethod
    def bill(schedule: Booked) -> dict[str, float]:
        costs: dict[str, float] = {}
        for i, charge in schedule.network.charges:
            item = charge.item_of(schedule.network.units[i].name)
            costs[item] = costs.get(item, 0.0) + charge.cost(schedule.units[i])
        return costs


class _Charge:
    def __init__(self, frame: Frame, unit: int, charge: PeakCharge) -> None:
        self.program = program = frame.program
        self.charge, name = charge, f"{frame.network.units[unit].name}.{charge.name}"
        count = len(charge.ends)
        self.peaks = billed = program.columns(name, count, charge.price * charge.charged)
        if charge.ratchet:
            self.peaks = program.columns(f"{name}_reached", count)
            for lag in range(min(RATCHET_MONTHS + 1, count)):
                earlier = (charge.ratchet if lag else 1.0, self.peaks[: count - lag])
                program.at_most(f"{name}_ratchet_{lag}", earlier, (-1, billed[lag:]))
        self.moves = not frame.periods or frame.periods.places is None
        places, self.periods = np.arange(frame.count), charge.periods[frame.view.steps]
        if frame.periods and frame.periods.places is not None:  # typical days set many peaks
            both = np.array([frame.periods.places, charge.periods])[:, charge.counts]
            places, self.periods = np.unique(both, axis=1)
        self.flows = frame.flows[unit][places]
        self.rows = program.at_most(
            f"{name}_limit", (1, self.flows), (-1, self.peaks[self.periods])
        )
        frame.prices.surcharge += charge.price * (1 + RATCHET_MONTHS * charge.ratchet) / frame.dt

    def highest(self, solution: Floats) -> Floats:
        """Below a ratchet's floor a peak is free, and its column may be anywhere up to that."""
        if not self.charge.ratchet:
            return solution[self.peaks]
        peaks, counts = self.program.low[self.peaks], self.program.row_high[self.rows] == 0
        np.maximum.at(peaks, self.periods[counts], solution[self.flows[counts]])
        return np.asarray(peaks)

    def set_window(self, view: View, least: Any) -> None:
        program, charge = self.program, self.charge
        if self.moves:
            periods = charge.periods[view.steps]
            if len(moved := np.flatnonzero(periods != self.periods)):
                program.lp.change_entries(self.rows[moved], self.peaks[self.periods[moved]], 0.0)
                program.lp.change_entries(self.rows[moved], self.peaks[periods[moved]], -1.0)
            self.periods = periods
            program.row_high[self.rows] = np.where(charge.counts[view.steps], 0.0, math.inf)
        program.low[self.peaks] = least
