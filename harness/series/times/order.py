"""The order of a column's rows, and stamps that do not tell its rows apart."""

from dataclasses import replace

import numpy as np

from fmus.errors import InputError

from ...basics.clock import DAY, Seconds, index_of, usual_step
from ...basics.notes import Notes
from ...scenario.series import SeriesSpec
from ..sheets.table import Table
from .stamps import Column, Stamps

ROWS_IN_A_YEAR = {
    days * n: DAY // n for days in (365, 366) for n in (1, 24, 48, 96, 144, 288, 1440)
}


def in_order(column: Column, spec: SeriesSpec) -> Column:
    """With the oldest row first, stamps at starts or ends, and a typical year known as one."""
    if not (stamps := column.stamps):
        return (
            replace(column, stamps=_as_a_year(len(column.values))) if spec.typical_year else column
        )
    steps = np.diff(stamps.seconds)
    if (steps < 0).sum() > (steps > 0).sum():
        arrays = {k: v[::-1] for k, v in vars(stamps).items() if isinstance(v, np.ndarray)}
        stamps = replace(stamps, **arrays)  # type: ignore[arg-type]
        column = replace(
            column, values=column.values[::-1], lines=column.lines[::-1], cells=column.cells[::-1]
        )
    seconds, mark = stamps.seconds, stamps.mark
    open_to_doubt = not mark and stamps.elapsed and not spec.logged
    if open_to_doubt and len(steps) and seconds[0] == seconds[1] / 2 > 0:
        mark = "end"
        column.notes.guess("its times are taken as ends, as they begin at one step")
    if mark == "middle":
        seconds, mark = seconds - usual_step(seconds, 0) // 2, "start"
    typical = spec.typical_year
    if typical is None:
        typical = stamps.typical or (not stamps.elapsed and _months_from_different_years(seconds))
    return replace(column, stamps=replace(stamps, seconds=seconds, mark=mark, typical=typical))


def _as_a_year(rows: int) -> Stamps:
    if rows not in ROWS_IN_A_YEAR:
        raise InputError(
            f"it has no time and {rows:,} rows, which are no year; a `typical_year` needs 8,760 "
            "or 8,784 rows of hours, or as many for its step"
        )
    return Stamps(np.arange(rows) * ROWS_IN_A_YEAR[rows], elapsed=True, typical=True)


def _months_from_different_years(seconds: Seconds) -> bool:
    index = index_of(seconds, None)
    in_year = (np.asarray(index.month) * 31 + np.asarray(index.day)) * DAY + seconds % DAY
    jumps = int((np.diff(np.asarray(index.year)) != 0).sum())
    return jumps > 1 and bool((np.diff(in_year[:-1]) > 0).all())


def check_repeats(table: Table, stamps: Stamps, index: int, spec: SeriesSpec, notes: Notes) -> None:
    """Where every stamp repeats, a mean of its rows would hide whatever tells them apart."""
    times = stamps.seconds - (0 if stamps.offsets is None else stamps.offsets)
    counts = np.unique(times, return_counts=True)[1]
    if counts[counts > 1].sum() <= 0.9 * len(times):
        return
    keys = times.tolist()

    def apart(column: int) -> int:
        return len(set(zip(keys, table.cells(column), strict=True)))

    others = [c for c in range(len(table.labels)) if c != index and apart(c) > 1.5 * len(counts)]
    if not others and apart(index) == len(counts) and counts.max() == 2:
        return  # the whole file stands there twice
    cause = "every stamp stands in several rows, so a column may have been missed"
    fix = "if the times of day were lost, export it again"
    if others:  # one with few values names sites or hours; one with many is a measurement
        missed = min(others, key=lambda column: len(set(table.cells(column))))
        name, first = table.name(missed), table.cells(missed)[0]
        cause += f": {name!r}"
        value = f"{first:g}" if isinstance(first, float) else first
        fix = f'if it names sites, keep one with where = {{ {table.key_of(missed)} = "{value}" }}'
        if any(map(str.isdigit, value)):
            fix += "; if it is the time of day, write it like 13:00"
    if spec.duplicates:
        notes.warn(f"{cause}; `duplicates` makes one value of up to {counts.max()} rows")
    else:
        raise InputError(
            f"{cause}; {fix}; or set time_column = false to take the rows in their order"
        )
