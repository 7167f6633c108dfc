"""One plan for the whole run: that of the "perfect" strategy, or an outlook."""

import logging
import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...basics.arrays import Floats
from ...network import Network, View
from ...network.schedule import Booked, Schedule
from ..blocks import Window, bill
from ..blocks.commitment import switch_name
from ..decision import Measurements
from ..horizon.outlook import Outlook
from ..planner import Plan, Planner
from ..search import options as efforts
from ..search.options import SearchOptions
from ..solver.program import outranks
from ..state import DispatcherState
from .rolling import Rolling

log = logging.getLogger(__name__)

WINDOW, KEPT = 60, 40  # steps, or hours if that is more
BORROWED = 4.0  # a window may take so many times as long as is left for each later one


class _Switched(NamedTuple):
    on: Floats  # for each committed unit and each step
    late: bool
    leaves_limits: bool


class WholeRun:
    """`start` is the plant at the first step, and `tick` is told the step that is being planned."""

    def __init__(
        self, network: Network, start: Measurements, view: View, tick: Callable[[int], None]
    ) -> None:
        self.network, self.start, self.tick = network, start, tick
        self.count = count = network.timeline.count
        temperatures = {key: np.full(count, value) for key, value in start.temperatures.items()}
        targets = DispatcherState.at_start(network, start).targets(network)
        view = view._replace(temperatures=temperatures)
        self.window = Window(view, levels=start.levels, targets=targets)
        self.planner = Planner(network, whole_run=True)

    def best(self, at_rest: Callable[[], Booked] | None = None) -> Plan:
        """`at_rest` gives the dispatch without storage, whose switching is tried if cheaper."""
        options = SearchOptions.exact(self.network, self.count)
        plan = self._plan(options)
        if at_rest and self.network.committed and plan.solved:
            cost = plan.planning.program.cost @ plan.solved.values
            bare = at_rest()
            if cost > sum(bill(bare).values()) and not bare.falls_short():
                log.info("trying the switching of the plant without storage")
                options = replace(options, switches="keep")
                other = Planner(self.network, whole_run=True).plan(
                    self.window, options, self._named(bare.on)
                )
                if other.beats(plan):
                    return _late_if(plan.solved.late, other)
        return plan

    def outlook(self) -> Outlook:
        options = self._rough_options()
        if self._takes_windows():
            options = replace(options, switches="keep")
        return Outlook(self._plan(options))

    def _rough_options(self) -> SearchOptions:
        options = SearchOptions.window(self.network, self.count, self.count)
        return replace(options, branches_on_pairs=self.count <= efforts.SHORT, must_answer=True)

    def _takes_windows(self) -> bool:
        return bool(self.network.committed) and self.count > 2 * WINDOW

    def _plan(self, options: SearchOptions) -> Plan:
        if not self._takes_windows():
            return self.planner.plan(self.window, options)
        began = time.monotonic()
        quick = replace(options, switches="branch", branches_on_switches=False, trusts=True)
        first = self.planner.plan(self.window, quick)
        assert first.solved  # with switches, only branching runs out of time
        on = first.planning.schedule(first.solved.values, self.count).on
        leaves_limits = bool(first.planning.beyond_limits)
        if self._stands(first):
            if options.trusts:
                return first
        else:
            in_windows = self._switched_in_windows(options.seconds - (time.monotonic() - began))
            kept = replace(options, switches="keep")
            other = Planner(self.network, whole_run=True).plan(
                self.window, kept, self._named(in_windows.on), elastic=in_windows.leaves_limits
            )
            if not first.beats(other):
                first, on, leaves_limits = other, in_windows.on, in_windows.leaves_limits
            if options.switches == "keep":
                return _late_if(in_windows.late, first)
        return self.planner.plan(self.window, options, self._named(on), elastic=leaves_limits)

    def _stands(self, plan: Plan) -> bool:
        """Whether dynamic programming has seen all of it, or it is as good as its bound."""
        solved, program = plan.solved, plan.planning.program
        if not (solved and solved.valid):
            return False
        if outranks(program.violations(solved.relaxation), program.violations(solved.values)):
            return False
        is_near = solved.above_best <= efforts.GAP * abs(program.cost @ solved.values)
        return bool(is_near or not solved.is_proven)

    def _named(self, on: Floats) -> dict[str, Floats]:
        units = [self.network.units[i] for i in self.network.committed]
        return {switch_name(unit): states.round() for unit, states in zip(units, on, strict=True)}

    def _switched_in_windows(self, seconds: float) -> _Switched:
        """Overlapping windows, whose ends are valued by the LP of the whole run."""
        network, whole, measured = self.network, self.window.view, self.start
        deadline, hours = time.monotonic() + seconds, network.timeline.hours
        rules = [unit.commitment for unit in network.units if unit.commitment]
        kept = max(min(round(KEPT / hours), efforts.SHORT // 4), KEPT)
        beyond = max(kept * (WINDOW - KEPT) // KEPT, *(2 * max(r.up, r.down) for r in rules))
        relaxed = replace(self._rough_options(), switches="relax", branches_on_pairs=False)
        state = DispatcherState.at_start(network, measured)
        rolling = Rolling(network, state, Outlook(self.planner.plan(self.window, relaxed)))
        planned = Schedule.empty(network, 0, self.count)
        late = leaves_limits = False
        for now in range(0, self.count, kept):
            self.tick(now)
            steps, stop = min(kept, self.count - now), min(now + kept + beyond, self.count)
            known = None if whole.known is None else max(whole.known - now, 0)
            view = View(slice(now, stop), known, last_year=whole.last_year)
            share = BORROWED * kept / (BORROWED * kept + self.count - now - steps)
            state.last_plan.branch_at = now
            window = rolling.window(replace(measured, step=now), view)
            planning, solved = rolling.plan(window, steps, share * (deadline - time.monotonic()))
            assert solved  # with switches, only branching runs out of time
            late |= solved.late
            leaves_limits |= bool(planning.beyond_limits)
            planned.put(planning.schedule(solved.values, steps))
            state.history.add(planned.part(now, now + steps))
            levels = {
                store.name: measured.levels[store.name]._replace(
                    energy=float(store.levels(solved.values)[steps])
                )
                for store in planning.stores
            }
            temperatures = {
                key: state.last_plan.temperatures.get(key, [present])[: steps + 1][-1]
                for key, present in measured.temperatures.items()
            }
            measured = replace(measured, levels=levels, temperatures=temperatures)
        log.info("windows of %d steps have switched the units", kept + beyond)
        return _Switched(planned.on, late, leaves_limits)


def _late_if(late: bool, plan: Plan) -> Plan:
    if late and plan.solved:
        return plan._replace(solved=plan.solved._replace(late=True))
    return plan
