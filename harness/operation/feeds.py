"""Puts a caller's forecasts where plans see them, and keeps what later plans look back on."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from ..basics.arrays import Floats
from ..network.forecast import learned
from .forecasts import Forecast


@dataclass(frozen=True)
class Fed:
    """What a caller has given for a key, from the step `first` on; None where it has not."""

    first: int
    values: list[float | None]

    @property
    def stop(self) -> int:
        return self.first + len(self.values)


class Feeds:
    """`arrays` are the network's, by key. `back` steps of the past are kept.

    A short forecast for a key `to_learn` is completed from its own past.
    """

    def __init__(
        self, arrays: Mapping[str, Floats], to_learn: Collection[str], back: int, day: int
    ) -> None:
        self._arrays, self._to_learn, self.back, self._day = arrays, to_learn, back, day
        self._is_restored = False

    def write(
        self, kept: Mapping[str, Fed], steps: range, forecasts: Mapping[str, Forecast]
    ) -> tuple[dict[str, Fed], bool]:
        """For a plan of these steps: what is to be kept now, and whether a forecast is news."""
        if not self._is_restored:
            self._restore(kept)
        to_keep, is_news, now = {}, False, steps.start
        first = max(now - self.back, 0)
        for key, array in self._arrays.items():
            stop = max(kept[key].stop, 0) if key in kept else now
            before = array[now:stop].copy()
            array[now : max(stop, steps.stop)] = np.nan
            if forecast := forecasts.get(key):
                array[now : now + len(forecast.ahead)] = forecast.ahead
                if key in self._to_learn:
                    array[stop:now] = forecast.ahead[0]  # for missed steps that no plan has seen
                    self._complete(array, forecast, steps)
            is_news |= not np.array_equal(before, array[now:stop], equal_nan=True)
            is_news |= key in forecasts and stop <= now
            part = array[first : steps.stop]
            if len(known := np.flatnonzero(~np.isnan(part))):
                values = part[known[0] : known[-1] + 1].tolist()
                to_keep[key] = Fed(
                    first + int(known[0]), [None if math.isnan(x) else x for x in values]
                )
        return to_keep, is_news

    def _complete(self, array: Floats, forecast: Forecast, steps: range) -> None:
        """With the past that it tells, and beyond its end with what is learned from all that."""
        now, last = steps.start, steps.start + len(forecast.ahead) - 1
        past = array[now - len(forecast.past) : now]
        np.copyto(past, forecast.past, where=~np.isnan(forecast.past))
        if last + 1 < steps.stop:
            seen = array[max(now - self.back, 0) : last + 1]
            seen = seen[np.flatnonzero(~np.isfinite(seen)).max(initial=-1) + 1 :]
            wanted = len(seen) + np.arange(steps.stop - last - 1)
            rest = learned(seen, len(seen) - 1, wanted, self._day) if len(seen) else array[last]
            array[last + 1 : steps.stop] = rest

    def _restore(self, kept: Mapping[str, Fed]) -> None:
        for key, array in self._arrays.items():
            array[:] = np.nan
            if key in kept:
                steps = np.arange(kept[key].first, kept[key].stop)
                inside = (steps >= 0) & (steps < len(array))
                array[steps[inside]] = np.array(kept[key].values, dtype=float)[inside]
        self._is_restored = True
