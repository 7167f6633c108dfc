"""The best sizes for one set of storages and units that may be built."""

import logging
import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ...basics.arrays import Floats
from ...network import Network, Shortcut, Storage, Unit, View
from ...network.parts import KWH
from ..blocks import Frame, Window, by_name
from ..blocks.commitment import Commitments
from ..blocks.cycle import Cycle
from ..blocks.given_start import GivenStart, may_miss_a_level
from ..blocks.peak_charge import PeakCharges
from ..blocks.periods import Periods
from ..blocks.rules import may_take
from ..blocks.states import states_at_start
from ..blocks.storage_balance import StorageBalance
from ..blocks.storage_size import StorageSize
from ..formulation import Formulation, UnboundedPlanError
from ..search.cutting_planes import approach
from ..search.options import SearchOptions, has_few_switches
from ..solver.binaries import TOLERANCE
from ..solver.priorities import Priority
from ..solver.program import outranks
from ..solver.simplex import InfeasibleError, OutOfTimeError, UnboundedError

log = logging.getLogger(__name__)

MOST_ROUNDS = 8
MANY_STEPS = 1500  # from here on, cutting planes on the sizes save time
KNOWN = (Commitments, PeakCharges)  # to the cutting planes
SETTLED = 1e-3  # a change of capacity below this share ends the rounds
FIRST_GUESS_HOURS = 6.0
AMPLE = 100.0  # times the first guess: a size that reaches it is taken to have no bound


@dataclass
class Sizes:
    """`storages` leaves out those that are best not built."""

    storages: list[Storage]
    predicted_cost: float | None  # None if time ran out before there was one
    violations: dict[Priority, float] = field(default_factory=dict)  # kWh; of the load, and above
    ratings: dict[int, float] = field(default_factory=dict)  # kW, by unit
    late: bool = False
    days: dict[str, float] | None = None
    linked: bool = False
    without_candidates: "Sizes | None" = None
    """The best with none of the storages that need not be built, if one of those is."""

    @property
    def cost(self) -> float:
        return math.inf if self.predicted_cost is None else self.predicted_cost

    def applied_to(self, network: Network) -> Network:
        ratings = {network.units[i].key: kw for i, kw in self.ratings.items()}
        units = [
            unit.with_rating(ratings[unit.sized_with or unit.key])
            if unit.is_open or unit.sized_with
            else unit
            for unit in network.units
        ]
        return replace(network, units=units).with_only(self.storages)

    def is_no_worse(self, other: "Sizes") -> bool:
        """No cost is too high to serve load."""
        by_priority = outranks(self.violations, other.violations, noise=1e-3)
        if by_priority is not None:
            return by_priority
        return self.cost <= other.cost + 1e-9 * abs(other.cost)


def best_sizes(
    network: Network, periods: Periods, storages: list[Storage], left_out: frozenset[str]
) -> Sizes:
    """`storages` have a first guess of their size, and the units `left_out` are not built."""
    try:
        return _within_limits_if_possible(network, periods, storages, left_out)
    except UnboundedPlanError as unbounded:
        # The LP may only be running a meter both ways, or burning heat.
        most_kw = AMPLE * peak_load(network)
        most_kwh = most_kw * FIRST_GUESS_HOURS
        capped = replace(network, units=[_capped_unit(unit, most_kw) for unit in network.units])
        stores = [_capped_storage(storage, most_kwh) for storage in storages]
        try:
            chosen = _within_limits_if_possible(capped, periods, stores, left_out)
        except UnboundedPlanError:
            raise unbounded from None
        sizes = [kw / most_kw for kw in chosen.ratings.values()]
        sizes += [_capacity(storage) / most_kwh for storage in chosen.storages if storage.is_open]
        if any(math.isclose(size, 1.0, rel_tol=1e-3) for size in sizes):
            raise
        given = {storage.name: storage.sizing for storage in storages}
        chosen.storages = [replace(s, sizing=given[s.name]) for s in chosen.storages]
        return chosen


def _capped_unit(unit: Unit, most: float) -> Unit:
    if not (unit.is_open and unit.sizing and unit.sizing.most == math.inf):
        return unit
    most = max(most, unit.sizing.least)
    return replace(
        unit, sizing=replace(unit.sizing, most=most), capacity=unit.availability.times(most)
    )


def _capped_storage(storage: Storage, most: float) -> Storage:
    if not (storage.sizing and storage.sizing.most == math.inf):
        return storage
    return replace(storage, sizing=replace(storage.sizing, most=max(most, storage.sizing.least)))


def _capacity(storage: Storage) -> float:
    return storage.lumped_model().capacity / KWH


def peak_load(network: Network) -> float:
    loads = [float(np.max(np.abs(load.truth))) for load in network.net_loads.values()]
    return max(loads, default=0.0) or 1.0


def _within_limits_if_possible(
    network: Network, periods: Periods, storages: list[Storage], left_out: frozenset[str]
) -> Sizes:
    """As in dispatch, the stores may leave their limits only if keeping them sheds load."""
    inside = None
    with suppress(InfeasibleError):
        inside = _settled(network, periods, storages, left_out, elastic=False)
    if inside and (inside.late or not inside.violations or not storages):
        return inside
    log.info("sizing again, with stores that may leave their limits")
    elastic = _settled(network, periods, storages, left_out, elastic=True)
    assert elastic
    return inside if inside and inside.is_no_worse(elastic) else elastic


def _settled(
    network: Network,
    periods: Periods,
    storages: list[Storage],
    left_out: frozenset[str],
    elastic: bool,
) -> Sizes | None:
    """Solve around each answer until it settles, where something depends on the size.

    A loss rate may, and so may what a store with a given start cannot help missing. The first
    answer leaves such a start open, so that no miss holds a size back.
    """
    storages = list(storages)
    warm: dict[str, Floats] = {}
    options = _options(network, len(periods.steps))
    earlier: tuple[_Sizing, Floats] | None = None
    for turn in range(MOST_ROUNDS):
        sizing = _Sizing(network, periods, storages, warm, left_out, elastic, turn == 0)
        sizing.start_clock(options)
        is_forgiving = False
        try:
            if earlier:
                sizing.program.lp.start_from(earlier[0].program.lp.basis())
                is_forgiving = sizing.allow_the_unavoidable(earlier[1], options)
            elif may_take(Shortcut.CUTTING_PLANES, network, KNOWN, sizing.frame.count > MANY_STEPS):
                sizing.approach()
            solution = sizing.relaxed_with_forgiveness(options)
        except OutOfTimeError:
            if earlier is None:
                raise
            return replace(earlier[0].chosen(earlier[1]), late=True)
        misses_follow = not all(start.holds for start in sizing.starts)
        if earlier and is_forgiving:
            now, before = (each[sizing.size_columns] for each in (solution, earlier[1]))
            misses_follow = not np.allclose(now, before, SETTLED, TOLERANCE)
        earlier = sizing, solution
        moved = sizing.capacities_to_follow(solution, all_of_them=misses_follow, is_first=turn == 0)
        for i, kwh in moved.items():
            store = sizing.sizes[i].store
            storages[i] = storages[i].with_capacity(kwh)
            warm[store.name] = np.maximum(store.levels(solution) - store.form.knee, 0.0)
        if not (moved or misses_follow):
            break
    found = sizing.search(solution, options)
    if not (found.valid or found.late or elastic or not storages):
        return None
    return replace(sizing.chosen(found.values), late=found.late)


def _options(network: Network, count: int) -> SearchOptions:
    options = replace(SearchOptions.exact(network, count), switches="branch")
    if has_few_switches(network, count):
        return options
    rough = SearchOptions.window(network, count, count)
    return replace(rough, paying_gap=options.paying_gap, work=options.work)


class _Sizing(Formulation):
    def __init__(
        self,
        network: Network,
        periods: Periods,
        storages: list[Storage],
        warm: dict[str, Floats],
        left_out: frozenset[str],
        elastic: bool,
        is_first: bool,
    ) -> None:
        view = View(periods.steps)
        frame = Frame(network.with_only(storages), view, periods)
        stores = by_name(storages, partial(StorageBalance, frame))
        self.sizes = by_name(stores, lambda s: StorageSize(s, elastic, warm.get(s.name)))
        self.cycles = by_name(self.sizes, Cycle)
        self.starts = []
        for cycle in sorted(self.cycles, key=lambda cycle: cycle.size.name):
            storage, form = cycle.size.store.storage, cycle.size.store.form
            if not _chooses_start(storage) and (periods.linked or len(periods.order) == 1):
                waits = is_first and may_miss_a_level(storage, form)
                self.starts.append(GivenStart(cycle, holds=not waits))
        super().__init__(frame, [*stores, *self.sizes])
        of_stores = [column for size in self.sizes for column in (size.capacity, size.power)]
        self.size_columns = np.array([*frame.ratings.values(), *of_stores], dtype=int)
        self.beyond_limits = [size.beyond for size in self.sizes if size.beyond]
        self.may_be_infeasible = not elastic
        self.set_window(Window(view, states_at_start(frame.network)))
        for i, column in frame.ratings.items():
            if frame.network.units[i].key in left_out:
                self.program.high[column] = 0.0

    def approach(self) -> None:
        peak = peak_load(self.frame.network)
        guesses = dict.fromkeys(self.frame.ratings.values(), peak / 3)
        for size in self.sizes:
            if size.sizing.chooses_capacity:
                guesses[size.capacity] = FIRST_GUESS_HOURS * peak / 3
            if size.sizing.chooses_power and not size.sizing.hours:
                guesses[size.power] = peak / 3
        if guesses:
            log.debug("cutting planes approach %d sizes", len(guesses))
            with suppress(UnboundedError, InfeasibleError):  # the solve that follows explains those
                approach(self.program, np.array([*guesses]), np.array([*guesses.values()]))

    def capacities_to_follow(
        self, solution: Floats, all_of_them: bool, is_first: bool
    ) -> dict[int, float]:
        """The kWh for the next round, by storage: of those whose loss rate moves with the size."""
        found = {}
        for number, size in enumerate(self.sizes):
            kwh, form = float(solution[size.capacity]), size.store.form
            moves = is_first or abs(kwh / (form.capacity or 1.0) - 1) > SETTLED
            matters = all_of_them or (size.rate_varies and moves)
            if size.sizing.chooses_capacity and kwh > TOLERANCE and matters:
                found[number] = kwh
        return found

    def allow_the_unavoidable(self, earlier: Floats, options: SearchOptions) -> bool:
        """What the given starts make a plan miss at the `earlier` sizes. True if that is any."""
        if not self.starts:
            return False
        program, sizes = self.program, self.size_columns
        free = program.bounds[:, sizes]
        program.bounds[:, sizes] = np.clip(earlier[sizes], *free)
        any_cost = replace(options, switch_gap=math.inf, paying_gap=math.inf, gap=math.inf)
        for start in self.starts:
            start.let_fall_short()
        trial = self.search(self.relaxed(), any_cost).values
        if Priority.LOAD in program.violations(trial):
            for start in self.starts:
                start.refill_before_the_load()
            trial = self.search(self.relaxed(), any_cost).values
        program.bounds[:, sizes] = free
        for limits in self.beyond_limits:
            limits.forgive(trial)
        allowed = [start.allow(trial) for start in self.starts]
        return any(allowed)

    def relaxed_with_forgiveness(self, options: SearchOptions) -> Floats:
        """Where nothing can keep a store within its limits, that must not decide its size."""
        solution = self.relaxed()
        if self.beyond_limits:
            rough = replace(options, switches="relax", branches_on_pairs=False)
            plan = self.search(solution, rough).values
            for limits in self.beyond_limits:
                limits.forgive(plan)
            solution = self.relaxed()
        return solution

    def chosen(self, solution: Floats) -> Sizes:
        storages = []
        for cycle in self.cycles:
            size = cycle.size
            storage = size.chosen(solution)
            if _chooses_start(size.store.storage) and solution[size.capacity] > 0:
                storage = storage.changed(
                    storage.lumped_model().start_at(cycle.first_soc(solution))
                )
            storages.append(storage)
        program, units = self.program, self.frame.network.units
        found = {i: float(solution[c]) for i, c in self.frame.ratings.items() if units[i].is_open}
        ratings = {i: kw if kw > TOLERANCE else 0.0 for i, kw in found.items()}
        built = [s.sizing for s in storages] + [units[i].sizing for i in ratings if ratings[i]]
        constant = sum(each.fixed_cost for each in built if each)
        constant += sum(unit.outlay().cost for unit in units)
        violations = {
            p: kwh for p, kwh in program.violations(solution).items() if p >= Priority.MIN_POWER
        }
        return Sizes(storages, float(program.cost @ solution) + constant, violations, ratings)


def _chooses_start(storage: Storage) -> bool:
    """Only if its model has parameters for that, and the scenario leaves them open."""
    left_open = storage.model.declared("parameter").keys() - storage.parameters.keys()
    return storage.is_open and set(storage.lumped_model().start_parameters) <= left_open
