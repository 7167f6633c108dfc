"""Peak charges, laid onto the run's steps."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fmus.errors import InputError

from ..basics.arrays import Flags, Floats, Indices
from ..basics.clock import DAY, HOUR, wall_clock
from ..basics.notes import Notes
from ..basics.timeline import Timeline
from ..scenario import schema

MONTHS = 12
HOURS_A_MONTH = 730
RATCHET_MONTHS = 11

Peaks = dict[str, float]
"""In kW, by the `label` of the period. Only the last twelve are kept."""


@dataclass(frozen=True, eq=False)
class PeakCharge:
    """A price on the highest flow of each period, among the steps that count."""

    key: str
    name: str
    spec: schema.PeakCharge
    periods: Indices  # of each step, from 0
    counts: Flags
    counts_in_season: Flags  # as if every month counted
    charged: Flags  # which periods are billed
    first_period: int = 0  # in months or years since 1970
    months_in_run: float = 0.0  # that count; a part of one is a share

    @cached_property
    def price(self) -> float:
        return float(self.spec.price)

    @cached_property
    def ratchet(self) -> float:
        return float(self.spec.ratchet or 0.0)

    @property
    def is_yearly(self) -> bool:
        return self.spec.period == "year"

    def label(self, period: int) -> str:
        """Of a period that is counted from the run's first, like "2025" or "2025-01"."""
        return str(np.datetime64(self.first_period + period, "Y" if self.is_yearly else "M"))

    @cached_property
    def labels(self) -> list[str]:
        return [self.label(period) for period in range(len(self.ends))]

    def at_start(self, step: int = 0) -> Peaks:
        """The peaks before a run that begins with this step."""
        return {self.labels[self.periods[step]]: float(self.spec.so_far or 0.0)}

    def floor(self, peaks: Peaks, period: int) -> float:
        """The kW that the ratchet makes a period pay for, whatever its own peak."""
        if not self.ratchet:
            return 0.0
        oldest, own = self.label(period - RATCHET_MONTHS), self.labels[period]
        return self.ratchet * max((peaks[at] for at in peaks if oldest <= at < own), default=0.0)

    def advance(self, peaks: Peaks, flow: Floats, first: int) -> tuple[Peaks, Floats]:
        """The peaks after a flow in kW from the step `first` on, and what each step adds to the
        bill. A period pays in full from its first step."""
        steps, peaks, costs = slice(first, first + len(flow)), dict(peaks), np.zeros(len(flow))
        counted, periods = flow * self.counts[steps], self.periods[steps]
        for period in range(periods[0], periods[-1] + 1):
            begin, label = self.ends[period - 1] if period else 0, self.labels[period]
            at = slice(max(begin - first, 0), self.ends[period] - first)
            reached = np.maximum.accumulate(np.concatenate([[peaks.get(label, 0.0)], counted[at]]))
            billed = np.maximum(reached, self.floor(peaks, period)) * self.charged[period]
            if first <= begin:  # nothing of the period has been billed yet
                billed[0] = 0.0
            costs[at], peaks[label] = self.price * (billed[1:] - billed[:-1]), float(reached[-1])
        return dict(sorted(peaks.items())[-RATCHET_MONTHS - 1 :]), costs

    def cost(self, flow: Floats) -> float:
        """Of a flow in kW from the run's first step on."""
        return float(self.advance(self.at_start(), flow, 0)[1].sum()) if len(flow) else 0.0

    def on(self, timeline: Timeline) -> "PeakCharge":
        """The same charge, laid onto other steps."""
        return _charge(self.key, self.name, self.spec, timeline, Notes())

    def item_of(self, source: str) -> str:
        """Its name among the costs."""
        return f"{source} ({self.name})"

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

    @property
    def periods_paid(self) -> int:
        """In the run; each in full, however little of it the run has."""
        return max(int((self.last_counted >= 0).sum()), 1)

    @property
    def months_paid(self) -> int:
        return self.periods_paid * (len(_season(self.spec)) if self.is_yearly else 1)

    @property
    def periods_a_year(self) -> int:
        """That are billed."""
        return 1 if self.is_yearly else len(_season(self.spec))

    def as_one_period(self) -> "PeakCharge":
        """For any stretch of the run, as if it lay in the charge's season."""
        spec, counts = (
            schema.PeakCharge.model_construct(price=self.spec.price),
            self.counts_in_season,
        )
        return PeakCharge(
            self.key, self.name, spec, 0 * self.periods, counts, counts, np.ones(1, bool)
        )


def charges_of(key: str, spec: schema.Source, timeline: Timeline, notes: Notes) -> list[PeakCharge]:
    charges = [
        _charge(f"{key}.peak_charge.{name}", name, each, timeline, notes)
        for name, each in spec.peak_charge.items()
    ]
    if spec.monthly_peak_price:
        short_form = schema.PeakCharge.model_construct(price=spec.monthly_peak_price)
        own = "monthly_peak_price" if "peaks" in spec.peak_charge else "peak_charge.peaks"
        charges.insert(0, _charge(f"{key}.{own}", "peaks", short_form, timeline, notes))
    return [charge for charge in charges if charge.price]


def _charge(
    key: str, name: str, spec: schema.PeakCharge, timeline: Timeline, notes: Notes
) -> PeakCharge:
    counts = _within(key, spec.hours, timeline) if spec.hours else np.ones(timeline.count, bool)
    if spec.days:
        counts &= timeline.weekends == (spec.days == "weekends")
    calendar = timeline.days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
    in_season = np.isin(calendar % MONTHS + 1, _season(spec))
    monthly = spec.period == "month"
    if not (counts & in_season).any():
        notes.guess(f"{key}: no step of the run counts for it")
    if spec.ratchet and not in_season.all():
        notes.guess(f"{key}: outside its `months` nothing is billed, not by its `ratchet` either")
    periods = calendar if monthly else calendar // MONTHS
    return PeakCharge(
        key,
        name,
        spec,
        periods - periods[0],
        counts & in_season,
        counts,
        in_season[timeline.month_ends - 1] if monthly else np.ones(np.ptp(periods) + 1, bool),
        first_period=int(periods[0]),
        months_in_run=in_season.sum() * timeline.hours / HOURS_A_MONTH,
    )


def _season(spec: schema.PeakCharge) -> list[int]:
    """The months that count, from 1 to 12."""
    return sorted(set(spec.months or range(1, MONTHS + 1)))


def _within(key: str, hours: tuple[float, float], timeline: Timeline) -> Flags:
    begin, end = (round(hour * HOUR) for hour in hours)
    length = (end - begin) % DAY or DAY
    since = (wall_clock(timeline.edges[:-1], timeline.zone) - begin) % DAY
    inside = since < length
    astride = since + timeline.step > np.where(inside, length, DAY)
    if length < DAY and astride.any():
        step = np.argmax(astride)
        raise InputError(
            f"{key}.hours: the step at {timeline.at(int(step))} lies partly within them; "
            "choose a time.step that begins and ends with them"
        )
    return np.asarray(inside)
