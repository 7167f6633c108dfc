"""Rows that cut off no plan, but keep an LP from having a unit half on and the best of both states.

Each column x of a step gets a twin that stands for x on, and each row of that step must hold for
the twins times on, and for the rest times (1 - on). A level that is carried into the next step
changes sides only with a start or a stop:

    x(t - 1) on(t) = x(t - 1) on(t - 1) + x(t - 1) start(t) - x(t - 1) stop(t)

This is Balas' disjunctive form. On a fortnight with a CHP and a tank it leaves a sixteenth of the
gap between the LP and the optimum.
"""

import math

import numpy as np

from ...basics.arrays import Indices
from .binaries import Switch
from .matrix import Matrix
from .program import NO_STEP
from .simplex import Lp

NAME = "disjunction"
Terms = list[tuple[float, Indices]]


def add_disjunction(matrix: Matrix, lp: Lp, steps: Indices, switch: Switch) -> None:
    """Add them to a `matrix` that so far holds `lp`."""
    rows, columns, values = lp.entries
    on, one = switch.on, matrix.columns(NAME, 1, low=1.0, high=1.0)
    row_count = lp.row_bounds.shape[1]
    first, last = np.full(row_count, len(on)), np.full(row_count, NO_STEP)
    np.minimum.at(first, rows, steps[columns])
    np.maximum.at(last, rows, steps[columns])
    is_local = (first >= 0) & (last - first <= 1) & (last >= 0)
    rows, columns, values = (each[is_local[rows]] for each in (rows, columns, values))
    is_carried = steps[columns] < last[rows]

    def within(parts: Terms, of: Indices, share: Terms) -> None:
        """Keep the parts between the bounds of the columns that they are `of`, times `share`."""
        for sign, bound in zip((-1.0, 1.0), lp.bounds[:, of], strict=True):
            at = np.isfinite(bound)
            matrix.at_most(
                NAME,
                *((sign * factor, each[at]) for factor, each in parts),
                *((-sign * f * bound[at], np.broadcast_to(c, at.shape)[at]) for f, c in share),
            )

    twin, own = np.arange(len(steps)), np.setdiff1d(columns, on)
    twin[own] = matrix.columns(NAME, len(own), low=-math.inf)
    within([(1, twin[own])], own, [(1, on[steps[own]])])
    within([(1, own), (-1, twin[own])], own, [(1, one), (-1, on[steps[own]])])

    carried = np.unique(columns[is_carried])
    step = steps[carried]
    was_on, start, stop = on[step], switch.starts[step + 1], switch.stops[step + 1]
    gained, lost, next_twin = matrix.columns(NAME, 3 * len(step), low=-math.inf).reshape(3, -1)
    sums = [next_twin, twin[carried], gained, lost]
    matrix.enter(matrix.rows(NAME, len(step)), sums, [[-1.0], [1.0], [1.0], [-1.0]])
    within([(1, gained)], carried, [(1, start)])
    within([(1, lost)], carried, [(1, stop)])
    within([(1, twin[carried]), (-1, lost)], carried, [(1, was_on), (-1, stop)])
    stays_off = [(1.0, one), (-1.0, was_on), (-1.0, start)]
    within([(1, carried), (-1, twin[carried]), (-1, gained)], carried, stays_off)

    twins = twin[columns]
    twins[is_carried] = next_twin[np.searchsorted(carried, columns[is_carried])]
    is_equation = lp.row_bounds[0] == lp.row_bounds[1]
    for sign, bound in zip((-1.0, 1.0), lp.row_bounds, strict=True):
        for is_rest in (False, True):
            # Of an equation, one copy says it all.
            chosen = is_local & np.isfinite(bound) & ~(is_equation & (is_rest or sign < 0))
            copy, at, side = np.zeros(len(bound), int), chosen[rows], -sign if is_rest else sign
            low = np.where(is_equation[chosen], 0, -math.inf)
            copy[chosen] = matrix.rows(NAME, chosen.sum(), low)
            matrix.enter(copy[rows[at]], twins[at], side * values[at])
            matrix.enter(copy[chosen], on[last[chosen]], -side * bound[chosen])
            if is_rest:
                matrix.enter(copy[rows[at]], columns[at], sign * values[at])
                matrix.enter(copy[chosen], one, -sign * bound[chosen])
