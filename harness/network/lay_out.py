"""Lays a scenario's values onto the timeline."""

from collections.abc import Collection
from typing import Any

import numpy as np

from components.variables import FREEZING
from fmus.errors import InputError

from ..basics.arrays import Floats
from ..basics.clock import DAY, HOUR, wall_clock
from ..basics.timeline import Timeline
from ..scenario.values import AVAILABILITY, Carnot, Curve, Datasheet, Followed, Live, Value
from ..series.align import AlignedSeries
from ..series.times.trace import resample
from ..series.values.units import SUNSHINE
from .datasheet import CopGrid
from .forecast import last_published
from .parts import Sensor
from .signal import Signal, derived

QUARTER = HOUR // 4  # the finest `daily`, and the finest offset of any zone


def _fed_or(fed: Any, own: Any) -> Any:
    return np.where(np.isnan(fed), own, fed)


class Signals:
    """Turns a value into a signal on the timeline.

    For each key that is `fed`, `feeds` gets an array for the dispatcher to write into. Where that
    holds NaN, the scenario's own value counts.
    """

    def __init__(
        self,
        values: dict[str, Value],
        readings: dict[str, AlignedSeries],
        timeline: Timeline,
        fed: Collection[str] = (),
    ) -> None:
        self._keys = {value: key for key, value in values.items()}
        self._readings = readings
        self.timeline = timeline
        self.sensors: list[Sensor] = []
        self.feeds = {key: np.full(timeline.count, np.nan) for key in fed}
        self.by_key: dict[str, Signal] = {}
        self.datasheets: dict[str, CopGrid] = {}

    def __call__(self, value: Value | None, default: float = 0.0) -> Signal:
        if value is None:
            return Signal(default)
        signal = self._of_the_scenario(value)
        if value.may_vary:
            if (key := self._keys[value]) in self.feeds:
                signal = derived(_fed_or, Signal(self.feeds[key], live=True), signal)
            self.by_key[key] = signal
        return signal

    def _of_the_scenario(self, value: Value) -> Signal:
        if isinstance(value.given, Live):  # no plan sees this, but the checks of a network do
            return Signal(min(max(1.0, value.kind.low), value.kind.high), live=True)
        if isinstance(value.given, float):
            return Signal(value.given)
        if isinstance(value.given, tuple):
            return Signal(
                self._repeated(np.array(value.given), 7 * DAY if value.is_weekly else DAY)
            )
        if isinstance(curve := value.given, Curve):
            return derived(lambda x: np.interp(x, curve.x, curve.y), self(curve.of))
        key = self._keys[value]
        if isinstance(followed := value.given, Followed):
            values = np.zeros(self.timeline.count)
            self.sensors.append(Sensor(key, followed.storage, followed.variable, values))
            measured = Signal(values, live=True, sensor=key)
            return derived(lambda temp: temp + followed.offset, measured)
        forecast, published = (
            f"{key}.forecast" in self._readings,
            self._readings[key].request.spec.published,
        )
        return Signal(
            self._checked(key, value),
            self._checked(f"{key}.forecast", value) if forecast else None,
            measured=True,
            last_year=self._last_year(key, value),
            published=None if published is None else last_published(self.timeline, published),
            day=self.timeline.day,
        )

    def _last_year(self, key: str, value: Value) -> Floats | None:
        values, kind = self._readings[key].last_year, value.kind
        if values is not None and len(wrong := values[(values < kind.low) | (values > kind.high)]):
            raise InputError(f"{key}: in the year before the run, {kind.complaint(wrong[0])}")
        return values

    def _checked(self, key: str, value: Value) -> Floats:
        values, kind = self._readings[key].values, value.kind
        if self._readings[key].unit.spelled == SUNSHINE and kind is not AVAILABILITY:
            raise InputError(f"{key}: it is irradiance, which only an `availability` can be")
        allowed = (values >= kind.low) & (values <= kind.high)
        if not allowed.all():
            step = np.argmin(allowed)
            raise InputError(
                f"{key}: at {self.timeline.at(int(step))}, {kind.complaint(values[step])}"
            )
        return values

    def _repeated(self, profile: Floats, period: int) -> Floats:
        timeline = self.timeline
        edges = np.arange(timeline.start // QUARTER * QUARTER, timeline.stop + QUARTER, QUARTER)
        since_monday = wall_clock(edges[:-1], timeline.zone) + 3 * DAY
        return resample(edges, profile[since_monday % period * len(profile) // period], timeline)

    def cop(self, value: Value, heating: bool) -> Signal:
        if isinstance(sheet := value.given, Datasheet):
            grid = CopGrid(self._keys[value], sheet, self(sheet.temp_cold), self(sheet.temp_hot))
            self.datasheets[grid.key] = grid
            return grid.cop
        if not isinstance(carnot := value.given, Carnot):
            return self(value)

        def formula(hot: Floats, cold: Floats) -> Floats:
            useful = (hot if heating else cold) + FREEZING
            return carnot.carnot_share * useful / np.maximum(hot - cold, carnot.min_lift)

        return derived(formula, self(carnot.temp_hot), self(carnot.temp_cold))
