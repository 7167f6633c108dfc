"""Plans for a COP that follows a store: each is solved at the temperatures of the one before."""

import logging
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...basics.arrays import Floats
from ..blocks.cop import CopLinearisation, Temperatures, assumed_in, cost_of_change
from .proposal import Proposal

log = logging.getLogger(__name__)

SETTLED = 0.02  # K
MOST_TURNS, WINDOW_TURNS = 8, 2  # the next window goes on from there


class Linearisation(NamedTuple):
    temperatures: Temperatures
    worths: Sequence[Floats]  # of a kWh more in each followed store, in each step


class CopIteration:
    def __init__(self, cops: Sequence[CopLinearisation]) -> None:
        self.cops, self.frame = cops, cops[0].frame
        self.program = self.frame.program
        self.prices = np.zeros(self.program.row_count)
        self.present = self.at_rest = Linearisation({}, [])

    def begin(self) -> None:
        """At the temperatures of the window's view, and with no worth on warmth."""
        assumed, nothing = assumed_in(self.frame), [np.zeros(self.frame.count)] * len(self.cops)
        steady = {key: np.full(len(values), values[0]) for key, values in assumed.items()}
        self.at_rest = Linearisation(steady, nothing)
        self.use(Linearisation(assumed, nothing))

    def use(self, linearisation: Linearisation) -> None:
        self.present, steering = linearisation, self.program.steering
        if linearisation.temperatures is not self.frame.view.temperatures:
            self.frame.look_through(
                self.frame.view._replace(temperatures=linearisation.temperatures)
            )
        for cop in self.cops:
            steering[cop.store.warm] = steering[cop.store.ice] = 0.0
        for cop, worth in zip(self.cops, linearisation.worths, strict=True):
            steering[cop.store.warm[:-1]] += worth
            if cop.store.form.knee:
                steering[cop.store.ice[:-1]] -= worth

    def settle(self, solution: Floats, is_window: bool) -> Floats:
        """From a relaxed solution, one whose temperatures are its own, or else the best one met."""
        program, turns = self.program, WINDOW_TURNS if is_window else MOST_TURNS
        best: Proposal | None = None
        best_linearisation = self.present
        for turn in range(turns + 1):
            most = self.frame.prices.dearest * self.frame.dt
            self.prices = np.clip(program.lp.duals(), -most, most)
            planned, assumed = self.temperatures(solution), self.present.temperatures
            error = max(np.abs(planned[key] - assumed[key]).max() for key in planned)
            proposal = self.as_it_would_be(solution)
            log.debug("COP, turn %d: %.3g K off, cost %.10g", turn, error, proposal.money)
            if turn and error < SETTLED:
                return solution
            if proposal.beats(best):
                best, best_linearisation = proposal, self.present
            if turn == turns:
                break
            worths = [cop.worth(solution, self.prices, spread=turn == 0) for cop in self.cops]
            if turn:  # a mean of all turns, or a plan that is all or nothing would swing
                pairs = zip(self.present.worths, worths, strict=True)
                worths = [mean + (new - mean) / turn for mean, new in pairs]
            self.use(Linearisation(planned, worths))
            solution = program.solve()
        if best_linearisation is self.present:
            return solution
        self.use(best_linearisation)
        return program.solve()

    def temperatures(self, solution: Floats) -> Temperatures:
        """Those that follow from a solution's levels."""
        assumed = self.present.temperatures
        planned = {cop.key: cop.temperatures(solution, assumed[cop.key][0]) for cop in self.cops}
        return {**assumed, **planned}

    def as_it_would_be(self, solution: Floats) -> Proposal:
        """With the money that it takes at its own temperatures, and no worth on warmth."""
        proposal = Proposal.of(self.program, solution)
        more = cost_of_change(self.frame, solution, self.prices, self.temperatures(solution)).sum()
        for cop, worth in zip(self.cops, self.present.worths, strict=True):
            more -= worth @ (cop.store.levels(solution)[:-1] - cop.store.form.knee)
        return proposal._replace(money=proposal.money + float(more))
