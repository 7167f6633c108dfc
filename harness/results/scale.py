"""Units and digits that suit a plant: MWh and whole euros for a town, kWh and cents for a house."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

MANY_KWH = 1e5
MUCH_MONEY = 1e4


def number(value: float, decimals: int | None = None) -> str:
    """With thousands marks and, unless `decimals` says, about four digits that count."""
    if decimals is None:
        size = abs(round(value, 3))
        decimals = min(max(3 - math.floor(math.log10(size)), 0), 3) if size else 0
    return f"{round(value, decimals) + 0.0:,.{decimals}f}"


class Scale(NamedTuple):
    """Its methods take kW, kWh and money. The default is that of the result files."""

    currency: str = ""
    kilos: float = 1.0  # kW or kWh in one of its units
    decimals: int = 2  # of money

    @classmethod
    def of(cls, summary: Mapping[str, Any]) -> "Scale":
        units = summary["units"].values()
        kwh = max((unit["output_kwh"] for unit in units), default=0.0)
        cost = max(abs(summary["total_cost"]), abs(summary["cost_without_storage"]))
        kilos = 1e3 if kwh >= MANY_KWH else 1.0
        return cls(summary["currency"] or "", kilos, 0 if cost >= MUCH_MONEY else 2)

    @classmethod
    def plain(cls, summary: Mapping[str, Any]) -> "Scale":
        return cls(summary["currency"] or "")

    def label(self, text: str) -> str:
        """With its own units in the place of kW and kWh."""
        return text.replace("[kW", "[MW") if self.kilos > 1 else text

    def figure(self, kilo: float) -> str:
        """Of a power or an energy, without its unit."""
        return number(kilo / self.kilos)

    def energy(self, kwh: float) -> str:
        return f"{self.figure(kwh)} {'MWh' if self.kilos > 1 else 'kWh'}"

    def mass(self, kg: float) -> str:
        return f"{self.figure(kg)} {'t' if self.kilos > 1 else 'kg'}"

    def amount(self, money: float) -> str:
        return number(money, self.decimals)

    def money(self, money: float) -> str:
        return f"{self.amount(money)} {self.currency}".strip()
