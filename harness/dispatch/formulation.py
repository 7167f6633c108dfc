"""The plant's blocks and some storage blocks in one program: set to a window, and solved."""

import math
import time
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from fmus.errors import InputError

from ..basics.arrays import Floats, Indices
from ..network import Schedule
from .blocks import Block, Frame, LinkingBlock, Window
from .blocks.beyond_limits import BeyondLimits
from .blocks.peak_charge import PeakCharges
from .blocks.rules import LAST_RULES, rules_of
from .search.options import SearchOptions
from .search.proposal import Suggestions
from .search.stages import Found, search
from .solver.program import NO_STEP
from .solver.simplex import HugeEntryError, InfeasibleError, UnboundedError

UNLIMITED = 1e10  # kW; stands in for no limit while an unbounded plan is explained


class UnboundedPlanError(InputError):
    pass


class Formulation:
    """A program with the blocks that wrote it."""

    beyond_limits: Sequence[BeyondLimits] = ()
    may_be_infeasible = False  # as a program is whose stores cannot leave their limits

    def __init__(
        self,
        frame: Frame,
        storage_blocks: Iterable[Block] = (),
        rules: Iterable[type[Block]] | None = None,
    ) -> None:
        """The `rules` are the plant's own, unless others are given."""
        self.frame, self.program, network = frame, frame.program, frame.network
        blocks, entered = [], {}
        for rule in rules_of(network) if rules is None else rules:
            earlier = len(self.program.entered)
            blocks.append(rule(frame))
            entered[rule] = self.program.entered[earlier:]
        self.blocks = sorted(
            [*blocks, *storage_blocks], key=lambda block: type(block) in LAST_RULES
        )
        try:
            self.program.build()
        except HugeEntryError as error:
            raise self._too_large(error.row) from None
        _refuse_links(frame, entered)
        self.unguided_columns = [
            columns
            for rule, entries in entered.items()
            if issubclass(rule, LinkingBlock) and not rule.guides_settlement
            for _, columns, _ in entries
        ]
        on = [frame.on[number] for number in network.committed]
        ports = [frame.ports[storage.name][way] for way in (0, 1) for storage in network.storages]
        self._scheduled = np.array([*frame.flows, *on, *ports])
        self.peak_charges = next((b for b in blocks if isinstance(b, PeakCharges)), None)
        self._imbalances, self._by_bus = _summing_by_bus(frame)
        self._until = math.inf

    def set_window(self, window: Window) -> None:
        self.frame.forced.clear()
        try:
            for block in self.blocks:
                block.set_window(window)
        except HugeEntryError as error:
            raise self._too_large(error.row) from None
        self.program.penalty = self.frame.prices.penalty

    def start_clock(self, options: SearchOptions) -> None:
        self._until = time.monotonic() + options.seconds
        # Switches are rounded from the LP at the least: step by step, a unit could start in vain.
        must_answer = options.must_answer or self.program.switches
        self.program.deadline = math.inf if must_answer else self._until

    def relaxed(self) -> Floats:
        """The optimum with no binaries, which bounds all plans. It may run out of time."""
        try:
            try:
                return self.program.solve()
            except InfeasibleError:
                if self.may_be_infeasible:
                    raise
                self.program.lp.start_afresh()
                return self.program.solve()
        except UnboundedError:
            raise self._why_unbounded() from None

    def search(
        self,
        relaxation: Floats,
        options: SearchOptions,
        suggested: Mapping[str, Floats] | None = None,
    ) -> Found:
        """The best plan. `suggested` has the choices of an earlier one, by binary."""
        hint = self._choices_at_limits if self.beyond_limits else None
        suggestions = self.suggestions(options)
        return search(
            self.program, relaxation, options, self._until, suggested or {}, hint, suggestions
        )

    def suggestions(self, options: SearchOptions) -> Suggestions | None:
        """Of which units to switch on, and which way to run meters and stores."""
        return None

    def solve(self, options: SearchOptions, suggested: Mapping[str, Floats] | None = None) -> Found:
        self.start_clock(options)
        return self.search(self.relaxed(), options, suggested)

    def _choices_at_limits(self, solution: Floats) -> dict[str, Floats]:
        choices: dict[str, Floats] = {}
        for limits in self.beyond_limits:
            choices |= limits.choices(solution)
        return choices

    def schedule(self, solution: Floats) -> Schedule:
        flows = np.maximum(solution[self._scheduled], 0.0)
        table = np.concatenate([flows, self._by_bus @ solution[self._imbalances]])
        return Schedule(self.frame.network, self.frame.view.steps.start, table)

    def peaks(self, solution: Floats) -> list[Floats]:
        """In kW, for each peak charge and each of its periods."""
        return self.peak_charges.peaks(solution) if self.peak_charges else []

    def choices(self, solution: Floats) -> dict[str, Floats]:
        """By binary, as this solution has made them."""
        binaries = self.program.binaries
        return binaries.named(binaries.made_in(solution)) if binaries.count else {}

    def _too_large(self, row: int) -> InputError:
        name, network = self.program.name_of_row(row), self.frame.network
        owner = name.rpartition(".")[0]
        keys = {unit.machine or "": f"{unit.key}.capacity" for unit in network.units}
        keys |= {unit.name: f"{unit.key}.capacity" for unit in network.units}
        keys |= {storage.name: f"storage.{storage.name}" for storage in network.storages}
        return InputError(
            f"{keys.get(owner, owner)}: it gives the solver a factor of 1e15 or more (in {name}), "
            "which it cannot take; give a size that the plant could have"
        )

    def _why_unbounded(self) -> InputError:
        """Cap what has no limit, and see which units run into the cap."""
        program, network = self.program, self.frame.network
        program.deadline = math.inf
        program.high[:] = np.minimum(program.high, UNLIMITED)
        runaway = self.schedule(program.solve()).units > UNLIMITED / 1e3
        if not runaway.any():
            return UnboundedPlanError(
                "the plan is unbounded: a larger storage always pays; set max_capacity"
            )
        step = int(np.argmax(runaway.any(axis=0)))
        keys = [unit.key for unit, row in zip(network.units, runaway, strict=True) if row[step]]
        return UnboundedPlanError(
            f"the plan is unbounded: at {network.timeline.at(int(self.frame.view.indices[step]))} "
            f"it earns without limit through {' and '.join(keys)}; give one of them a capacity, "
            "or correct the prices" + (" or set max_capacity" if network.is_open else "")
        )


def _refuse_links(frame: Frame, entered: Mapping[type[Block], list[tuple[Any, ...]]]) -> None:
    """A block with no state would be right in one plan, and wrong in each window but the first.

    So each of its rows must keep to one step. Only a size that is being chosen is in all of them.
    """
    is_a_size = np.zeros(frame.program.column_count, dtype=bool)
    is_a_size[list(frame.ratings.values())] = True
    step_of_row = np.full(frame.program.row_count, NO_STEP)
    for rule, entries in entered.items():
        for rows, columns, _ in () if issubclass(rule, LinkingBlock) else entries:
            counts = ~is_a_size[columns]
            rows, steps = rows[counts], frame.program.steps[columns[counts]]
            step_of_row[rows] = np.where(step_of_row[rows] == NO_STEP, steps, step_of_row[rows])
            if (steps == NO_STEP).any() or (step_of_row[rows] != steps).any():
                raise TypeError(
                    f"{rule.__name__} links steps and keeps no state; derive it from LinkingBlock, "
                    "or keep each row to the columns of one step, made with `in_each_step`"
                )


def _summing_by_bus(frame: Frame) -> tuple[Indices, Floats]:
    """The columns of all imbalances, and a matrix that gives each bus's unmet, then its surplus."""
    buses, imbalances = frame.network.buses, [*frame.unmet, *frame.surplus]
    columns = np.zeros((len(imbalances), frame.count), dtype=int)
    matrix = np.zeros((2 * len(buses), len(imbalances)))
    for number, (bus, span, _) in enumerate(imbalances):
        columns[number] = range(span.start, span.stop)
        matrix[buses.index(bus) + (0 if number < len(frame.unmet) else len(buses)), number] = 1.0
    return columns, matrix
