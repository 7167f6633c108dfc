"""The steps of a run."""

from dataclasses import dataclass
from datetime import tzinfo
from functools import cached_property

import numpy as np
import pandas as pd

from .arrays import Flags
from .clock import DAY, HOUR, Seconds, index_of, shown, wall_clock

MOST_STEPS = 1_100_000  # two years of minutes, or 31 of quarter hours


@dataclass(frozen=True)
class Timeline:
    """`count` equal steps from `start`. With no `zone` the clock never changes."""

    start: int
    step: int
    count: int
    zone: tzinfo | None

    @property
    def stop(self) -> int:
        return self.start + self.step * self.count

    @property
    def hours(self) -> float:
        """The length of one step."""
        return self.step / HOUR

    @property
    def day(self) -> int:
        """The steps of a day."""
        return max(1, round(DAY / self.step))

    @cached_property
    def edges(self) -> Seconds:
        return self.start + self.step * np.arange(self.count + 1)

    @cached_property
    def index(self) -> pd.DatetimeIndex:
        return index_of(self.edges[:-1], self.zone).rename("time")

    @cached_property
    def days(self) -> Seconds:
        """Each step's local date, in days since 1970."""
        # A step of a day that began at midnight in summer begins at 23:00 in winter.
        slack = HOUR if self.step > DAY / 2 else 0
        return (wall_clock(self.edges[:-1], self.zone) + slack) // DAY

    @cached_property
    def weekends(self) -> Flags:
        return np.asarray((self.days + 3) % 7 >= 5)  # 1970 began on a Thursday

    @cached_property
    def months(self) -> Seconds:
        """Each step's local calendar month, counted from the run's first."""
        months = self.days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
        return np.asarray(months - months[0])

    @cached_property
    def month_ends(self) -> Seconds:
        """For each month, the step after its last."""
        return np.cumsum(np.bincount(self.months))

    def time_of(self, step: int) -> int:
        """Its start, in seconds since 1970."""
        return self.start + step * self.step

    def at(self, step: int) -> str:
        return shown(self.time_of(step), self.zone)


def duration_text(seconds: float) -> str:
    for size, unit in ((DAY, "d"), (HOUR, "h"), (60, "min")):
        if seconds >= size and seconds % size == 0:
            return f"{seconds // size:g} {unit}"
    return f"{seconds:g} s"
