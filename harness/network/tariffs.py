"""Peak charges, laid onto the run's steps."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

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


@dataclass(frozen=True, eq=False)
class PeakCharge:
    """A price on the highest flow of each period, among the steps that count."""

    name: str
    price: float
    periods: Indices  # of each step, from 0
    counts: Flags
    counts_in_season: Flags  # as if every month counted
    so_far: float = 0.0
    ratchet: float = 0.0
    charged: Flags | bool = True  # which periods are billed
    periods_a_year: int = MONTHS  # that are billed
    months_a_period: int = 1  # that count
    months_in_run: float = 0.0  # that count; a part of one is a share
    is_yearly: bool = False
    first_period: int = 0  # in months or years since 1970

    def at_start(self) -> Floats:
        """Each period's peak before the run."""
        return np.append(self.so_far, np.zeros(len(self.ends) - 1))

    def raised(self, peaks: Any, flow: Floats, first: int = 0) -> Floats:
        """Each period's peak in kW, after a flow in the steps from `first` on."""
        steps, peaks = slice(first, first + len(flow)), np.array(peaks)
        np.maximum.at(peaks, self.periods[steps], np.where(self.counts[steps], flow, 0.0))
        return np.asarray(peaks)

    def cost(self, flow: Floats) -> float:
        """Of a flow in kW from the run's first step on. A period that is begun pays in full."""
        begun = self.periods[: len(flow)].max(initial=0) + 1
        return self.price * float(self.billed(self.raised(self.at_start(), flow))[:begun].sum())

    def item_of(self, source: str) -> str:
        """Its name among the costs."""
        return f"{source} ({self.name})"

    def billed(self, peaks: Floats) -> Floats:
        """The kW that each period pays for."""
        if not self.ratchet:
            return np.asarray(peaks * self.charged)
        before = [peaks[max(i - RATCHET_MONTHS, 0) : i].max(initial=0.0) for i in range(len(peaks))]
        return np.asarray(np.maximum(peaks, self.ratchet * np.array(before)) * self.charged)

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
        return self.periods_paid * self.months_a_period

    def as_one_period(self) -> "PeakCharge":
        """For any stretch of the run, as if it lay in the charge's season."""
        return PeakCharge(self.name, self.price, 0 * self.periods, *(self.counts_in_season,) * 2)


def charges_of(key: str, spec: schema.Source, timeline: Timeline, notes: Notes) -> list[PeakCharge]:
    charges = [
        _charge(f"{key}.peak_charge.{name}", name, each, timeline, notes)
        for name, each in spec.peak_charge.items()
    ]
    if spec.monthly_peak_price:
        short_form = schema.PeakCharge.model_construct(price=spec.monthly_peak_price)
        charges.insert(
            0, _charge(f"{key}.monthly_peak_price", "peaks", short_form, timeline, notes)
        )
    return [charge for charge in charges if charge.price]


def _charge(
    key: str, name: str, spec: schema.PeakCharge, timeline: Timeline, notes: Notes
) -> PeakCharge:
    counts = _within(key, spec.hours, timeline) if spec.hours else np.ones(timeline.count, bool)
    if spec.days:
        counts &= timeline.weekends == (spec.days == "weekends")
    calendar = timeline.days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
    season = sorted(set(spec.months or range(1, MONTHS + 1)))
    in_season = np.isin(calendar % MONTHS + 1, season)
    monthly = spec.period == "month"
    if not (counts & in_season).any():
        notes.guess(f"{key}: no step of the run counts for it")
    if spec.ratchet and not in_season.all():
        notes.guess(f"{key}: outside its `months` nothing is billed, not by its `ratchet` either")
    return PeakCharge(
        name,
        float(spec.price),
        timeline.months if monthly else calendar // MONTHS - calendar[0] // MONTHS,
        counts & in_season,
        counts,
        float(spec.so_far or 0.0),
        float(spec.ratchet or 0.0),
        in_season[timeline.month_ends - 1] if monthly else True,
        periods_a_year=len(season) if monthly else 1,
        months_a_period=1 if monthly else len(season),
        months_in_run=in_season.sum() * timeline.hours / HOURS_A_MONTH,
        is_yearly=not monthly,
        first_period=int(calendar[0] if monthly else calendar[0] // MONTHS),
    )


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
