"""Days that are not the calendar's: gas days, trading days, and those with an hour 25."""

from dataclasses import replace

import numpy as np

from ...basics.clock import DAY, HOUR, Seconds
from ...basics.notes import Notes
from .. import words
from ..sheets.table import Table
from .stamps import Stamps

GAS_DAY = 6 * HOUR


def on_the_calendar(stamps: Stamps, table: Table, notes: Notes) -> Stamps:
    if (at_24 := stamps.at_24) is None or len(stamps.seconds) < 3:
        return stamps
    steps = np.diff(stamps.seconds)
    forwards = slice(None, None, 1 if (steps >= 0).sum() >= (steps <= 0).sum() else -1)
    if stamps.since_midnight is not None:
        days, clock = stamps.seconds - stamps.since_midnight, stamps.since_midnight.copy()
        _renumber(days[forwards], clock[forwards], stamps.at_end)
        stamps = replace(stamps, seconds=days + clock, since_midnight=clock)
    else:
        days = (stamps.seconds - at_24) // DAY * DAY
        clock = stamps.seconds - days
        if begin := _begin(days[forwards], clock[forwards]):
            notes.guess(
                f"each date is taken as a day that runs from {begin // HOUR:02}:"
                f"{begin // 60 % 60:02} over midnight"
            )
            return replace(stamps, seconds=days + _unwrapped(clock, begin), at_24=None)
    name = words.simplified(table.name(stamps.columns[1])) if stamps.dated_apart else ""
    if words.GAS_DAY.search(name) and stamps.at_end and 0 < clock[forwards][0] <= HOUR:
        notes.guess("the first hour of a gas day is taken to begin at 06:00")
        return replace(stamps, seconds=stamps.seconds + GAS_DAY, at_24=None)
    return stamps


def _begin(days: Seconds, clock: Seconds) -> int | None:
    """The time at which the date changes, if the rows are in order only with days from then."""
    if _in_order(days + clock):
        return None
    changes = np.flatnonzero(np.diff(days)) + 1
    begin = int(np.median(clock[changes]) if len(changes) else clock[0])
    return begin if _in_order(days + _unwrapped(clock, begin)) else None


def _unwrapped(clock: Seconds, begin: int) -> Seconds:
    """A day has the date on which most of it lies."""
    return clock + DAY * (clock < begin) - DAY * (begin > DAY / 2)


def _in_order(times: Seconds) -> bool:
    return bool((np.diff(times) >= -HOUR).all())  # but for the hour that comes twice


def _renumber(days: Seconds, clock: Seconds, at_end: bool) -> None:
    """In place. Where hour 25 stands amid its day, it is the repeated hour, and the rest follow."""
    extra = clock >= DAY + at_end
    for day in np.unique(days[extra]):
        if (np.diff(clock[(days == day) & ~extra]) >= 0).all() and not extra[days == day][0]:
            clock[days == day] = np.sort(clock[days == day])
