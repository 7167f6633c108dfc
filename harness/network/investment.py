"""What building something costs: a `size` table, spread over the years.

annuity = i / (1 - (1 + i)^-lifetime);  a year costs _cost + _capex (annuity + maintenance)
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from fmus.errors import InputError

from ..scenario import schema
from ..series.notes import Notes
from ..series.times.timeline import Timeline

HOURS_PER_YEAR = 8760


def years_of(timeline: Timeline) -> float:
    return timeline.count * timeline.hours / HOURS_PER_YEAR


class Outlay(NamedTuple):
    cost: float = 0.0  # for the run's period
    capex: float = 0.0
    repaid: float = 0.0  # the annuity's part of `cost`


@dataclass(frozen=True)
class Sizing:
    """Costs are for the run's period, not for a year. A unit's capacity is its power."""

    energy_cost: float = 0.0
    power_cost: float = 0.0
    fixed_cost: float = 0.0
    capex: tuple[float, ...] = (0.0, 0.0, 0.0)  # in the same order
    repaid: float = 0.0  # the share of the capex that the period pays as annuity
    least: float = 0.0
    most: float = math.inf
    hours: float | None = None
    chooses_capacity: bool = False
    chooses_power: bool = False

    def outlay(self, kwh: float, kw: float) -> Outlay:
        capex = self.capex[0] * kwh + self.capex[1] * kw + self.capex[2]
        cost = self.energy_cost * kwh + self.power_cost * kw + self.fixed_cost
        return Outlay(cost, capex, capex * self.repaid)


class Terms(NamedTuple):
    economics: schema.Economics
    timeline: Timeline
    notes: Notes

    def sizing(self, key: str, size: schema.Size | schema.UnitSize) -> Sizing:
        def given(name: str) -> float:
            return float(getattr(size, name, None) or 0.0)

        years, annuity, parts = years_of(self.timeline), 0.0, ("energy", "power", "fixed")
        if lifetime := given("lifetime"):
            if not self.economics.interest:
                self.notes.guess("economics.interest is not given, so capex bears no interest")
            rate = float(self.economics.interest or 0.0)
            annuity = rate / -math.expm1(-lifetime * math.log1p(rate)) if rate else 1 / lifetime
        energy, power, fixed = (
            (given(f"{part}_cost") + given(f"{part}_capex") * (annuity + given("maintenance")))
            * years
            for part in parts
        )
        least, most = given("min_capacity"), float(size.max_capacity or math.inf)
        if least > most:
            raise InputError(f"{key}: min_capacity is above max_capacity; swap them")
        capex = tuple(given(f"{part}_capex") for part in parts)
        return Sizing(energy, power, fixed, capex, annuity * years, least, most)
