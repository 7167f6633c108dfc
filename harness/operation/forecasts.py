"""A forecast as a live caller gives it, laid onto the steps of the timeline."""

from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from fmus.errors import InputError

from ..basics.arrays import Floats
from ..basics.clock import HOUR, Seconds, shown, to_absolute, usual_step
from ..basics.notes import Notes
from ..basics.timeline import Timeline
from ..scenario.values import Kind
from ..series.in_memory import column_of
from ..series.times.stamps import Stamps

REGULAR = 0.75  # of the distances between its stamps are alike, in a series with a step of its own
JITTER = 0.02  # of that step; a stamp that is so near a step's edge lies on it


class Forecast(NamedTuple):
    ahead: Floats  # from the present step on; it may end before the plan does
    past: Floats  # up to the present step, as far as it tells; NaN where it does not


def forecast_of(
    given: Any, kind: Kind, timeline: Timeline, steps: range, now: int, notes: Notes
) -> Forecast:
    """Over those `steps` that are of use. One number holds throughout."""
    column = column_of(given)
    values, past = column.values, np.zeros(0)
    if column.stamps:
        means = _by_its_times(column.stamps, values, timeline, steps, now, notes)
        past, values = np.split(means, [now - steps.start])
    elif isinstance(given, Real):
        values = np.full(steps.stop - now, values[0])
    values = values[: steps.stop - now]
    known = np.flatnonzero(~np.isnan(values))
    if not len(known):
        raise InputError(f"it has no value for {timeline.at(now)} or later; give a newer one")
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
    starts = _absolute(stamps, timeline, now, notes)
    order = np.argsort(starts, kind="stable")
    starts, values = starts[order], values[order]
    if len(repeated := np.flatnonzero(np.diff(starts) == 0)):
        raise InputError(
            f"it has {shown(starts[repeated[0]], timeline.zone)} twice; drop one of them, or, if "
            "the clock was put back then, set time.timezone"
        )
    end = _end(starts, timeline, now, notes)
    edges = timeline.start + timeline.step * np.arange(steps.start, steps.stop + 1)
    cuts = np.unique(np.concatenate([edges, starts, [end]]).clip(edges[0], edges[-1]))
    rows = np.searchsorted(starts, cuts[:-1], "right") - 1
    # A step is taken from the part that is covered, as by a forecast that was made within it.
    seconds = np.where((rows >= 0) & (cuts[:-1] < end), np.diff(cuts), 0)
    step_of = np.searchsorted(edges, cuts[:-1], "right") - 1
    covered = np.bincount(step_of, seconds)
    sums = np.bincount(
        step_of, np.where(seconds > 0, values[rows], 0.0) * (seconds / timeline.step)
    )
    is_known = covered > timeline.step / 2
    return np.asarray(
        np.where(is_known, sums, np.nan) / np.where(is_known, covered / timeline.step, 1)
    )


def _absolute(stamps: Stamps, timeline: Timeline, now: int, notes: Notes) -> Seconds:
    if stamps.elapsed:
        return timeline.time_of(now) + stamps.seconds
    if stamps.offsets is None:
        return to_absolute(stamps.seconds, timeline.zone, notes)
    if timeline.zone is None and stamps.offsets.any():
        raise InputError("its times have a zone, and the scenario none; set time.timezone")
    return stamps.seconds - stamps.offsets


def _end(starts: Seconds, timeline: Timeline, now: int, notes: Notes) -> int:
    """A value holds until the next stamp. This tells until when the last one does.

    In a series with a step of its own, that is for one such step. Where the stamps are the times
    at which a tariff changes, it is for as long as any of the others, and in the present step.
    """
    gaps, step = np.diff(starts), usual_step(starts, timeline.step)
    is_usual = np.abs(gaps - step) <= JITTER * step
    is_fine = step <= max(HOUR, timeline.step)
    if len(gaps) and is_usual.mean() >= REGULAR and (is_fine or len(gaps) > 1):
        holes = np.flatnonzero((gaps > 1.5 * step) & (starts[1:] > timeline.time_of(now)))
        if is_fine and len(holes):
            last, following = (shown(at, timeline.zone) for at in starts[holes[0] :][:2])
            notes.warn(f"it has no stamp between {last} and {following}, so the first value holds")
        return int(starts[-1] + step)
    return max(int(starts[-1] + gaps.max(initial=step)), timeline.time_of(now + 1))
