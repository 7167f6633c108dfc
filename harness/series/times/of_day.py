"""The time of day, where it stands in other columns than the date. One recogniser for each way."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from fmus.errors import InputError

from ...basics.clock import DAY, HOUR, Seconds
from .. import words
from ..sheets.shapes import TIME_OF_DAY, Cell, is_time_of_day
from ..sheets.table import Table
from . import dates
from .fields import complete, parsed, parts_of, whole_number, whole_numbers, words_in
from .marks import mark_in_name

DOTTED = re.compile(r"(\d\d?)[.h](\d\d)(?:\.(\d\d))?(\s*[-\u2013]\s*\d\d?[.h]\d\d(?:\.\d\d)?)?")
HOUR_RANGE = re.compile(r"(\d\d?)[ABab]? ?h?\s*[-\u2013]\s*(\d\d?)[ABab]? ?(?:h|Uhr)?")
STEPS_IN_A_DAY = (24, 48, 96, 144, 288, 1440)


@dataclass
class OfDay:
    seconds: Seconds
    columns: tuple[int, ...]
    mark: str | None = None
    counted: bool = False  # from midnight, so that a day may have 23 or 25 hours
    spans: bool = False
    offsets: list[int | None] | None = None


def time_of_day(table: Table, days: Seconds, taken: set[int], named: int | None) -> OfDay | None:
    """What the other columns add to the `days`. `named` is the one that the scenario asks for."""
    found = [
        each
        for column in range(len(table.labels))
        if column not in taken and named in (None, column)
        for each in _readings(table, column, days)
    ]
    if not found:
        return None
    for each in found:
        each.seconds = with_midnight_as_end(days, each.seconds)
        each.mark = each.mark or mark_in_name(table, each.columns[0])
    # A coarser column, such as the hour beside a clock, is no rival.
    finest = max(len(np.unique(each.seconds)) for each in found)
    rivals = [each for each in found if len(np.unique(each.seconds)) > 0.8 * finest]
    best, *others = sorted(rivals, key=lambda each: each.mark != "start")
    for other in others:
        if not _agree(best, other):
            first, second = (table.name(each.columns[0]) for each in (best, other))
            raise InputError(
                f"{first!r} and {second!r} give different times of day; set `time_column` to one"
            )
        if not best.mark and other.mark and np.any(best.seconds != other.seconds):
            best.mark = "start" if other.mark == "end" else "end"
        best.spans |= {best.mark, other.mark} == {"start", "end"}
    best.columns += tuple(column for each in found for column in each.columns)
    return best


def with_midnight_as_end(days: Seconds, seconds: Seconds) -> Seconds:
    """A 00:00 that stands beside the last step of its own date is that day's 24:00."""
    last = (seconds == seconds.max()) & (seconds > DAY / 2)
    same = days[1:] == days[:-1]
    beside = np.r_[False, last[:-1] & same] | np.r_[last[1:] & same, False]
    ends = (seconds == 0) & beside
    usual = 2 * ends.sum() > (seconds == 0).sum() and len(np.unique(seconds)) > 2
    return np.where(ends, DAY, seconds) if usual else seconds


def _agree(one: OfDay, other: OfDay) -> bool:
    """Whether they can be the same intervals, by their starts, their ends or their numbers."""
    step = np.diff(np.unique(one.seconds)).min(initial=DAY)
    apart = np.median((other.seconds - one.seconds + DAY // 2) % DAY - DAY // 2)
    if one.mark and one.mark == other.mark:
        return bool(abs(apart) <= 60)
    return bool(abs(apart) <= step)


def _readings(table: Table, column: int, days: Seconds) -> Iterator[OfDay]:
    """That of the first recogniser that knows the column."""
    for recognise in RECOGNISERS:
        if found := recognise(table, column, days):
            yield found
            return


def _clock(table: Table, column: int, days: Seconds) -> OfDay | None:
    """13:00, 1:00 PM, 13:00-14:00. A workbook may hold a share of the day, and 24:00 as 1."""
    if not table.mostly(column, is_time_of_day):
        return None

    def seconds(cell: Cell) -> int | None:
        if isinstance(cell, float) or cell == "1":
            return round(float(cell) * 1440) * 60 if 0 <= float(cell) <= 1 else None
        found = TIME_OF_DAY.fullmatch(cell)
        return dates.seconds_of_day(found) if found else None

    found, cells = OfDay(parsed(table, column, seconds), (column,)), table.cells(column)
    if re.search(r"\d\s*[-\u2013]\s*\d", str(cells[0])):
        found.mark, found.spans = "start", True
    zones = {
        cell: (match := TIME_OF_DAY.fullmatch(str(cell))) and match["zone"] for cell in set(cells)
    }
    if any(zones.values()):
        found.offsets = [dates.offset_of(zones[cell] or "") for cell in cells]
        stated = zip(found.offsets, cells, strict=True)
        complete(table, [offset if zones[cell] else 0 for offset, cell in stated], cells)
    after = column + 1
    if after < len(table.labels) and table.mostly(after, lambda c: _half_of_day(c) is not None):
        found.seconds = found.seconds % (DAY // 2) + parsed(table, after, _half_of_day)
        found.columns += (after,)
    return found


def _half_of_day(cell: Cell) -> int | None:
    return {"am": 0, "pm": DAY // 2}.get(str(cell).lower().replace(".", ""))


def _hour_range(table: Table, column: int, days: Seconds) -> OfDay | None:
    """00 - 01"""

    def seconds(cell: Cell) -> int | None:
        found = HOUR_RANGE.fullmatch(str(cell))
        return int(found[1]) % 24 * HOUR if found and int(found[1]) <= 24 else None

    if not table.mostly(column, lambda cell: seconds(cell) is not None):
        return None
    return OfDay(parsed(table, column, seconds), (column,), "start", spans=True)


def _dotted_clock(table: Table, column: int, days: Seconds) -> OfDay | None:
    """13.30 or 13h30, which could be a number: so it must be named as a time, or run like one."""

    def seconds(cell: Cell) -> int | None:
        found = DOTTED.fullmatch(f"{cell:.2f}" if isinstance(cell, float) else cell)
        if not found or int(found[2]) > 59 or int(found[1]) * 60 + int(found[2]) > 1440:
            return None
        return int(found[1]) * HOUR + int(found[2]) * 60 + int(found[3] or 0)

    cells = set(table.cells(column))
    if any(seconds(cell) is None for cell in cells) or all(map(_is_whole_float, cells)):
        return None
    spans = any("-" in str(cell) or "\u2013" in str(cell) for cell in cells)
    found = OfDay(
        parsed(table, column, seconds), (column,), "start" if spans else None, spans=spans
    )
    return found if _named(table, column, words.CLOCK) or _ticks(days, found.seconds) else None


def _hour_and_minute(table: Table, column: int, days: Seconds) -> OfDay | None:
    """Columns named hour and minute, or hour and the number of its quarter."""
    parts = parts_of(table)
    if parts.get("hour") != column or not table.mostly(
        column, lambda c: (whole_number(c) or 0) <= 25
    ):
        return None
    if not table.mostly(column, lambda cell: whole_number(cell) is not None):
        return None
    hours = whole_numbers(table, column, 25)
    from_one = bool(hours.max() >= 24 and hours.min() > 0)
    found = OfDay(hours * HOUR, (column,), "end" if from_one else None, _odd_days(days, hours, 24))
    if "minute" in parts:
        minutes = whole_numbers(table, parts["minute"], 60) * 60
        found.columns += (parts["minute"],)
        if from_one and minutes.any():  # hour 1, minute 15 lies in the day's first hour
            found.seconds -= HOUR
            found.mark = (
                "start"
                if minutes.min() == 0
                else "end"
                if np.ptp(minutes) or minutes[0] == HOUR
                else "middle"
            )
        found.seconds += minutes
    elif quarters := _quarters(table, column):
        found.columns += (quarters[0],)
        found.seconds += (quarters[1] - 1) * HOUR // quarters[1].max() - HOUR * from_one
        found.mark, found.spans = "start", True
    return found


def _quarters(table: Table, hour: int) -> tuple[int, Seconds] | None:
    for column in range(len(table.labels)):
        if column != hour and _named(table, column, words.PERIOD):
            numbers = {whole_number(cell) for cell in set(table.cells(column))}
            if len(numbers) in (2, 4, 6, 12) and numbers == set(range(1, len(numbers) + 1)):
                return column, whole_numbers(table, column, 12)
    return None


def _numbered(table: Table, column: int, days: Seconds) -> OfDay | None:
    """The steps of each day, counted from 1 or from 0."""
    if not table.mostly(column, lambda cell: whole_number(cell) is not None):
        return None
    if any(whole_number(cell) is None for cell in set(table.cells(column))):
        return None
    numbers = whole_numbers(table, column, 10**9)
    first = int(numbers.min())
    most = int(np.median(_highest_by_day(days, numbers))) + 1 - first
    most = max(most, int(numbers.max()) + 1 - first) if len(np.unique(days)) < 3 else most
    count = next((n for n in STEPS_IN_A_DAY if abs(most - n) in (0, n // 24)), None)
    if first > 1 or not count or numbers.max() > count * 25 // 24 or not _ticks(days, numbers):
        return None
    mark = "end" if first else "start"
    counted = _odd_days(days, numbers, count)
    return OfDay(numbers * (DAY // count), (column,), mark, counted, spans=True)


def _packed(table: Table, column: int, days: Seconds) -> OfDay | None:
    """1330 for half past one, or a share of the day, in a column that is named as a time."""
    if not _named(table, column, words.CLOCK | words.PARTS["hour"]):
        return None
    cells = set(table.cells(column))
    if all(isinstance(cell, float) and 0 <= cell <= 1 for cell in cells) and len(cells) > 2:
        return OfDay(parsed(table, column, lambda cell: round(float(cell) * 1440) * 60), (column,))
    numbers = [whole_number(cell) for cell in cells]
    if (
        any(n is None or n % 100 > 59 or n > 2400 for n in numbers)
        or max(n or 0 for n in numbers) < 1500
    ):
        return None
    hours, minutes = np.divmod(whole_numbers(table, column, 2400), 100)
    return OfDay(hours * HOUR + minutes * 60, (column,))


def _is_whole_float(cell: Cell) -> bool:
    return isinstance(cell, float) and cell.is_integer()


def _named(table: Table, column: int, names: frozenset[str]) -> bool:
    return not names.isdisjoint(words_in(table, column))


def _ticks(days: Seconds, values: Seconds) -> bool:
    """Whether within each day it nearly always goes up, or down, by one and the same amount."""
    steps = np.diff(values)[days[1:] == days[:-1]]
    steps = steps[steps != 0]
    return len(steps) > 2 and bool(np.mean(steps == np.median(steps)) > 0.8)


def _highest_by_day(days: Seconds, numbers: Seconds) -> Seconds:
    highest = np.zeros(len(known := np.unique(days)), dtype=np.int64)
    np.maximum.at(highest, np.searchsorted(known, days), numbers)
    return highest


def _odd_days(days: Seconds, numbers: Seconds, count: int) -> bool:
    """Whether a day counts an hour more or less, as when the clock changes."""
    lengths = _highest_by_day(days, numbers) + (numbers.min() == 0)
    hour = count // 24
    return bool((lengths == count + hour).any() or (lengths[:-1] == count - hour).any())


RECOGNISERS: list[Callable[[Table, int, Seconds], OfDay | None]] = [
    _clock,
    _hour_range,
    _hour_and_minute,
    _dotted_clock,
    _numbered,
    _packed,
]
