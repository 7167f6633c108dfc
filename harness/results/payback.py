"""What a year would save, from a run of any length, and what that makes the storages worth."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ..books.books import Books
from ..books.ledger import Ledger
from ..network import Network, Storage, Unit
from ..network.investment import present_worth, years_of
from ..network.tariffs import PeakCharge
from .scale import number

NEARLY_WHOLE = 0.9  # of a year, or of the months that are paid for
HIGHEST_RATE = 1e6
TRIED_RATES = 4000  # which lie half a percent apart
SWAYS = 0.01  # of the saving


class Investment:
    """What the storages add to the plant's capex, and what that earns over their lifetime."""

    def __init__(self, books: Books, saving: float) -> None:
        network, bare = books.ledger.network, books.baseline.network
        sized = [each.sizing for each in network.storages if each.sizing and each.outlay().capex]
        self.years, self.interest = max(each.lifetime for each in sized), sized[0].interest
        self.capex = network.outlay().capex - bare.outlay().capex
        self.yearly = _yearly_saving(books, saving)
        self.payments = [(float(year), self.yearly) for year in range(1, int(self.years) + 1)]
        """When, in years, and how much."""
        if part := self.years % 1:
            self.payments.append((self.years, self.yearly * part))
        for plant, sign in ((network, -1), (bare, 1)):
            parts: list[Storage | Unit] = [*plant.storages, *plant.units]
            for each in parts:
                if each.sizing and (capex := each.outlay().capex):
                    self._buy(sign * capex, each.sizing.lifetime)

    def _buy(self, amount: float, lifetime: float) -> None:
        """Again whenever it wears out. At the end, what is left of its annuities comes back."""
        count = math.ceil(self.years / lifetime - 1e-9)
        self.payments += [(number * lifetime, amount) for number in range(count)]
        left = present_worth(self.interest, count * lifetime - self.years)
        self.payments.append((self.years, -amount * left / present_worth(self.interest, lifetime)))

    def payback_years(self) -> float | None:
        """None if it never pays."""
        return max(self.capex, 0.0) / self.yearly if self.yearly > 0 else None

    def present_value(self, rate: float) -> float:
        return sum(amount * math.exp(-year * math.log1p(rate)) for year, amount in self.payments)

    def internal_rate(self) -> float | None:
        """The highest interest at which it pays, if there is one.

        With a late payment, as to replace a unit, it is worth nothing at a much lower one too.
        """
        from scipy.optimize import brentq

        lowest = max(math.expm1(-500 / self.years), -0.999)  # below that, the powers overflow
        rates = np.expm1(np.linspace(math.log1p(HIGHEST_RATE), math.log1p(lowest), TRIED_RATES))
        if self.present_value(HIGHEST_RATE) < 0:
            for higher, lower in pairwise(rates.tolist()):
                if self.present_value(lower) > 0:
                    return float(brentq(self.present_value, lower, higher))
        return None

    def cash_flow(self) -> list[float]:
        """For the day of the purchase, and then for each year."""
        flows = [0.0] * (math.ceil(self.years) + 1)
        for year, amount in self.payments:
            flows[math.ceil(year)] += amount
        return flows


def _yearly_saving(books: Books, saving: float) -> float:
    """Before annuities. A peak charge is scaled by its periods, and all else by the hours."""
    ledger = books.ledger
    outlay, bare_outlay = ledger.network.outlay(), books.baseline.network.outlay()
    by_the_hour, yearly = saving + outlay.repaid - bare_outlay.repaid, 0.0
    for _, charge, saved in _saved_on_peaks(ledger, books.baseline):
        by_the_hour -= saved
        yearly += saved / charge.periods_paid * charge.periods_a_year
    is_rounding = abs(yearly) + abs(by_the_hour) < 1e-12 * (abs(saving) + outlay.repaid)
    return 0.0 if is_rounding else yearly + by_the_hour / years_of(ledger.network.timeline)


def premises_of_worth(network: Network) -> Iterator[str]:
    """What the payback time and the present value take for granted."""
    if (years := years_of(network.timeline)) < NEARLY_WHOLE:
        yield f"payback and present value take a year to be like the run's {365 * years:.3g} days"
    if free := [storage.name for storage in network.storages if not storage.outlay().cost]:
        yield (
            "payback and present value are of all storages together, so they include what "
            f"{', '.join(free)} saves at no cost; give that a `size` table too"
        )


def partial_periods(books: Books, saving: float) -> Iterator[str]:
    """A warning for each peak charge that pays for more time than the run has, and matters."""
    ledger, is_sized = books.ledger, books.is_sized
    for source, charge, saved in _saved_on_peaks(ledger, books.baseline):
        swayed = ["the sizes"] if is_sized else []
        if abs(saved) > SWAYS * abs(saving) + 1e-6:
            swayed.append(f"{number(saved)} of the saving")
        if swayed and charge.months_in_run < NEARLY_WHOLE * charge.months_paid:
            share = charge.months_in_run / charge.months_paid
            yield (
                f"{charge.item_of(source)}: this peak charge is paid in full, though the run has "
                f"only {share:.0%} of its period; that sways {' and '.join(swayed)}, so run whole "
                "periods before you buy"
            )


def _saved_on_peaks(ledger: Ledger, baseline: Ledger) -> Iterator[tuple[str, PeakCharge, float]]:
    for i, charge in ledger.network.charges:
        saved = charge.cost(baseline.booked.units[i]) - charge.cost(ledger.booked.units[i])
        if charge.counts.any():
            yield ledger.network.units[i].name, charge, saved
