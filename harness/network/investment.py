"""What building something costs: a `size` table, spread over the years.

annuity = i / (1 - (1 + i)^-lifetime);  a year costs _cost + _capex (annuity + maintenance)
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from fmus.errors import InputError

from ..basics.notes import Notes
from ..basics.timeline import Timeline
from ..scenario import schema
from ..scenario.values import COST_PER_M3

HOURS_PER_YEAR = 8760


def years_of(timeline: Timeline) -> float:
    return timeline.count * timeline.hours / HOURS_PER_YEAR


def present_worth(rate: float, years: float) -> float:
    """Of a payment of 1 at the end of each of so many years."""
    return -math.expm1(-years * math.log1p(rate)) / rate if rate else years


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
    lifetime: float = 0.0  # years
    interest: float = 0.0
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

    def sizing(
        self, key: str, size: schema.Size | schema.UnitSize, m3_per_kwh: float = 0.0
    ) -> Sizing:
        def given(name: str) -> float:
            value = getattr(size, name, None)
            if not (value and value.kind is COST_PER_M3):
                return float(value or 0.0)
            if not m3_per_kwh:
                raise InputError(f"{key}.{name}: this storage has no volume; give a price per kWh")
            return float(value) * m3_per_kwh

        years, annuity, parts = years_of(self.timeline), 0.0, ("energy", "power", "fixed")
        rate = float(self.economics.interest or 0.0)
        if lifetime := given("lifetime"):
            if not self.economics.interest:
                self.notes.guess("economics.interest is not given, so capex bears no interest")
            annuity = 1 / present_worth(rate, lifetime)
        energy, power, fixed = (
            (given(f"{part}_cost") + given(f"{part}_capex") * (annuity + given("maintenance")))
            * years
            for part in parts
        )
        least, most = given("min_capacity"), float(size.max_capacity or math.inf)
        if least > most:
            raise InputError(f"{key}: min_capacity is above max_capacity; swap them")
        capex = tuple(given(f"{part}_capex") for part in parts)
        return Sizing(energy, power, fixed, capex, annuity * years, least, most, lifetime, rate)
