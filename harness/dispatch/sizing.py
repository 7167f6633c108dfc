"""Chooses the storages' sizes, with perfect foresight over the period or its typical days."""

import time
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ..network import Network, Storage, View
from ..series.arrays import Floats
from .blocks import Frame, Window
from .blocks.cycle import Cycle
from .blocks.investment import StoreSize
from .blocks.store import Store
from .formulation import Formulation
from .solver.program import TOLERANCE, OutOfTimeError
from .typical_days import Periods, periods_of

MOST_ROUNDS = 8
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


def needs_sizing(network: Network) -> bool:
    return bool(network.typical_days) or network.is_open


def choose_sizes(network: Network) -> Choice:
    periods = periods_of(network)
    peak = max([np.max(np.abs(load.truth)) for load in network.net_loads.values()], default=0.0)
    guessed = [
        _first_guess(storage, FIRST_GUESS_HOURS * (peak or 1.0)) for storage in network.storages
    ]
    sizer = _Sizer(network, periods)
    try:
        best = sizer.optimum(guessed)
    except OutOfTimeError:
        least = [_least(storage) for storage in guessed if not _can_drop(storage)]
        best = Choice(least, np.inf, None)
        sizer.timed_out = True
    # A lid loses heat at any height, but not if there is no tank: that takes a solve of its own.
    for name in [storage.name for storage in guessed if _can_drop(storage)]:
        kept = {storage.name for storage in best.storages} - {name}
        vanished = any(_is_nothing(storage) for storage in best.storages if storage.name == name)
        with suppress(OutOfTimeError):
            if best.predicted_cost is not None:
                without = sizer.optimum([storage for storage in guessed if storage.name in kept])
                if vanished or without.objective <= best.objective + 1e-9 * abs(best.objective):
                    best = without
    if sizer.timed_out:
        network.notes.warn(
            "sizing reached the solver's time limit, and the sizes are the best so far; "
            "raise control.time_limit, or use [typical_days]"
        )
    if network.typical_days:
        best.days, best.linked = periods.dates(network.timeline), periods.linked
    return best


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

    def optimum(self, storages: list[Storage]) -> Choice:
        """Where a loss rate depends on the capacity, solve around each answer until it settles."""
        storages = list(storages)
        warm: list[Floats | None] = [None] * len(storages)
        best, basis = None, None
        for turn in range(MOST_ROUNDS):
            sizing, cycles = self._formulation(storages, warm)
            program = sizing.program
            if basis is not None:
                program.push()
                program.highs.setBasis(basis)
            try:
                program.deadline = time.monotonic() + sizing.limit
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
        self, storages: list[Storage], warm: list[Floats | None]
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
        return sizing, cycles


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
    program = sizing.program
    return Choice(storages, program.objective(solution), float(program.cost @ solution))
