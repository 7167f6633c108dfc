"""The zone of a table's stamps, as a column, a header or the lines around it state it."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import tzinfo

import numpy as np

from fmus.errors import InputError

from ...basics.clock import EUROPEAN, HOUR, standard_offset, wall_clock
from ...basics.notes import Notes
from ...basics.zones import fixed_zone, zone_named
from .. import words
from ..sheets.shapes import Cell
from ..sheets.table import Table
from . import dates
from .fields import parsed
from .marks import A_DATE
from .stamps import Stamps

NAMED = re.compile(r"(?:Africa|America|Asia|Atlantic|Australia|Europe|Pacific|US|Etc)/[\w/+-]*\w")
SHORT = re.compile(
    r"(?:UTC|GMT)(?:\s*[+-]\s*\d{1,2}(?::?\d\d)?)?|(?<![A-Z])(?:CES?T|MES?Z|EES?T|WET)(?![a-z])"
    r"|(?<![a-z])(?:utc|cet)(?![a-z])|(?<![A-Za-z])(?:[ECMP][SD]T|AEST|JST)(?![A-Za-z])"
)
ASK = 'set `timezone` for this series, like "Europe/Berlin" or "+01:00"'


def with_zone(stamps: Stamps, table: Table, told: tzinfo | None, notes: Notes) -> Stamps:
    """Offsets in the stamps come first, then the scenario, then what else the file states."""
    column = _zone_column(table, stamps)
    if column is not None:
        stamps = replace(stamps, columns=(*stamps.columns, column))
    if told or stamps.zone or stamps.elapsed:
        return replace(stamps, zone=told or stamps.zone)
    label = " ".join(text for c in dict.fromkeys(stamps.columns[:2]) for text in table.labels[c])
    own = " ".join(table.labels[stamps.columns[0]])
    in_header = _zone_in(own) or (_zone_in(label) if stamps.dated_apart else None)
    if stamps.offsets is not None:
        return replace(stamps, zone=in_header)
    stamps = replace(stamps, standard=_says_standard_time([label, *table.preamble.lines]))
    stated = [("its header", in_header)] if in_header else []
    if column is not None and not in_header:  # beside a stamp in UTC, it is the site's zone
        if len(cells := set(table.cells(column))) > 1:
            return replace(stamps, offsets=parsed(table, column, _offset_in))
        stated.append((f"the column {table.name(column)!r}", _understood(str(cells.pop()))))
    stated += _in_preamble(table, table.name(stamps.columns[0]), surely=bool(stated))
    if not stated:
        return stamps
    (here, zone), *others = stated
    for there, other in others:
        if not _offsets(zone, stamps) & _offsets(other, stamps):
            raise InputError(
                f"by {here} its stamps are in {zone}, but by {there} in {other}; {ASK}"
            )
    in_summer = _offsets(zone, stamps) == {standard_offset(zone) + HOUR}
    if str(zone) in EUROPEAN and in_summer and not stamps.standard:
        notes.guess(f"{zone} is taken to have summer time (see `timezone`)")
    return replace(stamps, zone=zone)


def _says_standard_time(lines: list[str]) -> bool:
    """By denying summer time; or else by naming standard time, but not beside a date or place."""
    clauses = (clause for line in lines for clause in words.clauses_of(line))
    if about := list(filter(words.SUMMER_TIME.search, clauses)):
        return any(words.NEGATION.intersection(words.words_of(clause)) for clause in about)
    named = filter(words.STANDARD_TIME.search, lines)
    return any(not (A_DATE.search(line) or NAMED.search(line)) for line in named)


def _offsets(zone: tzinfo, stamps: Stamps) -> set[int]:
    times = stamps.seconds[:: len(stamps.seconds) // 50 + 1]
    return set(np.unique(wall_clock(times, zone) - times).tolist())


def _zone_in(text: str) -> tzinfo | None:
    """As in "MTU (CET)" or "HourUTC". A place is more exact than an abbreviation beside it."""
    if not (found := NAMED.search(text) or SHORT.search(text)):
        return zone_named("UTC") if words.UTC.search(text) else None
    name = re.sub(r"\s", "", found[0])
    american = re.fullmatch(r"([ECMP])[SD]T", name)
    if american and re.search(
        rf"{american[1]}ST\W+{american[1]}DT|{american[1]}DT\W+{american[1]}ST", text
    ):
        cities = {"E": "New_York", "C": "Chicago", "M": "Denver", "P": "Los_Angeles"}
        return zone_named(f"America/{cities[american[1]]}")
    if american or name in ("AEST", "JST"):
        return fixed_zone(dates.ZONE_HOURS[name] * HOUR)
    return zone_named(name)


def _offset_in(cell: Cell) -> int | None:
    text = (f"{cell:g}" if isinstance(cell, float) else cell).strip()
    if re.fullmatch(r"[-+]?\d{1,5}(\.\d+)?", text) and not re.fullmatch(r"[-+][01]\d[03]0", text):
        size = abs(number := float(text))
        return (
            round(number * (HOUR if size <= 14 else 60 if size <= 840 else 1))
            if size <= 14 * HOUR
            else None
        )
    return dates.offset_of(text.upper())


def _understood(text: str) -> tzinfo:
    """Windows names a zone by its winter's offset and some cities, which is not enough."""
    if not re.match(r"\((UTC|GMT)[^)]*\) *\w", text) or NAMED.search(text):
        if zone := _zone_in(text):
            return zone
        if (offset := _offset_in(text)) is not None:
            return fixed_zone(offset)
    raise InputError(f"it gives its time zone as {text!r}, which is not known; {ASK}")


def _is_zone_key(key: str) -> bool:
    name = re.sub(r"\(.*|\W", "", words.simplified(key))
    return re.sub(r"(seconds|minutes|min|hours|name)$", "", name) in words.ZONE


def _zone_column(table: Table, stamps: Stamps) -> int | None:
    def is_zone(cell: Cell) -> bool:
        return isinstance(cell, str) and bool(NAMED.fullmatch(cell) or SHORT.fullmatch(cell))

    for column, labels in enumerate(table.labels):
        # A plain "zone" is more often a price zone or a room.
        named = any(_is_zone_key(label) and words.simplified(label) != "zone" for label in labels)
        if column not in stamps.columns and (named or table.mostly(column, is_zone)):
            return column
    return None


def _in_preamble(table: Table, name: str, surely: bool) -> Iterator[tuple[str, tzinfo]]:
    """A key that gives the zone; or else, unless it must be `surely` meant, any mention of one."""
    keyed = [
        value
        for key, value in table.preamble.facts
        if _is_zone_key(key) and (words.simplified(key) != "zone" or _zone_in(value))
    ]
    if keyed:
        vague = {"local", "localtime", "lokal", "ortszeit"}  # the scenario's own clock
        if surely or words.simplified(keyed[0]) in vague:
            keyed = [value for value in keyed if _zone_in(value)]
        yield from ((f"{value!r} above it", _understood(value)) for value in keyed[:1])
    elif not surely:
        clauses = [
            clause for line in table.preamble.lines for clause in re.split(r"[;,]| - ", line)
        ]
        # After a clock, it is the zone of the moment at which the file was made.
        clauses = [c for c in clauses if _zone_in(c) and not re.search(r"(?<![+-])\b\d\d?:\d\d", c)]
        own = [c for c in clauses if re.search(rf"(?<!\w){re.escape(name)}(?!\w)", c, re.I)]
        yield from ((f"{c.strip()!r}", zone) for c in own or clauses if (zone := _zone_in(c)))
