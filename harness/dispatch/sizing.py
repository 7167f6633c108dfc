"""Chooses the storages' sizes, with perfect foresight over the period or its typical days."""

import time
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ..network import Network, Storage, View
from ..series.numbers import Floats
from .buses import Buses
from .exclusive import Exclusive
from .planner import time_limit
from .program import TOLERANCE, OutOfTimeError, Program, UnboundedError
from .sized_store import SizedStore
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
    return bool(network.typical_days) or any(map(_is_open, network.storages))


def _is_open(storage: Storage) -> bool:
    sizing = storage.sizing
    return bool(sizing and (sizing.chooses_capacity or (sizing.chooses_power and not sizing.hours)))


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
    return _is_open(storage) and not (storage.sizing and storage.sizing.least)


def _is_nothing(storage: Storage) -> bool:
    """Of no size, and no link between two buses. It must not live on gains through its walls."""
    model = storage.planner()
    smallest = model.variables[model.size_parameter].low
    return storage.bus_in == storage.bus_out and getattr(model, model.size_parameter) <= smallest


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
        self.limit = time_limit(network, len(periods.steps))
        self.timed_out = False

    def optimum(self, storages: list[Storage]) -> Choice:
        """Where a loss rate depends on the capacity, solve around each answer until it settles."""
        storages = list(storages)
        warm: list[Floats | None] = [None] * len(storages)
        best, basis = None, None
        for turn in range(MOST_ROUNDS):
            program, buses, stores = self._program(storages, warm)
            try:
                if basis is not None:
                    program.push()
                    program.highs.setBasis(basis)
                solution = program.solve()
                best = _choice(program, stores, solution)
                sizes = [float(solution[store.capacity[0]]) for store in stores]
                moving = [
                    store.rate_varies
                    and size > TOLERANCE
                    and (turn == 0 or abs(size / store.c.capacity - 1) > SETTLED)
                    for store, size in zip(stores, sizes, strict=True)
                ]
                if not any(moving) or turn == MOST_ROUNDS - 1:
                    pairs = Exclusive(
                        program, [p for s in stores for p in s.exclusive_pairs(slice(None))]
                    )
                    solution = pairs.resolve(solution, improvements=0)
                    pairs.reopen()
                    return _choice(program, stores, solution)
            except UnboundedError:
                raise buses.why_unbounded(self.periods.steps) from None
            except OutOfTimeError:
                self.timed_out = True
                if best is None:
                    raise
                break
            basis = program.highs.getBasis()
            for i in np.flatnonzero(moving):
                storages[i] = storages[i].with_capacity(sizes[i])
                warm[i] = np.maximum(
                    solution[stores[i].warm] - (solution[stores[i].ice] if stores[i].c.knee else 0),
                    0,
                )
        assert best
        return best

    def _program(
        self, storages: list[Storage], warm: list[Floats | None]
    ) -> tuple[Program, Buses, list[SizedStore]]:
        periods, timeline, program = self.periods, self.network.timeline, Program()
        view = View(periods.steps)
        weights = np.repeat(periods.weights, [len(run) for run in periods.runs])
        month_count = int(timeline.months[-1]) + 1
        network = replace(self.network, storages=storages)
        buses = Buses(program, network, view, len(weights), periods.months, month_count, weights)
        stores = [SizedStore(buses, s, periods, w) for s, w in zip(storages, warm, strict=True)]
        program.build()
        # The same for any choice of storages, so that their objectives can be compared.
        dearest = sum(
            np.max(s.marginal_cost.truth)
            + (s.sizing.energy_cost + s.sizing.power_cost / timeline.hours if s.sizing else 0.0)
            for s in self.network.storages
        )
        buses.load(view, float(dearest))
        for store in stores:
            store.load()
        program.deadline = time.monotonic() + self.limit
        return program, buses, stores


def _choice(program: Program, stores: list[SizedStore], solution: Floats) -> Choice:
    storages = [store.chosen(solution) for store in stores]
    return Choice(storages, float(program.cost @ solution), program.real_cost(solution))
