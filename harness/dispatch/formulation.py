"""The plant's blocks and some storage blocks in one program: loaded for a window, and solved."""

import math
import time
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from fmus.errors import InputError

from ..series.arrays import Floats
from .blocks import PLANT, Block, Frame, Guide, Window
from .schedule import Schedule
from .solver.either_or import EitherOr
from .solver.program import InfeasibleError, OutOfTimeError, UnboundedError
from .solver.switches import Switches

SMALL = 400  # steps; up to here branch and bound is quick enough to close the gap
SMALL_GAP, LARGE_GAP, LARGE_PAYING_GAP = 1e-7, 5e-3, 1e-4
SHORT = 400  # steps; up to here units are committed in one program
BRANCHING_SECONDS = 30.0  # unless the user sets a limit: a hard year gains nothing from minutes
MOST_CORRECTIONS = 6
MOST_TURNS = 8
UNLIMITED = 1e10  # kW; stands in for no limit while an unbounded plan is explained


class Solved(NamedTuple):
    values: Floats | None  # None if time ran out before there were any
    valid: bool = True  # whether they keep the either-or rules
    late: bool = False


class Formulation:
    whole_switches = True
    """If False, a unit may be partly on: that bounds the cost, and gives prices."""

    def __init__(self, frame: Frame, storage_blocks: Iterable[Block] = ()) -> None:
        self.frame, self.program, network = frame, frame.program, frame.network
        plant = [kind(frame) for kind in PLANT if kind.applies(network)]
        # Loads and prices come first; rules last, as they may read what the others have written.
        self.blocks = [*plant[:2], *storage_blocks, *plant[2:]]
        self.program.build()
        self.pairs = EitherOr(self.program, [pair for b in self.blocks for pair in b.pairs])
        self.switches = Switches(self.program, [s for b in self.blocks for s in b.switches])
        rows, columns = zip(*frame.booked, strict=True)
        self._booked = np.array(columns)
        self._to_rows = np.eye(Schedule.on_row(network, len(network.committed)))[:, rows]
        limit = network.control.time_limit
        usual = max(120.0 if network.committed else 60.0, 0.02 * frame.count)
        self.limit = usual if limit is None else float(limit)

    def load(self, window: Window) -> None:
        frame = self.frame
        self.switches.fixed = False
        for block in self.blocks:
            block.load(window)
        dearest = max(frame.surcharge + frame.highest_price, 1e-3)
        self.program.raise_penalty(10 * dearest * frame.gearing**3)

    def flows(self, solution: Floats, steps: int) -> Floats:
        """The rows of a schedule, over the first steps."""
        return np.asarray(self._to_rows @ solution[self._booked[:, :steps]])

    def decided(self, solution: Floats) -> Guide:
        return {k: v for block in self.blocks for k, v in block.decided(solution).items()}

    def solve(self, steps: int, exact: bool = False, timed: bool = True) -> Solved:
        """The first `steps` will be used. Only an `exact` solve branches on the either-or rules."""
        self._until = time.monotonic() + self.limit
        # Switches are rounded from the LP at the least: step by step, a unit could start in vain.
        self.program.deadline = self._until if timed and not self.switches.all else math.inf
        self._late = False
        self.relaxation: Floats | None = None
        for _ in range(2):
            try:
                solution = self._search(steps, exact)
            except OutOfTimeError:
                best = self.pairs.best
                return Solved(self.relaxation if best is None else best, best is not None, True)
            except InfeasibleError:
                if not self.switches.fixed:
                    raise
                self.switches.free()  # a block has mended a row since they were fixed
            else:
                valid = not self.pairs.count or self.pairs.kept(solution)
                return Solved(solution, valid, self._late)
        return Solved(self.relaxation, valid=False)  # settlement switches the units step by step

    def optimum(self) -> Floats:
        """Where there must be an answer: only branching has a time limit."""
        solution = self.solve(self.frame.count, exact=True, timed=False).values
        assert solution is not None
        return solution

    def relaxed(self) -> Floats:
        """The optimum without the either-or rules, which bounds all that keep them."""
        self.pairs.reopen()
        try:
            solution = self.program.solve()
        except UnboundedError:
            raise self._why_unbounded() from None
        if not self.switches.fixed:
            self.relaxation = solution
        return solution

    def _search(self, steps: int, exact: bool) -> Floats:
        solution = self.relaxed()
        for turn in range(MOST_TURNS if self.frame.network.sensors else 0):
            if not sum(block.iterate(solution, turn) for block in self.blocks):
                break
            solution = self.relaxed()
        if sum(block.release(solution) for block in self.blocks):
            solution = self.relaxed()
        if self.switches.all and self.whole_switches:
            solution = self._switched(solution, steps, exact)
            if sum(block.release(solution) for block in self.blocks):
                solution = self.program.solve()
        if not self.pairs.count:
            return solution
        solution = self._one_sided(solution, steps, exact)
        if sum(block.release(solution) for block in self.blocks):
            solution = self._one_sided(self.relaxed(), steps, exact)
        for _ in range(MOST_CORRECTIONS):
            if not sum(block.correct(solution, steps) for block in self.blocks):
                break
            self.pairs.best_cost = math.inf
            solution = self.pairs.resolve(self.program.solve(), improvements=0)
        return solution

    def _switched(self, relaxed: Floats, steps: int, exact: bool) -> Floats:
        """Fix which units are on, as suggested if that works, and else by branching."""
        switches, is_long, found = self.switches, self.frame.count > SHORT, None
        if is_long or not exact or self.frame.count == 1:
            found = switches.as_suggested(relaxed, steps, at_any_cost=exact and is_long)
        if found is None:
            found, proven = switches.best(relaxed, self.pairs, exact, self._until)
            self._late |= not proven
        return found

    def _one_sided(self, relaxed: Floats, steps: int, exact: bool) -> Floats:
        program, pairs = self.program, self.pairs
        if pairs.kept(relaxed):
            return relaxed
        bound, scale = program.objective(relaxed), max(abs(program.cost @ relaxed), 1e-9)
        pays = pairs.pays(relaxed, steps)
        solution = pairs.resolve(relaxed, improvements=8 if exact or pays else 1)
        gap = SMALL_GAP if self.frame.count <= SMALL else LARGE_PAYING_GAP if pays else LARGE_GAP
        if not exact or pairs.best_cost - bound <= gap * scale:
            return solution
        patience = (
            BRANCHING_SECONDS if self.frame.network.control.time_limit is None else self.limit
        )
        gap *= min(1.0, scale / max(abs(bound), 1e-9))  # the solver's includes penalties
        solution, proven = pairs.solve_exactly(gap, time.monotonic() + patience)
        self._late |= not proven
        return solution

    def _why_unbounded(self) -> InputError:
        """Cap what has no limit, and see which units run into the cap."""
        program, network = self.program, self.frame.network
        program.deadline = math.inf
        program.high[:] = np.minimum(program.high, UNLIMITED)
        runaway = program.solve()[self.frame.flows] > UNLIMITED / 1e3
        if not runaway.any():
            return InputError(
                "the plan is unbounded: a larger storage always pays; set max_capacity"
            )
        step = int(np.argmax(runaway.any(axis=0)))
        keys = [unit.key for unit, row in zip(network.units, runaway, strict=True) if row[step]]
        return InputError(
            f"the plan is unbounded: at {network.timeline.at(int(self.frame.view.indices[step]))} "
            f"it earns without limit through {' and '.join(keys)}; give one of them a capacity, "
            "or correct the prices"
            + (" or set max_capacity" if any(s.sizing for s in network.storages) else "")
        )
