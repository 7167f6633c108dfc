"""A logged series at its own times, in the unit of the model's variable."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np

from fmus.errors import InputError

from ..basics.arrays import Floats
from ..basics.clock import Seconds
from ..basics.notes import Notes
from ..basics.timeline import duration_text
from ..scenario.experiment import Logged
from ..series.reader import Reader
from ..series.times import trace
from ..series.values.meters import rise
from ..series.values.units import converted, is_volume_flow
from .quantity import Quantity

REGULAR = 0.8  # with this share of equal steps, a longer one is rows that are missing


@dataclass
class Log:
    """Row i has the interval from `starts[i]` to `ends[i]`. Gaps are NaN."""

    stamps: Floats
    starts: Floats
    ends: Floats
    values: Floats
    lines: Seconds
    dated: bool
    zone: tzinfo | None
    notes: Notes
    convert: Callable[[float], Floats]  # what a cell would be in each row

    def shift(self, seconds: float) -> None:
        self.stamps, self.starts, self.ends = (
            times + seconds for times in (self.stamps, self.starts, self.ends)
        )


def read_log(
    reader: Reader,
    spec: Logged,
    quantity: Quantity,
    step: int | None,
    zone: tzinfo | None,
    density: Callable[[], float],
) -> Log:
    """`density` is asked for, in kg/m3, if a mass flow is given by volume."""
    column, unit = reader.read(spec, quantity.unit, step)
    by_volume = bool(quantity.unit) and is_volume_flow(unit, quantity.unit)
    if spec.density is not None and not by_volume:
        raise InputError(f"`density` is for a flow by volume, not {unit.text}; check `unit`")
    if by_volume and "gal" in unit.spelled and "imperial" not in unit.spelled:
        column.notes.guess("a gallon is taken as that of the US, 3.785 l")
    per_volume = density() if by_volume else math.nan
    stamps = column.stamps
    if not stamps and not step:
        raise InputError(
            f'{column.name!r} has no times; give its run a step = "10s", or name `time_column`'
        )
    dated = bool(stamps and not stamps.elapsed)
    found = (
        trace.dated(column, spec, zone)
        if dated
        else trace.counted(column, spec, 0, step or 1, None)
    )
    if len(conflicts := np.flatnonzero(found.rivals >= 0)):
        row = conflicts[0]
        first, second = sorted(column.lines[[found.rows[row], found.rivals[row]]])
        raise InputError(
            f"rows {first} and {second} give the same second different values; correct them, or "
            'set duplicates = "first", "last" or "mean" (if the clock was put back, set `timezone`)'
        )
    mark = stamps.mark if stamps else None
    if spec.cumulative:
        found, mark = rise(found), "start"
    starts, ends = found.starts.astype(float), found.ends.astype(float)
    times = ends if mark == "end" else starts
    if len(times) > 1 and (np.abs(np.diff(times) / found.step - 1) < 0.02).mean() < REGULAR:
        if mark == "end":
            starts[1:] = ends[:-1]
        else:
            ends[:-1] = starts[1:]
    if (longest := np.diff(times).max(initial=0)) > 20 * found.step:
        column.notes.guess(f"its longest step is {duration_text(int(longest))}")

    def convert(cells: Floats | float) -> Floats:
        values = np.broadcast_to(cells * spec.scale + spec.offset, len(starts))
        if quantity.unit:
            return converted(values, unit, quantity.unit, ends - starts, per_volume)
        return np.asarray(quantity.converted(values, unit))

    if not quantity.unit:
        how = "in SI" if spec.unit else "as it is written"
        column.notes.guess(f"the FMU has no known unit for {column.name!r}, which is taken {how}")
    at = (starts + ends) / 2 if spec.stamps == "middle" else times
    zone = (stamps.stated_zone() if stamps else None) or found.zone
    lines = column.lines[found.rows]
    return Log(at, starts, ends, convert(found.values), lines, dated, zone, column.notes, convert)


def complete_input(log: Log, spec: Logged, quantity: Quantity, used: Seconds) -> None:
    """Fills the gaps among the rows that are `used`, if told how, and checks their range."""
    known = ~np.isnan(log.values)
    if len(gaps := used[~known[used]]):
        if spec.fill is None:
            raise InputError(
                f"row {log.lines[gaps[0]]} has no value; correct the file, or set "
                'fill = "previous", "linear" or a number'
            )
        starts, values = log.starts[known], log.values[known]
        if spec.fill == "linear":
            log.values[gaps] = np.interp(log.starts[gaps], starts, values)
        elif spec.fill == "previous":
            log.values[gaps] = values[np.maximum(np.searchsorted(starts, log.starts[gaps]) - 1, 0)]
        else:
            log.values[gaps] = log.convert(float(spec.fill))[gaps]
        log.notes.warn(f"{len(gaps)} missing values are filled ({spec.fill})")
    outside = used[(log.values[used] < quantity.low) | (log.values[used] > quantity.high)]
    if len(outside) and quantity.declared and quantity.declared.request:
        least = quantity.text(log.values[outside].min())
        log.notes.warn(f"{len(outside)} negative values, down to {least}, count as 0")
        log.values[outside] = 0.0
    elif len(outside):
        complaint = quantity.complaint(log.values[outside[0]])
        raise InputError(f"row {log.lines[outside[0]]}: {complaint}; check `unit`")
