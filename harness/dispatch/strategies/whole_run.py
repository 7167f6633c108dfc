"""One plan for the whole run: that of the "perfect" strategy, or an outlook."""

import logging
import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...basics.arrays import Floats
from ...loop import Readings
from ...network import Network, Schedule, View
from ..blocks import Window
from ..blocks.commitment import switch_name
from ..blocks.rules import binding_steps
from ..blocks.states import Bill, advanced
from ..horizon.outlook import Outlook
from ..planner import Planner, SolvedProgram
from ..search.options import GAP, SearchOptions
from ..solver.program import outranks
from ..state import Estimate, OptimizerState
from .rolling import Rolling

log = logging.getLogger(__name__)

BORROWED = 4.0  # a window may take so many times as long as is left for each later one


class _Switched(NamedTuple):
    on: Floats  # for each committed unit and each step
    late: bool
    leaves_limits: bool


class WholeRun:
    """The planning of all steps from the state at the `start`. `tick` is told how far it is."""

    def __init__(
        self, start: OptimizerState, network: Network, view: View, tick: Callable[[int], None]
    ) -> None:
        self.network, self.start, self.tick = network, start, tick
        self.count = network.timeline.count
        view, targets = view.with_steady(start.start_temperatures), start.targets(network)
        self.window = Window(view, start.blocks, levels=start.start_levels, targets=targets)
        self.planner = Planner(network, whole_run=True)

    def best(self, at_rest: Callable[[], Schedule] | None = None) -> SolvedProgram:
        """`at_rest` gives the dispatch without storage, whose switching is tried if cheaper."""
        options = SearchOptions.exact(self.network, self.count)
        solved = self._solve(options)
        if at_rest and self.network.committed and solved.found:
            bare = at_rest()
            bare_cost = sum(cost.sum() for cost in Bill(bare.network).add(bare).values())
            if solved.program.cost @ solved.found.values > bare_cost and not bare.falls_short():
                log.info("trying the switching of the plant without storage")
                other = self._with_switches(_Switched(bare.on, solved.found.late, False), options)
                if other.beats(solved):
                    return _late_if(solved.found.late, other)
        return solved

    def outlook(self) -> Outlook:
        options = self._rough_options()
        if self._takes_windows():
            options = replace(options, switches="keep")
        return Outlook(self._solve(options))

    def _rough_options(self) -> SearchOptions:
        options = SearchOptions.window(self.network, self.count, self.count)
        return replace(options, branches_on_pairs=options.is_short, must_answer=True)

    def _takes_windows(self) -> bool:
        return bool(self.network.committed) and self.count > 3 * self.network.effort.window_steps

    def _solve(self, options: SearchOptions) -> SolvedProgram:
        if not self._takes_windows():
            return self.planner.solve(self.window, options)
        began = time.monotonic()
        quick = replace(options, switches="branch", branches_on_switches=False, trusts=True)
        first = self.planner.solve(self.window, quick)
        assert first.found  # with switches, only branching runs out of time
        on = first.formulation.schedule(first.found.values).on
        leaves_limits = bool(first.formulation.beyond_limits)
        if _stands(first):
            if options.trusts:
                return first
        else:
            in_windows = self._switched_in_windows(options.seconds - (time.monotonic() - began))
            other = self._with_switches(in_windows, options)
            if not first.beats(other):
                first, on, leaves_limits = other, in_windows.on, in_windows.leaves_limits
            if options.switches == "keep":
                return _late_if(in_windows.late, first)
        return self.planner.solve(self.window, options, self._named(on), elastic=leaves_limits)

    def _with_switches(self, switched: _Switched, options: SearchOptions) -> SolvedProgram:
        """In a program of its own, so that the plan which it is to beat stays as it is."""
        planner, kept = Planner(self.network, whole_run=True), replace(options, switches="keep")
        return planner.solve(self.window, kept, self._named(switched.on), switched.leaves_limits)

    def _named(self, on: Floats) -> dict[str, Floats]:
        units = [self.network.units[i] for i in self.network.committed]
        return {switch_name(unit): states.round() for unit, states in zip(units, on, strict=True)}

    def _switched_in_windows(self, seconds: float) -> _Switched:
        """Overlapping windows, whose ends are valued by the LP of the whole run."""
        network, whole, start, effort = (
            self.network,
            self.window.view,
            self.start,
            self.network.effort,
        )
        deadline, hours = time.monotonic() + seconds, network.timeline.hours
        kept = max(
            min(round(effort.window_steps / hours), effort.short_run // 4), effort.window_steps
        )
        beyond = max(kept // 2, 2 * binding_steps(network))
        relaxed = replace(self._rough_options(), switches="relax", branches_on_pairs=False)
        outlook = Outlook(self.planner.solve(self.window, relaxed))
        rolling = Rolling(network, start, outlook, is_run=False)
        state = replace(start, estimate=Estimate.at_start(network), plan=None, records={})
        readings = Readings(
            start.start_levels, start.start_temperatures, Schedule.before_the_start(network)
        )
        on, late, leaves_limits = [], False, False
        for now in range(0, self.count, kept):
            self.tick(now)
            steps, stop = min(kept, self.count - now), min(now + kept + beyond, self.count)
            known = None if whole.known is None else max(whole.known - now, 0)
            window = rolling.window(
                state, readings, View(slice(now, stop), known, last_year=whole.last_year)
            )
            share = BORROWED * kept / (BORROWED * kept + self.count - now - steps)
            state.plan_anew()
            solved = rolling.solve(state, window, steps, share * (deadline - time.monotonic()))
            state.plan = solved.plan(steps)
            readings = state.plan.readings_after(steps, readings)
            state.blocks = advanced(state.blocks, readings.flows)
            on.append(readings.flows.on)
            late |= bool(state.plan.quality.timed_out)
            leaves_limits |= bool(solved.formulation.beyond_limits)
        log.info("windows of %d steps have switched the units", kept + beyond)
        return _Switched(np.hstack(on), late, leaves_limits)


def _stands(solved: SolvedProgram) -> bool:
    """Whether dynamic programming has seen all of it, or it is as good as its bound."""
    found, program = solved.found, solved.program
    if not (found and found.valid):
        return False
    if outranks(program.violations(found.relaxation), program.violations(found.values)):
        return False
    return bool(found.above_best <= GAP * abs(program.cost @ found.values) or not found.is_proven)


def _late_if(late: bool, solved: SolvedProgram) -> SolvedProgram:
    if late and solved.found:
        return solved._replace(found=solved.found._replace(late=True))
    return solved
