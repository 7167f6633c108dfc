"""Chooses all sizes together, with perfect foresight over the period or its typical days."""

import time
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from fmus.errors import InputError

from ..network import Network, Storage, View
from ..series.arrays import Floats
from .blocks import Frame, Window
from .blocks.cycle import Cycle
from .blocks.investment import StoreSize
from .blocks.store import Store
from .formulation import SHORT, Formulation
from .solver.cuts import approach
from .solver.program import TOLERANCE, InfeasibleError, OutOfTimeError, UnboundedError
from .typical_days import Periods, periods_of

MOST_ROUNDS = 8
MANY_STEPS = 1500  # from here on, cutting planes on the sizes save time
SETTLED = 1e-3  # a change of capacity below this share ends the rounds
FIRST_GUESS_HOURS = 6.0


@dataclass
class Choice:
    """`storages` leaves out those that are best not built."""

    storages: list[Storage]
    objective: float
    predicted_cost: float | None
    days: dict[str, float] | None = None
    linked: bool = False
    ratings: dict[int, float] = field(default_factory=dict)  # kW, by unit
    unmet: float = 0.0  # kWh

    def applied_to(self, network: Network) -> Network:
        units = [
            unit.with_rating(self.ratings[i]) if unit.is_open else unit
            for i, unit in enumerate(network.units)
        ]
        return replace(network, units=units).with_only(self.storages)

    def is_better(self, other: "Choice") -> bool:
        """No fixed cost is too high to serve load."""
        if abs(self.unmet - other.unmet) > 1e-3 + 1e-6 * other.unmet:
            return self.unmet < other.unmet
        return self.objective <= other.objective + 1e-9 * abs(other.objective)


def needs_sizing(network: Network) -> bool:
    return bool(network.typical_days) or network.is_open


def check_sizing(network: Network) -> None:
    is_long = network.timeline.count > SHORT and not network.typical_days
    if network.committed and network.is_open and is_long:
        raise InputError(
            f"{network.units[network.committed[0]].key}: with min_load, start_cost or minimum "
            f"times, `size` can be chosen over at most {SHORT} steps; add [typical_days], or give "
            "the sizes and compare them with `thermofmu sweep`"
        )


def choose_sizes(network: Network) -> tuple[Choice, Network]:
    """The best sizes, and the plant with the units that would be best without storage."""
    check_sizing(network)
    periods = periods_of(network)
    guessed = [_first_guess(s, FIRST_GUESS_HOURS * _peak(network)) for s in network.storages]
    sizer = _Sizer(network, periods)
    has_units = any(unit.is_open for unit in network.units)
    try:
        bare = sizer.best([]) if has_units else Choice([], np.inf, None)
        best = sizer.best(guessed)
    except OutOfTimeError:
        if has_units:
            raise InputError(
                "control.time_limit: it passed before any sizes of the units were found; raise it, "
                "or use [typical_days]"
            ) from None
        least = [_least(storage) for storage in guessed if not _can_drop(storage)]
        best = Choice(least, np.inf, None)
        sizer.timed_out = True
    # A lid loses heat at any height, but not if there is no tank: that takes a solve of its own.
    for name in [storage.name for storage in guessed if _can_drop(storage)]:
        kept = {storage.name for storage in best.storages} - {name}
        if len(kept) == len(best.storages):
            continue
        vanished = any(_is_nothing(storage) for storage in best.storages if storage.name == name)
        with suppress(OutOfTimeError):
            if best.predicted_cost is not None:
                without = sizer.best([storage for storage in guessed if storage.name in kept])
                if vanished or without.is_better(best):
                    best = without
    if sizer.timed_out:
        network.notes.warn(
            "sizing reached the solver's time limit, and the sizes are the best so far; "
            "raise control.time_limit, or use [typical_days]"
        )
    if network.typical_days:
        best.days, best.linked = periods.dates(network.timeline), periods.linked
    return best, bare.applied_to(network)


def _can_drop(storage: Storage) -> bool:
    return storage.is_open and not (storage.sizing and storage.sizing.least)


def _is_nothing(storage: Storage) -> bool:
    """Of no size, and not needed as a link. It must not live on gains through its walls."""
    model = storage.planner()
    smallest = model.variables[model.size_parameter].low
    spare = storage.bypass or storage.bus_in == storage.bus_out
    return spare and getattr(model, model.size_parameter) <= smallest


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


class _Sizer:
    def __init__(self, network: Network, periods: Periods) -> None:
        self.network, self.periods = network, periods
        self.penalty = 0.0  # the same for any choice of storages, so that objectives compare
        self.timed_out = False
        self._known: dict[frozenset[str], Choice] = {}

    def best(self, storages: list[Storage]) -> Choice:
        """Branches on what has a fixed cost: it is left out, or that cost is paid in any case."""
        network = self.network
        parts = {f"storage.{s.name}": s.sizing for s in storages if _can_drop(s)}
        parts |= {u.key: u.sizing for u in network.units if u.is_open}
        fixed = {
            key: s.fixed_cost for key, s in parts.items() if s and s.fixed_cost and not s.least
        }
        absent = {f"storage.{s.name}" for s in network.storages}
        absent -= {f"storage.{s.name}" for s in storages}
        best: Choice | None = None
        nodes = [(frozenset(absent), frozenset[str]())]
        while nodes:
            left_out, paid = nodes.pop()
            if left_out not in self._known:
                kept = [s for s in storages if f"storage.{s.name}" not in left_out]
                self._known[left_out] = self._optimum(kept, left_out)
            found = self._known[left_out]
            best = found if best is None or found.is_better(best) else best
            built = {f"storage.{s.name}" for s in found.storages}
            built |= {network.units[i].key for i, kw in found.ratings.items() if kw}
            doubtful = sorted((fixed.keys() & built) - paid, key=lambda key: (-fixed[key], key))
            unpaid = sum(fixed[key] for key in doubtful) - sum(fixed[key] for key in paid - built)
            if doubtful and replace(found, objective=found.objective - unpaid).is_better(best):
                nodes += [(left_out, paid | {doubtful[0]}), (left_out | {doubtful[0]}, paid)]
        assert best
        return best

    def _optimum(self, storages: list[Storage], left_out: frozenset[str]) -> Choice:
        """Where a loss rate depends on the capacity, solve around each answer until it settles."""
        storages = list(storages)
        warm: list[Floats | None] = [None] * len(storages)
        best, basis = None, None
        for turn in range(MOST_ROUNDS):
            sizing, cycles = self._formulation(storages, warm, left_out)
            program = sizing.program
            if basis is not None:
                program.push()
                program.highs.setBasis(basis)
            try:
                program.deadline = time.monotonic() + sizing.limit
                if basis is None and sizing.frame.count > MANY_STEPS:
                    _approach(sizing, cycles)
                solution = sizing.relaxed()
            except OutOfTimeError:
                self.timed_out = True
                if best is None:
                    raise
                return best
            best, basis, settled = _choice(sizing, cycles, solution), program.highs.getBasis(), True
            for i, size in enumerate(cycle.size for cycle in cycles):
                found, c = float(solution[size.capacity[0]]), size.store.c
                moves = turn == 0 or abs(found / (c.capacity or 1.0) - 1) > SETTLED
                if size.rate_varies and found > TOLERANCE and moves:
                    storages[i], settled = storages[i].with_capacity(found), False
                    warm[i] = np.maximum(size.store.levels(solution) - c.knee, 0.0)
            if settled:
                break
        values, _, late = sizing.solve(steps=0)
        self.timed_out |= late
        return _choice(sizing, cycles, solution if values is None else values)

    def _formulation(
        self, storages: list[Storage], warm: list[Floats | None], left_out: frozenset[str]
    ) -> tuple[Formulation, list[Cycle]]:
        periods, view = self.periods, View(self.periods.steps)
        frame = Frame(self.network.with_only(storages), view, periods)
        stores = [Store(frame, storage) for storage in storages]
        cycles = [Cycle(StoreSize(*both)) for both in zip(stores, warm, strict=True)]
        for store, cycle in zip(stores, cycles, strict=True):
            if not _chooses_start(store.storage) and (periods.linked or len(periods.order) == 1):
                cycle.begin_at(store.model.soc)
        sizing = Formulation(frame, stores)
        frame.program.penalty = self.penalty
        sizing.load(Window(view))
        self.penalty = frame.program.penalty
        for i, column in frame.ratings.items():
            if frame.network.units[i].key in left_out:
                frame.program.high[column] = 0.0
        return sizing, cycles


def _approach(sizing: Formulation, cycles: list[Cycle]) -> None:
    peak = _peak(sizing.frame.network)
    guesses = dict.fromkeys(sizing.frame.ratings.values(), peak / 3)
    for size in (cycle.size for cycle in cycles):
        if size.sizing.chooses_capacity:
            guesses[size.capacity[0]] = FIRST_GUESS_HOURS * peak / 3
        if size.sizing.chooses_power and not size.sizing.hours:
            guesses[size.power[0]] = peak / 3
    if guesses:
        with suppress(UnboundedError, InfeasibleError):  # the solve that follows explains those
            approach(sizing.program, np.array([*guesses]), np.array([*guesses.values()]))


def _peak(network: Network) -> float:
    loads = [float(np.max(np.abs(load.truth))) for load in network.net_loads.values()]
    return max(loads, default=0.0) or 1.0


def _chooses_start(storage: Storage) -> bool:
    given = set(storage.planner().start_parameters) & set(storage.parameters)
    return storage.is_open and not given


def _choice(sizing: Formulation, cycles: list[Cycle], solution: Floats) -> Choice:
    storages = []
    for cycle in cycles:
        storage = cycle.size.chosen(solution)
        if _chooses_start(cycle.size.store.storage) and solution[cycle.size.capacity[0]] > 0:
            storage = storage.changed(storage.planner().start_at(cycle.first_soc(solution)))
        storages.append(storage)
    program, units = sizing.program, sizing.frame.network.units
    found = {i: float(solution[column]) for i, column in sizing.frame.ratings.items()}
    ratings = {i: kw if kw > TOLERANCE else 0.0 for i, kw in found.items()}
    built = [s.sizing for s in storages] + [u.sizing for i, u in enumerate(units) if ratings.get(i)]
    constant = sum(each.fixed_cost for each in built if each)
    constant += sum(unit.outlay().cost for unit in units)
    unmet = sum(float(np.sum(solution[c] * sizing.frame.hours)) for c in sizing.frame.imbalances)
    return Choice(
        storages,
        program.objective(solution) + constant,
        float(program.cost @ solution) + constant,
        ratings=ratings,
        unmet=unmet,
    )
