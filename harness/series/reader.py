"""One series from its file or its list, through the stages, but not yet on a timeline."""

from dataclasses import replace
from itertools import chain

import numpy as np

from fmus.errors import InputError, suggest
from fmus.units import Measure, measure

from ..basics.clock import HOUR, usual_step
from ..basics.notes import Notes
from ..scenario.files import Files
from ..scenario.series import SeriesSpec
from .in_memory import COUNTED_TIMES, column_of, has_counted_times
from .sheets.cells import sample
from .sheets.formats import read_tables
from .sheets.packed import unpacked
from .sheets.result_mat import is_result
from .sheets.shapes import is_number
from .sheets.table import Table, Tables
from .sheets.wide import as_long
from .times.columns import read_stamps
from .times.marks import mark_by_readings
from .times.order import check_repeats, in_order
from .times.stamps import Column, Stamps
from .values.meters import refuse_a_running_total
from .values.numbers import parse_numbers
from .values.units import Place, unit_of
from .words import simplified


class Reader:
    """Parses each file, and each way of reading its time, once."""

    def __init__(self, files: Files) -> None:
        self._files = files
        self._unpacked: dict[tuple[object, ...], tuple[bytes, bool]] = {}
        self._tables: dict[tuple[object, ...], Tables] = {}
        self._stamps: dict[str, tuple[Stamps | None, Notes]] = {}

    def read(
        self, spec: SeriesSpec, target: str, step: int | None = None
    ) -> tuple[Column, Measure]:
        """The values as they are written, and their unit, if there is a `target` to check it by.

        `step` is that of rows with no time.
        """
        spec = self.completed(spec)
        column, place = (
            self._from_file(spec, target) if spec.file else _from_values(spec, target, step)
        )
        if np.isnan(column.values).all():
            raise InputError(f"{column.name!r} holds no numbers; check `column` and `decimal`")
        column = replace(in_order(column, spec), is_total=bool(spec.cumulative))
        own_step = usual_step(column.stamps.seconds, HOUR) if column.stamps else step or HOUR
        if not target:
            return column, measure(spec.unit or "1")
        unit = unit_of(place, spec, own_step, column)
        if spec.cumulative and (unit.fits(target) or not unit.fits("kWh")):
            raise InputError(
                f"`cumulative` turns an energy into a power, but {column.name!r} is in "
                f"{unit.text}; check `unit`"
            )
        if spec.cumulative is None and target in ("kW", "W"):
            refuse_a_running_total(column, unit)
        return column, unit

    def _table(self, spec: SeriesSpec) -> Table:
        if (spec.file, spec.sheet) not in self._unpacked:
            packed = self._files.read(spec.file or "")
            self._unpacked[spec.file, spec.sheet] = unpacked(packed, spec.sheet)
        data, is_member = self._unpacked[spec.file, spec.sheet]
        part = is_member and spec.sheet, is_result(data) and spec.column, spec.rows
        if (key := (spec.file, spec.encoding, *part)) not in self._tables:
            self._tables[key] = read_tables(data, spec)
        return _choose_table(self._tables[key], None if is_member else spec.sheet, spec.column)

    def completed(self, spec: SeriesSpec) -> SeriesSpec:
        """With the keys that its file's format settles, unless the scenario gives them."""
        if not spec.file:
            return spec
        keys = self._table(spec).keys
        return spec.model_copy(update={k: v for k, v in keys.items() if getattr(spec, k) is None})

    def _from_file(self, spec: SeriesSpec, target: str) -> tuple[Column, Place]:
        whole = self._table(spec)
        table = _filtered(whole, spec.where) if spec.where else whole
        long = as_long(table) if spec.column is None else None
        table = long or table
        how = (
            spec.where,
            spec.time_column,
            spec.date_order,
            spec.stamps,
            spec.timezone,
            spec.time_unit,
            spec.time_format,
        )
        if (key := repr((id(whole), bool(long), how))) not in self._stamps:
            self._stamps[key] = read_stamps(table, spec, found := Notes()), found
        stamps, notes = self._stamps[key][0], Notes()
        notes.take(table.notes)
        notes.take(self._stamps[key][1])

        timing = stamps.columns if stamps else ()
        rest = [column for column in range(len(table.labels)) if column not in timing]
        if long:
            index = len(table.labels) - 1
            if index - 1 not in timing:
                raise InputError(
                    "its columns look like the steps of a day, but are not; set `column`"
                )
        else:
            index = _only_column(table, rest) if spec.column is None else table.find(spec.column)
        if index in timing[:2] and not table.weather_year and not table.from_modelica:
            raise InputError(f"{table.name(index)!r} is the time; set `column` to the values'")
        if stamps:
            check_repeats(table, stamps, index, spec, notes)
        cells = table.cells(index)
        others = chain.from_iterable(sample(table.cells(other)) for other in rest)
        values, in_cells = parse_numbers(cells, spec.decimal, table.separator, others, notes)
        if stamps and not (stamps.mark or spec.cumulative or spec.logged):
            stamps = replace(stamps, mark=mark_by_readings(table, stamps, values))
            if stamps.at_end:
                notes.guess("stamps are taken as ends, as the values are the rise of its readings")
        column = Column(table.name(index), values, np.array(table.lines), cells, stamps, notes)
        return column, Place(table, index, target, in_cells)


def _choose_table(tables: Tables, sheet: int | str | None, column: int | str | None) -> Table:
    names = list(tables)
    if isinstance(sheet, int):
        if not 1 <= sheet <= len(names):
            raise InputError(f"there is no sheet {sheet} with data; choose 1 to {len(names)}")
        return tables[names[sheet - 1]]
    if sheet is not None:
        names = [name for name in names if simplified(name) == simplified(sheet)]
        if not names:
            raise InputError(f"there is no sheet {sheet!r}; {suggest(sheet, tables)}")
    elif len(names) > 1 and column is not None:
        names = [name for name in names if _has(tables[name], column)] or names[:1]
    if len(names) > 1:
        raise InputError(f"it has several tables; set `sheet` to one of {', '.join(names)}")
    return tables[names[0]]


def _has(table: Table, column: int | str) -> bool:
    try:
        table.find(column)
    except InputError:
        return False
    return True


def _filtered(table: Table, where: dict[str | int, str | int | float]) -> Table:
    keep = np.ones(len(table.rows), dtype=bool)
    for column, wanted in where.items():
        cells = [c if isinstance(c, str) else f"{c:.15g}" for c in table.cells(table.find(column))]
        keep &= np.array(cells) == (f"{wanted:.15g}" if isinstance(wanted, float) else str(wanted))
        if not keep.any():
            hint = suggest(str(wanted), list(dict.fromkeys(cells))[:30])
            raise InputError(f"no row has {column} = {wanted!r}; {hint}")
    rows = np.flatnonzero(keep)
    lines = [table.lines[row] for row in rows]
    return replace(table, rows=[table.rows[row] for row in rows], lines=lines)


def _only_column(table: Table, candidates: list[int]) -> int:
    numeric = [column for column in candidates if table.mostly(column, is_number)]
    if len(numeric) != 1:
        names = ", ".join(table.name(column) for column in numeric or candidates)
        raise InputError(f"set `column` to one of: {names}")
    return numeric[0]


def _from_values(spec: SeriesSpec, target: str, step: int | None) -> tuple[Column, Place]:
    column = column_of(spec.values)
    if has_counted_times(spec.values, step):
        column.notes.warn(f"{COUNTED_TIMES}, but is read by position; convert it with to_datetime")
    column.values[np.isinf(column.values)] = np.nan
    column.cells = column.values.tolist()
    if stamps := column.stamps:
        column.stamps = replace(stamps, zone=spec.timezone or stamps.zone, mark=spec.stamps)
    return column, Place(Table([[column.name]], [], []), 0, target)
