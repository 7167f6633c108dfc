"""A series as intervals on absolute time: sorted, with its gaps and its conflicts known."""

from dataclasses import dataclass, field
from datetime import tzinfo

import numpy as np
import pandas as pd

from fmus.errors import InputError

from ...basics.arrays import Floats
from ...basics.clock import (
    DAY,
    HOUR,
    Seconds,
    does_not_exist,
    index_of,
    shown,
    standard_offset,
    to_absolute,
    usual_step,
    wall_clock,
)
from ...basics.notes import Notes
from ...basics.timeline import Timeline, duration_text
from ...basics.zones import fixed_zone
from ...scenario.series import SeriesSpec
from ..sheets.shapes import is_missing
from .dates import day_number
from .stamps import Column

LONG_RUN = 24  # so many rows alike are no gaps, but another resolution or a column that is shorter


@dataclass
class Trace:
    column: Column
    spec: SeriesSpec
    zone: tzinfo | None
    starts: Seconds
    ends: Seconds
    values: Floats
    rows: Seconds  # into the column
    rivals: Seconds  # the row that gives the same time another value, or -1
    step: int
    causes: dict[int, str] = field(default_factory=dict)  # why a row has no value, if it is known

    @property
    def span(self) -> tuple[int, int]:
        """From the first row to the end of the last, but for a long blank stretch at either end."""
        first, last = np.flatnonzero(~np.isnan(self.values))[[0, -1]]
        first = first if first >= LONG_RUN else 0
        last = last if last < len(self.values) - LONG_RUN else -1
        return int(self.starts[first]), int(self.ends[last])

    def within(self, timeline: Timeline) -> tuple[Seconds, Floats]:
        """Edges and values that cover the run without a gap, or an error that names the first."""
        inside = (self.ends > timeline.start) & (self.starts < timeline.stop)
        if len(conflicts := np.flatnonzero(inside & (self.rivals >= 0))):
            index = conflicts[0]
            first, second = sorted(self.column.lines[[self.rows[index], self.rivals[index]]])
            raise InputError(
                f"rows {first} and {second} give {shown(self.starts[index], self.zone)} different "
                'values; correct them, or set duplicates = "first", "last" or "mean" (if the clock '
                "was put back then, set time.timezone; if rows are of several sites, set `where`)"
            )
        if self.starts[0] > timeline.start or self.ends[-1] < timeline.stop:
            covered = " to ".join(shown(t, timeline.zone) for t in (self.starts[0], self.ends[-1]))
            raise InputError(
                f"it covers {covered}, but the run is from {timeline.at(0)} to "
                f"{timeline.at(timeline.count)}; change time.start and time.stop, or set "
                "typical_year = true to lay a whole year onto another"
            )
        # Missing rows become intervals of their own, in steps, so that they can be interpolated.
        holes = np.flatnonzero(self.ends[:-1] < self.starts[1:])
        lows = np.maximum(self.ends[holes], timeline.start)
        highs = np.minimum(self.starts[holes + 1], timeline.stop)
        fine = max(self.step, timeline.step // 60)
        absent = [np.arange(low, high, fine) for low, high in zip(lows, highs, strict=True)]
        edges = np.unique(
            np.concatenate([self.starts[inside], self.ends[inside], *absent, highs[lows < highs]])
        )
        at = np.searchsorted(self.starts, edges[:-1], "right") - 1
        values = np.where(edges[:-1] < self.ends[at], self.values[at], np.nan)
        if (gaps := np.isnan(values)).any():
            if self.spec.fill is None:
                raise self._gap(int(edges[:-1][gaps][0]), int(at[gaps][0]), int(gaps.sum()))
            values[gaps] = self._filling(edges[:-1][gaps])
            self.column.notes.warn(f"{gaps.sum()} missing values are filled ({self.spec.fill})")
        return edges, values

    def _gap(self, time: int, index: int, count: int) -> InputError:
        row = self.rows[index]
        line, cell = self.column.lines[row], self.column.cells[row]
        if row in self.causes:
            return InputError(
                f'{self.causes[row]}; correct the file, or set fill = "linear", "previous" or a '
                "number for that step"
            )
        if time >= self.ends[index]:
            cause = f"no row for it after row {line}"
        else:
            cause = f"row {line} has {'nothing' if is_missing(cell) and not cell else repr(cell)}"
        hint = ""
        around = np.array([time - DAY, time + DAY])
        if self.zone is None and time >= self.ends[index]:
            hint = " (if the clock was put forward then, set time.timezone)"
        elif np.ptp(wall_clock(around, self.zone) - around):
            hint = ' (if its clock has no summer time, give it a timezone like "+01:00")'
        return InputError(
            f"no value for {shown(time, self.zone)}: {cause}"
            f"{f', the first of {count} gaps' if count > 1 else ''}; correct the file, or set "
            f'fill = "linear", "previous" or a number{hint}'
        )

    def _filling(self, times: Seconds) -> Floats:
        known = ~np.isnan(self.values)
        starts, values = self.starts[known], self.values[known]
        if self.spec.fill == "linear":
            return np.interp(times, starts, values)
        if self.spec.fill == "previous":
            return values[np.maximum(np.searchsorted(starts, times) - 1, 0)]
        return np.full(len(times), float(self.spec.fill))


def dated(column: Column, spec: SeriesSpec, zone: tzinfo | None) -> Trace:
    """A series with calendar dates; `zone` is that of stamps that name none."""
    zone = _own_zone(column, zone)
    rows, times = _absolute(column, zone)
    return _trace(column, spec, zone, rows, times)


def counted(column: Column, spec: SeriesSpec, origin: int, step: int, zone: tzinfo | None) -> Trace:
    """A series whose time counts from `origin`: by its stamps, or else by `step` for each row."""
    rows = np.arange(len(column.values))
    seconds = column.stamps.seconds if column.stamps else rows * step
    return _trace(column, spec, zone, rows, origin + seconds, step)


def typical(column: Column, spec: SeriesSpec, years: range, zone: tzinfo | None) -> Trace:
    """One year's series, laid onto each of `years` in standard time."""
    stamps = column.stamps
    assert stamps
    zone = _own_zone(column, zone)
    offset = standard_offset(zone)
    if stamps.elapsed:
        days = 366 if np.ptp(stamps.seconds) > 365.5 * DAY else 365
        rows = np.flatnonzero(stamps.seconds < days * DAY + stamps.at_end)
        clock = stamps.seconds[rows] + (day_number(2001 - (days == 366), 1, 1) or 0) * DAY
    else:
        rows, clock = _absolute(column, zone)
        clock = clock + offset
    step = usual_step(clock, HOUR)
    index = index_of(clock - step * stamps.at_end, None)
    month, day = np.asarray(index.month), np.asarray(index.day)
    in_day = (clock - step * stamps.at_end) % DAY
    leap_day = (month == 2) & (day == 29)
    all_rows, all_times = [], []
    for year in years:
        firsts = np.array([0, *(day_number(year, m, 1) or 0 for m in range(1, 13))])
        times = (firsts[month] + day - 1) * DAY + in_day - offset + step * stamps.at_end
        is_leap = day_number(year, 2, 29) is not None
        keep = ~leap_day | is_leap
        repeat = (month == 2) & (day == 28) & (is_leap and not leap_day.any())
        all_rows += [rows[keep], rows[repeat]]
        all_times += [times[keep], times[repeat] + DAY]
    column.notes.assume("a typical year, laid onto the run's years; 28 February stands in for 29")
    return _trace(column, spec, zone, np.concatenate(all_rows), np.concatenate(all_times))


def _own_zone(column: Column, otherwise: tzinfo | None) -> tzinfo | None:
    """Standard time where the file says so, unless its stamps jump as the zone's clock does."""
    stamps = column.stamps
    assert stamps
    zone = stamps.zone or otherwise
    if zone and stamps.standard:
        wall, offset = stamps.seconds, standard_offset(zone)
        local = to_absolute(wall, zone, Notes())
        jumps = np.abs(np.diff(local, 2)).sum() < np.abs(np.diff(wall, 2)).sum()
        if (local != wall - offset).any() and not jumps:
            zone = fixed_zone(offset)
            column.notes.guess(f"its clock is taken as standard time, {zone} (see `timezone`)")
    return zone


def _absolute(column: Column, zone: tzinfo | None) -> tuple[Seconds, Seconds]:
    stamps = column.stamps
    assert stamps
    rows = np.arange(len(column.values))
    if stamps.offsets is not None:
        return rows, stamps.seconds - stamps.offsets
    if stamps.some_offsets:
        wall, offsets = np.array(sorted(stamps.some_offsets)).T
        if zone is None or (wall_clock(wall - offsets, zone) != wall).any():
            raise InputError(
                "only some of its stamps have an offset from UTC; set this series' `timezone` to "
                'the zone that has those, like "Europe/Berlin"'
            )
    if stamps.since_midnight is not None:  # a day of 25 hours has 25 of them
        midnights, day_of = np.unique(stamps.seconds - stamps.since_midnight, return_inverse=True)
        return rows, to_absolute(midnights, zone, Notes())[day_of] + stamps.since_midnight
    # Portals keep an empty row for the hour that does not exist.
    rows = rows[~(np.isnan(column.values) & does_not_exist(stamps.seconds, zone))]
    if stamps.at_end and (step := usual_step(stamps.seconds, HOUR)) <= HOUR:
        # An interval that ends as the clock changes may be stamped by the old clock or the new.
        wall = stamps.seconds[rows]
        if not does_not_exist(wall - step, zone).any():
            by_the_old = to_absolute(wall - step, zone, column.notes) + step
            by_the_new = to_absolute(wall, zone, Notes())
            return rows, max(by_the_old, by_the_new, key=lambda times: len(np.unique(times)))
    return rows, to_absolute(stamps.seconds[rows], zone, column.notes)


def _trace(
    column: Column,
    spec: SeriesSpec,
    zone: tzinfo | None,
    rows: Seconds,
    times: Seconds,
    step: int = HOUR,
) -> Trace:
    frame = pd.DataFrame({"time": times, "row": rows, "value": column.values[rows]})
    frame["line"] = column.lines[rows]
    frame["empty"] = frame["value"].isna()
    frame = frame.sort_values(["time", "empty", "line"])
    first = frame.drop_duplicates("time").set_index("time")
    values, rivals = first["value"], pd.Series(-1, index=first.index)
    if len(first) < len(frame):
        if spec.duplicates:
            values = frame.groupby("time")["value"].agg(spec.duplicates)
            column.notes.assume(f"of rows with the same time, the {spec.duplicates} counts")
        else:
            differs = ~frame["empty"] & (frame["value"] != frame["time"].map(values))
            rivals.update(frame[differs].groupby("time")["row"].first())
    times = first.index.to_numpy()
    step = usual_step(times, step)
    at_end = bool(column.stamps and column.stamps.at_end)
    lengths = _lengths(times, step, zone, at_end)
    if column.stamps and column.stamps.has_no_gaps and len(times) > 1:
        lengths[slice(1, None) if at_end else slice(-1)] = np.diff(times)
    elif len(others := np.unique(lengths[np.abs(lengths - step) > step * 0.2])):
        changes = ", ".join(map(duration_text, others[:3]))
        column.notes.assume(f"besides {duration_text(step)}, it has steps of {changes}")
    starts = times - lengths * at_end
    rows, rival_rows = first["row"].to_numpy(), rivals.to_numpy()
    return Trace(
        column, spec, zone, starts, starts + lengths, values.to_numpy(), rows, rival_rows, step
    )


def _lengths(times: Seconds, step: int, zone: tzinfo | None, at_end: bool) -> Seconds:
    """How long each row holds: until its neighbour, unless rows are missing between them."""
    gaps = np.diff(times)
    if not len(gaps):
        return np.array([step])
    runs = np.cumsum(np.diff(gaps, prepend=-1) != 0)
    steady = np.bincount(runs)[runs] >= LONG_RUN
    # Where the resolution changes, a row is expected to last as those before it did.
    expected = pd.Series(np.where(steady, gaps, np.nan)).ffill().bfill().fillna(step).to_numpy()
    regular = gaps <= expected * 1.02
    if step > HOUR:
        regular |= np.diff(wall_clock(times, zone)) == step  # a day of 25 hours
    edge = int(expected[0 if at_end else -1])
    if 28 * DAY - HOUR <= step <= 31 * DAY + HOUR:
        regular |= gaps <= 31 * DAY + HOUR
        last = index_of(times[[0 if at_end else -1]], zone)[0]
        edge = int(abs((last + pd.DateOffset(months=-1 if at_end else 1) - last).total_seconds()))
    lengths = np.where(regular, gaps, expected).astype(np.int64)
    return np.concatenate([[edge], lengths] if at_end else [lengths, [edge]])


def resample(edges: Seconds, values: Floats, timeline: Timeline) -> Floats:
    """Each step's mean, which conserves energy."""
    inner = edges[(edges > timeline.start) & (edges < timeline.stop)]
    cuts = np.union1d(inner, timeline.edges)
    pieces = values[np.searchsorted(edges, cuts[:-1], "right") - 1] * (
        np.diff(cuts) / timeline.step
    )
    return np.add.reduceat(pieces, np.searchsorted(cuts, timeline.edges[:-1]))
