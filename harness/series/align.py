"""All the series of a scenario on one timeline, each in the unit that its key needs."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, tzinfo

import numpy as np

from fmus.errors import InputError
from fmus.units import Measure, measure

from ..scenario.files import Files
from ..scenario.series import SeriesSpec
from . import clock, trace
from .arrays import Floats
from .clock import DAY, HOUR, Seconds
from .column import Column, Reader
from .notes import Notes
from .timeline import MOST_STEPS, Timeline, duration_text
from .trace import Trace

UNDATED_START = datetime(2001, 1, 1)  # a common year that begins on a Monday
LAST_YEAR = 364 * DAY  # so that weekdays meet weekdays


@dataclass(frozen=True)
class Period:
    """What the scenario's [time] says."""

    start: datetime | None
    stop: datetime | None
    step: int | None
    zone: tzinfo | None


@dataclass(frozen=True)
class Request:
    key: str
    spec: SeriesSpec
    unit: str
    looks_back: bool = False


@dataclass
class Reading:
    """A series on the timeline, and how it was understood."""

    request: Request
    column: str
    unit: str
    currency: str
    zone: tzinfo | None
    step: int
    span: tuple[int, int]
    values: Floats
    notes: Notes = field(default_factory=Notes)
    last_year: Floats | None = None


def align(
    requests: list[Request], period: Period, files: Files, notes: Notes
) -> tuple[Timeline, list[Reading]]:
    reader, columns = Reader(files), []
    for request in requests:
        with _naming(request):
            columns.append(reader.read(request.spec))
    zone = period.zone or _zone(period, columns, notes)
    traces: dict[int, Trace] = {}
    for i, (request, column) in enumerate(zip(requests, columns, strict=True)):
        if column.stamps and not (column.stamps.typical or column.stamps.elapsed):
            with _naming(request):
                traces[i] = trace.dated(column, request.spec, zone)
    spans = {requests[i].key: found.span for i, found in traces.items()}
    timeline = _timeline(period, zone, spans, [t.step for t in traces.values()], columns, notes)

    readings = []
    for i, (request, column) in enumerate(zip(requests, columns, strict=True)):
        with _naming(request):
            placed = traces.get(i) or _place(column, request.spec, timeline, period)
            first, last = placed.span
            if (placed.starts[0] < first == timeline.start and not period.start) or (
                placed.ends[-1] > last == timeline.stop and not period.stop
            ):
                column.notes.warn(f"{column.name!r} is blank at one end, which shortens the run")
            readings.append(_reading(request, placed, timeline))
            if request.looks_back and not (column.stamps and column.stamps.typical):
                readings[-1].last_year = _last_year(request, traces.get(i), timeline)
        for warning in column.notes.warnings:
            notes.warn(f"{request.spec.file or request.key}: {warning}")
    return timeline, readings


@contextmanager
def _naming(request: Request) -> Iterator[None]:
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
    unnamed = False
    for column in sorted(columns, key=lambda c: bool(c.stamps and c.stamps.typical)):
        if not (stamps := column.stamps) or stamps.elapsed:
            continue
        if stated := stamps.stated_zone():
            zones.append(stated)
        else:
            unnamed = True
            if shown := clock.zone_of_clock_changes(stamps.seconds[~np.isnan(column.values)]):
                zones.append(shown)
    zone = next((zone for zone in zones if str(zone) != "UTC"), UTC if zones else None)
    if zone:
        say = (
            notes.warn
            if unnamed and len({id(c.stamps and c.stamps.seconds) for c in columns}) > 1
            else notes.assume
        )
        say(
            f"the local clock, and stamps that name no zone, are taken as {zone}; "
            "time.timezone overrides that"
        )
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
    steps = steps + [trace.usual_step(stamps.seconds, HOUR) for stamps in loose]
    untimed = [len(column.values) for column in columns if not column.stamps]
    if period.step is None and untimed and not steps:
        raise InputError('no series has a time column; give the step in [time], like step = "1h"')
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
        for stamps in loose:
            own = int(stamps.seconds.max()) + trace.usual_step(stamps.seconds, HOUR) * (
                not stamps.at_end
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
        rows, step = len(column.values), duration_text(timeline.step)
        if rows < timeline.count or (rows > timeline.count and period.step is None):
            raise InputError(
                f"it has no time column and {rows:,} rows, but the run has {timeline.count:,} "
                f"steps of {step}; give it a time column, or make [time] fit it"
            )
        column.notes.assume(f"it has no time column: each row is one step of {step}")
        if rows > timeline.count:
            column.notes.warn(f"only the first {timeline.count:,} of its {rows:,} rows are used")
    return trace.counted(column, spec, timeline.start, timeline.step, timeline.zone)


def _reading(request: Request, placed: Trace, timeline: Timeline) -> Reading:
    spec, column = request.spec, placed.column
    unit = _unit(request, placed)
    edges, values = placed.within(timeline)
    values = _converted(values * spec.scale + spec.offset, unit, request.unit, np.diff(edges))
    if unit.fits("kWh") and request.unit == "kW":
        column.notes.assume(f"{unit.text} in each row is divided by the row's duration")
    stamps = column.stamps
    zone = (stamps.stated_zone() if stamps else None) or placed.zone
    span = (timeline.start, timeline.stop) if stamps and stamps.typical else placed.span
    means = trace.resample(edges, values, timeline)
    return Reading(
        request, column.name, unit.text, unit.currency, zone, placed.step, span, means, column.notes
    )


def _last_year(request: Request, dated: Trace | None, timeline: Timeline) -> Floats:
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
    return np.resize(_reading(request, dated, earlier).values, timeline.count)


def _converted(values: Floats, unit: Measure, target: str, seconds: Seconds) -> Floats:
    if target == "kW" and unit.fits("kWh"):
        return np.asarray(unit.convert(values, "kWh") / (seconds / HOUR))
    return np.asarray(unit.convert(values, target))


def _unit(request: Request, placed: Trace) -> Measure:
    """The scenario's unit, which the header must not contradict; or else the header's."""
    spec, stated, notes = request.spec, placed.column.unit, placed.column.notes
    if spec.unit is None:
        if stated and (stated.fits(request.unit) or (request.unit == "kW" and stated.fits("kWh"))):
            return stated
        if stated and spec.scale == 1:
            stated.convert(1.0, request.unit)  # raises, and names both units
        shown = "currency/kWh" if request.unit == "money/kWh" else request.unit
        if shown != "1":
            notes.assume(f"no unit is given, so the values are taken as {shown}")
        return Measure(shown, measure(request.unit).unit, "")
    unit = measure(spec.unit)
    if stated is None:
        return unit

    def in_target(value: float, written: Measure) -> float:
        step = np.array([placed.step])
        return float(_converted(np.array([value]), written, request.unit, step)[0])

    comparable = stated.fits(request.unit) or (request.unit == "kW" and stated.fits("kWh"))
    other_money = bool(stated.currency and unit.currency and stated.currency != unit.currency)
    if comparable and not other_money:
        probes = (1.0, 100.0)
        for scale, offset in ((1.0, 0.0), (abs(spec.scale), 0.0), (spec.scale, spec.offset)):
            if all(
                math.isclose(
                    in_target(x, stated), in_target(x * scale + offset, unit), rel_tol=1e-3
                )
                for x in probes
            ):
                return Measure(unit.text, unit.unit, unit.currency or stated.currency)
    elif spec.scale != 1:
        notes.assume(f"`scale` converts the header's {stated.text} to {unit.text}")
        return unit
    raise InputError(
        f"the header of {placed.column.name!r} says {stated.text}, but `unit` says {unit.text}; "
        "remove `unit`, or correct one of them"
    )
