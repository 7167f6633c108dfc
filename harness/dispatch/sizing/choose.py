"""Chooses all sizes together, with perfect foresight over the period or its typical days."""

import itertools
import logging
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fmus.errors import InputError

from ...basics.notes import Notes
from ...loop import Level
from ...network import Network, PlanningForm, Storage, View
from ...network.effort import limit_of
from ...network.schedule import Schedule
from ..blocks import Window
from ..blocks.periods import Periods
from ..blocks.states import states_at_start
from ..planner import Planner
from ..search.options import SearchOptions
from ..solver.binaries import TOLERANCE
from ..solver.priorities import Priority
from ..solver.simplex import OutOfTimeError
from .program import FIRST_GUESS_HOURS, Sizes, best_sizes, peak_load
from .typical_days import periods_of

log = logging.getLogger(__name__)

FEW_CANDIDATES = 4  # storages; up to here every set of them is tried
MOST_ADDED_DAYS = 20
NOTICEABLE = 1e-3  # kW or kWh


def needs_sizing(network: Network) -> bool:
    return bool(network.typical_days) or network.is_open


def check_sizing(network: Network) -> None:
    """Refuse what cannot be sized, without solving or clustering anything."""
    if network.typical_days and network.typical_days.days:
        periods_of(network)
    is_long = network.timeline.count > network.effort.short_run and not network.typical_days
    if network.committed and network.is_open and is_long:
        raise InputError(
            f"{network.units[network.committed[0]].key}: with min_load, start_cost or minimum "
            f"times, `size` can be chosen over at most {network.effort.short_run} steps; add "
            "[typical_days], or give the sizes and compare them with `thermofmu sweep`"
        )


def choose_sizes(network: Network, notes: Notes) -> tuple[Sizes, Network]:
    """The best sizes, and the plant with the units that would be best without storage."""
    check_sizing(network)
    spec = network.typical_days
    added: list[int] = []
    while True:
        periods = periods_of(network, added)
        sizer = _Sizer(network, periods)
        best, bare = sizer.with_and_without_storage()
        if not (spec and spec.count and network.is_open) or len(added) >= MOST_ADDED_DAYS:
            break
        short = {_hardest_day(network, periods, sizes) for sizes in (best, bare)}
        if not (more := [day for day in short if day is not None]):
            break
        added += more
    if sizer.timed_out:
        limit, advice = limit_of(network.control)
        notes.warn(
            f"sizing reached {limit}, and the sizes are the best so far; {advice}, "
            "or use [typical_days]"
        )
    if spec and spec.count and len(periods.runs) > spec.count:
        notes.guess(
            f"typical_days.count: {len(periods.runs)} days are taken, as the sizes must also serve "
            "the days of the peak loads"
        )
    if spec and any(unit.ramps for unit in network.units):
        notes.guess(
            "typical_days: each day follows itself, so sizing sees no ramp between two days"
        )
    if spec:
        best = replace(best, days=periods.dates(network.timeline), linked=periods.linked)
    if any(_can_drop(storage) for storage in best.storages):
        best = replace(best, without_candidates=sizer.without_candidates(bare))
    return best, bare.applied_to(network)


class _Sizer:
    def __init__(self, network: Network, periods: Periods) -> None:
        self.network, self.periods, self.timed_out = network, periods, False
        guess = FIRST_GUESS_HOURS * peak_load(network)
        self.guessed = {s.name: _first_guess(s, guess) for s in network.storages}
        self._known: dict[tuple[frozenset[str], frozenset[str]], Sizes] = {}

    def with_and_without_storage(self) -> tuple[Sizes, Sizes]:
        if not any(unit.is_open for unit in self.network.units):
            try:
                return self._best_set(), Sizes([], None)
            except OutOfTimeError:
                self.timed_out = True
                least = [_least(s) for s in self.guessed.values() if not _can_drop(s)]
                return Sizes(least, None), Sizes([], None)
        try:
            bare, best = self._best_units(frozenset()), self._best_set()
        except OutOfTimeError:
            raise InputError(
                "control.time_limit: it passed before any sizes of the units were found; raise it, "
                "or use [typical_days]"
            ) from None
        if best.storages and not best.is_no_worse(bare):
            best = self._or_at_rest(best, bare)
        return best, bare

    def without_candidates(self, bare: Sizes) -> Sizes | None:
        """With only the storages that are built in any case; None if time runs out."""
        kept = frozenset(name for name, storage in self.guessed.items() if not _can_drop(storage))
        with suppress(OutOfTimeError):
            return self._best_units(kept) if kept else bare
        return None

    def _or_at_rest(self, best: Sizes, bare: Sizes) -> Sizes:
        """Units may have been bought only to make up the losses of a store that had better cool."""
        kept = [storage for storage in best.storages if not _can_drop(storage)]
        at_rest = _as_dispatched(self.network, replace(bare, storages=kept))[0]
        return best if _as_dispatched(self.network, best)[0].is_no_worse(at_rest) else at_rest

    def _best_set(self) -> Sizes:
        """A lid loses heat at any height, but not if there is no tank: so sets are compared."""
        candidates = sorted(name for name, s in self.guessed.items() if _can_drop(s))
        built = frozenset(self.guessed)
        best = self._best_units(built)
        while True:
            before = built
            for names in _other_sets(before, candidates):
                with suppress(OutOfTimeError):
                    other = self._best_units(names)
                    is_smaller = len(names) < len(built)
                    if _is_real(other) and (
                        not _is_real(best)
                        or (other.is_no_worse(best) if is_smaller else not best.is_no_worse(other))
                    ):
                        best, built = other, names
            if built == before or len(candidates) <= FEW_CANDIDATES:
                return best

    def _best_units(self, storages: frozenset[str]) -> Sizes:
        """Branches on units with a fixed cost: one is left out, or that is paid in any case."""
        units = self.network.units
        fixed = {
            unit.key: unit.sizing.fixed_cost
            for unit in units
            if unit.is_open and unit.sizing and unit.sizing.fixed_cost and not unit.sizing.least
        }
        best: Sizes | None = None
        nodes = [(frozenset[str](), frozenset[str]())]
        while nodes:
            left_out, paid = nodes.pop()
            found = self._optimum(storages, left_out)
            best = found if best is None or found.is_no_worse(best) else best
            built = {units[i].key for i, kw in found.ratings.items() if kw}
            doubtful = sorted((fixed.keys() & built) - paid, key=lambda key: (-fixed[key], key))
            unpaid = sum(fixed[key] for key in doubtful) - sum(fixed[key] for key in paid - built)
            if doubtful and replace(found, predicted_cost=found.cost - unpaid).is_no_worse(best):
                nodes += [(left_out, paid | {doubtful[0]}), (left_out | {doubtful[0]}, paid)]
        assert best
        return best

    def _optimum(self, storages: frozenset[str], left_out: frozenset[str]) -> Sizes:
        if (storages, left_out) not in self._known:
            log.info("sizing with %s", ", ".join(sorted(storages)) or "no storage")
            kept = [storage for name, storage in self.guessed.items() if name in storages]
            try:
                found = best_sizes(self.network, self.periods, kept, left_out)
            except OutOfTimeError:
                self.timed_out = True
                raise
            self.timed_out |= found.late
            self._known[storages, left_out] = found
        return self._known[storages, left_out]


def _other_sets(built: frozenset[str], candidates: list[str]) -> Iterator[frozenset[str]]:
    """Of few candidates all sets; of many, those with one more, one less, or one for another."""
    most = len(candidates) if len(candidates) <= FEW_CANDIDATES else 2
    for count in range(1, most + 1):
        for changed in itertools.combinations(candidates, count):
            yield built.symmetric_difference(changed)


def _as_dispatched(network: Network, sizes: Sizes) -> tuple[Sizes, Schedule]:
    """With the cost and the unmet load of a plan of the whole run."""
    plant, count = sizes.applied_to(network), network.timeline.count
    forms = {s.name: PlanningForm(s, network.timeline.step) for s in plant.storages}
    levels = {name: Level(form.start, form.low, form.high) for name, form in forms.items()}
    targets = {name: form.start for name, form in forms.items()}
    options = replace(SearchOptions.window(plant, count, count), must_answer=True)
    if count > network.effort.short_run:
        options = replace(options, switches="relax", branches_on_pairs=False)
    window = Window(View(slice(0, count)), states_at_start(plant), levels=levels, targets=targets)
    formulation, found = Planner(plant, whole_run=True).solve(window, options)
    assert found
    schedule = formulation.schedule(found.values)
    cost = float(formulation.program.cost @ found.values) + plant.outlay().cost
    missed = formulation.program.violations(found.values).get(Priority.MIN_POWER, 0.0)
    violations = {Priority.LOAD: schedule.imbalance(), Priority.MIN_POWER: missed}
    return replace(sizes, predicted_cost=cost, violations=violations), schedule


def _hardest_day(network: Network, periods: Periods, sizes: Sizes) -> int | None:
    """Of the days that sizing has not seen, the one on which these sizes fall furthest short."""
    if sizes.predicted_cost is None:
        return None
    _, schedule = _as_dispatched(network, sizes)
    if schedule.imbalance() <= sizes.violations.get(Priority.LOAD, 0.0) + NOTICEABLE:
        return None
    short = (schedule.unmet + schedule.surplus).sum(axis=0)
    short[periods.steps] = 0.0
    days = network.timeline.days
    return int(days[np.argmax(short)] - days[0]) if short.max() > NOTICEABLE else None


def _can_drop(storage: Storage) -> bool:
    return storage.is_open and not (storage.sizing and storage.sizing.least)


def _is_real(sizes: Sizes) -> bool:
    """A store of no size would live on gains through its walls. It may only be a needed link."""
    links = {(s.bus_in, s.bus_out) for s in sizes.storages if s.size > s.least_size}
    return not any(
        s.bypass or s.bus_in == s.bus_out or (s.bus_in, s.bus_out) in links
        for s in sizes.storages
        if _can_drop(s) and s.size <= s.least_size
    )


def _first_guess(storage: Storage, capacity: float) -> Storage:
    sizing = storage.sizing
    if sizing and sizing.chooses_capacity:
        storage = storage.with_capacity(max(min(capacity, sizing.most), sizing.least, TOLERANCE))
    return storage


def _least(storage: Storage) -> Storage:
    sizing = storage.sizing
    if sizing and sizing.chooses_capacity:
        storage = storage.with_capacity(sizing.least)
        if sizing.chooses_power:
            storage = storage.with_power(sizing.least / (sizing.hours or FIRST_GUESS_HOURS))
    return storage
