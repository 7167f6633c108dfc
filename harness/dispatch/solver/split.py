"""Rows that cut off no plan, but keep an LP from having a unit half on and the best of both states.

Each column x of a step gets a twin that stands for x on, and each row of that step must hold for
the twins times on, and for the rest times (1 - on). A level that is carried into the next step
changes sides only with a start or a stop:

    x(t - 1) on(t) = x(t - 1) on(t - 1) + x(t - 1) start(t) - x(t - 1) stop(t)

This is Balas' disjunctive form. On a fortnight with a CHP and a tank it leaves a sixteenth of the
gap between the LP and the optimum.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...series.arrays import Floats, Indices
from .program import Program

NO_STEP = -2
Terms = list[tuple[float, Indices]]


class Switch(NamedTuple):
    """Columns for each step. Once switched, it stays so for `up` or `down` steps."""

    columns: Indices
    starts: Indices
    stops: Indices
    up: int
    down: int
    suggested: Floats  # by an earlier plan; NaN where there is none


class Matrix(NamedTuple):
    rows: Indices
    columns: Indices
    values: Floats
    bounds: Floats  # the lower and the upper one of each column
    row_bounds: Floats


def steps_of(program: Program, switches: Sequence[Switch]) -> Indices:
    """Of each column. Levels, of which there is one more, belong to the step that leads to them."""
    count = len(switches[0].columns)
    steps = np.concatenate(
        [
            np.arange(count - size, count).clip(0)
            if size - count in (0, 1)
            else np.full(size, NO_STEP)
            for size in program.block_sizes
        ]
    )
    steps[[[switch.starts, switch.stops] for switch in switches]] = NO_STEP
    return steps


def split(program: Program, matrix: Matrix, steps: Indices, switch: Switch) -> None:
    """Add them to a `program` that is not built yet, and so far holds `matrix`."""
    rows, columns, values, bounds, row_bounds = matrix
    on, one = switch.columns, program.columns(1, low=1.0, high=1.0)
    first, last = np.full(row_bounds.shape[1], len(on)), np.full(row_bounds.shape[1], NO_STEP)
    np.minimum.at(first, rows, steps[columns])
    np.maximum.at(last, rows, steps[columns])
    is_local = (first >= 0) & (last - first <= 1) & (last >= 0)
    rows, columns, values = (each[is_local[rows]] for each in (rows, columns, values))
    is_carried = steps[columns] < last[rows]

    def within(parts: Terms, of: Indices, share: Terms) -> None:
        """Keep the parts between the bounds of the columns that they are `of`, times `share`."""
        for sign, bound in zip((-1.0, 1.0), bounds[:, of], strict=True):
            at = np.isfinite(bound)
            program.at_most(
                *((sign * factor, each[at]) for factor, each in parts),
                *((-sign * f * bound[at], np.broadcast_to(c, at.shape)[at]) for f, c in share),
            )

    twin, own = np.arange(len(steps)), np.setdiff1d(columns, on)
    twin[own] = program.columns(len(own), low=-math.inf)
    within([(1, twin[own])], own, [(1, on[steps[own]])])
    within([(1, own), (-1, twin[own])], own, [(1, one), (-1, on[steps[own]])])

    carried = np.unique(columns[is_carried])
    was_on, start, stop = on[(t := steps[carried])], switch.starts[t + 1], switch.stops[t + 1]
    gained, lost, next_twin = program.columns(3 * len(t), low=-math.inf).reshape(3, -1)
    sums: Any = [next_twin, twin[carried], gained, lost]
    program.enter(program.rows(len(t)), sums, [[-1.0], [1.0], [1.0], [-1.0]])
    within([(1, gained)], carried, [(1, start)])
    within([(1, lost)], carried, [(1, stop)])
    within([(1, twin[carried]), (-1, lost)], carried, [(1, was_on), (-1, stop)])
    stays_off = [(1.0, one), (-1.0, was_on), (-1.0, start)]
    within([(1, carried), (-1, twin[carried]), (-1, gained)], carried, stays_off)

    twins = twin[columns]
    twins[is_carried] = next_twin[np.searchsorted(carried, columns[is_carried])]
    is_equation = row_bounds[0] == row_bounds[1]
    for sign, bound in zip((-1.0, 1.0), row_bounds, strict=True):
        for is_rest in (False, True):
            # Of an equation, one copy says it all.
            chosen = is_local & np.isfinite(bound) & ~(is_equation & (is_rest or sign < 0))
            copy, at, side = np.zeros(len(bound), int), chosen[rows], -sign if is_rest else sign
            copy[chosen] = program.rows(chosen.sum(), np.where(is_equation[chosen], 0, -math.inf))
            program.enter(copy[rows[at]], twins[at], side * values[at])
            program.enter(copy[chosen], on[last[chosen]], -side * bound[chosen])
            if is_rest:
                program.enter(copy[rows[at]], columns[at], sign * values[at])
                program.enter(copy[chosen], one, -sign * bound[chosen])
