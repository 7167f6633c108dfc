"""A price on a source's highest flow in each period.

    flow <= peak of the step's period, in the steps that count
    peak >= the highest flow that is already booked, and the one that is expected
    billed >= peak,  billed >= ratchet * each of the eleven peaks before
    cost = price * sum of what is billed

A window pays the full price for raising a peak. What it cannot see of the period, it is told as the
peak to expect: by the outlook, or by experience.
"""

import math

import numpy as np

from ...network import Network
from ...network.tariffs import RATCHET_MONTHS, PeakCharge
from ...series.arrays import Floats
from ..schedule import Schedule
from .frame import Block, Frame, Guide, Window


class PeakCharges(Block):
    def __init__(self, frame: Frame) -> None:
        super().__init__(frame)
        self.charges = [_Charge(frame, *charge) for charge in frame.network.charges]

    @staticmethod
    def applies(network: Network) -> bool:
        return bool(network.charges)

    @staticmethod
    def couples(network: Network) -> bool:
        return bool(network.charges)

    def load(self, window: Window) -> None:
        for charge in self.charges:
            charge.load(window)

    def hold(self) -> None:
        for charge in self.charges:
            self.program.high[charge.peaks] = self.program.low[charge.peaks]

    def decided(self, solution: Floats) -> Guide:
        return {each.charge: each.highest(solution) for each in self.charges}

    @staticmethod
    def bill(schedule: Schedule) -> dict[str, float]:
        costs: dict[str, float] = {}
        for i, charge in schedule.network.charges:
            begun = charge.periods[: schedule.done].max(initial=0) + 1
            kw = float(charge.billed(schedule.peaks(i, charge))[:begun].sum())
            item = f"{schedule.network.units[i].name} ({charge.name})"
            costs[item] = costs.get(item, 0.0) + charge.price * kw
        return costs


class _Charge:
    def __init__(self, frame: Frame, unit: int, charge: PeakCharge) -> None:
        program, self.program, self.unit, self.charge = frame.program, frame.program, unit, charge
        self.peaks = billed = program.columns(len(charge.ends), charge.price * charge.charged)
        if charge.ratchet:
            self.peaks = program.columns(len(billed))
            for lag in range(min(RATCHET_MONTHS + 1, len(billed))):
                earlier = self.peaks[: len(billed) - lag]
                program.at_most((charge.ratchet if lag else 1.0, earlier), (-1, billed[lag:]))
        self.moves = not frame.periods or frame.periods.places is None
        places, self.periods = np.arange(frame.count), charge.periods[frame.view.steps]
        if frame.periods and frame.periods.places is not None:  # typical days set many peaks
            both = np.array([frame.periods.places, charge.periods])[:, charge.counts]
            places, self.periods = np.unique(both, axis=1)
        self.flows = frame.flows[unit][places]
        self.rows = program.at_most((1, self.flows), (-1, self.peaks[self.periods]))
        frame.surcharge += charge.price * (1 + RATCHET_MONTHS * charge.ratchet) / frame.dt

    def highest(self, solution: Floats) -> Floats:
        """Below a ratchet's floor a peak is free, and its column may be anywhere up to that."""
        if not self.charge.ratchet:
            return solution[self.peaks]
        peaks, counts = self.program.low[self.peaks], self.program.row_high[self.rows] == 0
        np.maximum.at(peaks, self.periods, solution[self.flows] * counts)
        return np.asarray(peaks)

    def load(self, window: Window) -> None:
        program, charge, steps = self.program, self.charge, window.view.steps
        if self.moves:
            periods = charge.periods[steps]
            if len(moved := np.flatnonzero(periods != self.periods)):
                program.change(self.rows[moved], self.peaks[self.periods[moved]], 0.0)
                program.change(self.rows[moved], self.peaks[periods[moved]], -1.0)
            self.periods = periods
            program.row_high[self.rows] = np.where(charge.counts[steps], 0.0, math.inf)
        booked = window.past.peaks(self.unit, charge) if window.past else charge.at_start()
        program.low[self.peaks] = np.maximum(booked, window.guide.get(charge, 0.0))
