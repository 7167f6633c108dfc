"""The first half of a run: from measurements and forecasts to decisions."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..network import Network, View
from ..network.schedule import Booked
from .blocks import Window
from .decision import Decision, Measurements
from .horizon.outlook import Outlook
from .planner import Plan
from .search.kept_plan import KeptPlan
from .solver.model_file import write_model
from .state import DispatcherState
from .strategies.rolling import Rolling, horizon_and_replan
from .strategies.whole_run import WholeRun

log = logging.getLogger(__name__)


class Dispatcher:
    """Decides what the storages and units do next. It owns no clock, and touches no FMU.

    Call `decide` with the plant's measurements whenever the last decision is used up. The forecasts
    are the network's series, as far as its `view` lets a plan see them.

    - Under "mpc", a decision covers `control.replan`, and comes from a plan of the horizon.
    - Under "perfect", the first decision covers the whole run. If a store leaves that plan, the
      plant comes back early, and windows follow, with the first plan as their outlook.

    All that it remembers is in `state()`. Its programs, their bases, the last plan and the outlook
    are caches: a dispatcher that is made from a state builds them again, and goes on alike.

    `tick` is told the step that a long plan has reached. `at_rest` gives the dispatch without
    storage, which a plan of the whole run must beat. The first plan is written to `model_file`.
    The outlook is planned on `expected`, if a caller feeds the network forecasts that it must not
    see.
    """

    def __init__(
        self,
        network: Network,
        state: dict[str, Any] | None = None,
        *,
        tick: Callable[[int], None] = lambda step: None,
        at_rest: Callable[[], Booked] | None = None,
        model_file: Path | None = None,
        expected: Network | None = None,
    ) -> None:
        self.network, self._expected = network, expected or network
        self._state = None if state is None else DispatcherState.from_plain(state)
        self._tick, self._at_rest, self._model_file = tick, at_rest, model_file
        self._rolling: Rolling | None = None
        self._horizon, self._replan = horizon_and_replan(network)
        self._kept: KeptPlan | None = None
        if KeptPlan.applies(network, self._horizon, self._replan):
            self._kept = KeptPlan(network, self._horizon)

    def state(self) -> dict[str, Any] | None:
        """Plain data that JSON can hold; None before the first decision."""
        return self._state.as_plain() if self._state else None

    def decide(self, measured: Measurements) -> Decision:
        if self._state is None:
            self._state = DispatcherState.at_start(self.network, measured)
        self._state.history.add(measured.booked)
        if self._plans_the_whole_run(measured):
            return self._for_the_whole_run(measured)[1]
        rolling, window, steps = self._next_window(measured, self._state)
        decision = self._kept.decision_for(window, steps) if self._kept else None
        if decision is None:
            plan = self._solved(rolling, window, steps)
            decision = plan.decision(steps)
            if self._kept:
                self._kept.keep(plan)
        return self._in_the_run(decision, rolling, measured.step)

    def plan_from(self, state: DispatcherState, measured: Measurements) -> tuple[Plan, Decision]:
        """With a new plan, for a caller that keeps the state and all earlier steps in it."""
        if self._plans_the_whole_run(measured):
            return self._for_the_whole_run(measured)
        rolling, window, steps = self._next_window(measured, state)
        plan = self._solved(rolling, window, steps)
        return plan, self._in_the_run(plan.decision(steps), rolling, measured.step)

    def _plans_the_whole_run(self, measured: Measurements) -> bool:
        return self.network.control.strategy == "perfect" and measured.step == 0

    def _for_the_whole_run(self, measured: Measurements) -> tuple[Plan, Decision]:
        network, count = self.network, self.network.timeline.count
        log.info("planning all %d steps", count)
        whole_run = WholeRun(network, measured, network.view(0, count, now=0), self._tick)
        plan = whole_run.best(self._at_rest)
        self._write_first(plan)
        decision = plan.decision(count)
        decision.only_while_on_plan = True
        if plan.solved and not network.sensors:
            decision.quality.bound = float(plan.planning.program.cost @ plan.solved.relaxation)
        return plan, decision

    def _next_window(
        self, measured: Measurements, state: DispatcherState
    ) -> tuple[Rolling, Window, int]:
        """And how many of its steps are to be decided."""
        network, now = self.network, measured.step
        if self._rolling is None or self._rolling.state.start_levels != state.start_levels:
            self._rolling = Rolling(network, state, self._outlook(measured, state))
        rolling, left = self._rolling, network.timeline.count - now
        rolling.state = state
        window = rolling.window(measured, network.view(now, min(self._horizon, left), now))
        return rolling, window, min(self._replan, left)

    def _solved(self, rolling: Rolling, window: Window, steps: int) -> Plan:
        first, stop = window.view.steps.start, window.view.steps.stop
        log.debug("planning %d steps from step %d", stop - first, first)
        plan = rolling.plan(window, steps)
        self._write_first(plan)
        return plan

    def _in_the_run(self, decision: Decision, rolling: Rolling, now: int) -> Decision:
        """A window's decision, with the levels that the run is measured against."""
        if self.network.control.strategy == "perfect":
            decision.levels = ()  # those of its first plan still count
        elif rolling.outlook:
            decision.outlook = rolling.outlook.levels(now, now + len(decision.setpoints))
        return decision

    def _outlook(self, measured: Measurements, state: DispatcherState) -> Outlook | None:
        network, count = self._expected, self.network.timeline.count
        is_perfect = network.control.strategy == "perfect"
        if self._horizon >= count or (network.outlook == "none" and not is_perfect):
            return None
        if is_perfect or network.outlook == "perfect":  # the forecast columns, where there are any
            view = View(slice(0, count), known=1 if network.has_forecasts else None)
        else:
            view = View(slice(0, count), last_year=network.outlook == "last year")
        log.info("planning the outlook")
        start = Measurements(0, state.start_levels, state.start_temperatures, measured.booked)
        return WholeRun(network, start, view, self._tick).outlook()

    def _write_first(self, plan: Plan) -> None:
        if self._model_file:
            values = plan.solved.values if plan.solved else None
            write_model(plan.planning.program, values, self._model_file)
            self._model_file = None
