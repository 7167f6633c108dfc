"""A price on a source's highest flow in each period.

    flow + spared <= peak of the step's period, in the steps that count
    peak >= the highest flow that is already booked, and the one that is expected
    billed >= peak,  billed >= ratchet * each of the eleven peaks before
    cost = price * sum of what is billed

A window pays the full price for raising a peak. What it cannot see of the period, it is told as the
peak to expect: by the outlook, or by the peak estimator. What it `spared` of that only breaks ties.
"""

import math
from typing import Any

import numpy as np

from ...basics.arrays import Floats
from ...network import Network, Schedule, View
from ...network.tariffs import RATCHET_MONTHS, PeakCharge, Peaks
from .block import Costs, LinkingBlock
from .frame import Frame
from .window import Window

A_CYCLE = 3.5  # times the latest refill: more than the tie-breaks for a kWh that is cycled
A_TIE = 0.01  # of a peak's price, at the most


class PeakCharges(LinkingBlock[dict[str, Peaks]]):
    """The charges on all sources' peaks. The state is by the charge's key."""

    name = "peaks"
    guides_settlement = True
    state_type = dict[str, Peaks]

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

    def set_window(self, window: Window) -> None:
        for number, each in enumerate(self.charges):
            expected = window.expected_peaks[number] if window.expected_peaks else 0.0
            each.go_on_from(self.state(window)[each.charge.key], expected, window.view)

    def peaks(self, solution: Floats) -> list[Floats]:
        """In kW, for each charge and each of its periods."""
        return [charge.highest(solution) for charge in self.charges]

    @staticmethod
    def initial(before: Schedule) -> dict[str, Peaks]:
        state = {charge.key: charge.at_start(before.stop) for _, charge in before.network.charges}
        return PeakCharges.advance(state, before)[0]

    @staticmethod
    def advance(state: dict[str, Peaks], steps: Schedule) -> tuple[dict[str, Peaks], Costs]:
        """A source whose flow is not known has set no peak."""
        following, costs = dict(state), Costs()
        for number, charge in steps.network.charges:
            if number not in steps.unknown:
                key, item = charge.key, charge.item_of(steps.network.units[number].name)
                laid, first = (
                    (charge, steps.first) if steps.first >= 0 else (charge.on(steps.timeline), 0)
                )
                following[key], cost = laid.advance(state[key], steps.units[number], first)
                costs[item] = costs[item] + cost if item in costs else cost
        return following, costs


class _Charge:
    def __init__(self, frame: Frame, unit: int, charge: PeakCharge) -> None:
        self.program = program = frame.program
        self.charge, name = charge, f"{frame.network.units[unit].name}.{charge.name}"
        count = len(charge.ends)
        self.peaks = self.billed = billed = program.columns(
            name, count, charge.price * charge.charged
        )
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
        self.frame, self.spared = frame, None
        if not (frame.periods or frame.settles):
            self.spared = program.column(f"{name}_spared", high=0.0)
            program.enter(self.rows, self.spared, 1.0)
        frame.prices.surcharge += charge.price * (1 + RATCHET_MONTHS * charge.ratchet) / frame.dt

    def highest(self, solution: Floats) -> Floats:
        """Below a ratchet's floor a peak is free, and its column may be anywhere up to that."""
        if not self.charge.ratchet:
            return solution[self.peaks]
        peaks, counts = self.program.low[self.peaks], self.program.row_high[self.rows] == 0
        np.maximum.at(peaks, self.periods[counts], solution[self.flows[counts]])
        return np.asarray(peaks)

    def go_on_from(self, peaks: Peaks, expected: Any, view: View) -> None:
        program, charge = self.program, self.charge
        if self.moves:
            periods = charge.periods[view.steps]
            if len(moved := np.flatnonzero(periods != self.periods)):
                program.lp.change_entries(self.rows[moved], self.peaks[self.periods[moved]], 0.0)
                program.lp.change_entries(self.rows[moved], self.peaks[periods[moved]], -1.0)
            self.periods = periods
            program.row_high[self.rows] = np.where(charge.counts[view.steps], 0.0, math.inf)
        booked = np.array([peaks.get(at, 0.0) for at in charge.labels])
        program.low[self.peaks] = np.maximum(booked, expected)
        if self.spared is not None:
            frame, unused = self.frame, program.low[self.peaks] - booked
            program.high[self.spared] = unused[self.periods].min()
            outweighs_lateness = A_CYCLE * frame.lateness * frame.count * frame.dt
            program.ties[self.spared] = -min(outweighs_lateness, A_TIE * charge.price)
        if charge.ratchet:  # its rows know only the periods of this timeline
            older = {at: kw for at, kw in peaks.items() if at < charge.labels[0]}
            periods = range(len(charge.labels))
            program.low[self.billed] = [charge.floor(older, p) for p in periods] if older else 0.0
