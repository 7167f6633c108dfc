"""The "mpc" strategy: a plan for each window, with a value on what it leaves in the stores."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ...basics.arrays import Floats
from ...basics.clock import HOUR
from ...basics.notes import Notes
from ...basics.timeline import duration_text
from ...network import Network, PlanningForm, View
from ..blocks import TerminalValue, Window
from ..decision import Measurements
from ..horizon.outlook import Outlook
from ..horizon.peak_estimator import PeakEstimator
from ..horizon.refill_price import RefillPrices
from ..planner import Plan, Planner
from ..search.options import SearchOptions
from ..state import DispatcherState, LastPlan

BRANCHINGS_PER_HORIZON = 6


class Rolling:
    def __init__(self, network: Network, state: DispatcherState, outlook: Outlook | None) -> None:
        self.network, self.state, self.outlook = network, state, outlook
        self.targets = state.targets(network)
        self.horizon, _ = horizon_and_replan(network)
        self._planner = Planner(network)
        self._peak_estimator = PeakEstimator(network, self.horizon)
        self._refill_prices = RefillPrices(network)

    def window(self, measured: Measurements, view: View) -> Window:
        """All that a plan of these steps is told."""
        is_final = view.steps.stop == self.network.timeline.count
        if self.network.sensors:
            count = view.steps.stop - measured.step
            view = view._replace(temperatures=self._temperatures(measured, count))
        peaks, values = self._beyond(measured, view, is_final)
        history = self.state.history
        return Window(view, history, peaks, measured.levels, self.targets, is_final, values)

    def plan(self, window: Window, steps: int, seconds: float | None = None) -> Plan:
        """Of which the first `steps` will be used; within `seconds`, or the scenario's limit."""
        network, last, view = self.network, self.state.last_plan, window.view
        now, count = view.steps.start, view.steps.stop - view.steps.start
        # With no forecasts, only the far end of a window is news, so the last choices still hold.
        branches = now >= last.branch_at or view.known is not None
        options = SearchOptions.window(network, count, steps, branches)
        if seconds is not None:
            options = replace(options, seconds=seconds)
        plan = self._planner.plan(window, options, None if branches else last.choices_from(now))
        self.state.last_plan = self._remembered(plan, now, branches)
        return plan

    def _remembered(self, plan: Plan, now: int, branches: bool) -> LastPlan:
        planning, solved = plan
        kept = LastPlan(now, branch_at=self.state.last_plan.branch_at)
        if solved is None:
            return kept
        if branches and (solved.branched or self.network.committed):
            kept.branch_at = now + self.horizon // BRANCHINGS_PER_HORIZON
        if now < kept.branch_at:
            kept.remember(planning.fixed_decisions(solved.values))
        if planning.cops:
            planned = planning.cops.temperatures(solved.values)
            kept.temperatures = {key: values.tolist() for key, values in planned.items()}
        if self.network.charges:
            kept.lacking = {t.store.name: t.lacking(solved.values) for t in planning.trajectories}
        return kept

    def _temperatures(self, measured: Measurements, count: int) -> dict[str, Floats]:
        """As measured, then as last planned, and then as at that plan's end."""
        last, found = self.state.last_plan, {}
        for key, present in measured.temperatures.items():
            known = [present, *last.temperatures.get(key, [])[measured.step - last.first + 1 :]]
            found[key] = np.pad(known[:count], (0, max(count - len(known), 0)), mode="edge")
        return found

    def _beyond(
        self, measured: Measurements, view: View, is_final: bool
    ) -> tuple[list[Floats], dict[str, TerminalValue]]:
        """The peaks to expect, and the value of what a window leaves in each store."""
        estimate, now = self.state.estimate, measured.step
        if self.outlook:
            values = {} if is_final else self.outlook.terminal_values(view.steps.stop)
            return self.outlook.peaks, values
        peaks = []
        if self.network.charges:
            lacking = self.state.last_plan.lacking
            peaks = self._peak_estimator.expected(estimate, now, lacking)
        elif not is_final:
            self._refill_prices.update(estimate, measured, view)
        if is_final:
            return peaks, {}
        return peaks, {
            storage.name: _buying_back(target, price)
            for storage, price in zip(self.network.storages, estimate.prices, strict=True)
            if (target := self.targets[storage.name]) is not None
            and not storage.ends_each_plan(self.network)
        }


@lru_cache(maxsize=64)
def _buying_back(target: float, price: float) -> TerminalValue:
    """What a store lacks of its target costs `price`; a negative one is for cold."""
    slopes = np.array([min(price, 0.0), max(price, 0.0)])
    return TerminalValue(target, 0.0, 0.0, np.array([target]), slopes)


def horizon_and_replan(network: Network) -> tuple[int, int]:
    """In steps."""
    replan = _steps(network, "replan")
    return max(_steps(network, "horizon"), replan), replan


def _steps(network: Network, key: str) -> int:
    return max(1, math.ceil(_seconds(network, key) / network.timeline.step))


def _seconds(network: Network, key: str) -> int:
    return round(float(getattr(network.control, key)) * HOUR)


def check_horizon(network: Network, notes: Notes) -> None:
    """Warn of a horizon that is rounded, or too short for a store."""
    timeline = network.timeline
    for key in ("replan", "horizon"):
        seconds = _steps(network, key) * timeline.step
        if seconds != _seconds(network, key) and key in network.control.model_fields_set:
            notes.warn(f"control.{key} is rounded up to {duration_text(seconds)}")
    horizon, _ = horizon_and_replan(network)
    if network.outlook != "none" or horizon >= timeline.count:
        return
    loads = [np.abs(load.truth).max() for load in network.net_loads.values()]
    for storage in network.storages:
        form = PlanningForm(storage, timeline.step)
        power = min(form.usual_in, form.usual_out, max(loads, default=0.0) or math.inf)
        hours = (form.high - form.low) / power if power else 0.0
        if hours > horizon * timeline.hours:
            notes.warn(
                f"storage.{storage.name} takes {hours:,.0f} h to fill or drain, and a plan "
                f"sees only {horizon * timeline.hours:g} h, so much of its saving may be missed; "
                'set control.outlook = "perfect" or "last year"'
            )
