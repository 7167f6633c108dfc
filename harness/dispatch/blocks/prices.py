"""The scale of a program's real costs: its penalties lie above it, and its tie-breaks below."""

import math
from collections.abc import Hashable
from typing import Any

from ...basics.arrays import largest
from ..solver.priorities import TIE, TIE_SHARE

LONGEST_CHAIN = 3  # of conversions between a price and a load
HEADROOM = 16.0
LEAST_PRICE = 1e-3
LATER, LATEST = 3.0, 200.0  # times the tie-break: for each step, and at the most
LATEST_SHARE = 5e-4  # of the highest price, where all are tiny
OFF_COURSE = 2.0  # times the dearest kWh: what it costs a settled step to stray from the plan


class PriceScale:
    """It knows only the present window, so not even a penalty tells of the future or the past."""

    def __init__(self) -> None:
        self.surcharge = 0.0  # the most that peaks, starts and sizes add to a kWh
        self._worths: dict[Hashable, float] = {}
        self._prices: dict[Hashable, float] = {}
        self._ratios: dict[Hashable, float] = {}

    def see_price(self, whose: Hashable, per_kwh: Any) -> None:
        self._prices[whose] = largest(per_kwh)

    def see_ratio(self, whose: Hashable, kwh_per_kwh: Any) -> None:
        self._ratios[whose] = max(largest(kwh_per_kwh), 1.0)

    def see_worth(self, whose: Hashable, per_kwh: Any) -> None:
        """Of stored energy. It may be a penalty itself, of the plan that it comes from."""
        self._worths[whose] = largest(per_kwh)

    @property
    def highest_price(self) -> float:
        return max(self._prices.values(), default=0.0)

    @property
    def largest_conversion_ratio(self) -> float:
        """The most kWh that one kWh can take."""
        return math.prod(sorted(self._ratios.values())[-LONGEST_CHAIN:])

    @property
    def dearest(self) -> float:
        """No kWh really costs more."""
        return max(self.highest_price + self.surcharge, LEAST_PRICE) * self.largest_conversion_ratio

    @property
    def penalty(self) -> float:
        """A power of two, so that it seldom changes from one window to the next."""
        return max([2.0 ** math.ceil(math.log2(HEADROOM * self.dearest)), *self._worths.values()])

    @property
    def tie(self) -> float:
        """It does not grow with any price or ratio, which may be that of a unit that never runs."""
        return min(TIE, TIE_SHARE * self.highest_price) or TIE

    def lateness(self, steps: int) -> float:
        """The tie-break for a kWh that is put back after so many steps, and not at once."""
        return min(self.tie * min(LATER * steps, LATEST), LATEST_SHARE * self.highest_price)
