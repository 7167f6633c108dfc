"""A price on a source's highest flow in each month.

    flow <= peak of the step's month,  peak >= the highest flow that is already booked
    cost = price * sum of the peaks

A window sees only part of the month that its peak is paid for, and pays that part.
"""

import numpy as np

from ...network import Network
from ...series.arrays import Floats
from ..schedule import Schedule
from .frame import Block, Frame, Guide, Window


class PeakCharges(Block):
    def __init__(self, frame: Frame) -> None:
        super().__init__(frame)
        program, timeline = self.program, frame.network.timeline
        self.months = timeline.months[frame.view.steps]
        positions = np.arange(frame.count)
        if frame.periods:
            positions, self.months = frame.periods.months
        self.peaks, self.rows = {}, {}
        for i, unit in enumerate(frame.network.units):
            if unit.peak_price:
                self.peaks[i] = program.columns(len(timeline.month_ends), unit.peak_price)
                self.rows[i] = program.at_most(
                    (1, frame.flows[i][positions]), (-1, self.peaks[i][self.months])
                )
                frame.surcharge += unit.peak_price / frame.dt

    @staticmethod
    def applies(network: Network) -> bool:
        return any(unit.peak_price for unit in network.units)

    couples = applies

    def load(self, window: Window) -> None:
        if not window.past:
            return
        program, network = self.program, self.frame.network
        months = network.timeline.months[window.view.steps]
        moved, first = np.flatnonzero(months != self.months), months[0]
        seen = np.bincount(months - first)
        share = seen / np.diff(network.timeline.month_ends[first:][: len(seen)], prepend=window.now)
        for i, peaks in self.peaks.items():
            program.change(self.rows[i][moved], peaks[self.months[moved]], 0.0)
            program.change(self.rows[i][moved], peaks[months[moved]], -1.0)
            program.low[peaks] = window.guide.get(i, 0.0)
            program.low[peaks[first]] = max(program.low[peaks[first]], window.past.peak_so_far(i))
            paid = 1.0 if i in window.guide else share
            program.cost[peaks[first:][: len(seen)]] = network.units[i].peak_price * paid
        self.months = months

    def decided(self, solution: Floats) -> Guide:
        return {i: solution[peaks] for i, peaks in self.peaks.items()}

    @staticmethod
    def bill(schedule: Schedule) -> dict[str, float]:
        return {
            f"{unit.name} (peaks)": unit.peak_price * float(schedule.monthly_peaks(i).sum())
            for i, unit in enumerate(schedule.network.units)
            if unit.peak_price
        }
