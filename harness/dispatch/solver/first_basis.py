"""A start for a long LP, from its pieces, which are solved one after the other.

A pivot takes longer in a larger program. Each piece is solved with all earlier columns fixed, so
their bases together are one of the whole LP. That has then only to mend the pieces' short sight.
"""

from typing import Any

import highspy
import numpy as np

from ...basics.arrays import Flags, Floats, Indices
from .simplex import QUICK, Entries, Lp, Status, new_highs, run_until

Kind = highspy.HighsBasisStatus
KINDS = np.array([Kind.kLower, Kind.kUpper, Kind.kBasic], dtype=object)


def basis_from_pieces(
    lp: Lp, cost: Floats, piece_of_column: Indices, deadline: float
) -> highspy.HighsBasis | None:
    """None if a piece has no optimum. A row belongs to the last piece that it has."""
    rows, columns, values = lp.entries
    piece_of_row = np.zeros(lp.row_bounds.shape[1], dtype=int)
    np.maximum.at(piece_of_row, rows, piece_of_column[columns])
    count = int(piece_of_column.max()) + 1
    parts = (_members(each, count) for each in (piece_of_column, piece_of_row, piece_of_row[rows]))
    solution = np.zeros(len(cost))
    basic_columns, basic_rows = np.zeros(len(cost), bool), np.zeros(len(piece_of_row), bool)
    for piece, (own_columns, own_rows, at) in enumerate(zip(*parts, strict=True)):
        row, column, value = own_rows.searchsorted(rows[at]), columns[at], values[at]
        fixed = np.bincount(row, value * solution[column], len(own_rows))
        is_own = piece_of_column[column] == piece
        entries = Entries(row[is_own], own_columns.searchsorted(column[is_own]), value[is_own])
        bounds = lp.bounds[:, own_columns], lp.row_bounds[:, own_rows] - fixed
        highs = new_highs(entries, cost[own_columns], *bounds, QUICK | {"presolve": "off"})
        if run_until(highs, deadline) != Status.kOptimal:
            return None
        solution[own_columns] = highs.getSolution().col_value
        _, basic = highs.getBasicVariables()  # a row is given as -1 - its number
        basic_columns[own_columns[basic[basic >= 0]]] = True
        basic_rows[own_rows[-1 - basic[basic < 0]]] = True
    activity = np.bincount(rows, values * solution[columns], len(piece_of_row))
    basis = highspy.HighsBasis()
    basis.col_status = _kinds(solution, lp.bounds, basic_columns)
    basis.row_status = _kinds(activity, lp.row_bounds, basic_rows)
    basis.valid, basis.alien = True, False
    return basis


def _members(pieces: Indices, count: int) -> list[Indices]:
    """Of each piece, in their order."""
    order = np.argsort(pieces, kind="stable")
    return np.split(order, pieces[order].searchsorted(np.arange(1, count)))


def _kinds(values: Any, bounds: Floats, is_basic: Flags) -> Any:
    is_at_upper = np.abs(bounds[1] - values) < np.abs(values - bounds[0])
    return KINDS[np.where(is_basic, 2, is_at_upper)].tolist()
