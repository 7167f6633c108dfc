"""The last windows of a closed loop pay no more for a default end level than the books charge.

With V the least cost of a run by its final levels, the books charge V(targets) - V(ends).
That is concave in what is missed, so it cannot be a term of the window. Instead the window is
planned again with a plain price on a miss: the mean one up to the store's limit, and then that of
the first kWh. Such a plan is taken if it costs less, with the charge included.

V is estimated from the run's last two weeks, as far as they are known or forecast. An LP gives the
prices. Where units are on or off, a quick plan with whole starts must bear out the gain as well.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from ...loop import Level
from ...network import Network, PlanningForm
from ..blocks import TerminalValue, Window
from ..blocks.states import states_at_start
from ..planner import Planner, SolvedProgram
from ..search.options import SearchOptions
from ..solver.priorities import TIE
from ..solver.program import NOISE
from ..state import OptimizerState

DAYS = 14
A_LITTLE = 1e-3  # of the way to a limit
SURCHARGE = 1e-4  # of a price; among equal plans, it takes the one that reaches the target
WORTH_IT = 1e-6  # of a window's cost

Ends = Mapping[str, float]  # kWh, by storage


class RunEnd:
    def __init__(self, network: Network, start: OptimizerState) -> None:
        self._by_default = sorted(s.name for s in network.storages if s.soc_end is None)
        self._books = _ExpectedBooks(network, start)

    def cheapest(
        self, window: Window, bound: SolvedProgram, solve: Callable[[Window], SolvedProgram]
    ) -> SolvedProgram:
        """Of the plan that is `bound` to its targets, and of those that only pay for a miss."""
        if not (self._by_default and bound.found and bound.found.valid):
            return bound
        books, reached = self._books, _ends(bound)
        books.see_from(window.view.steps.start, reached)
        best, least_gain = bound, WORTH_IT * abs(_cost(bound))
        for share in (1.0, A_LITTLE):
            values = {name: books.mean_charge(name, reached, share) for name in self._by_default}
            other = solve(replace(window, terminal_values=values))
            if not other.is_as_sound_as(bound) or _ends(other) == reached:
                break
            spared, ends = _cost(bound) - _cost(other), _ends(other)
            gain = spared - books.charge(reached, ends)
            if gain > least_gain and books.network.committed:
                gain = min(gain, spared - books.charge(reached, ends, whole_starts=True))
            if gain > least_gain:
                best, least_gain = other, gain
        return best


class _ExpectedBooks:
    """V, as it is seen in one step."""

    def __init__(self, network: Network, start: OptimizerState) -> None:
        self.network, self._temperatures = network, start.start_temperatures
        self._known_from, self._planner = start.estimate.known_from, Planner(network, True)
        self._levels = {}
        for storage in network.storages:
            form = PlanningForm(storage, network.timeline.step)
            level = start.start_levels[storage.name]
            low, high = min(form.low, level.energy), max(form.high, level.energy)
            self._levels[storage.name] = level._replace(low=low, high=high)
        self._seen: tuple[slice, dict[str, Level]] | None = None
        self._costs: dict[tuple[float, ...], float] = {}

    def see_from(self, now: int, reached: Ends) -> None:
        """Unless the two weeks are the whole run, they begin at the levels that are `reached`."""
        network, count = self.network, self.network.timeline.count
        first = max(min(count - DAYS * network.timeline.day, now), self._known_from)
        view = network.view(first, count - first, now).with_steady(self._temperatures)
        levels = self._levels
        if first > self._known_from:
            levels = {name: level._replace(energy=reached[name]) for name, level in levels.items()}
        self._stretch = Window(view, states_at_start(network), levels=levels)
        if not (network.is_foreseen and (view.steps, levels) == self._seen):
            self._seen, self._costs = (view.steps, levels), {}

    def charge(self, targets: Ends, ends: Ends, whole_starts: bool = False) -> float:
        return self._cost_of(targets, whole_starts) - self._cost_of(ends, whole_starts)

    def mean_charge(self, name: str, targets: Ends, share: float) -> TerminalValue:
        """For a kWh over this `share` of the way to each limit of one store. None is earned."""
        prices = []
        for limit in (self._levels[name].high, self._levels[name].low):
            way = share * (limit - targets[name])
            charge = self.charge(targets, {**targets, name: targets[name] + way})
            prices.append(
                (1 + SURCHARGE) * max(charge, 0.0) / abs(way) if abs(way) > NOISE else 0.0
            )
        slopes = np.array([-prices[0], prices[1]])
        return TerminalValue(targets[name], 0.0, TIE, np.array([targets[name]]), slopes)

    def _cost_of(self, ends: Ends, whole_starts: bool) -> float:
        key, stretch = (whole_starts, *ends.values()), replace(self._stretch, targets=ends)
        if key not in self._costs:
            count = len(stretch.view.indices)
            options = SearchOptions.window(self.network, count, count)
            options = replace(
                options, branches_on_switches=False, branches_on_pairs=False, must_answer=True
            )
            if whole_starts:
                self._costs[key] = _cost(
                    self._planner.solve(stretch, replace(options, trusts=True))
                )
            else:
                self._costs[key] = self._planner.least_cost(stretch, options)
        return self._costs[key]


def _cost(solved: SolvedProgram) -> float:
    assert solved.found
    return float(solved.program.cost @ solved.found.values)


def _ends(solved: SolvedProgram) -> Ends:
    """Rounded, so that the solver's noise makes no other end of it."""
    formulation, found = solved
    assert found
    return {s.name: round(float(s.levels(found.values)[-1]), 7) for s in formulation.stores}
