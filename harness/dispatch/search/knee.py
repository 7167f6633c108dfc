"""Gives the steps in which freezing starts or ends their exact loss.

A row is linear and such a step is not, so its error is moved to the right-hand side.
"""

import logging
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from ..blocks.storage_balance import StorageBalance
from ..solver.program import Program, outranks
from ..solver.simplex import InfeasibleError, OutOfTimeError
from .complementarity import repairs
from .stages import Found

log = logging.getLogger(__name__)

MOST_CORRECTIONS = 8
EXACT = 1e-8  # kWh; less than the plant would notice, and settle anew


def corrected(
    program: Program,
    stores: Sequence[StorageBalance],
    found: Found,
    steps: int,
    search: Callable[[], Found] | None = None,
) -> Found:
    """The same plan, with rows that are exact in its first `steps`.

    Where its units' states leave no room for that, `search` finds another plan on the new rows.
    """
    for _ in range(MOST_CORRECTIONS):
        before, changed = program.row_bounds.copy(), False
        for store in stores:
            rows, sides = store.exact_losses(found.values, steps)
            error = np.abs(sides - program.row_low[rows]).max(initial=0.0)
            if error > EXACT + 1e-10 * store.form.capacity:
                log.debug("losses at the knee: %s is corrected by %.3g kWh", store.name, error)
                program.row_bounds[:, rows], changed = sides, True
        if not changed:
            break
        mended = _with_the_same_choices(program, found)
        misses = program.violations(found.values)
        if search and (not mended or outranks(misses, program.violations(mended.values))):
            with suppress(InfeasibleError, OutOfTimeError):
                other, search = search(), None  # once is enough, and may take long
                mended = other if other.valid else mended
        if mended is None:
            program.row_bounds[:] = before
            break
        found = mended
    return found


def _with_the_same_choices(program: Program, found: Found) -> Found | None:
    choices = program.binaries.all_open() if found.choices is None else found.choices
    with suppress(InfeasibleError, OutOfTimeError):
        if mended := next(repairs(program, program.solve(choices), choices, improvements=0), None):
            return found._replace(values=mended.values, choices=mended.choices)
    return None
