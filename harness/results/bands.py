"""What was booked on the buses with temperatures: who supplied which band, and what fell short."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..basics.arrays import Floats
from ..books.ledger import NOTICEABLE, Ledger
from ..network import Signal
from ..network.cascade import Cascade, Stream, cascades_of
from ..network.span import SAME, WARM
from .scale import number

UNMET = "unmet"
WORTH_A_WARNING = 0.02  # of what the stores supply


class BookedCascade:
    def __init__(self, cascade: Cascade, ledger: Ledger) -> None:
        self.cascade, self.booked, self.view = cascade, ledger.booked, ledger.view
        self.ports = ledger.ports
        missing = self.booked.unmet if cascade.uphill == WARM else self.booked.surplus
        self.unmet: Floats = missing[ledger.network.buses.index(cascade.bus)]

    def _beyond(self, stream: Stream, level: Signal | None = None) -> Floats:
        """A stream's kW in each step, or those of them beyond a level."""
        if stream.port is not None:
            kw = self.ports[stream.port]
        elif stream.flow == "load":
            kw = np.broadcast_to(stream.factor.seen(self.view), self.booked.count)
        else:
            kw = (self.booked.q_in if stream.flow == "q_in" else self.booked.q_out)[stream.number]
        return np.asarray(
            kw * (self.cascade.share(stream, level).seen(self.view) if level else 1.0)
        )

    def _lacking(self, level: Signal) -> Floats:
        """What is taken beyond a level and not supplied there, in kW."""
        signs = [-self.cascade.uphill * stream.sign for stream in self.cascade.streams]
        beyond = [self._beyond(stream, level) for stream in self.cascade.streams]
        return np.asarray(np.maximum(np.dot(signs, beyond), 0.0))

    def _in_bands(self, stream: Stream, edges: list[float]) -> Floats:
        """A row for each band, from the easiest on."""
        beyond = [self._beyond(stream), *(self._beyond(stream, Signal(edge)) for edge in edges)]
        return np.asarray(-np.diff(beyond, axis=0, append=0.0))

    def bands(self) -> list[dict[str, Any]]:
        """Water passes the suppliers in the order of their reach: a preheater comes first."""
        cascade, uphill = self.cascade, self.cascade.uphill
        ends = {f(limit.truth) for _, limit in cascade.limits() for f in (np.min, np.max)}
        edges = sorted({round(float(end), 6) for end in ends}, key=lambda end: uphill * end)
        needed = sum((self._in_bands(user, edges) for user in cascade.users), np.zeros((1, 1)))
        needed = np.broadcast_to(needed, (len(edges) + 1, self.booked.count))
        upper = np.cumsum(needed, axis=0)
        parts = [(each.name, self._in_bands(each, edges)) for each in cascade.suppliers]
        parcels = [(name, kw[band]) for band in range(len(needed)) for name, kw in parts]
        supplied: list[dict[str, float]] = [{} for _ in needed]
        before = np.zeros(self.booked.count)
        for name, kw in [*parcels, (UNMET, self.unmet)]:
            served = np.minimum(before + kw, upper) - np.maximum(before, upper - needed)
            before = before + kw
            for band, row in zip(supplied, served.clip(0.0), strict=True):
                band[name] = band.get(name, 0.0) + self.booked.total(row)
        limits = [None, *edges, None]
        return [
            {
                "above_degc": limits[band if uphill == WARM else band + 1],
                "below_degc": limits[band + 1 if uphill == WARM else band],
                "supplied_kwh": kept,
            }
            for band, by_name in enumerate(supplied)
            if (kept := {name: kwh for name, kwh in by_name.items() if kwh > NOTICEABLE})
        ]

    def why_unmet(self) -> str:
        """The end of a warning, if a temperature is why load is unmet."""
        most, text = NOTICEABLE, ""
        for supplier, limit in sorted(self.cascade.limits(), key=self._hardest_first):
            short = np.minimum(self._lacking(limit), self.unmet)
            if (kwh := self.booked.total(short)) > most * (1 + 1e-9):
                reach = np.broadcast_to(limit.seen(self.view), len(short))[short.argmax()]
                most = kwh
                text = (
                    f"; {number(kwh)} kWh of that are needed {self.cascade.word} {reach:.4g} degC, "
                    f"which is as far as {supplier.key} reaches"
                )
        return text

    def _hardest_first(self, limit: tuple[Stream, Signal]) -> float:
        return -self.cascade.uphill * limit[1].mean

    def pinches(self) -> Iterator[str]:
        """Plans have no level at a return, so a store's mild end may have served a harder load."""
        cascade, uphill = self.cascade, self.cascade.uphill
        stores = [each for each in cascade.suppliers if each.is_stored]
        drawn = sum(self.booked.total(self._beyond(store)) for store in stores)
        returns = {u.key: u.span.near_end(uphill) for u in cascade.users if u.span}
        mildest = min((uphill * each.mean for each in returns.values()), default=math.inf)
        for key, level in returns.items():
            if stores and uphill * level.mean > mildest + SAME and not key.startswith("storage."):
                short = np.maximum(self._lacking(level) - self.unmet, 0.0)
                if (kwh := self.booked.total(short)) > max(WORTH_A_WARNING * drawn, NOTICEABLE):
                    yield (
                        f"{key} gets {number(kwh)} kWh from water in {stores[0].key} that is not "
                        f"{cascade.word} its temp_return; give it a bus and a store of its own, or "
                        "narrow that store's temp_h and temp_c"
                    )


def booked_cascades(ledger: Ledger) -> dict[str, BookedCascade]:
    """By bus."""
    cascades = cascades_of(ledger.network) if ledger.done else []
    return {cascade.bus: BookedCascade(cascade, ledger) for cascade in cascades}
