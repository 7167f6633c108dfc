"""What a year would save, from a run of any length, and how soon that repays the storages."""

from collections.abc import Iterator

from ..loop.ledger import Ledger
from ..network.investment import years_of
from ..network.tariffs import PeakCharge
from .record import Record
from .tables import number

NEARLY_WHOLE = 0.9  # of the months that are paid for
SWAYS = 0.01  # of the saving


def payback_years(record: Record, saving: float) -> float | None:
    """None if it never pays. A peak charge is scaled by its periods, and all else by the hours."""
    ledger = record.plant.ledger
    outlay, bare_outlay = ledger.network.outlay(), record.baseline.network.outlay()
    by_the_hour, yearly = saving + outlay.repaid - bare_outlay.repaid, 0.0
    for _, charge, saved in _saved_on_peaks(ledger, record.baseline):
        by_the_hour -= saved
        yearly += saved / charge.periods_paid * charge.periods_a_year
    yearly += by_the_hour / years_of(ledger.network.timeline)
    return max(outlay.capex - bare_outlay.capex, 0.0) / yearly if yearly > 0 else None


def partial_periods(record: Record, saving: float) -> Iterator[str]:
    """A warning for each peak charge that pays for more time than the run has, and matters."""
    ledger, is_sized = record.plant.ledger, record.is_sized
    for source, charge, saved in _saved_on_peaks(ledger, record.baseline):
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
