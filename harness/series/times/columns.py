"""Which columns of a table tell the time, and what they say. One recogniser for each way."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fmus.errors import InputError

from ...basics.clock import DAY, HOUR, Seconds
from ...basics.notes import Notes
from ...basics.zones import fixed_zone
from ...scenario.series import SeriesSpec
from .. import words
from ..sheets.shapes import STAMP, YEARLESS, Cell, is_number, is_stamp, is_time_of_day
from ..sheets.table import Table, spellings
from . import dates
from .counts import SPREADSHEET_EPOCH, counted_time, runs_like_unix_time
from .days import on_the_calendar
from .fields import complete, parts_of, whole_number, whole_numbers, words_in
from .marks import mark_in_name, with_mark
from .of_day import time_of_day, with_midnight_as_end
from .stamps import Stamps, unreadable
from .told import formatted_stamps
from .zones import with_zone

NO_YEAR = 2000  # a leap year, so that every date exists
PLAIN = re.compile(r"(?:(?:19|20)\d\d-\d\d-\d\d[ T](?:[01]\d|2[0-3]):\d\d(?::\d\d)?\n)*+")
ENERGY_PLUS = re.compile(r"\d\d/\d\d  \d\d:\d\d:\d\d")


@dataclass
class Search:
    table: Table
    named: int | None  # the scenario's `time_column`
    order: dates.Order | None
    notes: Notes
    logged: bool = False

    @property
    def columns(self) -> list[int]:
        return list(range(len(self.table.labels)))


def read_stamps(table: Table, spec: SeriesSpec, notes: Notes) -> Stamps | None:
    """None if the table has no time."""
    if spec.time_column is False:
        return None
    named = None if isinstance(spec.time_column, bool | None) else table.find(spec.time_column)
    search = Search(table, named, spec.date_order, notes, spec.logged)
    recognised = (recognise(search) for recognise in RECOGNISERS)
    if stamps := _as_told(search, spec) or next(filter(None, recognised), None):
        stamps.has_no_gaps = table.has_no_gaps
        stamps = with_zone(on_the_calendar(stamps, table, notes), table, spec.timezone, notes)
        return with_mark(stamps, table, spec, notes)
    _refuse_unread_time(search)
    return None


def _as_told(search: Search, spec: SeriesSpec) -> Stamps | None:
    if spec.time_format:
        return formatted_stamps(search.table, search.named, spec.time_format)
    if not spec.time_unit:
        return None
    column = next(iter(_timed(search)), 0)
    stamps = counted_time(search.table, column, search.notes, told=spec.time_unit)
    if not stamps:
        name = search.table.name(column)
        raise InputError(f"`time_unit` is given, but {name!r} counts no time; set `time_column`")
    return stamps


def _weather_year(search: Search) -> Stamps | None:
    """EPW and TRY: month, day, and hours from 1 to 24 in standard time."""
    table, year = search.table, search.table.weather_year
    if not year:
        return None
    month, day, hour = (whole_numbers(table, column, 31) for column in year.columns)
    if len(wrong := np.flatnonzero((hour < 1) | (hour > 24))):
        raise InputError(f"row {table.lines[wrong[0]]} has no hour from 1 to 24; correct it")
    within = np.arange(len(hour)) % year.per_hour * (HOUR // year.per_hour)
    seconds = _day_numbers(table, np.full(len(day), NO_YEAR), month, day) * DAY + (hour - 1) * HOUR
    zone = fixed_zone(year.offset)
    return Stamps(
        seconds + within, None, zone, typical=True, mark="start", columns=year.columns, spans=True
    )


def _modelica(search: Search) -> Stamps | None:
    if not search.table.from_modelica:
        return None
    seconds = np.array([float(cell) for cell in search.table.cells(0)]).round().astype(np.int64)
    # In Modelica a year's table starts on 1 January, whenever the simulation does.
    days = round((seconds[-1] - seconds[0]) / DAY)
    return Stamps(seconds, elapsed=True, typical=days in (365, 366), columns=(0,))


def _stamp_text(search: Search) -> Stamps | None:
    """Dates as text, with their time of day or with that in other columns."""
    table = search.table
    stamped = [column for column in search.columns if table.mostly(column, is_stamp)]
    if not stamped:
        return None
    column = search.named if search.named in stamped else _best_of(search, stamped)
    stamps = _plain_stamps(table, column) or _any_stamps(search, column)
    if not (stamps.seconds % DAY).any() and not (stamps.at_24 is not None and stamps.at_24.any()):
        named = None if search.named in stamped else search.named
        stamps = _with_time_of_day(replace(search, named=named), stamps, set(stamped))
    elif search.named not in (None, *stamped):
        return None
    clocks = [c for c in search.columns if table.mostly(c, is_time_of_day)]
    stamps.columns += (*stamped, *clocks, *parts_of(table).values())
    return stamps


def _best_of(search: Search, stamped: list[int]) -> int:
    """The finest; then starts before ends, and UTC, which is never ambiguous, before local time."""
    table = search.table
    if len(stamped) == 1:
        return stamped[0]
    marks = {column: mark_in_name(table, column) for column in stamped}
    # The dates of ends are one more than those of starts.
    distinct = {c: len(set(table.cells(c))) + (marks[c] == "start") for c in stamped}
    fine = [column for column in stamped if distinct[column] > 0.8 * max(distinct.values())]

    def rank(column: int) -> tuple[bool, bool, bool]:
        mark = marks[column]
        return mark == "end", "utc" not in table.name(column).lower(), mark != "start"

    best, *others = sorted(fine, key=rank)
    if any(rank(c) == rank(best) and table.cells(c) != table.cells(best) for c in others):
        search.notes.guess(f"the time is taken from {table.name(best)!r} (see `time_column`)")
    return best


def _plain_stamps(table: Table, column: int) -> Stamps | None:
    """2024-01-31 13:00 in every row, which is read many times faster."""
    cells = table.cells(column)
    try:
        if PLAIN.fullmatch("\n".join(cells) + "\n"):  # type: ignore[arg-type]
            days, time = np.divmod(np.array(cells, "datetime64[s]").astype(np.int64), DAY)
            return _dated(days, time, column)
    except (TypeError, ValueError):
        pass
    return None


def _any_stamps(search: Search, column: int) -> Stamps:
    table, cells = search.table, [str(cell) for cell in search.table.cells(column)]
    yearless = not STAMP.fullmatch(cells[0]) or bool(ENERGY_PLUS.fullmatch(cells[0]))
    order = search.order or ("month-first" if ENERGY_PLUS.fullmatch(cells[0]) else None)
    found = []
    for row, cell in enumerate(cells):
        if yearless and (bare := YEARLESS.fullmatch(cell)):
            cell = f"{bare['date']}{re.sub(r'[0-9]', '', bare['date'])}{NO_YEAR} {bare['clock']}"
        if not (match := STAMP.fullmatch(cell)):
            raise unreadable(table, row, cells[row])
        found.append(match)
    time = complete(table, [dates.seconds_of_day(match) for match in found], cells)
    days = _days(replace(search, order=order), [match["date"] for match in found])
    stamps = replace(_dated(days, time, column), typical=yearless)
    zones = [match["zone"] for match in found]
    offsets = {zone: dates.offset_of(zone) for zone in set(zones) if zone}
    # In "00:00-01:00" on every row, what looks like an offset is the end of an interval.
    ranges = len(offsets) > 2 and all(zone[0] == "-" for zone in offsets)
    if ranges or found[0]["end"]:
        stamps.mark, stamps.spans = "start", True
    if offsets and not ranges:
        complete(table, [offsets.get(zone, 0) for zone in zones], cells)
        return stamps.with_offsets([offsets.get(zone) for zone in zones])
    return stamps


def _dated(days: Seconds, time: Seconds, column: int) -> Stamps:
    time = with_midnight_as_end(days, time)
    return Stamps(days * DAY + time, columns=(column,), at_24=time == DAY)


def _days(search: Search, texts: list[str]) -> Seconds:
    """Day or month first is decided from the whole column."""
    orders: list[dates.Order] = [search.order] if search.order else ["day-first", "month-first"]
    readings = {}
    for candidate in orders:
        known = {text: dates.day_of(text, candidate) for text in set(texts)}
        readings[candidate] = [known[text] for text in texts]
    fewest = min(days.count(None) for days in readings.values())
    valid = {
        name: complete(search.table, days, texts)
        for name, days in readings.items()
        if days.count(None) == fewest
    }
    first, *others = valid.values()
    if all(np.array_equal(first, other) for other in others):
        return first
    unbroken = [
        name for name, days in valid.items() if np.diff(np.unique(days)).max(initial=0) == 1
    ]
    if "." in texts[0] and unbroken != ["month-first"]:
        unbroken = ["day-first"]
    elif len(unbroken) != 1 or len(set(texts)) == len(texts):
        raise InputError(
            f"in dates like {texts[-1]!r} either number could be the day; "
            'set date_order = "day-first" or "month-first"'
        )
    search.notes.guess(f"dates are taken as {unbroken[0]}")
    return valid[unbroken[0]]


def _with_time_of_day(search: Search, days: Stamps, taken: set[int]) -> Stamps:
    found = time_of_day(search.table, days.seconds // DAY, taken, search.named)
    if not found:
        if search.named is not None:
            raise InputError(
                f"{search.table.name(search.named)!r} holds no time; check `time_column`"
            )
        return days
    stamps = replace(
        days,
        seconds=days.seconds + found.seconds,
        mark=found.mark,
        columns=(found.columns[0], *days.columns, *found.columns),
        since_midnight=found.seconds if found.counted else None,
        spans=found.spans,
        at_24=found.seconds == DAY,
        dated_apart=True,
    )
    return stamps.with_offsets(found.offsets) if found.offsets else stamps


def _date_parts(search: Search) -> Stamps | None:
    """Year, month and day in columns of their own."""
    table, parts = search.table, parts_of(search.table)
    if not {"month", "day"} <= set(parts):
        return None
    if search.named is not None and counted_time(table, search.named, Notes(), repeats=False):
        return None
    years = np.full(len(table.rows), NO_YEAR)
    if "year" in parts:
        years = whole_numbers(table, parts["year"], 9999)
        years = np.where(years < 70, years + 2000, np.where(years < 100, years + 1900, years))
    months, days = (whole_numbers(table, parts[part], 31) for part in ("month", "day"))
    columns = tuple(parts[part] for part in ("day", "month", "year") if part in parts)
    seconds = _day_numbers(table, years, months, days) * DAY
    stamps = Stamps(seconds, typical="year" not in parts, columns=columns)
    return _with_time_of_day(search, stamps, set(columns))


def _date_as_number(search: Search) -> Stamps | None:
    """A spreadsheet's day, or 20240131, beside a time of day."""
    table = search.table
    for column in search.columns:
        numbers = {whole_number(cell) or 0 for cell in set(table.cells(column)[:2000])}
        named = not words.DATE.isdisjoint(words_in(table, column))
        if named and len(numbers) < len(table.rows) / 2 and min(numbers) > 20_000:
            found = whole_numbers(table, column, 10**8)
            days = found - SPREADSHEET_EPOCH
            if min(numbers) > 80_000:
                days = _day_numbers(table, found // 10**4, found // 100 % 100, found % 100)
            return _with_time_of_day(search, Stamps(days * DAY, columns=(column,)), {column})
    return None


def _day_numbers(table: Table, *parts: Seconds) -> Seconds:
    triples = list(zip(*(part.tolist() for part in parts), strict=True))
    known = {triple: dates.day_number(*triple) for triple in set(triples)}
    return complete(table, [known[triple] for triple in triples], triples)


def _clock_alone(search: Search) -> Stamps | None:
    """Times of day with no date: a new day begins where the clock goes back."""
    table = search.table
    clocks = [c for c in search.columns if table.mostly(c, is_time_of_day)]
    if not clocks or search.named not in (None, *clocks):
        return None
    taken, rows = set(search.columns) - set(clocks), np.arange(len(table.rows))
    found = time_of_day(table, rows, taken, search.named)
    assert found
    days = np.concatenate([[0], np.cumsum(np.diff(found.seconds) < -DAY / 2)])
    search.notes.guess("it has no dates, and is taken to begin on the run's first day")
    return Stamps(days * DAY + found.seconds, elapsed=True, mark=found.mark, columns=found.columns)


def _count(search: Search) -> Stamps | None:
    table, notes = search.table, search.notes
    found = (counted_time(table, column, notes, logged=search.logged) for column in _timed(search))
    return next(filter(None, found), None)


def _unnamed_unix_time(search: Search) -> Stamps | None:
    table = search.table
    for column in search.columns if search.named is None and len(table.labels) > 1 else ():
        if runs_like_unix_time(table, column):
            search.notes.guess(f"{table.name(column)!r} is taken as Unix time (see `time_column`)")
            stamps = counted_time(table, column, Notes())
            ends = [other for other in search.columns if runs_like_unix_time(table, other)]
            return stamps and replace(stamps, columns=tuple(ends))
    return None


def _timed(search: Search) -> list[int]:
    if search.named is not None:
        return [search.named]
    names = [[spellings(label)[3] for label in labels] for labels in search.table.labels]
    return [c for c, own in enumerate(names) if any(map(words.TIME_COUNT.fullmatch, own))]


def _refuse_unread_time(search: Search) -> None:
    """Taking rows in their order would be a guess if a column looks like an unknown time."""
    table = search.table

    def unread(cell: Cell) -> bool:
        return not is_number(cell) and len(re.findall(r"\d+", str(cell))) > 1

    timed = [c for c in _timed(search) if c == search.named or table.name(c).lower() != "t"]
    for column in [*timed, 0]:
        if table.mostly(column, unread):
            raise InputError(
                f"times like {table.cells(column)[0]!r} cannot be read; give their form like "
                'time_format = "%d.%m.%Y %H:%M", or set time_column = false to take the rows in '
                "their order"
            )


RECOGNISERS: list[Callable[[Search], Stamps | None]] = [
    _weather_year,
    _modelica,
    _stamp_text,
    _date_parts,
    _date_as_number,
    _clock_alone,
    _count,
    _unnamed_unix_time,
]
