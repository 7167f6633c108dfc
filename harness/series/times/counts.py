"""Time as one number: since the start, since 1970, or in a spreadsheet's days."""

import re

import numpy as np

from fmus.errors import InputError

from ...basics.arrays import Floats
from ...basics.clock import DAY
from ...basics.notes import Notes
from .. import words
from ..sheets.shapes import is_number, number_in
from ..sheets.table import Table
from .stamps import Stamps, unreadable

SPREADSHEET_EPOCH = 25569  # 1970, in days since 30 December 1899


def counted_time(
    table: Table,
    column: int,
    notes: Notes,
    repeats: bool = True,
    logged: bool = False,
    told: float | None = None,
) -> Stamps | None:
    """None if the column is no such time. One that begins anew is an error, if it `repeats`.

    `told` is its unit in seconds, if the scenario or the format gives that.
    """
    if not table.mostly(column, is_number):
        return None
    cells, name = table.cells(column), table.name(column)
    mark = "," if table.separator != "," and any("," in str(cell) for cell in cells) else "."
    counts: Floats = np.array([number_in(cell, mark) for cell in cells])
    steps = np.diff(counts[~np.isnan(counts)])
    if len(steps) < 1 or max((steps > 0).mean(), (steps < 0).mean()) < 0.75:
        return None  # a value that happens to be called t
    unit = told or _unit(table.labels[column])
    step, first = float(np.median(np.abs(steps))), float(np.nanmin(counts))
    odd = (steps <= 0).any() if logged else step < 60 or np.ptp(steps) > step
    if unit is None and name.strip().lower() == "t" and odd:
        return None
    if np.isnan(counts).any() or np.abs(counts).max() > 1e13:
        row = int(np.argmax(np.nan_to_num(np.abs(counts), nan=np.inf)))
        raise unreadable(table, row, cells[row])
    if len(np.unique(counts)) < 0.75 * len(counts):
        if not repeats:
            return None
        raise InputError(
            f"{name!r} begins anew again and again, and no date tells those rows apart; add one, "
            "or set time_column = false to take the rows in their order"
        )

    def stamps(seconds: Floats, **how: object) -> Stamps:
        return Stamps(seconds.round().astype(np.int64), columns=(column,), **how)  # type: ignore[arg-type]

    if first * (told or 1) > 3e8 and not (told == DAY and first < 80_000):
        notes.assume(f"{name!r} is Unix time")
        return stamps(
            counts * (told or (1e-3 if first > 1e11 else 1)), offsets=np.zeros(len(counts), int)
        )
    if (unit is None or told == DAY) and 20_000 < first < 80_000 and step <= 1:
        notes.assume(f"{name!r} is in a spreadsheet's days since 1899-12-30")
        return stamps(((counts - SPREADSHEET_EPOCH) * 1440).round() * 60)
    if unit is None and step < (1 if logged else 60):
        if np.array_equal(counts - counts[0], np.arange(len(counts))) and first <= 1:
            return None  # it only numbers the rows
        raise InputError(
            f'{name!r} counts time in no stated unit; set time_unit = "h", "min" or "s"'
        )
    if unit is None:
        notes.guess(f"{name!r} is taken as seconds (see `time_unit`)")
    return stamps(counts * (unit or 1), elapsed=True)


def runs_like_unix_time(table: Table, column: int) -> bool:
    """In seconds or milliseconds, from 2001 to 2065, and by whole minutes."""
    counts = np.array([number_in(cell, ".") for cell in table.cells(column)[:50]])
    counts = counts / (1000 if counts[0] > 1e11 else 1)
    steps = np.abs(np.diff(counts))
    if len(steps) < 2 or not ((counts > 1e9) & (counts < 3e9)).all():
        return False
    step = np.median(steps)
    return bool(0 < step <= 31 * DAY and step % 60 == 0 and np.mean(steps == step) > 0.75)


def _unit(labels: list[str]) -> int | None:
    """In seconds. What stands in brackets or last counts first."""
    inside = [text for label in labels for text in re.findall(r"[\[(]([^\])]*)", label)]
    found = [*inside, *words.words_of(labels[0] if labels else "")[::-1], *labels[1:]]
    sizes = (
        size for word in found for size, names in words.TIME_UNITS.items() if word.lower() in names
    )
    return next(sizes, None)
