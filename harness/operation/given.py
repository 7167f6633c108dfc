"""What a caller gives the dispatcher in one step, checked before anything is changed."""

import math
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, tzinfo
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from fmus.errors import InputError, suggest

from ..basics.arrays import Floats
from ..basics.clock import seconds_of, to_absolute, usual_step
from ..basics.notes import Notes
from ..basics.timeline import Timeline, duration_text
from ..network import Network, PlanningForm
from ..scenario.values import Kind, moment

BEYOND = 0.1  # of the capacity: a level further out than this is taken for a wrong unit
UNCAPPED = 1.0  # the same, where a store can really be far beyond empty or full


def moment_of(time: Any) -> datetime:
    try:
        return moment(pd.Timestamp(time) if isinstance(time, np.datetime64) else time)
    except InputError as error:
        raise InputError(f"time: {error}") from None


def seconds_at(time: datetime, zone: tzinfo | None, not_before: int | None) -> int:
    """Since 1970. Of an hour that comes twice, one with no zone is the first that is not past."""
    if time.tzinfo is None:
        both = [int(time.replace(tzinfo=zone or UTC, fold=fold).timestamp()) for fold in (0, 1)]
        is_past = not_before is not None and both[0] < not_before
        return max(both) if is_past or time.fold else both[0]
    if zone is None and time.utcoffset():
        raise InputError(f"time: {time} has a zone, and the scenario has none; set time.timezone")
    return int(time.timestamp())


def step_at(seconds: int, timeline: Timeline) -> int:
    step, rest = divmod(seconds - timeline.start, timeline.step)
    if not 0 <= step < timeline.count:
        raise InputError(
            f"time: it is outside the scenario's period, {timeline.at(0)} to "
            f"{timeline.at(timeline.count)}; correct it, or lengthen the period"
        )
    if rest:
        raise InputError(
            f"time: it lies within the step of {duration_text(timeline.step)} that begins at "
            f"{timeline.at(step)}; give the start of a step"
        )
    return step


def _number(key: str, given: Any, unit: str) -> float:
    if isinstance(given, bool) or not isinstance(given, Real) or not math.isfinite(given):
        raise InputError(f"{key}: {given!r:.60} is not allowed; give a finite number of {unit}")
    return float(given)


def mapping(key: str, given: Any) -> Mapping[str, Any]:
    if not isinstance(given, Mapping | pd.DataFrame | None):
        raise InputError(f"{key}: it must be a mapping by name, not {given!r:.60}")
    return {} if given is None else {str(name): value for name, value in given.items()}


def levels_of(
    given: Mapping[str, Any], network: Network, forms: Sequence[PlanningForm], unbuilt: set[str]
) -> list[float]:
    """In kWh, by storage."""
    names, levels = [storage.name for storage in network.storages], []
    for name in given.keys() - {*names, *unbuilt}:
        raise InputError(f"levels: there is no storage {name!r}; {suggest(name, names)}")
    for storage, form in zip(network.storages, forms, strict=True):
        key = f"levels.{storage.name}"
        if storage.name not in given:
            raise InputError(f"{key}: it is missing; give what the storage holds, in kWh")
        level = _number(key, given[storage.name], "kWh")
        below = BEYOND if storage.is_exact else UNCAPPED
        above = BEYOND if storage.is_exact and form.ceiling < math.inf else UNCAPPED
        if not -below * form.capacity - 1e-6 <= level <= (1 + above) * form.capacity + 1e-6:
            raise InputError(
                f"{key}: {level:g} kWh is far outside its 0 to {form.capacity:g} kWh; check the "
                "unit, and that the level is 0 when it is empty"
            )
        levels.append(level)
    return levels


def flows_of(given: Mapping[str, Any], network: Network) -> dict[int, float]:
    """In kW, by the number of the unit, which may be named as in the results or by its key."""
    numbers = {unit.name: i for i, unit in enumerate(network.units)}
    known = {unit.key: i for i, unit in enumerate(network.units)} | numbers
    flows = {}
    for name, value in given.items():
        if name not in known:
            raise InputError(f"measured: there is no unit {name!r}; {suggest(name, numbers)}")
        flows[known[name]] = max(_number(f"measured.{name}", value, "kW"), 0.0)
    return flows


def forecast_of(
    key: str, given: Any, kind: Kind, timeline: Timeline, now: int, count: int
) -> Floats:
    """For `count` steps from `now`. One number holds throughout."""
    place = f"forecasts.{key}"
    try:
        values = np.array(pd.Series(given).to_numpy(dtype=float, na_value=np.nan))
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{place}: it must be a list of numbers, or a pandas Series") from None
    if isinstance(given, pd.Series) and isinstance(given.index, pd.DatetimeIndex):
        values = _by_its_times(place, given.index, values, timeline, now, count)
    elif isinstance(given, Real):
        values = np.full(count, values[0])
    if len(values) < count:
        raise InputError(
            f"{place}: it has {len(values)} values, and a plan needs {count}, up to "
            f"{timeline.at(now + count)}; give more, or shorten control.horizon"
        )
    values = values[:count]
    if not (is_allowed := (values >= kind.low) & (values <= kind.high)).all():
        step = int(is_allowed.argmin())
        complaint = "it has no value" if np.isnan(values[step]) else kind.complaint(values[step])
        raise InputError(f"{place}: at {timeline.at(now + step)}, {complaint}; correct it")
    return values


def _by_its_times(
    place: str, index: pd.DatetimeIndex, values: Floats, timeline: Timeline, now: int, count: int
) -> Floats:
    """The mean over each step, as far as the series reaches. A value holds for its usual step."""
    if index.tz is not None and timeline.zone is None and str(index.tz) != "UTC":
        raise InputError(
            f"{place}: its times have a zone, and the scenario none; set time.timezone"
        )
    starts = seconds_of(index)
    if index.tz is None and len(index):
        starts = to_absolute(starts, timeline.zone, Notes())
    if not len(index) or index.hasnans or (np.diff(starts) <= 0).any():
        raise InputError(f"{place}: its times must rise; sort it, and drop those that are repeated")
    ends = np.minimum(np.append(starts[1:], 2**62), starts + usual_step(starts, timeline.step))
    edges = timeline.start + timeline.step * np.arange(now, now + count + 1)
    edges = edges[edges <= ends[-1]]
    if len(edges) < 2:
        return np.zeros(0)
    cuts = np.unique(np.concatenate([edges, starts, ends]).clip(edges[0], edges[-1]))
    rows = np.searchsorted(starts, cuts[:-1], "right") - 1
    held = np.where((rows >= 0) & (cuts[:-1] < ends[rows]), values[rows], np.nan)
    steps = np.searchsorted(edges, cuts[:-1], "right") - 1
    return np.bincount(steps, held * (np.diff(cuts) / timeline.step)).astype(float)
