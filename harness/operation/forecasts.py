"""A forecast as a live caller gives it, laid onto the steps of the timeline."""

from collections.abc import Mapping
from datetime import tzinfo
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fmus.errors import InputError

from ..basics.arrays import Floats
from ..basics.clock import (
    HOUR,
    Seconds,
    both_readings,
    does_not_exist,
    shown,
    to_absolute,
)
from ..basics.notes import Notes
from ..basics.timeline import Timeline
from ..scenario.values import Kind
from ..series.in_memory import COUNTED_TIMES, column_of, has_counted_times
from ..series.times.stamps import Stamps

REGULAR = 0.75  # of the distances between its stamps are alike, in a series with a step of its own
JITTER = 0.02  # of that step; distances that differ by less are alike


class Forecast(NamedTuple):
    ahead: Floats  # from the present step on; it may end before the plan does
    past: Floats  # up to the present step, as far as it tells; NaN where it does not


def forecast_of(
    given: Any, kind: Kind, timeline: Timeline, steps: range, now: int, notes: Notes
) -> Forecast:
    """Over those `steps` that are of use. One number holds throughout."""
    if isinstance(given, pd.Series) and isinstance(given.index, pd.PeriodIndex) and len(given):
        given = pd.concat([given, pd.Series(np.nan, [given.index.max() + 1])])  # where it ends
    column = column_of(given)
    if has_counted_times(given, timeline.step):
        raise InputError(f"{COUNTED_TIMES}; convert it with to_datetime, or give a plain list")
    values, past = column.values, np.zeros(0)
    if column.stamps:
        means = _by_its_times(column.stamps, values, timeline, steps, now, notes)
        past, values = np.split(means, [now - steps.start])
    elif isinstance(given, Real):
        values = np.full(steps.stop - now, values[0])
    elif isinstance(given, Mapping):
        notes.warn("its keys are no times, so its first value is taken for the present step")
    values = values[: steps.stop - now]
    known = np.flatnonzero(~np.isnan(values))
    if not len(known):
        raise InputError(
            f"it covers no step from {timeline.at(now)} on; give a newer or a longer one"
        )
    values = values[: known[-1] + 1]
    if not (is_allowed := (values >= kind.low) & (values <= kind.high)).all():
        step = int(is_allowed.argmin())
        complaint = "it has no value" if np.isnan(values[step]) else kind.complaint(values[step])
        raise InputError(f"at {timeline.at(now + step)}, {complaint}; correct it")
    return Forecast(values, np.where((past >= kind.low) & (past <= kind.high), past, np.nan))


def _by_its_times(
    stamps: Stamps, values: Floats, timeline: Timeline, steps: range, now: int, notes: Notes
) -> Floats:
    """The mean over each step; NaN where the series does not reach."""
    starts, values = _in_order(stamps, values, timeline, now)
    ends = _ends(starts, timeline, now, notes)
    edges = timeline.start + timeline.step * np.arange(steps.start, steps.stop + 1)
    cuts = np.unique(np.concatenate([edges, starts, ends]).clip(edges[0], edges[-1]))
    rows = np.searchsorted(starts, cuts[:-1], "right") - 1
    # A step is taken from the part that is covered, as by a forecast that was made within it.
    seconds = np.where((rows >= 0) & (cuts[:-1] < ends[rows]), np.diff(cuts), 0)
    step_of = np.searchsorted(edges, cuts[:-1], "right") - 1
    covered = np.bincount(step_of, seconds)
    sums = np.bincount(
        step_of, np.where(seconds > 0, values[rows], 0.0) * (seconds / timeline.step)
    )
    is_known = covered > timeline.step / 2
    return np.asarray(
        np.where(is_known, sums, np.nan) / np.where(is_known, covered / timeline.step, 1)
    )


def _in_order(
    stamps: Stamps, values: Floats, timeline: Timeline, now: int
) -> tuple[Seconds, Floats]:
    """In s since 1970, and each time once."""
    starts, zone = stamps.seconds, timeline.zone
    if stamps.elapsed:
        starts = timeline.time_of(now) + starts
    elif stamps.offsets is not None:
        if zone is None and stamps.offsets.any():
            raise InputError("its times have a zone, and the scenario none; set time.timezone")
        starts = starts - stamps.offsets
    elif zone:
        rows = np.flatnonzero(~does_not_exist(starts, zone) | (len(starts) == 1))
        rows = rows if starts[0] <= starts[-1] else rows[::-1]
        if not len(rows):
            raise InputError(f"its times lie in an hour that {zone} skips; correct them")
        starts, values = _by_the_clock(starts[rows], zone), values[rows]
    order = np.argsort(starts, kind="stable")
    starts, values = starts[order], values[order]
    is_repeated = np.append(False, np.diff(starts) == 0)
    if len(rivals := np.flatnonzero(is_repeated & (values != np.roll(values, 1)))):
        advice = "" if zone else ", or, if the clock was put back then, set time.timezone"
        raise InputError(f"it has {shown(starts[rivals[0]], zone)} twice; drop one{advice}")
    return starts[~is_repeated], values[~is_repeated]


def _by_the_clock(wall: Seconds, zone: tzinfo) -> Seconds:
    """Unlike a file, a forecast may begin within the hour that comes twice."""
    absolute = to_absolute(wall, zone, Notes())
    earlier, later, _ = both_readings(wall, zone)
    comes_twice = earlier != later
    if not comes_twice[0]:
        return absolute
    count = int(np.append(comes_twice, False).argmin())
    turns = np.flatnonzero(np.diff(wall[:count]) <= 0) + 1  # where the clock is put back
    turn_if_unseen = 0 if count < len(wall) else count
    turn = turns[0] if len(turns) else turn_if_unseen
    return np.concatenate([earlier[:turn], later[turn:count], absolute[count:]])


def _ends(starts: Seconds, timeline: Timeline, now: int, notes: Notes) -> Seconds:
    """Until when each value holds. That is the next stamp, but for the last one and in the past.

    In a series with a step of its own, the last holds for one such step. Where the stamps are the
    times at which a tariff changes, it holds for as long as any of the others.
    """
    gaps, present = np.diff(starts), timeline.time_of(now)
    step = int(np.median(gaps)) if len(gaps) else timeline.step
    is_usual, is_fine = np.abs(gaps - step) <= JITTER * step, step <= max(HOUR, timeline.step)
    fewest_gaps = 1 if is_fine else 2
    is_even = len(gaps) >= fewest_gaps and is_usual.mean() >= REGULAR
    if is_even or (is_fine and len(gaps) > 1 and is_usual[-2:].all()):
        is_hole, is_past = gaps > 1.5 * step, starts[1:] <= present
        if len(holes := np.flatnonzero(is_hole & ~is_past)):
            longest = holes[gaps[holes].argmax()]
            last, following = (shown(at, timeline.zone) for at in starts[longest:][:2])
            notes.warn(
                f"it has no stamp between {last} and {following}, so the earlier value holds"
            )
        return np.append(
            np.where(is_hole & is_past, starts[:-1] + step, starts[1:]), starts[-1] + step
        )
    end = starts[-1] + gaps.max(initial=step)
    if end <= present:
        notes.warn(
            f"its last stamp is {shown(starts[-1], timeline.zone)}, and that value is taken to "
            "hold throughout; check that it is up to date"
        )
        end = timeline.stop
    return np.append(starts[1:], max(end, timeline.time_of(now + 1)))
