"""The only door into the optimizer: no other package imports what lies behind it."""

import logging
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from ..loop import Commands, Expectation, Readings
from ..network import Network, PlanningForm, Schedule, View
from .blocks import Block, Costs, Frame, LinkingBlock, States, Window
from .blocks.rules import linking_rules, looks_ahead
from .blocks.states import (
    Bill,
    advanced,
    are_alike,
    breaches,
    check_bills,
    initial_states,
    states_at_start,
)
from .bypass import with_bypasses
from .horizon.length import check_horizon, window_length
from .horizon.outlook import Outlook
from .margins import Margins
from .plan import Plan
from .planner import SolvedProgram
from .search.kept_plan import PlanKeeper
from .sizing.choose import check_sizing, choose_sizes, needs_sizing
from .sizing.program import Sizes
from .solver.model_file import check_model_file, write_model
from .solver.simplex import InfeasibleError
from .state import Estimate, OptimizerState
from .strategies.by_month import MonthByMonth
from .strategies.controller import Controlled, Controller, Observation, Setpoint, StorageState
from .strategies.end_levels import Course, difference_in_cost
from .strategies.rolling import Rolling
from .strategies.units_alone import Asked, StepProgram, check_blocks
from .strategies.whole_run import WholeRun
from .track_record import Side, TrackRecord

__all__ = [
    "OFF_PLAN", "Asked", "Bill", "Block", "Controlled", "Controller", "Costs", "Course",
    "Estimate", "Frame", "InfeasibleError", "LinkingBlock", "MonthByMonth", "Observation",
    "Optimizer", "OptimizerState", "Plan", "Setpoint", "Side", "Sizes", "States", "StepProgram",
    "StorageState", "TrackRecord", "Window", "advanced", "are_alike", "breaches", "check_bills",
    "check_horizon", "check_model_file", "check_sizing", "choose_sizes", "difference_in_cost",
    "initial_states", "linking_rules", "looks_ahead", "needs_sizing", "states_at_start",
    "window_length", "with_bypasses",
]  # fmt: skip

log = logging.getLogger(__name__)

OFF_PLAN = 2e-3  # of the capacity


class Optimizer:
    """Decides what the storages and units do next. It owns no clock, and touches no FMU.

    The forecasts are the network's series, as far as its `view` lets a plan see them.

    - Under "mpc", a plan of the horizon is followed for `control.replan`.
    - Under "perfect", the first plan covers the whole run. If a store that is not planned exactly
      leaves it, or needs a margin, windows follow, with that plan as their outlook.

    All that it remembers is in `state`. Its programs, their bases and the outlook are caches: given
    the state of another optimizer, it builds them again and goes on alike.

    `tick` is told the step that a long plan has reached. `at_rest` gives the dispatch without
    storage, which a plan of the whole run must beat. The first plan is written to `model_file`.
    A live caller feeds the network forecasts, and gives the `scenario`'s own for the outlook. It
    gets whole plans with their prices.
    """

    def __init__(
        self,
        network: Network,
        *,
        tick: Callable[[int], None] = lambda step: None,
        at_rest: Callable[[], Schedule] | None = None,
        model_file: Path | None = None,
        scenario: Network | None = None,
    ) -> None:
        check_blocks(network)
        self.network = network
        self.state: OptimizerState | None = None
        self._scenario, self._is_live = scenario or network, scenario is not None
        self._tick, self._at_rest, self._model_file = tick, at_rest, model_file
        self._length = window_length(network)
        self._rolling: Rolling | None = None
        self._keeper = None if self._is_live else PlanKeeper.of(network)
        self._inexact = {
            number: PlanningForm(storage, network.timeline.step)
            for number, storage in enumerate(network.storages)
            if not storage.is_exact
        }

    def decide(self, readings: Readings) -> Commands:
        state, now, expectation = self._take_in(readings), readings.step, None
        if self._inexact:
            state.records = self._records(state, readings)
        if self.network.control.strategy == "perfect" and now == 0:
            expectation = self._plan_the_whole_run(state, readings)
        elif (left_plan := self._store_off_plan(state.plan, readings)) or now >= state.replan_at:
            expectation = self._plan_a_window(state, readings, left_plan)
        assert state.plan
        is_watched = state.plan.is_whole_run and self._inexact
        commands = state.plan.commands(now, 1 if is_watched else state.replan_at - now)
        commands.expectation = expectation
        return commands

    def _take_in(self, readings: Readings) -> OptimizerState:
        flows, state = readings.flows, self.state
        if state is None:
            self.state = state = OptimizerState.at_start(readings)
            if not self._scenario.has_a_past:
                state.estimate.known_from = readings.step
            return state
        before, plan = state.blocks, state.plan
        state.blocks = advanced(before, flows)
        if plan and plan.first <= flows.first < flows.stop < min(state.replan_at, plan.exact_until):
            as_planned = advanced(before, plan.schedule.part(flows.first, flows.stop))
            if not are_alike(state.blocks, as_planned):  # its later steps may break a rule now
                state.plan = replace(plan, exact_until=flows.stop)
        return state

    def _records(self, state: OptimizerState, readings: Readings) -> dict[str, TrackRecord]:
        records = {}
        for number, form in self._inexact.items():
            name = self.network.storages[number].name
            first = TrackRecord.at_start(form, readings.step, readings.levels[name])
            records[name] = state.records.get(name, first).after(readings, number, form)
        return records

    def _store_off_plan(self, plan: Plan | None, readings: Readings) -> str | None:
        """The first that has left a whole run's plan, or cannot use all that this counts on."""
        for number, form in self._inexact.items() if plan and plan.is_whole_run else ():
            assert plan
            name = self.network.storages[number].name
            level = readings.levels[name]
            off = abs(level.energy - plan.levels[number, readings.step - 1])
            if max(off, level.low - form.low, form.high - level.high) > OFF_PLAN * form.capacity:
                return name
        return None

    def _plan_the_whole_run(self, state: OptimizerState, readings: Readings) -> Expectation:
        network, count = self.network, self.network.timeline.count
        log.info("planning all %d steps", count)
        whole_run = WholeRun(state, network, network.view(0, count, 0), self._tick)
        solved = whole_run.best(self._at_rest)
        plan = self._adopt(state, solved, count)
        state.replan_at = count
        quality = plan.quality._replace(bound=None if network.sensors else solved.bound)
        expectation = Expectation(quality, plan.levels if plan.is_found else None)
        margins = Margins(network).for_plan(solved, whole_run.window, state.records)
        if risky := [name for name, margin in margins.items() if margin.costs.any()]:
            quality = quality.plus(self._plan_a_window(state, readings, None).quality)
            return expectation._replace(quality=quality, left_plan=min(risky))
        return expectation

    def _plan_a_window(
        self, state: OptimizerState, readings: Readings, left_plan: str | None
    ) -> Expectation:
        network, now = self.network, readings.step
        if self._rolling is None or self._rolling.start_levels != state.start_levels:
            self._rolling = Rolling(network, state, self._outlook(state))
        rolling, left = self._rolling, network.timeline.count - now
        steps, view = min(network.replan, left), network.view(now, min(self._length, left), now)
        window, plan = rolling.window(state, readings, view), state.plan
        if plan and self._keeper and self._keeper.is_still_best(plan, window, steps):
            log.debug("keeping the last plan in step %d", now)
        else:
            log.debug("planning %d steps from step %d", view.steps.stop - now, now)
            solved = rolling.solve(state, window, steps)
            plan = self._adopt(state, solved, steps)
            if self._keeper:
                self._keeper.see(solved)
        state.replan_at = now + steps
        if network.control.strategy == "perfect":  # the levels of its first plan still count
            return Expectation(plan.quality, left_plan=left_plan)
        done = now - plan.first
        levels = plan.levels[:, done : done + steps] if plan.is_found else None
        outlook = rolling.outlook.levels[:, now + 1 : now + steps + 1] if rolling.outlook else None
        return Expectation(plan.quality, levels, outlook)

    def _adopt(self, state: OptimizerState, solved: SolvedProgram, steps: int) -> Plan:
        """As the plan to follow, of which so many first steps will be used."""
        state.plan = solved.plan(steps, with_prices=self._is_live)
        if self._model_file:
            values = solved.found.values if solved.found else None
            is_sized = any(storage.sizing for storage in self.network.storages)
            write_model(solved.program, values, self._model_file, is_sized)
            self._model_file = None
        return state.plan

    def _outlook(self, state: OptimizerState) -> Outlook | None:
        network, count = self._scenario, self.network.timeline.count
        is_perfect = network.control.strategy == "perfect"
        if self._length >= count or (network.outlook == "none" and not is_perfect):
            return None
        if is_perfect or network.outlook == "perfect":  # the forecast columns, where there are any
            view = View(slice(0, count), known=1 if network.has_forecasts else None)
        else:
            view = View(slice(0, count), last_year=network.outlook == "last year")
        log.info("planning the outlook")
        start = replace(state, blocks=states_at_start(network))
        return WholeRun(start, network, view, self._tick).outlook()
