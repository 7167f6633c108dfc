"""When a run starts and stops, and the times between."""

import math
from collections.abc import Mapping
from datetime import datetime

import numpy as np
import pandas as pd

from fmus.errors import InputError

from ..basics.arrays import Floats
from ..basics.clock import to_absolute
from ..basics.notes import Notes
from ..scenario.experiment import Run
from .logs import Log

MOST_STEPS = 5_000_000


class Span:
    """By default from where all inputs are known, to the last stamp that they all reach. In s."""

    def __init__(
        self,
        key: str,
        spec: Run,
        inputs: Mapping[str, Log],
        measured: Mapping[str, Log],
        notes: Notes,
    ) -> None:
        self.key, self.spec = key, spec
        logs = [*inputs.values(), *measured.values()]
        self.dated = any(log.dated for log in logs)
        self.zone = next((log.zone for log in logs if log.zone), spec.timezone)
        origin = min((log.starts[0] for log in logs if log.dated), default=0.0)
        for log in logs:
            if self.dated and not log.dated:
                log.shift(origin)
                log.notes.guess("it has no dates, and is taken to begin with the dated series")
        known = max((log.starts[0] for log in inputs.values()), default=-math.inf)
        start = known if inputs else min((log.starts[0] for log in logs), default=0.0)
        stop = max((log.stamps[-1] for log in logs), default=start)
        stop = min([stop, *(log.ends[-1] for log in inputs.values())])
        self.start = start = float(self._time("start", origin, start))
        self.stop = stop = float(self._time("stop", origin, stop))
        if start < known:
            raise InputError(f"{key}.start: an input begins {known - start:g} s later; move it")
        if stop <= start:
            raise InputError(
                f'{key}: it lasts no time; give it series that overlap, or a stop = "24h"'
            )
        for name, log in inputs.items():
            if log.ends[-1] < stop:
                notes.warn(f"{key}.{name} ends {stop - log.ends[-1]:g} s early, and is held")
        for name, log in {**inputs, **measured}.items():
            early = (log.stamps < start) & (spec.start is None)
            late = (log.stamps > stop) & (spec.stop is None)
            if count := int(((early | late) & ~np.isnan(log.values)).sum()):
                notes.warn(f"{key}.{name}: {count} rows lie where an input has none, unused")

    def _time(self, key: str, origin: float, default: float) -> float:
        given = getattr(self.spec, key)
        if not isinstance(given, datetime):
            return default if given is None else origin + given
        if not self.dated:
            raise InputError(f'{self.key}.{key}: the series have no dates; write it like "90min"')
        if given.tzinfo:
            return given.timestamp()
        wall = np.array([int(pd.Timestamp(given).timestamp())])
        return float(to_absolute(wall, self.zone, Notes())[0])

    def rows(self, of_series: list[Floats]) -> Floats:
        """A time at which a series has a row is a row of the result."""
        times = [np.array([self.start, self.stop]), *of_series]
        if self.spec.step:
            self._check_count((self.stop - self.start) / float(self.spec.step))
            times.append(np.arange(self.start, self.stop, float(self.spec.step)))
        rows = np.unique(np.concatenate(times))
        return rows[(rows >= self.start) & (rows <= self.stop)]

    def divided(self, rows: Floats, longest: float) -> Floats:
        """With the times between the rows at which the FMU steps."""
        parts = np.maximum(np.ceil(np.diff(rows) / longest - 1e-9), 1)
        self._check_count(parts.sum())
        counts = np.concatenate([[0], np.cumsum(parts)])
        return np.interp(np.arange(counts[-1] + 1), counts, rows)

    def _check_count(self, steps: float) -> None:
        if steps > MOST_STEPS:
            raise InputError(
                f"{self.key}: it has more than the limit of {MOST_STEPS:,} steps; shorten it, or "
                "lengthen `step` or `fmu_step`"
            )
