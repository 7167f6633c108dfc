"""Puts a caller's forecasts where plans see them, and keeps what later plans look back on."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from ..basics.arrays import Floats


@dataclass(frozen=True)
class Fed:
    """What a caller has given for a key, from the step `first` on; None where it has not."""

    first: int
    values: list[float | None]

    @property
    def stop(self) -> int:
        return self.first + len(self.values)


class Feeds:
    """`arrays` are the network's, by key. `back` steps of the past are kept."""

    def __init__(self, arrays: Mapping[str, Floats], live: Collection[str], back: int) -> None:
        self._arrays, self._live, self._back = arrays, live, back
        self._is_restored = False

    def write(
        self, kept: Mapping[str, Fed], now: int, ahead: Mapping[str, Floats]
    ) -> tuple[dict[str, Fed], bool]:
        """What is to be kept now, and whether a forecast differs from the last one."""
        if not self._is_restored:
            self._restore(kept)
        to_keep, is_news = {}, False
        for key, array in self._arrays.items():
            values, stop = (
                ahead.get(key, np.zeros(0)),
                max(kept[key].stop, 0) if key in kept else now,
            )
            before = array[now:stop].copy()
            array[now:stop] = np.nan
            array[now : now + len(values)] = values
            is_news |= not np.array_equal(before, array[now:stop], equal_nan=True)
            is_news |= key in ahead and stop <= now
            if key in self._live:  # a step that was missed has the nearest that is known
                array[stop:now] = values[0]
            first = max(now - self._back, 0)
            part = array[first : now + len(values)]
            if not np.isnan(part).all():
                to_keep[key] = Fed(first, [None if math.isnan(x) else x for x in part.tolist()])
        return to_keep, is_news

    def _restore(self, kept: Mapping[str, Fed]) -> None:
        for key, array in self._arrays.items():
            array[:] = np.nan
            if key in kept:
                steps = np.arange(kept[key].first, kept[key].stop)
                inside = (steps >= 0) & (steps < len(array))
                array[steps[inside]] = np.array(kept[key].values, dtype=float)[inside]
                if key in self._live and inside.any():  # an older state kept less of the past
                    array[: steps[inside][0]] = array[steps[inside][0]]
        self._is_restored = True
