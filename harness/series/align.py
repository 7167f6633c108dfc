"""All the series of a scenario on one timeline, each in the unit that its key needs."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, tzinfo

import numpy as np

from fmus.errors import InputError
from fmus.units import Measure

from ..basics import clock
from ..basics.arrays import Floats
from ..basics.clock import DAY, HOUR
from ..basics.notes import Notes
from ..basics.timeline import MOST_STEPS, Timeline, duration_text
from ..scenario.files import Files
from ..scenario.series import SeriesSpec
from .reader import Reader
from .times import trace
from .times.stamps import Column
from .times.trace import Trace
from .values.meters import rise
from .values.units import converted

UNDATED_START = datetime(2001, 1, 1)  # a common year that begins on a Monday
LAST_YEAR = 364 * DAY  # so that weekdays meet weekdays


@dataclass(frozen=True)
class Period:
    """What the scenario's [time] says."""

    start: datetime | None
    stop: datetime | None
    step: int | None
    zone: tzinfo | None
    by_the_clock: bool = False  # whether a tariff or a profile follows the local clock


@dataclass(frozen=True)
class Request:
    key: str
    spec: SeriesSpec
    unit: str  # empty to keep the values as they are written
    looks_back: bool = False


@dataclass
class AlignedSeries:
    """A series on the timeline, and how it was understood."""

    request: Request
    column: str
    unit: Measure
    zone: tzinfo | None
    step: int
    span: tuple[int, int]
    values: Floats
    notes: Notes = field(default_factory=Notes)
    last_year: Floats | None = None


def align(
    requests: list[Request], period: Period, files: Files, notes: Notes
) -> tuple[Timeline, list[AlignedSeries]]:
    reader, columns, units, requests = Reader(files), [], [], list(requests)
    for i, request in enumerate(requests):
        with naming(request):
            requests[i] = replace(request, spec=reader.completed(request.spec))
            column, unit = reader.read(request.spec, request.unit, period.step)
        columns.append(column)
        units.append(unit)
    zone = period.zone or _zone(period, columns, notes)
    traces: dict[int, Trace] = {}
    dated = any(c.stamps and not (c.stamps.typical or c.stamps.elapsed) for c in columns)
    for i, (request, column) in enumerate(zip(requests, columns, strict=True)):
        with naming(request):
            if (stamps := column.stamps) and not (stamps.typical or stamps.elapsed):
                traces[i] = _metered(trace.dated(column, request.spec, zone))
            elif stamps and not stamps.elapsed and not dated and np.ptp(stamps.seconds) < 360 * DAY:
                year = (period.start or UNDATED_START).year  # a part of a year gives the period
                if not period.stop or period.stop.year == year:
                    traces[i] = _metered(
                        trace.typical(column, request.spec, range(year, year + 1), zone)
                    )
    spans = {requests[i].key: found.span for i, found in traces.items()}
    timeline = _timeline(period, zone, spans, [t.step for t in traces.values()], columns, notes)

    readings = []
    for i, (request, column) in enumerate(zip(requests, columns, strict=True)):
        with naming(request):
            placed = traces.get(i) or _metered(_place(column, request.spec, timeline, period))
            first, last = placed.span
            if (placed.starts[0] < first == timeline.start and not period.start) or (
                placed.ends[-1] > last == timeline.stop and not period.stop
            ):
                column.notes.warn(f"{column.name!r} is blank at one end, which shortens the run")
            readings.append(_reading(request, placed, units[i], timeline))
            if request.looks_back and not (column.stamps and column.stamps.typical):
                readings[-1].last_year = _last_year(request, traces.get(i), units[i], timeline)
    tell(notes, [(reading.request, reading.notes) for reading in readings])
    return timeline, readings


def tell(notes: Notes, of_series: list[tuple[Request, Notes]]) -> None:
    """Pass on each warning with its file's name, and all that was guessed of a file in one line."""
    guessed: dict[str, Notes] = {}
    for request, own in of_series:
        source = request.spec.file or request.key
        for warning in own.warnings:
            notes.warn(f"{source}: {warning}")
        guessed.setdefault(source, Notes()).take(own)
    for source, own in guessed.items():
        if own.assumed:
            notes.assume(f"{source}: {'; '.join(own.assumed)}")
        if own.guessed:
            notes.guess(f"{source}: {'; '.join(own.guessed)}")


def _metered(placed: Trace) -> Trace:
    return rise(placed) if placed.spec.cumulative else placed


@contextmanager
def naming(request: Request) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        file = request.spec.file
        place = (
            f"{file}: " if file and file.replace("\\", "/").split("/")[-1] not in str(error) else ""
        )
        raise InputError(f"{request.key}: {place}{error}") from None


def _zone(period: Period, columns: list[Column], notes: Notes) -> tzinfo | None:
    """The first local zone that anything states or shows; UTC only if there is no other."""
    zones = [moment.tzinfo for moment in (period.start, period.stop) if moment and moment.tzinfo]
    timed = [
        (column, stamps) for column in columns if (stamps := column.stamps) and not stamps.elapsed
    ]
    unnamed = []
    for column, stamps in sorted(timed, key=lambda both: both[1].typical):
        if stated := stamps.stated_zone():
            zones.append(stated)
        else:
            unnamed.append(column)
            if shown := clock.zone_of_clock_changes(stamps.seconds[~np.isnan(column.values)]):
                zones.append(shown)
    zone = next((zone for zone in zones if str(zone) != "UTC"), UTC if zones else None)
    if zone:
        notes.assume(f"the local clock is taken as {zone}; time.timezone overrides that")
    if zone and not any(moment and moment.tzinfo for moment in (period.start, period.stop)):
        for column in unnamed:
            column.notes.guess(f"stamps are taken as {zone} (see time.timezone)")
        if zone is UTC and period.by_the_clock and not unnamed:
            timed[0][0].notes.guess("its UTC is taken as the local clock (see time.timezone)")
    return zone


def _moment(moment: datetime, zone: tzinfo | None) -> int:
    return int((moment if moment.tzinfo else moment.replace(tzinfo=zone or UTC)).timestamp())


def _timeline(
    period: Period,
    zone: tzinfo | None,
    spans: dict[str, tuple[int, int]],
    steps: list[int],
    columns: list[Column],
    notes: Notes,
) -> Timeline:
    loose = [c.stamps for c in columns if c.stamps and (c.stamps.typical or c.stamps.elapsed)]
    steps = steps + [clock.usual_step(stamps.seconds, HOUR) for stamps in loose]
    untimed = [len(column.values) - column.is_total for column in columns if not column.stamps]
    if period.step is None and untimed and not steps:
        raise InputError(
            "no series has a time that could be found; name its column in `time_column`, or "
            'else give the step in [time], like step = "1h"'
        )
    step = period.step or _round_step(min(steps, default=HOUR))

    if period.start:
        start = _moment(period.start, zone)
    elif spans:
        start = max(first for first, _ in spans.values())
    else:
        start = _moment(UNDATED_START, zone)
        notes.assume(f"nothing gives a date, so the run starts in {UNDATED_START.year}")
    if period.stop:
        stop = _moment(period.stop, zone)
    elif spans:
        stop = min(last for _, last in spans.values())
    else:
        lengths = [count * step for count in untimed]
        for column in columns:
            if not (stamps := column.stamps):
                continue
            own = int(stamps.seconds.max()) + clock.usual_step(stamps.seconds, HOUR) * (
                not (stamps.at_end or column.is_total)
            )
            lengths.append(_year_from(start, zone) if stamps.typical else own)
        if not lengths:
            raise InputError("no series gives the period; set `start` and `stop` in [time]")
        stop = start + min(lengths)

    between = f"{clock.shown(start, zone)} to {clock.shown(stop, zone)}"
    if stop - start < step:
        covered = "".join(
            f"; {key} covers {clock.shown(first, zone)} to {clock.shown(last, zone)}"
            for key, (first, last) in spans.items()
        )
        raise InputError(
            f"time: there is no step from {between}{covered}; give them a common period"
        )
    if (count := (stop - start) // step) > MOST_STEPS:
        raise InputError(
            f"time: {count:,} steps are more than the limit of {MOST_STEPS:,}; "
            "choose a longer step or a shorter period"
        )
    if rest := (stop - start) % step:
        notes.warn(
            f"the last {duration_text(rest)} of {between} are less than a step and are left out"
        )
    for key, (first, last) in spans.items():
        if (first < start and not period.start) or (last > stop and not period.stop):
            notes.warn(f"the run is from {between}, which all series cover; {key} is longer")
    return Timeline(start, step, count, zone)


def _round_step(finest: int) -> int:
    """From a minute to a day, and without the odd second by which a logger's stamps wander."""
    minutes = round(finest / 60) * 60
    return min(max(minutes if abs(minutes - finest) <= 0.02 * finest else finest, 60), DAY)


def _year_from(start: int, zone: tzinfo | None) -> int:
    first = clock.index_of(np.array([start]), zone)[0]
    later = first.replace(
        year=first.year + 1, day=min(first.day, 28) if first.month == 2 else first.day
    )
    return int((later - first).total_seconds())


def _place(column: Column, spec: SeriesSpec, timeline: Timeline, period: Period) -> Trace:
    """A series that has no dates of its own."""
    if column.stamps and column.stamps.typical:
        ends = clock.index_of(np.array([timeline.start - DAY, timeline.stop + DAY]), None)
        return trace.typical(column, spec, range(ends.year[0], ends.year[1] + 1), timeline.zone)
    if column.stamps:
        column.notes.assume("its time counts from the start of the run")
    else:
        rows, step = len(column.values) - bool(spec.cumulative), duration_text(timeline.step)
        if rows < timeline.count or (rows > timeline.count and period.step is None):
            raise InputError(
                f"it has no time column and {rows:,} rows, but the run has {timeline.count:,} "
                f"steps of {step}; name its `time_column`, make [time] fit it, or set "
                "typical_year = true"
            )
        say = column.notes.guess if spec.file and spec.time_column is None else column.notes.assume
        say(f"it has no time column, so each row is taken as {step} (see `time_column`)")
        if rows > timeline.count:
            column.notes.warn(f"only the first {timeline.count:,} of its {rows:,} rows are used")
    return trace.counted(column, spec, timeline.start, timeline.step, timeline.zone)


def _reading(request: Request, placed: Trace, unit: Measure, timeline: Timeline) -> AlignedSeries:
    spec, column = request.spec, placed.column
    edges, values = placed.within(timeline)
    values = values * spec.scale + spec.offset
    if request.unit:
        values = converted(values, unit, request.unit, np.diff(edges) * 1.0)
        if not unit.fits(request.unit):
            column.notes.assume(f"{unit.text} in each row is divided by the row's duration")
    stamps = column.stamps
    zone = (stamps.stated_zone() if stamps else None) or placed.zone
    span = (timeline.start, timeline.stop) if stamps and stamps.typical else placed.span
    means = trace.resample(edges, values, timeline)
    return AlignedSeries(request, column.name, unit, zone, placed.step, span, means, column.notes)


def _last_year(request: Request, dated: Trace | None, unit: Measure, timeline: Timeline) -> Floats:
    """The 52 weeks before the run. A longer run repeats them, so that none of its own leak in."""
    count = min(timeline.count, LAST_YEAR // timeline.step)
    earlier = replace(timeline, start=timeline.start - LAST_YEAR, count=count)
    if not dated or dated.span[0] > earlier.start:
        begins = (
            f"begins at {clock.shown(dated.span[0], timeline.zone)}" if dated else "has no dates"
        )
        raise InputError(
            f'control.outlook = "last year" needs it from {earlier.at(0)}, but it {begins}; '
            "give it that year too, start later with time.start, or choose another outlook"
        )
    return np.resize(_reading(request, dated, unit, earlier).values, timeline.count)
