"""The "mpc" strategy: a plan for each window, with a value on what it leaves in the stores."""

import time
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ...basics.arrays import Floats
from ...loop import Readings
from ...network import Network, View
from ..blocks import TerminalValue, Window
from ..horizon.length import window_length
from ..horizon.outlook import Outlook
from ..horizon.peak_estimator import PeakEstimator
from ..horizon.refill_price import RefillPrices
from ..horizon.run_end import RunEnd
from ..margins import Margins
from ..plan import Plan
from ..planner import Planner, SolvedProgram
from ..search.options import GAP, SearchOptions, has_few_switches
from ..state import OptimizerState

BRANCHINGS_PER_HORIZON = 6


class Rolling:
    """The planning of a closed loop: each window, with a value for what it leaves.

    Unless it `is_run` on a plant, its windows only make up one plan of the whole run.
    """

    def __init__(
        self, network: Network, start: OptimizerState, outlook: Outlook | None, is_run: bool = True
    ) -> None:
        self.network, self.outlook, self._is_run = network, outlook, is_run
        self.start_levels, self.targets = start.start_levels, start.targets(network)
        self._planner, self._careful = Planner(network), Planner(network)
        self._margins = Margins(network)
        self._peak_estimator = PeakEstimator(network, window_length(network))
        self._refill_prices = RefillPrices(network)
        self._run_end = RunEnd(network, start) if is_run and not _is_one_plan(network) else None

    def window(self, state: OptimizerState, readings: Readings, view: View) -> Window:
        """All that a plan of these steps is told."""
        is_final = view.steps.stop == self.network.timeline.count
        if self.network.sensors:
            view = view._replace(temperatures=_temperatures(readings, state.plan, view))
        peaks, values = self._beyond(state, readings, view, is_final)
        return Window(view, state.blocks, peaks, readings.levels, self.targets, is_final, values)

    def solve(
        self, state: OptimizerState, window: Window, steps: int, seconds: float | None = None
    ) -> SolvedProgram:
        """For a plan of which the first `steps` will be used; within `seconds`, if given."""
        network, view, now = self.network, window.view, window.view.steps.start
        # With no forecasts, only the far end of a window is news, so the last choices still hold.
        last = state.plan if now < state.branch_at and view.known is None else None
        options = SearchOptions.window(network, view.steps.stop - now, steps, branches=not last)
        if not self._is_run and has_few_switches(network, network.timeline.count):
            options = replace(options, switch_gap=min(options.switch_gap, GAP))  # as the whole has
        if seconds is not None:
            options = replace(options, seconds=seconds)
        suggested = last.choices_from(now) if last else None
        solved = self._refined(state, window, options, suggested)
        formulation, found = solved
        if found and not last and (found.branched or network.committed):
            state.branch_at = now + network.horizon // BRANCHINGS_PER_HORIZON
        if found and network.charges:
            trajectories = formulation.trajectories
            state.estimate.lacking = {t.store.name: t.lacking(found.values) for t in trajectories}
        return solved

    def _refined(
        self,
        state: OptimizerState,
        window: Window,
        options: SearchOptions,
        suggested: Mapping[str, Floats] | None,
    ) -> SolvedProgram:
        """The plan, then with margins, and then with a price on the run's end, while time lasts."""
        until = time.monotonic() + options.seconds

        def solve(other: Window, planner: Planner | None = None) -> SolvedProgram:
            left = replace(options, seconds=max(until - time.monotonic(), 0.0))
            return (planner or Planner(self.network)).solve(other, left, suggested)

        solved = self._planner.solve(window, options, suggested)
        if time.monotonic() < until and (
            margins := self._margins.for_plan(solved, window, state.records)
        ):
            careful = solve(with_margins := replace(window, margins=margins), self._careful)
            if careful.is_as_sound_as(solved):
                solved, window = careful, with_margins
        if self._run_end and window.is_final and time.monotonic() < until:
            return self._run_end.cheapest(window, solved, solve)
        return solved

    def _beyond(
        self, state: OptimizerState, readings: Readings, view: View, is_final: bool
    ) -> tuple[list[Floats], dict[str, TerminalValue]]:
        """The peaks to expect, and the value of what a window leaves in each store."""
        estimate, peaks = state.estimate, []
        if self.outlook:
            values = {} if is_final else self.outlook.terminal_values(view.steps.stop)
            return self.outlook.peaks, values
        if self.network.charges:
            peaks = self._peak_estimator.expected(estimate, readings.step)
        elif not is_final:
            self._refill_prices.update(estimate, readings, view, state.blocks)
        if is_final:
            return peaks, {}
        return peaks, {
            storage.name: _buying_back(target, price)
            for storage, price in zip(self.network.storages, estimate.prices, strict=True)
            if (target := self.targets[storage.name]) is not None
            and not storage.ends_each_plan(self.network)
        }


def _is_one_plan(network: Network) -> bool:
    """Whether the first window is the best plan of the whole run, and nothing can upset it."""
    is_exact = all(storage.is_exact for storage in network.storages) and not network.sensors
    return is_exact and network.is_foreseen and window_length(network) >= network.timeline.count


@lru_cache(maxsize=64)
def _buying_back(target: float, price: float) -> TerminalValue:
    """What a store lacks of its target costs `price`; a negative one is for cold."""
    slopes = np.array([min(price, 0.0), max(price, 0.0)])
    return TerminalValue(target, 0.0, 0.0, np.array([target]), slopes)


def _temperatures(readings: Readings, last: Plan | None, view: View) -> dict[str, Floats]:
    """As measured, then as last planned, and then as at that plan's end."""
    count, found = view.steps.stop - readings.step, {}
    for key, present in readings.temperatures.items():
        planned = last.temperatures.get(key, ())[readings.step - last.first + 1 :] if last else ()
        known = np.append(present, planned)[:count]
        found[key] = np.pad(known, (0, count - len(known)), mode="edge")
    return found
