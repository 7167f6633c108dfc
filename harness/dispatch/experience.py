"""With no outlook: the peaks to expect, and the price of refilling a store, from what was seen.

Once a day, the last two stretches of up to a week are each planned as if they went on repeating
until the peak's period ends. The lower of their two peaks is expected. So a peak is raised early
only for a gain that has come twice, and that pays the full price if it goes on.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..network import Network, View
from ..network.tariffs import PeakCharge
from ..series.arrays import Floats
from ..series.times.clock import DAY
from .blocks import Frame, Guide, Window
from .blocks.cycle import Cycle
from .blocks.investment import StoreSize
from .blocks.peak_charge import PeakCharges
from .blocks.ports import Ports
from .blocks.store import Store
from .formulation import Formulation
from .schedule import Schedule
from .typical_days import Periods

LONGEST_DAYS = 7


class Experience:
    """With no `horizon`, a controller runs the stores, and their past flows are taken as given."""

    def __init__(self, network: Network, horizon: int = 0) -> None:
        self.network, self.horizon = network, horizon
        self.day = max(1, round(DAY / network.timeline.step))
        self.prices = np.zeros(len(network.storages))  # of a stored kWh
        self._peaks = np.zeros(len(network.charges))
        self._stretch: _Stretch | None = None
        self._due = 0

    def expected(self, past: Schedule, lacking: Mapping[str, float]) -> Guide:
        """`lacking` is how far each store is from its target; the peaks must leave room for it."""
        now, charges = past.done, [charge for _, charge in self.network.charges]
        seen = min(now + self.horizon, self.network.timeline.count)
        if now >= self._due and charges and seen:
            self._learn(past, seen, lacking)
            self._due = min(now + self.day, *(c.ends[c.periods[now]] for c in charges))
        return {
            # Where a window sees the period's last step that counts, it knows better.
            charge: peak * (charge.last_counted >= max(seen, now + 1))
            for charge, peak in zip(charges, self._peaks, strict=True)
        }

    def _learn(self, past: Schedule, seen: int, lacking: Mapping[str, float]) -> None:
        count = min(max(seen // 2, 1), LONGEST_DAYS * self.day)
        count -= count % self.day * (count > self.day)
        firsts = max(seen - 2 * count, 0), seen - count
        views = [self.network.view(first, count, past.done) for first in firsts]
        if not self._stretch or self._stretch.frame.count != count:
            self._stretch = _Stretch(self.network, views[0], planned=bool(self.horizon))
        peaks, prices = zip(*(self._stretch.repeated(v, past, lacking) for v in views), strict=True)
        self._peaks, self.prices = np.min(peaks, axis=0), prices[-1]


class _Stretch(Formulation):
    def __init__(self, network: Network, view: View, planned: bool) -> None:
        self.charges = [charge for _, charge in network.charges]
        units = [replace(u, charges=[c.as_one_period() for c in u.charges]) for u in network.units]
        storages = [replace(storage, sizing=None) for storage in network.storages]
        frame = Frame(
            replace(network, units=units, storages=storages), view, Periods.of(view.indices)
        )
        self.stores = [Store(frame, storage) for storage in storages if planned]
        self.cycles = [Cycle(StoreSize(store)) for store in self.stores]
        self.ports = [Ports(frame, storage) for storage in storages if not planned]
        super().__init__(frame, self.stores)
        block = next(block for block in self.blocks if isinstance(block, PeakCharges))
        self.peaks = [charge.peaks[0] for charge in block.charges]

    def repeated(
        self, view: View, past: Schedule, lacking: Mapping[str, float]
    ) -> tuple[Floats, Floats]:
        """The peaks that pay, and the mean price of a kWh in each store."""
        program, now = self.program, past.done
        for i, ports in enumerate(self.ports):
            ports.set(past.ports[view.steps, i].T, fixed=True)
        self.load(Window(view))
        program.cost[self.peaks] = [c.price * _share(c, view, now) for c in self.charges]
        share = min(self.frame.count / (past.network.timeline.count - now), 1.0)
        for store, cycle in zip(self.stores, self.cycles, strict=True):
            gain = share * lacking.get(store.storage.name, 0.0)
            program.row_low[cycle.rows] = program.row_high[cycle.rows] = gain
        peaks, duals = self.relaxed()[self.peaks], program.duals()
        prices = np.array([-duals[store.rows].mean() for store in self.stores])
        return peaks, np.clip(prices, -program.penalty, program.penalty)


def _share(charge: PeakCharge, view: View, now: int) -> float:
    """The stretch's part of what is left of the period."""
    left = charge.counts[now : charge.ends[charge.periods[now]]].sum()
    return float(max(charge.counts_in_season[view.steps].sum(), 1) / max(left, 1))
