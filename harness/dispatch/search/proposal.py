"""A plan that keeps every rule of a program, and how two of them compare."""

from collections.abc import Callable, Collection, Iterable
from typing import NamedTuple, Protocol

import numpy as np

from ...basics.arrays import Flags, Floats
from ..solver.binaries import Choices
from ..solver.priorities import Priority
from ..solver.program import Program, outranks


class Suggestion(Protocol):
    """States of the units and sides of pairs, from a search of its own."""

    is_exact: bool  # whether its plan is the best one, where it leaves no pair open

    def choices_around(self, solution: Floats) -> Choices:
        """For all switches, and some pairs. What it does not search stays as in this solution."""

    def doubt(self, solution: Floats) -> float:
        """How much dearer than the best plan this one may be, which has those choices."""


Suggestions = Callable[[Callable[[], Collection[str]]], Iterable[Suggestion]]
"""Made one by one, each for the names of the pairs that have been broken by then."""


NO_CHOICES, NO_PAIRS = np.zeros(0), np.zeros(0, dtype=bool)  # for a plan that is only compared


class Proposal(NamedTuple):
    values: Floats
    choices: Choices  # with which the LP gives it
    contested: Flags  # the pairs that were broken on the way to it
    violations: dict[Priority, float]
    money: float

    @classmethod
    def of(
        cls,
        program: Program,
        values: Floats,
        choices: Choices = NO_CHOICES,
        contested: Flags = NO_PAIRS,
    ) -> "Proposal":
        money = float(program.money() @ values)
        return cls(values, choices, contested, program.violations(values), money)

    def beats(self, other: "Proposal | None") -> bool:
        if other is None:
            return True
        by_priority = outranks(self.violations, other.violations)
        if by_priority is not None:
            return by_priority
        return self.money < other.money - 1e-9 * abs(self.money)
