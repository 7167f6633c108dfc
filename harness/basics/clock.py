"""Time zones. Times are whole seconds since 1970: UTC if absolute, else as a wall clock reads."""

from datetime import UTC, datetime, timedelta, tzinfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .notes import Notes
from .zones import fixed_zone, zone_named

Seconds = NDArray[np.int64]
HOUR, DAY = 3600, 86400

# Europe changes its clocks at one instant, so the hour that a file skips gives its zone away.
EUROPEAN = ["CET", "WET", "EET"]
WITH_SUMMER_TIME = [
    *EUROPEAN,
    *(f"America/{city}" for city in ("New_York", "Chicago", "Denver", "Los_Angeles", "Halifax")),
    *("America/Anchorage", "Australia/Sydney", "Australia/Adelaide", "Pacific/Auckland"),
]


def usual_step(times: Seconds, otherwise: int) -> int:
    steps = np.diff(times)
    if len(steps) and steps.min() == steps.max() != 0:
        return abs(int(steps[0]))
    steps, counts = np.unique(np.diff(np.unique(times)), return_counts=True)
    return int(steps[np.argmax(counts)]) if len(steps) else otherwise


def zone_of_offsets(absolute: Seconds, offsets: Seconds) -> tzinfo:
    """A zone with these offsets at these times; failing that, the lowest offset."""
    if offsets.min() != offsets.max():
        for zone in map(zone_named, WITH_SUMMER_TIME):
            if np.array_equal(wall_clock(absolute, zone) - absolute, offsets):
                return zone
    return fixed_zone(int(offsets.min()))


def zone_of_clock_changes(wall: Seconds) -> tzinfo | None:
    """The European zone whose changes of the clock explain where these stamps jump."""
    steps = np.diff(wall)
    if len(steps) < 3 or not 0 < (step := np.median(steps)) <= HOUR or (steps == step).all():
        return None
    for zone in map(zone_named, EUROPEAN):
        skipped = does_not_exist(wall, zone)
        absolute = to_absolute(wall, zone, Notes())
        changes = np.flatnonzero(np.diff(wall - absolute))
        if changes.size and not skipped.any() and (np.diff(absolute)[changes] == step).all():
            return zone
    return None


def seconds_of(index: pd.DatetimeIndex) -> Seconds:
    return np.asarray(index.as_unit("s").asi8)


def index_of(absolute: Seconds, zone: tzinfo | None) -> pd.DatetimeIndex:
    index = pd.DatetimeIndex(absolute.astype("datetime64[s]"))
    return index if zone is None else index.tz_localize("UTC").tz_convert(zone)


def wall_clock(absolute: Seconds, zone: tzinfo | None) -> Seconds:
    return seconds_of(index_of(absolute, zone).tz_localize(None))


def shown(absolute: int, zone: tzinfo | None) -> str:
    moment = datetime.fromtimestamp(0, UTC) + timedelta(seconds=int(absolute))
    moment = moment.astimezone(zone) if zone else moment.replace(tzinfo=None)
    return moment.isoformat(" ", "seconds" if absolute % 60 else "minutes")


def standard_offset(zone: tzinfo | None, year: int = 2020) -> int:
    """The offset in the zone's own winter."""
    if zone is None:
        return 0
    offsets = [datetime(year, month, 1, tzinfo=zone).utcoffset() for month in (1, 7)]
    return int(min(offset.total_seconds() for offset in offsets if offset is not None))


def does_not_exist(wall: Seconds, zone: tzinfo | None) -> NDArray[np.bool_]:
    """Which stamps fall into an hour that the clock skips."""
    return both_readings(wall, zone or UTC)[2]


def to_absolute(wall: Seconds, zone: tzinfo | None, notes: Notes) -> Seconds:
    """Of an hour that comes twice, the first stamp is summer time and the second is not."""
    if zone is None:
        return wall
    earlier, later, skipped = both_readings(wall, zone)
    again = np.asarray(pd.Index(wall).duplicated()) & (earlier != later)
    if skipped.any() and not again.any() and len(wall) > 1 and np.median(np.diff(wall)) <= HOUR:
        offset = standard_offset(zone, index_of(wall[:1], None).year[0])
        notes.warn(
            f"it has a value at {shown(wall[skipped][0], None)}, an hour that {zone} skips, so it "
            f"is read as standard time all year ({fixed_zone(offset)}); `timezone` overrides that"
        )
        return wall - offset
    return np.where(again, later, earlier)


def both_readings(wall: Seconds, zone: tzinfo) -> tuple[Seconds, Seconds, NDArray[np.bool_]]:
    """The earlier and the later absolute time that each stamp can mean, and which mean none."""
    index = index_of(wall, None)
    first, second = (
        seconds_of(index.tz_localize(zone, np.full(len(wall), summer), "shift_forward"))
        for summer in (True, False)
    )
    return np.minimum(first, second), np.maximum(first, second), wall_clock(first, zone) != wall
