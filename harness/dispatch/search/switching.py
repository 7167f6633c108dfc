"""Proposes which units are on in each step of a plan, by dynamic programming.

With one store or none, and a few units, that sees the whole problem. Otherwise it takes one store
and a few units at a time, and all else stays as the best plan so far has it.

Where an LP would resell through a meter, or burn heat in the store, it proposes directions too.
"""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...basics.arrays import Floats
from ...network import Shortcut
from ...network.parts import Commitment
from ..blocks import Frame, Window
from ..blocks.commitment import Commitments, switch_name
from ..blocks.peak_charge import PeakCharges
from ..blocks.rules import linking_rules, may_take
from ..blocks.trajectory import Trajectory
from ..solver.binaries import Choices
from ..solver.priorities import Priority
from .dynamic_programming import (
    NEVER,
    StepCosts,
    Store,
    UnitStates,
    best_switching,
    combinations,
    state_count,
)
from .step_costs import STAND_INS, StepProbe

MOST_UNITS = 4  # at a time, as each doubles the combinations
MOST_PAIRS = 3  # as each doubles the directions
MOST_CELLS = 2e7  # steps times states times levels; each takes four bytes
TOO_SHORT = 30.0  # times the cost of missing the target, for what no plan may miss it by
FEWEST_LEVELS, WINDOW_LEVELS, MOST_LEVELS = 25, 121, 961


class Switching:
    """It must not refer to the plan that owns it: in a cycle, a year's solver outlives its use."""

    def __init__(
        self, frame: Frame, trajectories: Sequence[Trajectory], peak_charges: PeakCharges | None
    ) -> None:
        self.frame, self.program, self.network = frame, frame.program, frame.network
        self.peak_charges = peak_charges
        by_size = sorted(trajectories, key=lambda each: (-each.form.capacity, each.store.name))
        self.trajectories = [each for each in by_size if each.form.high > each.form.low]
        self._all = trajectories
        committed = {switch_name(self.network.units[i]): i for i in self.network.committed}
        self.units = [committed[switch.name] for switch in self.program.switches]
        self.rules = [rule for i in self.units if (rule := self.network.units[i].commitment)]
        self.groups = [(group, UnitStates(self._rules_of(group))) for group in self._groups()]
        self.is_whole = (
            len(self.trajectories) <= 1
            and [len(group) for group, _ in self.groups] == [len(self.units)]
            and not (self.network.sensors and trajectories)
            and set(linking_rules(self.network)) <= {Commitments}
        )
        self.has_separate_steps = self.is_whole and not (self.units or trajectories)
        self.window = Window(frame.view, {})

    @classmethod
    def of(
        cls, frame: Frame, trajectories: Sequence[Trajectory], peak_charges: PeakCharges | None
    ) -> "Switching | None":
        """None if there is nothing for it to choose, or a rule that it does not understand."""
        has_choices = frame.on or any(pair.pays for pair in frame.program.pairs)
        if has_choices and may_take(Shortcut.DYNAMIC_PROGRAMMING, frame.network, STAND_INS):
            return cls(frame, trajectories, peak_charges)
        return None

    @cached_property
    def probe(self) -> StepProbe:
        return StepProbe.for_parts_of(self.network, self.frame.view)

    def _rules_of(self, group: Sequence[int]) -> list[Commitment]:
        return [self.rules[switch] for switch in group]

    def levels_for(self, group: Sequence[int]) -> float:
        return MOST_CELLS / (self.frame.count * state_count(self._rules_of(group)))

    def _groups(self) -> list[list[int]]:
        """The numbers of the switches, as many together as the grid has room for."""
        groups: list[list[int]] = []
        for switch in range(len(self.units)):
            last = groups[-1] if groups else []
            if 0 < len(last) < MOST_UNITS and self.levels_for([*last, switch]) >= FEWEST_LEVELS:
                last.append(switch)
            elif self.levels_for([switch]) >= FEWEST_LEVELS:
                groups.append([switch])
        return groups if self.units else [[]]

    def suggestions(
        self,
        is_thorough: bool,
        contested: Callable[[], Collection[str]],
    ) -> Iterator["GridSearch"]:
        """Ever slower ones, for as long as none is trusted.

        The units are searched alone while no pair is `contested`, and then with the pairs. For a
        whole problem, the last search is repeated in full.
        """
        stores: Sequence[Trajectory | None] = self.trajectories
        for trajectory in stores or [None]:
            for group, states in self.groups:
                search = None
                if group and not self._pairs_for(trajectory, contested()):
                    search = GridSearch(self, trajectory, group, states, is_thorough)
                    yield search
                if pairs := self._pairs_for(trajectory, contested()):
                    search = GridSearch(self, trajectory, group, states, is_thorough, pairs)
                    yield search
                if search and self.is_whole and trajectory:
                    yield search.in_full()

    def _pairs_for(self, trajectory: Trajectory | None, contested: Collection[str]) -> list[str]:
        """Those that concern one step alone: of the meters, and of this store's ports."""
        others = [each.store.q_in for each in self._all if each is not trajectory]
        pairs = [pair for pair in self.program.pairs if pair.pays]
        if not any(pair.name in contested for pair in pairs):
            return []
        pairs.sort(key=lambda pair: pair.name not in contested)  # the others are often broken next
        return [p.name for p in pairs if not any(p.first is q_in for q_in in others)][:MOST_PAIRS]

    def flows_in(self, solution: Floats) -> dict[str, Floats]:
        stores = [each.store for each in self._all]
        return {s.name: solution[[s.q_in, s.q_out]].clip(0.0) for s in stores}


class GridSearch:
    """For one store, or none, one group of switches, and the pairs of these names."""

    def __init__(
        self,
        switching: Switching,
        trajectory: Trajectory | None,
        group: list[int],
        states: UnitStates,
        is_thorough: bool,
        pairs: Sequence[str] = (),
    ) -> None:
        self.switching, self.trajectory, self.group = switching, trajectory, group
        self.states, self.frame, self.window = states, switching.frame, switching.window
        most = MOST_LEVELS if is_thorough else WINDOW_LEVELS
        self.levels = int(min(switching.levels_for(group), most))
        self.store, self.value = self._store(), math.nan
        self.pairs, self.is_quick = pairs, True
        self.is_exact = switching.has_separate_steps
        self.steps: StepCosts | None = None

    def in_full(self) -> "GridSearch":
        """The same search over all levels, on the step costs that this one has found."""
        full = copy(self)
        full.is_quick = False
        return full

    def _options(self, solution: Floats) -> list[dict[str, Floats]]:
        """Each combination of the group with each direction, beside the other switches."""
        switches, count = self.frame.program.switches, self.frame.count
        others = {switch.name: solution[switch.on].round() for switch in switches}
        names = [*(switches[number].name for number in self.group), *self.pairs]
        return [
            others | {name: np.full(count, float(c)) for name, c in zip(names, each, strict=True)}
            for each in combinations(len(names))
        ]

    def _step_costs(self, solution: Floats, options: list[dict[str, Floats]]) -> StepCosts:
        program, flows, name = self.frame.program, self.switching.flows_in(solution), None
        if self.trajectory:
            store, form = self.trajectory.store, self.trajectory.form
            name = store.name
            ample = flows[name][0].max() + 2 * form.capacity / store.frame.dt
            most = np.minimum([[form.usual_in], [form.usual_out]], ample)
            flows[name] = np.minimum(program.high[[store.q_in, store.q_out]], most)
        charges = self.switching.peak_charges
        window = replace(self.window, expected_peaks=charges.peaks(solution) if charges else [])
        curves = self.switching.probe.costs(window, name, flows, options)
        costs = curves.costs + program.penalty * curves.missed[:, :, None]
        for number, option in enumerate(options):
            for switch in program.switches:
                state, (low, high) = option[switch.name], program.bounds[:, switch.on]
                costs[(state < low) | (state > high), number] = NEVER
        hold = self.trajectory.form.hold if self.trajectory else 1.0
        return StepCosts(curves.intakes / hold, costs, program.penalty * Priority.LOAD)

    def choices_around(self, solution: Floats) -> Choices:
        options, each_step = self._options(solution), np.arange(self.frame.count)
        self.steps = self.steps or self._step_costs(solution, options)
        chosen, self.value = best_switching(
            self.states, self._first(), self.steps, self.store, self.levels, self.is_quick
        )
        by_name = {name: np.array([option[name] for option in options]) for name in options[0]}
        named = {name: rows[chosen, each_step] for name, rows in by_name.items()}
        return self.frame.program.binaries.from_named(named)

    def doubt(self, solution: Floats) -> float:
        if not self.switching.is_whole:
            return math.inf
        cost = float(self.frame.program.cost @ solution)
        if self.trajectory and self.store:
            *levels, end = self.trajectory.store.levels(solution)[1:, None]
            cost += float(np.sum(self.store.cost_of(self.frame.count - 1, end)))
            if margin := self.window.margins.get(self.trajectory.store.name):
                cost += sum(margin.cost_of(*each).item() for each in enumerate(levels))
        return abs(cost - self.value)

    def _first(self) -> int:
        """What is left of a minimum time is in the bounds of the switches."""
        units = [self.switching.network.units[self.switching.units[each]] for each in self.group]
        return self.states.free([Commitments.state(self.window)[unit.key].on for unit in units])

    def _store(self) -> Store | None:
        trajectory, frame = self.trajectory, self.frame
        if not trajectory:
            return None
        form, (low, high) = trajectory.form, trajectory.last_limits
        rate, warm_from = 1 - form.keep / form.hold, max(low, form.knee)
        loss = frame.dt * form.loss(form.knee, trajectory.store.temp_env) / form.hold
        drift = np.broadcast_to(-loss - rate * (warm_from - form.knee), frame.count)
        target = min(max(low if trajectory.target is None else trajectory.target, low), high)

        def kept(levels: Floats) -> Floats:
            return levels - rate * np.maximum(levels - warm_from, 0.0)

        cost_of = _LevelCost(trajectory, self.window, target)
        return Store(trajectory.start, low, high, kept, drift, cost_of, target)


class _LevelCost:
    """What a level costs after a step: in a margin or a reserve, off target, or at the end."""

    def __init__(self, trajectory: Trajectory, window: Window, target: float) -> None:
        store, frame = trajectory.store, trajectory.frame
        self.last, self.price, self.reserve = frame.count - 1, frame.prices.dearest, None
        if store.storage.has_reserve:
            shares = store.storage.reserve(window.view)
            self.reserve = [np.broadcast_to(s * store.form.capacity, frame.count) for s in shares]
        self.limits = trajectory.moving_limits
        self.target = target if trajectory.must_reach_target else None
        self.fuller, self.most_short = trajectory.fuller, frame.program.high[trajectory.short]
        self.terminal_value = window.terminal_values.get(store.name)
        self.margin = window.margins.get(store.name)

    def __call__(self, step: int, levels: Floats) -> Floats | float:
        cost: Floats | float = self.margin.cost_of(step, levels) if self.margin else 0.0
        for limits, price in ((self.reserve, self.price), (self.limits, TOO_SHORT * self.price)):
            if limits is not None:
                least, most = (limit[step] for limit in limits)
                cost += price * np.abs(levels - np.clip(levels, least, most))
        if step == self.last and self.target is not None:
            cost += self.price * np.abs(levels - self.target)
            too_short = self.fuller * (self.target - levels) - self.most_short
            cost += TOO_SHORT * self.price * np.maximum(too_short, 0.0)
        if step == self.last and self.terminal_value:
            cost += self.terminal_value.cost_of(levels)
        return cost
