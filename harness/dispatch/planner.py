"""Finds the plan for a window, on programs that are built once and solved warm."""

import logging
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..basics.arrays import Floats
from ..loop import Quality
from ..network import Network
from .blocks import Window
from .plan import Plan
from .plan_program import PlanProgram
from .search.options import SearchOptions
from .search.proposal import Proposal
from .search.stages import Found
from .solver.priorities import Priority
from .solver.program import Program, outranks
from .solver.simplex import InfeasibleError, OutOfTimeError

log = logging.getLogger(__name__)


class SolvedProgram(NamedTuple):
    """A program as its planner has just left it. What is to outlast the next solve is its `plan`.

    `found` is None if time ran out before there was any solution.
    """

    formulation: PlanProgram
    found: Found | None

    @property
    def program(self) -> Program:
        return self.formulation.program

    @property
    def bound(self) -> float | None:
        """No plan of its steps costs less."""
        return float(self.program.cost @ self.found.relaxation) if self.found else None

    def plan(self, steps: int, with_prices: bool = False) -> Plan:
        """Of which the first `steps` will be used."""
        formulation, found = self
        frame, stores, cops = formulation.frame, formulation.stores, formulation.cops
        values = found.values if found else np.zeros(self.program.column_count)
        is_valid, schedule = bool(found and found.valid), formulation.schedule(values)
        levels, first = np.empty_like(schedule.q_in), schedule.first
        for number, store in enumerate(stores):
            schedule.q_in[number], schedule.q_out[number] = store.setpoints(values, not is_valid)
            levels[number] = store.levels(values)[1:]
        known = (1 if cops else frame.view.known or frame.count) if is_valid else 0
        return Plan(
            schedule,
            levels,
            first + known,
            self._quality(),
            formulation.whole_run,
            is_found=found is not None,
            peaks=formulation.peaks(values) if found else (),
            choices=formulation.choices(values) if found else {},
            temperatures=cops.temperatures(values) if cops and found else {},
            prices=self._prices() if with_prices else None,
        )

    def _quality(self) -> Quality:
        formulation, found = self
        gave_up = found is None or found.late or (formulation.whole_run and not found.valid)
        timed_out = (formulation.frame.view.steps.start,) if gave_up else ()
        if not (found and self.program.binaries.count and formulation.has_bound):
            return Quality(plans=1, timed_out=timed_out)
        money = self.program.money()
        above = max(float(money @ (found.values - found.relaxation)), 0.0)
        cost, above_best = abs(float(money @ found.values)), min(found.above_best, above)
        return Quality(1, cost, above, above_best, found.is_proven, timed_out=timed_out)

    def duals(self) -> Floats | None:
        """Of all rows, with the units on or off as the plan has them; None if it has none."""
        if self.found and self.found.valid:
            with suppress(InfeasibleError, OutOfTimeError):
                if self.found.choices is not None or self.formulation.cops:
                    self.program.solve(self.found.choices)  # the last LP may have been another
                return self.program.lp.duals()
        return None

    def _prices(self) -> Floats:
        frame, buses = self.formulation.frame, self.formulation.frame.network.buses
        if (duals := self.duals()) is None:
            return np.full((len(buses), frame.count), np.inf)
        prices = np.array([frame.marginal_prices(duals, bus) for bus in buses]) + 0.0
        is_real = (
            np.abs(prices) <= 2 * frame.prices.dearest
        )  # beyond that it is a priority's penalty
        return np.where(is_real, prices, np.inf)

    def is_as_sound_as(self, other: "SolvedProgram") -> bool:
        """Whether it keeps the rules and the priorities as well, whatever it costs."""
        if not (self.found and self.found.valid and other.found):
            return False
        ours = self.program.violations(self.found.values)
        return not outranks(other.program.violations(other.found.values), ours)

    def beats(self, other: "SolvedProgram") -> bool:
        if not (self.found and self.found.valid):
            return False
        if not (other.found and other.found.valid):
            return True
        ours = Proposal.of(self.program, self.found.values)
        return ours.beats(Proposal.of(other.program, other.found.values))


class Planner:
    """Solves windows. The stores keep within their limits, unless that would shed load."""

    def __init__(self, network: Network, whole_run: bool = False) -> None:
        self.network, self.whole_run = network, whole_run
        self._shape: tuple[object, ...] = ()
        self._programs: dict[bool, PlanProgram] = {}

    def solve(
        self,
        window: Window,
        options: SearchOptions,
        suggested: Mapping[str, Floats] | None = None,
        elastic: bool = False,
    ) -> SolvedProgram:
        """With `elastic`, it is known that the stores must leave their limits."""
        inside = None
        if not elastic and all(level.is_inside for level in window.levels.values()):
            inside, stands = self._inside_limits(window, options, suggested)
            if inside and stands:
                return inside
        log.debug("a store may leave its limits")
        formulation = self._set(window, options, elastic=True)
        try:
            first = formulation.first_solution(options, suggested)
            beyond = SolvedProgram(formulation, formulation.search(first, options, suggested))
        except OutOfTimeError:
            beyond = SolvedProgram(formulation, None)
        return inside if inside and not beyond.beats(inside) else beyond

    def least_cost(self, window: Window, options: SearchOptions) -> float:
        """Of its relaxation, in which units may be partly on."""
        try:
            formulation = self._set(window, options, elastic=False)
            relaxation = formulation.relaxed()
        except InfeasibleError:
            formulation = self._set(window, options, elastic=True)
            relaxation = formulation.relaxed()
        return float(formulation.program.cost @ relaxation)

    def _inside_limits(
        self, window: Window, options: SearchOptions, suggested: Mapping[str, Floats] | None
    ) -> tuple[SolvedProgram | None, bool]:
        """A plan, if any is found, and whether leaving the limits could give no better one."""
        formulation = self._set(window, options, elastic=False)
        try:
            relaxation = formulation.first_solution(options, suggested)
            if sheds_load(formulation.program, relaxation) and formulation.may_drift():
                return None, False
            found = formulation.search(relaxation, options, suggested)
        except InfeasibleError:
            return None, False
        except OutOfTimeError:
            return SolvedProgram(formulation, None), True
        if found.values is relaxation and found.valid:
            return SolvedProgram(formulation, found), True
        fails = not found.valid or sheds_load(formulation.program, found.values)
        return SolvedProgram(formulation, found), found.late or not (
            fails and formulation.may_drift()
        )

    def _set(self, window: Window, options: SearchOptions, elastic: bool) -> PlanProgram:
        steps, values = window.view.steps, window.terminal_values
        pieces = {name: len(value.slopes) for name, value in values.items()}
        shape = (steps.stop - steps.start, pieces, [*window.margins])
        if shape != self._shape:
            self._shape, self._programs = shape, {}
        if elastic not in self._programs:
            self._programs[elastic] = PlanProgram(self.network, window, elastic, self.whole_run)
        formulation = self._programs[elastic]
        formulation.set_window(window)
        formulation.start_clock(options)
        return formulation


def sheds_load(program: Program, solution: Floats) -> bool:
    """Or misses a min_power, or gives up something that comes before the load."""
    return any(priority >= Priority.MIN_POWER for priority in program.violations(solution))
