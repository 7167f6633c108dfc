"""Whether a stamp marks the start, the end or the middle of its interval."""

import re
from dataclasses import replace

import numpy as np

from fmus.errors import InputError

from ...basics.arrays import Floats
from ...basics.clock import DAY, usual_step
from ...basics.notes import Notes
from ...scenario.series import SeriesSpec
from .. import words
from ..sheets.shapes import number_in
from ..sheets.table import Table
from .stamps import Stamps

ROWS_COMPARED = 100
CHOICES = 'set stamps = "start", "end" or "middle"'
A_DATE = re.compile(r"\d{4}|\d\d?[./]\d\d?[./]\d\d|\d:\d\d")
_ANY_MARK = "|".join(sorted(frozenset().union(*words.MARKS.values()) - words.SMALL_MARKS))
_ANY_INTERVAL = "|".join(sorted(words.INTERVAL))
COMPOUNDS = [
    re.compile(rf"({_ANY_INTERVAL}|date|datum)[sn]?({_ANY_MARK})"),
    re.compile(rf"({_ANY_MARK})({_ANY_INTERVAL}|date|datum|tid|tijd|zeitpunkt)"),
]


def with_mark(stamps: Stamps, table: Table, spec: SeriesSpec, notes: Notes) -> Stamps:
    """By the scenario; else by what the file states; else by where its days begin and end."""
    told, step = spec.stamps, usual_step(stamps.seconds, DAY)
    short = _short_of_the_end(stamps, step)
    stated = {
        "its times": stamps.mark or _mark_by_24(stamps, step),
        "its header": mark_in_name(table, stamps.columns[0]) if not stamps.spans else None,
        "the lines around it": _mark_in_preamble(table) if not stamps.spans else None,
    }
    found = {mark: where for where, mark in stated.items() if mark}
    if len(found) > 1 and not told:
        (one, here), (other, there) = list(found.items())[:2]
        raise InputError(
            f"by {here} a stamp is the {one} of its interval, but by {there} the {other}; {CHOICES}"
        )
    mark: str | None = told or next(iter(list(found)), None)
    if not mark and not stamps.elapsed and not spec.logged and step < DAY:
        mark = _mark_by_days(stamps, step, short, notes)
    if mark == "end" and not told:
        notes.assume("stamps mark the end of each interval")
    return replace(stamps, mark=mark, seconds=stamps.seconds + short * (mark == "end"))


def mark_by_readings(table: Table, stamps: Stamps, values: Floats) -> str | None:
    """Where the values are the rise of a meter's readings beside them: since or until a stamp."""
    rows = np.argsort(stamps.seconds, kind="stable")[:ROWS_COMPARED]
    for column in set(range(min(len(table.labels), ROWS_COMPARED))) - set(stamps.columns):
        cells = [table.rows[row][column] if column < len(table.rows[row]) else "" for row in rows]
        for decimal in ".,":
            rises = np.diff([number_in(cell, decimal) for cell in cells])
            since, until = (
                _is_in_step(rises, each) for each in (values[rows[1:]], values[rows[:-1]])
            )
            if since != until:
                return "end" if since else "start"
    return None


def _is_in_step(rises: Floats, values: Floats) -> bool:
    """In any unit, and to the rounding of the readings."""
    known = np.isfinite(rises) & np.isfinite(values)
    rises, values = rises[known], values[known]
    if len(rises) < 6 or rises.min() < 0 or not (np.ptp(rises) and values.sum()):
        return False
    return bool(np.abs(values * rises.sum() / values.sum() - rises).mean() < 0.1 * rises.std())


def mark_in_name(table: Table, column: int) -> str | None:
    """A name with both, like "from - to", has the start first."""
    found = set(_split(" ".join(table.labels[column])))
    return next((mark for mark, names in words.MARKS.items() if names & found), None)


def _split(text: str) -> list[str]:
    found: list[str] = []
    for word in words.words_of(text):
        compound = next(filter(None, (pattern.fullmatch(word) for pattern in COMPOUNDS)), None)
        found += compound.groups() if compound else [word]
    return found


def _mark_in_preamble(table: Table) -> str | None:
    """A line such as "Values refer to the end of the interval". One with a date gives a period."""
    marks = set()
    for line in [*table.preamble.lines, *map(" ".join, table.preamble.facts)]:
        for clause in words.clauses_of(line):
            found = set(_split(clause))
            intervals = found | {word.removesuffix("s") for word in found}
            if intervals & words.INTERVAL and not A_DATE.search(clause):
                here = [
                    m for m, names in words.MARKS.items() if (names - words.SMALL_MARKS) & found
                ]
                marks |= set(here) if len(here) == 1 else set()
    return marks.pop() if len(marks) == 1 else None


def _mark_by_24(stamps: Stamps, step: int) -> str | None:
    """Ends, if days run to 24:00; but a file that begins with it only spells midnight so."""
    if stamps.at_24 is None or not stamps.at_24.any():
        return None
    first, last = np.argmin(stamps.seconds), np.argmax(stamps.seconds)
    whole = stamps.at_24[last] or stamps.seconds[first] % DAY == step
    return "end" if stamps.at_24.all() or (whole and not stamps.at_24[first]) else None


def _short_of_the_end(stamps: Stamps, step: int) -> int:
    """The minute or the second by which all stamps stop before a round time, as 00:14 does."""
    gaps = (gap for gap in (1, 60) if step > 2 * gap and ((stamps.seconds + gap) % step == 0).all())
    return next(gaps, 0)


def _mark_by_days(stamps: Stamps, step: int, short: int, notes: Notes) -> str | None:
    first, last = int(stamps.seconds.min()) + short, int(stamps.seconds.max()) + short
    begins, ends = first % DAY, last % DAY
    if (begins, ends) == (step, 0):
        if stamps.offsets is not None and stamps.offsets[np.argmin(stamps.seconds)] == step:
            raise InputError(
                f"its stamps could end whole local days, or start whole days of UTC; {CHOICES}"
            )
        notes.guess(
            "stamps are taken as ends, as its days run from one step after midnight to midnight"
        )
        return "end"
    if 2 * begins == step:
        if 2 * (DAY - ends) != step:
            raise InputError(
                f"it begins half a step after midnight, as if stamps were middles; {CHOICES}"
            )
        notes.guess("stamps are taken as the middles of their intervals")
        return "middle"
    if begins and (begins == step or not ends or short or 2 * (begins % step) == step):
        notes.guess("stamps are taken as starts (see `stamps`)")
    return None
