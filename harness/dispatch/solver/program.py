"""A mixed-integer program: gathered and built once, and then changed and solved as an LP, warm."""

import math
from typing import Any, NamedTuple

import numpy as np

from ...basics.arrays import Floats, Indices
from .binaries import TOLERANCE, Binaries, Choices, Pair, Switch
from .first_basis import basis_from_pieces
from .matrix import Matrix
from .priorities import Priority
from .simplex import InfeasibleError, Lp, Simplex

NO_STEP = -2
NOISE = 10 * TOLERANCE  # kWh, of a violation
PIECE = 150  # steps


class Expression(NamedTuple):
    """constant + sum of factor * column, which only a written program has as columns."""

    name: str
    constant: float
    terms: list[tuple[float, Indices]]


class Program(Matrix):
    """Minimises the priorities in their order, then `cost` + `steering`, and then `ties`.

    `cost` is money that will be booked. `steering` is money that will not, such as the value of
    the heat that is left at the end. After `build`, those three and the bounds `low`, `high`,
    `row_low` and `row_high` are arrays that may be changed between solves.
    """

    def __init__(self, step_count: int = 0) -> None:
        super().__init__()
        self.step_count = step_count
        self.switches: list[Switch] = []
        self.pairs: list[Pair] = []
        self.expressions: list[Expression] = []
        self.penalty = 1.0  # a price above the real cost of any kWh
        self.deadline = math.inf  # by time.monotonic
        self._to_prioritise: list[tuple[Any, Priority, Any]] = []
        self._in_steps: list[tuple[Indices, Indices]] = []

    def in_each_step(
        self, name: str, cost: Any = 0.0, low: Any = 0.0, high: Any = math.inf
    ) -> Indices:
        """A column for each step. All other columns belong to no step, unless they are `placed`."""
        count = self.step_count
        return self.placed(self.columns(name, count, cost, low, high), np.arange(count))

    def placed(self, columns: Indices, steps: Indices) -> Indices:
        """The same columns, which now belong to these steps."""
        self._in_steps.append((columns, steps))
        return columns

    def slack(self, columns: Indices, priority: Priority, kwh: Any = 1.0) -> Indices:
        """The same columns, of which each unit now counts as `kwh` against a priority."""
        self._to_prioritise.append((columns, priority, kwh))
        return columns

    def build(self) -> None:
        entries, self.cost, self.bounds, self.row_bounds = self.gathered()
        self.low, self.high = self.bounds
        self.row_low, self.row_high = self.row_bounds
        self.steering, self.ties, self.weight = np.zeros((3, self.column_count))
        self.priority = np.zeros(self.column_count, dtype=int)
        for each in self._to_prioritise:
            self.prioritise(*each)
        self.steps = np.full(self.column_count, NO_STEP)
        for columns, steps in self._in_steps:
            self.steps[columns] = steps
        self.binaries = Binaries(self.switches, self.pairs)
        self.lp = Simplex(entries, self.cost, self.bounds, self.row_bounds)
        if self.switches:  # their entries are capacities, and far from 1
            self.lp.start_afresh()

    def start_from_pieces(self) -> int:
        """For a long program whose rows join only neighbouring steps. Tells of how many pieces."""
        pieces = np.where(self.steps == NO_STEP, self.step_count - 1, self.steps) // PIECE
        lp = Lp(self.lp.entries(), self.bounds, self.row_bounds)
        self.lp.start_from(basis := basis_from_pieces(lp, self._penalised(), pieces, self.deadline))
        return 0 if basis is None else int(pieces.max()) + 1

    def prioritise(self, columns: Any, priority: Priority, kwh: Any = 1.0) -> None:
        """Let each unit of these columns count as `kwh` against a priority."""
        self.priority[columns], self.weight[columns] = priority, priority.value * kwh

    def violation_of(self, priority: Priority) -> Floats:
        """The kWh that each unit of each column counts against it."""
        return np.where(self.priority == priority, self.weight / priority.value, 0.0)

    def violations(self, solution: Floats) -> dict[Priority, float]:
        """In kWh, for those priorities that are not met."""
        if not self.weight @ solution > TOLERANCE:
            return {}
        found = {priority: float(self.violation_of(priority) @ solution) for priority in Priority}
        return {priority: kwh for priority, kwh in found.items() if kwh > TOLERANCE}

    def money(self) -> Floats:
        """The objective but for the priorities."""
        return np.asarray(self.cost + self.steering + self.ties)

    def _penalised(self) -> Floats:
        return np.asarray(self.money() + self.weight * self.penalty)

    def objective(self, solution: Floats) -> float:
        """As the LP has it, with the priorities as penalties."""
        return float(self._penalised() @ solution)

    def solve(self, choices: Choices | None = None) -> Floats:
        """The LP with these binaries chosen, and the others relaxed.

        The side of a pair that is not allowed is dear, not bounded, so that a wrong guess cannot
        make the program infeasible. Where the LP then uses both sides, as to burn heat that nothing
        can take, that side is shut: no priority outranks what a store cannot do.
        """
        cost = self._penalised()
        if choices is None:
            return self.lp.solve(cost, self.bounds, self.row_bounds, self.deadline)
        cost[self.barred(choices)] += self.bar
        bounds = shut = self.bounds_with(choices)
        solution = self.lp.solve(cost, bounds, self.row_bounds, self.deadline)
        try:
            while len(defied := self._defied(choices, solution, shut)):
                shut = shut.copy()
                shut[1, defied] = shut[0, defied]
                solution = self.lp.solve(cost, shut, self.row_bounds, self.deadline)
        except InfeasibleError:  # the guess was wrong
            return self.lp.solve(cost, bounds, self.row_bounds, self.deadline)
        return solution

    def _defied(self, choices: Choices, solution: Floats, bounds: Floats) -> Indices:
        """The columns that are barred, and yet in use beside the other one of their pair."""
        binaries = self.binaries
        of_broken = choices.copy()
        of_broken[binaries.of_pairs][~binaries.broken(solution)] = np.nan
        columns = self.barred(of_broken)
        return np.extract(bounds[1, columns] > bounds[0, columns], columns)

    def bounds_with(self, choices: Choices) -> Floats:
        """With the switches fixed as chosen, as far as their own bounds allow."""
        on = self.binaries.on
        if not len(on):
            return self.bounds
        bounds, (low, high) = self.bounds.copy(), self.bounds[:, on]
        states = np.clip(choices[self.binaries.of_switches], low, high)
        bounds[:, on] = np.fmax(states, low), np.fmin(states, high)
        return bounds

    @property
    def bar(self) -> float:
        """What the side of a pair costs that is not allowed."""
        return Priority.FIRST_FILLING.value * 2 * self.penalty

    def barred(self, choices: Choices) -> Indices:
        """The columns that these choices do not allow."""
        binaries = self.binaries
        sides = choices[binaries.of_pairs]
        return np.concatenate([binaries.first[sides == 0], binaries.second[sides == 1]])


def outranks(
    one: dict[Priority, float], other: dict[Priority, float], noise: float = NOISE
) -> bool | None:
    """Whether the first violations are the lesser, or None if they are the same, in kWh."""
    for priority in Priority:
        ours, theirs = one.get(priority, 0.0), other.get(priority, 0.0)
        if abs(ours - theirs) > noise * (1 + 1e-3 * theirs):
            return ours < theirs
    return None
