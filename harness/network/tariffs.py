"""Peak charges, laid onto the run's steps."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..scenario import schema
from ..series.arrays import Flags, Indices
from ..series.times.timeline import Timeline


@dataclass(frozen=True, eq=False)
class PeakCharge:
    """A price on the highest flow of each period, among the steps that count."""

    name: str
    price: float
    periods: Indices  # of each step, from 0
    counts: Flags
    counts_in_season: Flags  # as if every month counted

    @cached_property
    def ends(self) -> Indices:
        """For each period, the step after its last."""
        return np.cumsum(np.bincount(self.periods))

    @cached_property
    def last_counted(self) -> Indices:
        """For each period, its last step that counts, or -1."""
        last = np.full(len(self.ends), -1)
        np.maximum.at(last, self.periods[self.counts], np.flatnonzero(self.counts))
        return last

    def as_one_period(self) -> "PeakCharge":
        """For any stretch of the run, as if it lay in the charge's season."""
        return PeakCharge(self.name, self.price, 0 * self.periods, *(self.counts_in_season,) * 2)


def charges_of(spec: schema.Source, timeline: Timeline) -> list[PeakCharge]:
    always = np.ones(timeline.count, dtype=bool)
    price = float(spec.monthly_peak_price or 0.0)
    return [PeakCharge("peaks", price, timeline.months, always, always)] if price else []
