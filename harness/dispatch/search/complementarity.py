"""Mends the pairs of which an LP uses both sides: charge and discharge, or ice and warm water.

Each broken pair is allowed only its larger side, and the LP is solved again. Then the sides are
changed wherever the reduced costs say that this pays.
"""

from collections.abc import Iterator

import numpy as np

from ...basics.arrays import Flags, Floats
from ..solver.binaries import TOLERANCE, Choices
from ..solver.program import Program
from .proposal import Proposal

MOST_ROUNDS = 40
LAZY_ROUNDS = 3  # after these, every pair in use is decided at once


def repairs(
    program: Program, solution: Floats, choices: Choices, improvements: int
) -> Iterator[Proposal]:
    """Ever better plans near `solution`, which the LP has just given for `choices`."""
    binaries, best = program.binaries, None
    contested = np.zeros(len(binaries.first), dtype=bool)
    for turn in range(MOST_ROUNDS):
        choices = choices.copy()
        sides = choices[binaries.of_pairs]
        first, second = solution[binaries.first], solution[binaries.second]
        larger, used = first > second, np.maximum(first, second) > TOLERANCE
        broken = binaries.broken(solution)
        if broken.any():
            contested = contested | broken
            decided = broken if turn < LAZY_ROUNDS else used
            sides[decided] = larger[decided]
        else:
            as_used = choices.copy()
            known = used & ~np.isnan(sides)
            as_used[binaries.of_pairs][known] = larger[known]
            proposal = Proposal.of(program, solution, as_used, contested)
            if not proposal.beats(best):
                return
            yield (best := proposal)
            if improvements == 0 or np.isnan(sides).all():
                return
            improvements -= 1
            wanted = _wanting_the_other_side(program, solution, sides, used)
            if not wanted.any():
                return
            sides[wanted] = 1 - sides[wanted]
        solution = program.solve(choices)


def _wanting_the_other_side(
    program: Program, solution: Floats, sides: Floats, used: Flags
) -> Flags:
    """The pairs at rest whose barred side would pay, and those that are forced onto that side."""
    binaries = program.binaries
    barred = np.where(sides == 1, binaries.second, binaries.first)
    would_pay = program.lp.reduced_costs()[barred] - program.bar < -1e-9
    return np.asarray(~np.isnan(sides) & np.where(used, solution[barred] > TOLERANCE, would_pay))
