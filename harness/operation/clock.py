"""From the time of a live call, which is seldom exact, to its step."""

from datetime import UTC, datetime, tzinfo
from typing import Any

import numpy as np
import pandas as pd

from fmus.errors import InputError

from ..basics.clock import DAY, HOUR, WITH_SUMMER_TIME, shown, wall_clock
from ..basics.notes import Notes
from ..basics.timeline import Timeline, duration_text
from ..basics.zones import zone_named
from ..scenario.values import moment

LATE, LATEST = 0.25, 900  # of a step, and in s: a call that is less late belongs to its step
EARLY, EARLIEST = 0.05, 30  # the same, for one that comes before it
MINUTE = 60


def moment_of(time: Any) -> datetime:
    try:
        return moment(pd.Timestamp(time) if isinstance(time, np.datetime64) else time)
    except InputError as error:
        raise InputError(f"time: {error}") from None


def readings_of(time: datetime, zone: tzinfo | None) -> tuple[int, int]:
    """In s since 1970. They differ only for a time with no zone, in an hour that comes twice."""
    if time.tzinfo is None:
        first, second = (
            int(time.replace(tzinfo=zone or UTC, fold=fold).timestamp()) for fold in (0, 1)
        )
        return max(first, second) if time.fold else first, max(first, second)
    if zone is None and time.utcoffset():
        raise InputError(f"time: {time} has a zone, and the scenario has none; set time.timezone")
    return (int(time.timestamp()),) * 2


def on_the_grid(seconds: int, origin: int, step: int) -> int:
    """The start of the step that a call at this time is for, or else the time itself."""
    early = round(min(EARLY * step, EARLIEST))
    start = seconds + early - (seconds + early - origin) % step
    return start if seconds - start < min(LATE * step, LATEST) else seconds


def first_step_at(seconds: int, step: int, zone: tzinfo | None, notes: Notes) -> int:
    """Where nothing else says when steps begin: by the local clock, if a call is near enough."""
    midnight = seconds - int(wall_clock(np.array([seconds]), zone)[0]) % DAY
    start, is_on_the_clock = seconds - seconds % min(step, MINUTE), False
    for length in (min(step, HOUR), step):
        nearest = on_the_grid(seconds, midnight, length)
        if DAY % length == 0 and (nearest - midnight) % length == 0:
            start, is_on_the_clock = nearest, True
    if not is_on_the_clock or seconds - start > 2 * MINUTE:
        notes.warn(
            f"time: by this first call, steps begin at {shown(start, zone)}; to move them, set "
            "time.start, and begin with no state"
        )
    return start


def start_of_call(time: datetime, timeline: Timeline, last: int | None, notes: Notes) -> int:
    """Of its step, in s since 1970. `last` is that of the call before."""
    zone, step = timeline.zone, timeline.step
    first, second = (on_the_grid(each, timeline.start, step) for each in readings_of(time, zone))
    if last is None or first > last:
        return first
    if first == last and second == last + step:
        notes.warn(
            f"time: {time:%H:%M} comes twice tonight, and this call is taken to be for the second; "
            "to correct the first, give the time with its offset from UTC"
        )
        return second
    advice = ""
    if zone is None and time.tzinfo is None and _comes_twice_somewhere(time):
        advice = "if the clock has been put back, set time.timezone"
    if first == last:
        if advice:
            notes.warn(f"time: {time:%H:%M} is taken as a correction of the last call; {advice}")
        return first
    if second < last:
        raise InputError(
            f"time: the last call was for {shown(last, zone)}, which is later; "
            + (advice or "go on from there, or start from an earlier state")
        )
    return second


def _comes_twice_somewhere(time: datetime) -> bool:
    return any(len({*readings_of(time, zone_named(name))}) > 1 for name in WITH_SUMMER_TIME)


def step_at(seconds: int, timeline: Timeline) -> int:
    step, rest = divmod(seconds - timeline.start, timeline.step)
    if not 0 <= step < timeline.count:
        raise InputError(
            f"time: it is outside the scenario's period, {timeline.at(0)} to "
            f"{timeline.at(timeline.count)}; correct it, or lengthen the period"
        )
    if rest:
        raise InputError(
            f"time: it lies well within the step of {duration_text(timeline.step)} that begins at "
            f"{timeline.at(step)}; give the start of a step"
        )
    return step
