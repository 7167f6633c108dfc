"""Which columns of a table tell the time, and what they say."""

import re
from collections.abc import Sequence

import numpy as np

from fmus.errors import InputError

from ..scenario.series import SeriesSpec
from . import dates
from .arrays import Floats
from .clock import DAY, HOUR, Seconds, zone_in_label
from .labels import BRACKETS, spellings
from .notes import Notes
from .numbers import Cell, is_number, parse_numbers
from .table import Stamps, Table

PARTS = {
    "year": ("year", "yyyy", "jahr", "yr"),
    "month": ("month", "mm", "mo", "monat"),
    "day": ("day", "dd", "dy", "tag"),
    "hour": ("hour", "hh", "hr", "he", "stunde", "hourending", "hourofday"),
    "minute": ("minute", "min", "mi"),
}
TIME_NAME = re.compile(
    r"(date|time|datetime|zeit|datum|mess_?datum)(stamp|stempel|punkt)?(in)?(utc|s|sec|seconds|min|h)?"
    r"|t|epoch|unix(time)?|seconds?|sekunden?|minutes?|hours?|stunden?"
)
END_NAME = re.compile(r"(?i)(?<![a-z])(bis|to|until|end|ende|ending)(?![a-z])|End")
TIME_UNITS = {"s": 1, "sec": 1, "second": 1, "sekunde": 1, "sekunden": 1, "min": 60, "minute": 60}
TIME_UNITS |= {"h": HOUR, "hr": HOUR, "hour": HOUR, "stunde": HOUR, "d": DAY, "day": DAY}
SPREADSHEET_EPOCH = 25569  # 1970, in days since 30 December 1899
NO_YEAR = 2000


def read_stamps(table: Table, spec: SeriesSpec, notes: Notes) -> Stamps | None:
    """None if the table has no time."""
    if spec.time_column is False:
        return None
    if table.stamps:
        return table.stamps
    columns = list(range(len(table.labels)))
    named = None if spec.time_column in (None, True) else table.find(spec.time_column or 0)
    candidates = columns if named is None else [named]
    names = [spellings(table.name(column))[3] for column in columns]
    parts = {part: names.index(n) for part, words in PARTS.items() for n in names if n in words}
    clocks = _starts_first(table, [c for c in columns if table.mostly(c, dates.is_time_of_day)])

    if stamped := _starts_first(table, [c for c in candidates if table.mostly(c, dates.is_stamp)]):
        stamps = _from_text(table, stamped[0], clocks, parts, spec, notes)
        stamps.columns += (*stamped, *clocks)
    elif named is None and {"month", "day"} <= set(parts):
        stamps = _from_parts(table, parts, clocks)
    elif clocks and clocks[0] in candidates:
        seconds = _clock_seconds(table, clocks[0])
        days = np.concatenate([[0], np.cumsum(np.diff(seconds) < -DAY / 2)])
        stamps = Stamps(days * DAY + seconds, elapsed=True, columns=tuple(clocks))
    else:
        timed = [c for c in candidates if c == named or TIME_NAME.fullmatch(names[c])]
        counted = next(filter(None, (_from_count(table, c, notes) for c in timed)), None)
        if counted is None:
            _refuse_unread_time(table, [c for c in timed if c == named or names[c] != "t"])
            return None
        stamps = counted
    label = " ".join(text for column in stamps.columns[:1] for text in table.labels[column])
    stamps.zone = stamps.zone or zone_in_label(label)
    stamps.at_end = stamps.at_end or bool(END_NAME.search(label) and "-" not in label)
    return stamps


def _starts_first(table: Table, columns: list[int]) -> list[int]:
    """Starts before ends, and UTC, which is never ambiguous, before local time."""

    def rank(column: int) -> tuple[bool, bool]:
        return bool(END_NAME.search(table.name(column))), "utc" not in table.name(column).lower()

    return sorted(columns, key=rank)


def _unreadable(table: Table, row: int, cell: object) -> InputError:
    return InputError(f"row {table.lines[row]}: {cell!r} is not a time; correct it")


def _complete(table: Table, numbers: Sequence[int | None], cells: Sequence[object]) -> Seconds:
    if None in numbers:
        raise _unreadable(table, numbers.index(None), cells[numbers.index(None)])
    return np.array(numbers, dtype=np.int64)


def _matches(table: Table, column: int, pattern: re.Pattern[str]) -> list[re.Match[str]]:
    matches = []
    for row, cell in enumerate(table.cells(column)):
        if not (found := pattern.fullmatch(str(cell))):
            raise _unreadable(table, row, cell)
        matches.append(found)
    return matches


def _clock_seconds(table: Table, column: int) -> Seconds:
    found = _matches(table, column, dates.TIME_OF_DAY)
    return _complete(table, [dates.seconds_of_day(match) for match in found], table.cells(column))


def _whole_numbers(table: Table, column: int, most: int) -> Seconds:
    cells = table.cells(column)
    found = [re.fullmatch(r"(\d+)(?:[.,]0*| ?- ?\d+)?", str(cell)) for cell in cells]
    return _complete(table, [int(f[1]) if f and int(f[1]) <= most else None for f in found], cells)


def _time_beside(table: Table, clocks: list[int], parts: dict[str, int]) -> tuple[Seconds, bool]:
    """The time of day from other columns than the date's, and whether it marks ends."""
    if clocks:
        seconds = _clock_seconds(table, clocks[0])
        return seconds, _runs_to_24(seconds)
    seconds = np.zeros(len(table.rows), dtype=np.int64)
    if "hour" in parts:
        seconds += _whole_numbers(table, parts["hour"], 24) * HOUR
    from_one = bool(seconds.max() == DAY and seconds.min() > 0)
    if "minute" in parts and "hour" in parts:
        minutes = _whole_numbers(table, parts["minute"], 60) * 60
        if from_one and minutes.any():  # hour 1, minute 15 lies in the day's first hour
            return seconds - HOUR + minutes, bool(minutes.min() > 0)
        seconds += minutes
    return seconds, from_one


def _runs_to_24(seconds: Seconds) -> bool:
    """Whether the days run from one step past midnight to 24:00, as end stamps do."""
    return bool(
        seconds.min() > 0 and (seconds[0] == DAY) != (seconds[-1] == DAY) and seconds[0] != DAY
    )


def _from_text(
    table: Table,
    column: int,
    clocks: list[int],
    parts: dict[str, int],
    spec: SeriesSpec,
    notes: Notes,
) -> Stamps:
    found, cells = _matches(table, column, dates.STAMP), table.cells(column)
    time = _complete(table, [dates.seconds_of_day(match) for match in found], cells)
    at_end, columns = _runs_to_24(time), (column, *parts.values())
    zones = [match["zone"] for match in found]
    if not time.any():
        time, at_end = _time_beside(table, clocks, parts)
        if clocks:
            zones = [match["zone"] for match in _matches(table, clocks[0], dates.TIME_OF_DAY)]
    days = _days(table, [match["date"] for match in found], time, spec.date_order, notes)
    stamps = Stamps(days * DAY + time, at_end=at_end, columns=columns)
    offsets = {zone: dates.offset_of(zone) for zone in set(zones) if zone}
    # In "00:00-01:00" on every row, what looks like an offset is the end of an interval.
    if offsets and not (len(offsets) > 2 and all(zone[0] == "-" for zone in offsets)):
        stamps.offsets = _complete(table, [offsets.get(zone) for zone in zones], cells)
    return stamps


def _days(
    table: Table, texts: list[str], time: Seconds, order: dates.Order | None, notes: Notes
) -> Seconds:
    """Day or month first is decided from the whole column."""
    orders: list[dates.Order] = [order] if order else ["day-first", "month-first"]
    readings = {}
    for candidate in orders:
        known = {text: dates.day_of(text, candidate) for text in set(texts)}
        readings[candidate] = [known[text] for text in texts]
    fewest = min(days.count(None) for days in readings.values())
    valid = {
        name: _complete(table, days, texts)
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
        return valid["day-first"]
    if len(unbroken) == 1 and time.any():
        notes.assume(f"dates are {unbroken[0]}, as only then do the days follow each other")
        return valid[unbroken[0]]
    raise InputError(
        f"in dates like {texts[-1]!r} either number could be the day; "
        'set date_order = "day-first" or "month-first"'
    )


def _from_parts(table: Table, parts: dict[str, int], clocks: list[int]) -> Stamps:
    years = np.full(len(table.rows), NO_YEAR)
    if "year" in parts:
        years = _whole_numbers(table, parts["year"], 9999)
    months, days = (_whole_numbers(table, parts[part], 31) for part in ("month", "day"))
    triples = list(zip(years.tolist(), months.tolist(), days.tolist(), strict=True))
    numbers = _complete(table, [dates.day_number(*triple) for triple in triples], triples)
    time, at_end = _time_beside(table, clocks, parts)
    columns = (*parts.values(), *clocks)
    return Stamps(numbers * DAY + time, typical="year" not in parts, at_end=at_end, columns=columns)


def _from_count(table: Table, column: int, notes: Notes) -> Stamps | None:
    """Time as a number: since the start, since 1970, or in a spreadsheet's days."""
    if not table.mostly(column, is_number):
        return None
    cells, name = table.cells(column), table.name(column)
    mark = "," if any("," in str(cell) for cell in cells) and table.separator != "," else "."
    counts: Floats = parse_numbers(cells, mark, table.separator, (), notes)[0]
    steps = np.diff(counts[~np.isnan(counts)])
    if len(steps) < 1 or max((steps > 0).mean(), (steps < 0).mean()) < 0.75:
        return None  # a value that happens to be called t
    words = [*("".join(pair) for pair in BRACKETS.findall(name)), *re.split(r"[\W_]+", name)[::-1]]
    words += [text.strip("[]()") for text in table.labels[column][1:]]
    known = [w for word in words for w in (word.lower(), word.lower()[:-1]) if w in TIME_UNITS]
    unit = TIME_UNITS[known[0]] if known else None
    step, first = float(np.median(np.abs(steps))), float(np.nanmin(counts))
    if unit is None and name.strip().lower() == "t" and (step < 60 or np.ptp(steps) > step):
        return None
    if np.isnan(counts).any() or np.abs(counts).max() > 1e13:
        row = int(np.argmax(np.nan_to_num(np.abs(counts), nan=np.inf)))
        raise _unreadable(table, row, cells[row])

    def stamps(seconds: Floats, **how: object) -> Stamps:
        return Stamps(seconds.round().astype(np.int64), columns=(column,), **how)  # type: ignore[arg-type]

    if first > 3e8:
        notes.assume(f"{name!r} is Unix time")
        return stamps(counts / (1000 if first > 1e11 else 1), offsets=np.zeros(len(counts), int))
    if unit is None and 20_000 < first < 80_000 and step <= 1:
        notes.assume(f"{name!r} is in a spreadsheet's days since 1899-12-30")
        return stamps(((counts - SPREADSHEET_EPOCH) * 1440).round() * 60)
    if unit is None and step < 60:
        if np.array_equal(counts - counts[0], np.arange(len(counts))) and first <= 1:
            return None  # it only numbers the rows
        raise InputError(f"{name!r} counts time in no stated unit; name it like 'time [h]'")
    if unit is None:
        notes.assume(f"{name!r} is in seconds")
    return stamps(counts * (unit or 1), elapsed=True)


def _refuse_unread_time(table: Table, timed: list[int]) -> None:
    """Taking rows in their order would be a guess if a column looks like an unknown time."""

    def unread(cell: Cell) -> bool:
        return not is_number(cell) and len(re.findall(r"\d+", str(cell))) > 1

    for column in [*timed, 0]:
        if table.mostly(column, unread):
            raise InputError(
                f"times like {table.cells(column)[0]!r} cannot be read; write them like "
                "2024-01-31 13:00, or set time_column = false to take the rows in their order"
            )
