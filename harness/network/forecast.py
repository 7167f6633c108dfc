"""Forecasts from a series' own past, and how far ahead a published series is known."""

import numpy as np

from ..basics.arrays import Floats, Indices
from ..basics.clock import DAY, wall_clock
from ..basics.timeline import Timeline

DAYS_SEEN = 7
OFFSET_FADES, ERROR_FADES = 2.0, 0.25  # days, to 1/e


def learned(values: Floats, last: int, wanted: Indices, day: int) -> Floats:
    """For steps after `last`, from nothing later than it. A `day` has so many steps.

    It is the mean daily shape of the last week, plus the last day's offset from that, plus what is
    then left of the present error. Both fade, and the sum stays within the week's range.
    """
    seen = values[max(last + 1 - DAYS_SEEN * day, 0) : last + 1]
    phases = np.arange(last + 1 - len(seen), last + 1) % day
    counts = np.bincount(phases, minlength=day)
    sums = np.bincount(phases, seen, minlength=day)
    shape = np.where(counts > 0, sums / np.maximum(counts, 1), seen[-1])
    misses = seen[-day:] - shape[phases[-day:]]
    offset, days_ahead = misses.mean(), (wanted - last) / day
    fading = offset * np.exp(-days_ahead / OFFSET_FADES)
    fading += (misses[-1] - offset) * np.exp(-days_ahead / ERROR_FADES)
    return np.asarray(np.clip(shape[wanted % day] + fading, seen.min(), seen.max()))


def last_published(timeline: Timeline, at: int) -> Indices:
    """For each step, the last one that is known, if each day is from `at` s on the day before."""
    wall = wall_clock(timeline.edges[:-1], timeline.zone)
    last_day = np.maximum(wall // DAY + (wall % DAY >= at), timeline.days)
    return np.searchsorted(timeline.days, last_day, "right") - 1
