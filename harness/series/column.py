"""One series as its source has it: values, stamps and unit, not yet on a timeline."""

from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from fmus.errors import InputError, suggest
from fmus.units import Measure

from ..scenario.files import Files
from ..scenario.series import SeriesSpec
from .arrays import Floats
from .cells import sample
from .clock import DAY, Seconds, index_of, seconds_of
from .formats import read_tables
from .labels import known_unit, simplified, stated_unit, unknown_unit
from .notes import Notes
from .numbers import Cell, is_number, parse_numbers
from .stamps import read_stamps
from .table import Stamps, Table


@dataclass
class Column:
    """Rows are oldest first, wherever that can be told."""

    name: str
    values: Floats
    lines: Seconds
    cells: list[Cell]
    stamps: Stamps | None
    unit: Measure | None = None
    notes: Notes = field(default_factory=Notes)


class Reader:
    """Parses each file, and each way of reading its time, once."""

    def __init__(self, files: Files) -> None:
        self._files = files
        self._tables: dict[tuple[str, str | None], dict[str, Table]] = {}
        self._stamps: dict[str, tuple[Stamps | None, Notes]] = {}

    def read(self, spec: SeriesSpec) -> Column:
        column = self._from_file(spec, spec.file) if spec.file else _from_values(spec.values)
        if np.isnan(column.values).all():
            raise InputError(f"{column.name!r} holds no numbers; check `column` and `decimal`")
        return _with_final_stamps(column, spec) if column.stamps else column

    def _from_file(self, spec: SeriesSpec, file: str) -> Column:
        if (file, spec.encoding) not in self._tables:
            self._tables[file, spec.encoding] = read_tables(self._files.read(file), spec.encoding)
        whole = _choose_table(self._tables[file, spec.encoding], spec)
        table = _filtered(whole, spec.where) if spec.where else whole
        key = repr((id(whole), spec.where, spec.time_column, spec.date_order))
        if key not in self._stamps:
            self._stamps[key] = read_stamps(table, spec, found := Notes()), found
        stamps, notes = self._stamps[key][0], Notes()
        notes.take(table.notes)
        notes.take(self._stamps[key][1])

        timing = stamps.columns if stamps else ()
        rest = [column for column in range(len(table.labels)) if column not in timing]
        index = _only_column(table, rest) if spec.column is None else table.find(spec.column)
        if index in timing and not table.stamps:
            raise InputError(f"{table.name(index)!r} is the time; set `column` to the values'")
        cells, labels = table.cells(index), table.labels[index]
        others = chain.from_iterable(sample(table.cells(other)) for other in rest)
        values, in_cells = parse_numbers(cells, spec.decimal, table.separator, others, notes)
        unit = stated_unit(labels) or (known_unit(in_cells) if in_cells else None)
        if unit is None and spec.unit is None and (text := in_cells or unknown_unit(labels)):
            raise InputError(
                f"{table.name(index)!r} is in {text!r}, no unit that is known; set `unit`"
            )
        return Column(table.name(index), values, np.array(table.lines), cells, stamps, unit, notes)


def _choose_table(tables: dict[str, Table], spec: SeriesSpec) -> Table:
    names = list(tables)
    if isinstance(spec.sheet, int):
        if not 1 <= spec.sheet <= len(names):
            raise InputError(f"there is no sheet {spec.sheet} with data; choose 1 to {len(names)}")
        return tables[names[spec.sheet - 1]]
    if spec.sheet is not None:
        names = [name for name in names if simplified(name) == simplified(spec.sheet)]
        if not names:
            raise InputError(f"there is no sheet {spec.sheet!r}; {suggest(spec.sheet, tables)}")
    elif len(names) > 1 and spec.column is not None:
        names = [name for name in names if _has(tables[name], spec.column)] or names[:1]
    if len(names) > 1:
        raise InputError(f"it has several tables; set `sheet` to one of {', '.join(names)}")
    return tables[names[0]]


def _has(table: Table, column: int | str) -> bool:
    try:
        table.find(column)
    except InputError:
        return False
    return True


def _filtered(table: Table, where: dict[str, str | int]) -> Table:
    keep = np.ones(len(table.rows), dtype=bool)
    for column, wanted in where.items():
        cells = [c if isinstance(c, str) else f"{c:.15g}" for c in table.cells(table.find(column))]
        keep &= np.array(cells) == str(wanted)
        if not keep.any():
            hint = suggest(str(wanted), list(dict.fromkeys(cells))[:30])
            raise InputError(f"no row has {column} = {wanted!r}; {hint}")
    rows = np.flatnonzero(keep)
    stamps = table.stamps and replace(table.stamps, seconds=table.stamps.seconds[rows])
    lines = [table.lines[row] for row in rows]
    return replace(table, rows=[table.rows[row] for row in rows], lines=lines, stamps=stamps)


def _only_column(table: Table, candidates: list[int]) -> int:
    numeric = [column for column in candidates if table.mostly(column, is_number)]
    if len(numeric) != 1:
        names = ", ".join(table.name(column) for column in numeric or candidates)
        raise InputError(f"set `column` to one of: {names}")
    return numeric[0]


def _from_values(given: Any) -> Column:
    try:
        values = np.array(pd.Series(given).to_numpy(dtype=float, na_value=np.nan))
    except (TypeError, ValueError):
        raise InputError("`values` must be a list of numbers or a pandas Series of them") from None
    values[np.isinf(values)] = np.nan
    stamps, index = None, given.index if isinstance(given, pd.Series) else None
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex):
        if index.hasnans:
            raise InputError("its index has a missing time; drop that row")
        stamps = Stamps(seconds_of(index.tz_localize(None)), zone=index.tz)
        if index.tz is not None:
            stamps.offsets = stamps.seconds - seconds_of(index)
    elif isinstance(index, pd.TimedeltaIndex):
        stamps = Stamps(seconds_of(index), elapsed=True)
    elif index is not None and not pd.api.types.is_numeric_dtype(index):
        raise InputError("its index holds neither times nor numbers; convert it with to_datetime")
    name = str(getattr(given, "name", None) or "values")
    lines = np.arange(1, len(values) + 1)
    return Column(name, values, lines, values.tolist(), stamps, stated_unit([name]))


def _with_final_stamps(column: Column, spec: SeriesSpec) -> Column:
    """Apply the scenario's word on the stamps, and put the oldest first."""
    assert column.stamps
    stamps = replace(column.stamps, zone=spec.timezone or column.stamps.zone)
    steps = np.diff(stamps.seconds)
    if (steps < 0).sum() > (steps > 0).sum():
        offsets = None if stamps.offsets is None else stamps.offsets[::-1]
        stamps = replace(stamps, seconds=stamps.seconds[::-1], offsets=offsets)
        column = replace(
            column, values=column.values[::-1], lines=column.lines[::-1], cells=column.cells[::-1]
        )
    if stamps.elapsed and len(steps) and stamps.seconds[0] == stamps.seconds[1] / 2 > 0:
        stamps.at_end = True
    if spec.stamps:
        stamps.at_end = spec.stamps == "end"
    elif stamps.at_end:
        column.notes.assume('stamps mark the end of each interval; stamps = "start" overrides that')
    if spec.typical_year is not None:
        stamps.typical = spec.typical_year
    elif not stamps.elapsed and _months_from_different_years(stamps.seconds):
        stamps.typical = True
    return replace(column, stamps=stamps)


def _months_from_different_years(seconds: Seconds) -> bool:
    index = index_of(seconds, None)
    in_year = (np.asarray(index.month) * 31 + np.asarray(index.day)) * DAY + seconds % DAY
    jumps = int((np.diff(np.asarray(index.year)) != 0).sum())
    return jumps > 1 and bool((np.diff(in_year[:-1]) > 0).all())
