"""Plans: one for the whole run, or one for each window, on a program that is built once."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..network import Network, View
from ..network.signal import Indices
from ..series.clock import DAY, HOUR
from ..series.numbers import Floats
from ..series.timeline import duration_text
from .buses import Buses
from .exclusive import Exclusive
from .ledger import Ledger
from .program import OutOfTimeError, Program, UnboundedError
from .window_store import Level, WindowStore

SMALL = 400  # steps; up to here branch and bound is quick enough to close the gap
SMALL_GAP, LARGE_GAP = 1e-7, 5e-3
LARGE_BURNING_GAP = 1e-4
BRANCHING_SECONDS = 30.0  # unless the user sets a limit: a hard year gains nothing from minutes
MOST_CORRECTIONS = 6


@dataclass
class Plan:
    """What to ask of each storage in the next steps, as (q_in, q_out) in kW.

    The first `booked` steps were planned on the truth and are already in the ledger; they stand
    unless a storage does something else.
    """

    setpoints: list[tuple[tuple[float, float], ...]]
    booked: int = 0
    peaks: dict[int, Floats] | None = None  # for each step, the month's peak that the plan accepts


@dataclass
class Quality:
    """Sums over all plans."""

    plans: int = 0
    cost: float = 0.0
    above_bound: float = 0.0
    bound: float | None = None
    timed_out: set[int] = field(default_factory=set)  # the steps at which those plans begin

    @property
    def gap(self) -> float:
        return self.above_bound / self.cost if self.cost else 0.0


def time_limit(network: Network, steps: int) -> float:
    limit = network.control.time_limit
    return max(60.0, 0.02 * steps) if limit is None else float(limit)


class Planner:
    def __init__(self, network: Network, targets: Sequence[float]) -> None:
        self.network, self.targets = network, targets
        control, timeline = network.control, network.timeline
        self.whole_run = control.strategy == "perfect"
        self.foreseen = network.foreseen
        self.replan = self.horizon = timeline.count
        if not self.whole_run:
            self.replan = self._steps("replan", float(control.replan))
            self.horizon = max(self._steps("horizon", float(control.horizon)), self.replan)
        self.persistence = control.forecast == "persistence" and not self.whole_run
        self.quality = Quality()
        self._count = 0
        self._limit = time_limit(network, min(self.horizon, timeline.count))

    def _steps(self, key: str, hours: float) -> int:
        step = self.network.timeline.step
        steps = max(1, math.ceil(round(hours * HOUR) / step))
        if steps * step != round(hours * HOUR) and key in self.network.control.model_fields_set:
            self.network.notes.warn(f"control.{key} is rounded up to {duration_text(steps * step)}")
        return steps

    def plan(self, now: int, levels: Sequence[Level], ledger: Ledger) -> Plan:
        remaining = self.network.timeline.count - now
        count, steps = min(self.horizon, remaining), min(self.replan, remaining)
        view = self._view(now, count)
        if count != self._count:
            self._build(view, now, count)
        self.pairs.reopen()
        self.buses.load(
            view, max([np.max(s.marginal_cost.seen(view)) for s in self._costly], default=0.0)
        )
        for store, level in zip(self.stores, levels, strict=True):
            store.load(view, level, final=count == remaining)
        if self.buses.peaks:
            self._load_peaks(now, count, ledger)

        self.quality.plans += 1
        self.program.deadline = time.monotonic() + self._limit
        self._latest: Floats | None = None
        valid = True
        try:
            solution = self._solve(steps)
        except UnboundedError:
            raise self.buses.why_unbounded(np.arange(now, now + count)) from None
        except OutOfTimeError:
            self.quality.timed_out.add(now)
            valid = self.pairs.best is not None
            if (best := self.pairs.best if valid else self._latest) is None:
                return Plan([((0.0, 0.0),) * len(self.stores)] * steps)
            solution = best
        if self.pairs.count or self.whole_run:
            cost = self.pairs.cost_of(solution)
            self.quality.cost += abs(cost)
            self.quality.above_bound += max(cost - self._bound, 0.0)
            valid = valid and not self.pairs.broken(solution).any()
        return self._booked_plan(now, steps, solution, valid, ledger)

    def _booked_plan(
        self, now: int, steps: int, solution: Floats, valid: bool, ledger: Ledger
    ) -> Plan:
        booked = (steps if self.foreseen else 1) if valid else 0
        ledger.flows[self.buses.ledger_rows, now : now + booked] = self.buses.booked(solution)[
            :, :booked
        ]
        for planned, store in zip(ledger.planned, self.stores, strict=True):
            planned[now : now + steps] = store.levels(solution)[1 : steps + 1]
        setpoints = [store.setpoints(solution, steps, net=not valid) for store in self.stores]
        peaks = {
            i: solution[columns[self.buses.months[:steps]]]
            for i, columns in self.buses.peaks.items()
        }
        return Plan(list(zip(*setpoints, strict=True)) or [()] * steps, booked, peaks)

    def _view(self, now: int, count: int) -> View:
        return View(
            slice(now, now + count),
            self.foreseen,
            self._recalled(now, count) if self.persistence else None,
        )

    def _recalled(self, now: int, count: int) -> Indices:
        """The latest known step at the same time of day; on the first day, the present one."""
        day = max(1, round(DAY / self.network.timeline.step))
        steps = now - (-np.arange(count)) % day
        return np.where(steps >= 0, steps, now)

    def _build(self, view: View, now: int, count: int) -> None:
        network, self._count = self.network, count
        self.program = Program()
        months = (np.arange(count), self._months(now, count))
        month_count = count * network.timeline.step // (27 * DAY) + 2
        self.buses = Buses(self.program, network, view, count, months, month_count)
        self.stores = [
            WindowStore(self.buses, storage, target, self.whole_run)
            for storage, target in zip(network.storages, self.targets, strict=True)
        ]
        self._costly = [s for s in network.storages if np.any(s.marginal_cost.truth)]
        pairs = [pair for store in self.stores for pair in store.exclusive_pairs(slice(1, None))]
        self.pairs = Exclusive(self.program, pairs)
        self.program.build()

    def _months(self, now: int, count: int) -> Indices:
        """Each step's month, counted from the window's first."""
        months = self.network.timeline.months[now : now + count]
        return np.asarray(months - months[0])

    def _load_peaks(self, now: int, count: int, ledger: Ledger) -> None:
        """A window sees only part of the month that its peak is paid for, and pays that part."""
        timeline, program = self.network.timeline, self.program
        self.buses.move_months(self._months(now, count))
        seen = np.bincount(self.buses.months)
        ends = timeline.month_ends[timeline.months[now] :][: len(seen)]
        share = seen / np.diff(ends, prepend=now)
        for i, columns in self.buses.peaks.items():
            program.cost[columns[: len(seen)]] = self.network.units[i].peak_price * share
            program.low[columns[0]] = ledger.peak_so_far(i, now)

    def _solve(self, steps: int) -> Floats:
        solution = self._relaxed()
        inside = list(self.stores)
        if _follow_physics(inside, solution):
            solution = self._relaxed()
        if not self.pairs.count:
            return solution
        solution = self._exclusive(solution, steps)
        if _follow_physics(inside, solution):
            solution = self._exclusive(self._relaxed(), steps)
        for _ in range(MOST_CORRECTIONS):
            corrected = [store.correct_crossings(solution, steps) for store in self.stores]
            if not any(corrected):
                break
            self.pairs.best_cost = math.inf
            solution = self.pairs.resolve(self.program.solve(), improvements=0)
        return solution

    def _relaxed(self) -> Floats:
        self.pairs.reopen()
        self._latest = solution = self.program.solve()
        if self.pairs.count or self.whole_run:
            self._bound = float(self.program.cost @ solution)
        if self.whole_run:
            self.quality.bound = self.program.real_cost(solution)
        return solution

    def _exclusive(self, relaxed: Floats, steps: int) -> Floats:
        pairs = self.pairs
        if not pairs.broken(relaxed).any():
            return relaxed
        scale = max(abs(self.program.real_cost(relaxed)), 1e-9)  # before closed sides become dear
        burns = any(store.burns(relaxed, steps) for store in self.stores)
        solution = pairs.resolve(relaxed, improvements=8 if self.whole_run or burns else 1)
        gap = SMALL_GAP if self._count <= SMALL else LARGE_BURNING_GAP if burns else LARGE_GAP
        # In a window, binaries take ten times as long and add a thousandth to the saving.
        if not self.whole_run or pairs.best_cost - self._bound <= gap * scale:
            return solution
        patience = BRANCHING_SECONDS if self.network.control.time_limit is None else math.inf
        gap *= min(1.0, scale / max(abs(self._bound), 1e-9))  # the solver's includes penalties
        solution, proven = pairs.solve_exactly(gap, time.monotonic() + patience)
        if not proven:
            self.quality.timed_out.add(0)
        return solution


def _follow_physics(inside: list[WindowStore], solution: Floats) -> bool:
    """Release the stores that cannot keep their limits from them, and from `inside`."""
    outside = [store for store in inside if store.leaves_limits(solution)]
    for store in outside:
        store.allow_outside(solution)
        inside.remove(store)
    return bool(outside)
