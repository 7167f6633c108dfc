"""A meter's running total, of which the load is the rise."""

import math
from dataclasses import replace

import numpy as np

from fmus.errors import InputError
from fmus.units import Measure

from ...basics.clock import shown
from .. import words
from ..times.stamps import Column
from ..times.trace import Trace


def refuse_a_running_total(column: Column, unit: Measure) -> None:
    """For a series that is wanted as a power, and whose scenario does not say."""
    steps = np.diff(column.values[~np.isnan(column.values)])
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    if len(steps) < 2 or not rises or rises < 10 * falls:
        return
    is_energy = unit.fits("kWh") and not unit.fits("kW")
    named = not words.METER.isdisjoint(words.words_of(column.name))
    if (is_energy or named) and (falls <= 2 or falls <= rises / 100):  # a meter may be reset
        raise InputError(
            f"{column.name!r} {'nearly always' if falls else 'only'} rises, as a meter's running "
            "total does; set cumulative = true to take its rise, or false if it is none"
        )
    if is_energy:
        column.notes.guess(f"{column.name!r} mostly rises, but is not taken as `cumulative`")


def rise(trace: Trace) -> Trace:
    """From each reading to the next. Where the total falls there is a gap, which is named."""
    column, known = trace.column, ~np.isnan(trace.values)
    at_end = column.stamps and (column.stamps.at_end or column.stamps.spans)
    times, totals = (trace.ends if at_end else trace.starts)[known], trace.values[known]
    if len(totals) < 2:
        raise InputError("a running total needs at least two readings; check `cumulative`")
    rises, rows, rivals = np.diff(totals), trace.rows[known], trace.rivals[known]
    if (np.diff(times) > 1.5 * trace.step).any():
        column.notes.guess("where readings are missing, the rise is spread evenly")
    causes = {}
    for at in np.flatnonzero(rises < 0).tolist():
        before, after = totals[at : at + 2]
        top = 10 ** math.ceil(math.log10(max(before, 1.0) * (1 + 1e-12)))
        what = "a rollover" if after + top - before <= 3 * rises.max() else "a reset"
        causes[int(rows[at + 1])] = (
            f"the total falls from {before:.12g} to {after:.12g} in row "
            f"{column.lines[rows[at + 1]]} ({shown(times[at + 1], trace.zone)}), as at {what} of "
            "the meter"
        )
    return replace(
        trace,
        starts=times[:-1],
        ends=times[1:],
        values=np.where(rises < 0, np.nan, rises),
        rows=rows[1:],
        rivals=np.maximum(rivals[1:], rivals[:-1]),
        causes=causes,
    )
