"""The program of a plan: each storage on its trajectory from its present level to its target."""

import logging
from collections.abc import Mapping
from contextlib import suppress
from functools import partial

import numpy as np

from ..basics.arrays import Floats
from ..network import Network, Shortcut
from .blocks import Frame, Window, by_name
from .blocks.cop import CopLinearisation
from .blocks.margin import StoreMargin
from .blocks.reserve import Reserve
from .blocks.rules import may_take
from .blocks.storage_balance import StorageBalance
from .blocks.terminal_value import TerminalCost
from .blocks.tie_breaks import TieBreaks
from .blocks.trajectory import Trajectory
from .formulation import Formulation
from .search import knee
from .search.cop_iteration import CopIteration
from .search.options import SearchOptions
from .search.proposal import Suggestions
from .search.stages import Found
from .search.switching import Switching
from .solver.program import outranks
from .solver.simplex import InfeasibleError, OutOfTimeError, UnboundedError

log = logging.getLogger(__name__)

LONG = 2000  # steps; from here on, the LP of one store is sooner solved from its pieces


class PlanProgram(Formulation):
    """For windows like this one. Only if it is `elastic` can a store be beyond its limits."""

    def __init__(self, network: Network, window: Window, elastic: bool, whole_run: bool) -> None:
        frame, self.whole_run = Frame(network, window.view), whole_run
        self.stores = by_name(network.storages, partial(StorageBalance, frame))
        self.trajectories = by_name(self.stores, lambda s: Trajectory(s, elastic, whole_run))
        reserves = by_name([store for store in self.stores if store.storage.has_reserve], Reserve)
        values = window.terminal_values
        terminal_costs = by_name(
            [store for store in self.stores if store.name in values],
            lambda store: TerminalCost(store, len(values[store.name].slopes)),
        )
        margins = by_name(
            [store for store in self.stores if store.name in window.margins],
            lambda store: StoreMargin(store, window.margins[store.name].widths.shape[1]),
        )
        of_stores = [*self.stores, *self.trajectories, *reserves, *terminal_costs, *margins]
        super().__init__(frame, of_stores)
        self._ties = TieBreaks(frame, self.stores, terminal_costs, whole_run)
        self.beyond_limits = [each.beyond for each in self.trajectories if each.beyond]
        self.may_be_infeasible = not elastic
        cops = [
            CopLinearisation(store, sensor)
            for sensor in network.sensors
            for store in self.stores
            if store.name == sensor.storage
        ]
        self.cops = CopIteration(cops) if cops else None
        self._switching = Switching.of(frame, self.trajectories, self.peak_charges)
        self.has_bound = True  # whether the last plan began with the relaxation
        self._needs_a_start = len(self.stores) <= 1 and may_take(
            Shortcut.FIRST_BASIS, network, saves_time=frame.count >= LONG
        )
        self._has_knee = any(store.form.knee for store in self.stores)

    def set_window(self, window: Window) -> None:
        super().set_window(window)
        self._ties.set_window(window)  # last, as it takes its scale from all prices
        if self.cops:
            self.cops.begin()
        if self._switching:
            self._switching.window = window

    def first_solution(
        self, options: SearchOptions, suggested: Mapping[str, Floats] | None
    ) -> Floats:
        """The relaxation; or the LP with the last plan's switches, if that keeps all priorities."""
        program, self.has_bound = self.program, True
        if program.switches and options.switches == "keep if harmless" and suggested:
            choices = program.binaries.from_named(suggested)
            choices[program.binaries.of_pairs] = np.nan
            with suppress(InfeasibleError, UnboundedError):
                solution = program.solve(choices)
                if not (np.isnan(choices[: options.steps]).any() or program.violations(solution)):
                    self.has_bound = False
                    return solution
        is_long = bool(program.switches) and self.frame.count > options.effort.short_run
        is_bare = not (self.stores or program.pairs) and options.switches == "branch"
        if self._switching and self._switching.is_whole and is_long and is_bare:
            return self._exactly_switched(self._switching)
        if self._needs_a_start:
            self._needs_a_start = False
            log.debug("the LP starts from %d pieces", program.start_from_pieces())
        return self.relaxed()

    def _exactly_switched(self, switching: Switching) -> Floats:
        """With no store, dynamic programming needs no grid, and its plan is the bound."""
        [suggestion] = switching.suggestions(is_thorough=True, contested=set)
        try:
            choices = suggestion.choices_around(np.zeros(self.program.column_count))
            return self.program.solve(choices)
        except (InfeasibleError, UnboundedError):
            return self.relaxed()

    def suggestions(self, options: SearchOptions) -> Suggestions | None:
        """For a store's short plan with no switches, branching is quick enough."""
        if not self._switching:
            return None
        if self.stores and not self.program.switches and options.is_short:
            return None
        return partial(self._switching.suggestions, options.is_thorough)

    def may_drift(self) -> bool:
        """Whether the surroundings could take a store beyond its limits."""
        return any(each.store.drifts_beyond(each.low, each.high) for each in self.trajectories)

    def search(
        self,
        relaxation: Floats,
        options: SearchOptions,
        suggested: Mapping[str, Floats] | None = None,
    ) -> Found:
        if self.whole_run and self.program.violations(relaxation):
            self._ties.write(self.frame.prices.tie)
            relaxation = self.program.solve()
        if self.cops:
            relaxation = self.cops.settle(relaxation, is_window=not self.whole_run)
        found = super().search(relaxation, options, suggested)
        if found.valid and self._has_knee:
            anew = (
                partial(self._searched_anew, options)
                if self.whole_run and options.is_short
                else None
            )
            found = knee.corrected(self.program, self.stores, found, options.steps, anew)
        if self.cops and not self.beyond_limits:
            found = self._or_at_rest(self.cops, found, options, suggested)
        return found

    def _searched_anew(self, options: SearchOptions) -> Found:
        return super().search(self.relaxed(), options)

    def _or_at_rest(
        self,
        cops: CopIteration,
        found: Found,
        options: SearchOptions,
        suggested: Mapping[str, Floats] | None,
    ) -> Found:
        """No bound checks a plan with a followed COP, so it must beat the stores at rest."""
        linearisation, iterated = cops.present, cops.as_it_would_be(found.values)
        followed = [t for t in self.trajectories if any(t.store is c.store for c in cops.cops)]
        cops.use(cops.at_rest)
        for trajectory in followed:
            trajectory.hold_level()
        if self.whole_run:
            self.program.lp.forget_basis()  # so much is fixed that presolve beats a warm start
        with suppress(InfeasibleError, OutOfTimeError):
            relaxation = self.program.solve()
            if not outranks(iterated.violations, self.program.violations(relaxation)):
                at_rest = super().search(relaxation, options, suggested)
                if at_rest.valid and cops.as_it_would_be(at_rest.values).beats(iterated):
                    log.debug("COP: the stores at rest are cheaper")
                    return at_rest
        cops.use(linearisation)
        for trajectory in followed:
            trajectory.set_limits()
        return found
