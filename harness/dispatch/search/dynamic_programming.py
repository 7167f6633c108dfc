"""The best switching of some units beside one store, backwards over a grid of its levels.

    value(t, state, level) = least over the next state and the store's net intake n of
        start costs + step cost(t, units that are on, n) + value(t + 1, next state, level after n)

A state says for each unit whether it is on, and for how much of its minimum time it has been so.
A step's cost is convex in n, so the best n is one of its corners, or one that ends on the grid. A
quick search tries only the corners and the store's limits, which is enough for a store that moves
little in a step. Only the switching is kept: an LP then sets the flows.

A combination of units has a cost for each direction of the meters and the store, as to buy or to
sell. No later step depends on the direction, so it is no part of the state.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ...basics.arrays import Flags, Floats, Indices
from ...network.parts import Commitment

Singles = NDArray[np.float32]

NEVER = 1e30  # a cost; it is finite, so that none of it can be taken


class StepCosts(NamedTuple):
    """For each step and each option, the corners of its cost against the intake.

    An option is a combination of units with a direction; those of one combination lie together.
    The intakes, in kWh, rise along the last axis. Beyond them, each kWh costs `penalty`.
    """

    intakes: Floats
    costs: Floats
    penalty: float


class Store(NamedTuple):
    """The next level is `kept(level) + drift + intake`, in kWh."""

    start: float
    low: float
    high: float
    kept: Callable[[Floats], Floats]  # it keeps `low` as it is
    drift: Floats  # in each step
    cost_of: Callable[[int, Floats], Floats | float]  # of these levels after a step
    target: float


class Switched(NamedTuple):
    options: Indices  # for each step
    value: float  # the cost that the grid expects of the best plan


def combinations(units: int) -> Flags:
    """Which units are on in each."""
    return np.array(list(itertools.product((False, True), repeat=units)), dtype=bool)


def state_count(rules: Sequence[Commitment]) -> int:
    return int(np.prod([rule.up + rule.down for rule in rules], dtype=float))


class UnitStates:
    """`following` has the next state for each state and combination, or `count` if it is barred."""

    def __init__(self, rules: Sequence[Commitment]) -> None:
        self.rules, self.combinations = rules, combinations(len(rules))
        each = [
            [(on, age) for on in (False, True) for age in range(1, _least(rule, on) + 1)]
            for rule in rules
        ]
        states = list(itertools.product(*each))
        self._numbers, self.count = {state: i for i, state in enumerate(states)}, len(states)
        is_on = np.array([[on for on, _ in state] for state in states], dtype=bool)
        self.combination: Indices = is_on @ 2 ** np.arange(len(rules))[::-1]
        self.following = np.array([[self._next(s, c) for c in self.combinations] for s in states])
        starts = self.combinations & ~is_on[:, None, :]
        self.start_costs = starts @ np.array([rule.start_cost for rule in rules])

    def free(self, is_on: Sequence[bool]) -> int:
        """The state in which these units may switch at once."""
        pairs = zip(self.rules, is_on, strict=True)
        return self._numbers[tuple((on, _least(rule, on)) for rule, on in pairs)]

    def _next(self, state: tuple[tuple[bool, int], ...], combination: Flags) -> int:
        following = []
        for rule, (was_on, age), on in zip(self.rules, state, combination.tolist(), strict=True):
            if on != was_on and age < _least(rule, was_on):
                return self.count
            following.append((on, min(age + 1, _least(rule, on)) if on == was_on else 1))
        return self._numbers[tuple(following)]


def _least(rule: Commitment, on: bool) -> int:
    return rule.up if on else rule.down


def best_switching(
    states: UnitStates,
    first: int,
    steps: StepCosts,
    store: Store | None,
    levels: int,
    is_quick: bool,
) -> Switched:
    """From the state `first`, on a grid of so many levels."""
    if store is None:
        return _without_a_store(states, first, steps.costs[:, :, 0])
    grid = _Grid(states, steps, store, levels)
    grid.go_backwards(is_quick)
    return grid.go_forwards(first)


def _without_a_store(states: UnitStates, state: int, costs: Floats) -> Switched:
    """From the cost of each option in each step."""
    by_direction = costs.reshape(len(costs), len(states.combinations), -1)
    least, each = by_direction.min(axis=2), np.arange(states.count)
    best = np.zeros((len(costs), states.count), dtype=int)  # the combination that follows a state
    values = np.append(np.zeros(states.count), math.inf)  # by state, of all later steps
    for step in reversed(range(len(costs))):
        totals = states.start_costs + least[step] + values[states.following]
        best[step] = totals.argmin(axis=1)
        values[:-1] = totals[each, best[step]]
    value, options, directions = float(values[state]), [], by_direction.argmin(axis=2)
    for step, following in enumerate(best):
        combination = following[state]
        options.append(combination * by_direction.shape[2] + directions[step, combination])
        state = states.following[state, combination]
    return Switched(np.array(options), value)


class _Grid:
    def __init__(self, states: UnitStates, steps: StepCosts, store: Store, levels: int) -> None:
        self.states, self.store, self.count = states, store, len(steps.costs)
        self.levels = np.linspace(store.low, store.high, levels if store.high > store.low else 1)
        self.spacing = (store.high - store.low) / (levels - 1) if len(self.levels) > 1 else 1.0
        self.directions = steps.costs.shape[1] // len(states.combinations)
        # Each step's costs count from their least, so that single precision is enough.
        self.bases = steps.costs.min(axis=(1, 2))
        self.changes = steps.intakes + store.drift[:, None, None]
        self.costs = steps.costs - self.bases[:, None, None]
        far = 2 * (store.high - store.low + np.abs(self.changes).max() + 1)
        self.wide_changes = _widened(self.changes, -far, far)
        self.wide_costs = _widened(self.costs, steps.penalty * far, steps.penalty * far)
        self.values = np.zeros((self.count, states.count, len(self.levels)), np.float32)
        """By the state in a step and the level after it: what that level and all later costs."""

    def _cost(self, step: int, option: int, change: Floats) -> Floats:
        at = step, option
        return np.asarray(np.interp(change, self.wide_changes[at], self.wide_costs[at]))

    def go_backwards(self, is_quick: bool) -> None:
        states, store, levels, size = self.states, self.store, self.levels, len(self.levels)
        below, part = self._between(store.kept(levels) - store.low)
        above = np.minimum(below + 1, size - 1)
        padded = np.full((states.count, 3 * size + 2), NEVER, np.float32)
        shifted, each = sliding_window_view(padded, size + 1, axis=1), np.arange(states.count)
        in_step = np.full((states.count + 1, size), NEVER, np.float32)
        by_combination = self.count, len(states.combinations), -1  # the of all its directions
        changes = self.changes.reshape(by_combination)
        shifts, parts = self._between(changes.clip(-size * self.spacing, size * self.spacing))
        costs = self.costs.reshape(by_combination).astype(np.float32)
        start_costs = states.start_costs.astype(np.float32)[:, :, None]
        to_limits = np.array([[store.low], [store.high]]) - levels
        self.values[-1] = store.cost_of(self.count - 1, levels)
        for step in range(self.count - 1, 0, -1):
            padded[:, size : 2 * size] = after = self.values[step]
            at = step, states.combination
            around = shifted[each[:, None], size + shifts[at]]
            share = parts[at][:, :, None]
            by_corner = (1 - share) * around[:, :, :-1] + share * around[:, :, 1:]
            by_corner += costs[at][:, :, None]
            by_limit = self._by_state(step, to_limits) + after[:, [0, -1], None]
            best = np.minimum(by_corner.min(axis=1), by_limit.min(axis=1))
            if not is_quick:
                best = np.minimum(best, self._between_corners(step))
            if step == self.count - 1:  # the target lies between the levels of the grid
                target = np.array([store.target])
                hit = self._by_state(step, target - levels) + store.cost_of(step, target)
                best = np.minimum(best, hit)
            in_step[:-1] = best
            before = (in_step[states.following] + start_costs).min(axis=1)
            before = (1 - part) * before[:, below] + part * before[:, above]
            before += store.cost_of(step - 1, levels)
            least = before.min()
            self.bases[step] += least
            self.values[step - 1] = before - least

    def _between_corners(self, step: int) -> Singles:
        """The least cost of going to any level of the grid: on each piece, a moving minimum."""
        size, above_low = len(self.levels), self.levels - self.store.low
        best = np.full((self.states.count, size), NEVER, np.float32)
        for option, costs in enumerate(self.costs[step]):
            own = self.states.combination == option // self.directions
            changes = self.changes[step, option]
            padded = np.full((own.sum(), 3 * size), NEVER)
            for corner in range(len(changes) - 1):
                least = max(math.ceil(changes[corner] / self.spacing), -size)
                width = min(math.floor(changes[corner + 1] / self.spacing), size) - least + 1
                if width > 0 and changes[corner + 1] > changes[corner]:
                    slope = np.diff(costs)[corner] / np.diff(changes)[corner]
                    padded[:, size : 2 * size] = self.values[step, own] + slope * above_low
                    reached = padded[:, size + least : 2 * size + least + width - 1]
                    there = moving_minimum(reached, width)
                    here = costs[corner] - slope * (changes[corner] + above_low)
                    best[own] = np.minimum(best[own], there + here)
        return best

    def _between(self, kwh: Floats) -> tuple[Indices, Singles]:
        """So many whole cells of the grid, and a share of one more."""
        cells = np.round(kwh / self.spacing, 9)
        whole = np.floor(cells)
        return whole.astype(int), (cells - whole).astype(np.float32)

    def _by_state(self, step: int, change: Floats) -> Singles:
        each = [self._cost(step, option, change) for option in range(self.costs.shape[1])]
        by_direction = np.array(each, np.float32).reshape(-1, self.directions, *change.shape)
        return np.asarray(by_direction.min(axis=1)[self.states.combination])

    def go_forwards(self, state: int) -> Switched:
        """From the true level, which need not lie on the grid."""
        states, store, level = self.states, self.store, np.array([self.store.start])
        chosen, values = [], []
        for step in range(self.count):
            kept, options = store.kept(level), []
            for option in range(self.costs.shape[1]):
                combination = option // self.directions
                following = states.following[state, combination]
                if following == states.count:
                    continue
                corners = (kept + self.changes[step, option]).clip(store.low, store.high)
                ends = np.concatenate([corners, self.levels, [store.target]])
                totals = self._cost(step, option, ends - kept)
                if step == self.count - 1:
                    totals += store.cost_of(step, ends)
                else:
                    totals += np.interp(ends, self.levels, self.values[step, following])
                best = totals.argmin()
                total = totals[best] + states.start_costs[state, combination]
                options.append((total, option, following, ends[best]))
            value, option, state, level[0] = min(options)
            chosen.append(option)
            values.append(value)
        return Switched(np.array(chosen), float(values[0] + self.bases.sum()))


def moving_minimum(rows: Floats, width: int) -> Floats:
    """Of each `width` neighbours. Importing scipy's takes longer than a fortnight's searches."""
    covered = 1
    while covered < width:
        shift = min(covered, width - covered)
        rows = np.minimum(rows[:, :-shift], rows[:, shift:])
        covered += shift
    return rows


def _widened(corners: Floats, before: float, after: float) -> Floats:
    """With one more at each end."""
    return np.concatenate([corners[..., :1] + before, corners, corners[..., -1:] + after], axis=-1)
