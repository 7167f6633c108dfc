"""With no outlook: the peaks to expect, and the price of refilling a store, from what was seen.

Once a day, the last two stretches of up to a week, and the last days alone, are each planned as if
they went on repeating until the peak's period ends. The lowest of their peaks is expected. So a
peak is raised early only for a gain that has come twice, is still there, and pays the full price if
it goes on. To wait costs a day's gain, but a peak that is raised in vain is paid in full.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from ...basics.arrays import Floats
from ...network import Network, View
from ...network.schedule import Schedule
from ...network.tariffs import PeakCharge
from ..blocks import Frame, Window, by_name
from ..blocks.cycle import Cycle
from ..blocks.periods import Periods
from ..blocks.states import states_at_start
from ..blocks.storage_balance import StorageBalance
from ..blocks.storage_ports import StoragePorts
from ..blocks.storage_size import StorageSize
from ..formulation import Formulation
from ..solver.simplex import InfeasibleError
from ..state import Estimate

LONGEST_DAYS, LATEST_DAYS = 7, 2
MARGIN = 1e-4  # of a price; it refills a store soon among equal plans


class PeakEstimator:
    """With `past`, a controller runs the stores, and their flows are taken as they were booked."""

    def __init__(self, network: Network, horizon: int, past: Schedule | None = None) -> None:
        self.network, self.horizon, self.past = network, horizon, past
        self.day = network.timeline.day
        self._stretches: dict[tuple[int, bool], _RepeatedWeeks] = {}

    def expected(self, estimate: Estimate, now: int) -> list[Floats]:
        """For each charge and each of its periods, in kW; `estimate` is made anew if that is due.

        The peaks leave room for what each store lacks of its target.
        """
        charges = [charge for _, charge in self.network.charges]
        seen = min(now + self.horizon, self.network.timeline.count)
        if now >= estimate.due and charges and seen:
            self._learn(estimate, now, seen, estimate.lacking)
            estimate.due = int(min(now + self.day, *(c.ends[c.periods[now]] for c in charges)))
        return [
            # Where a window sees the period's last step that counts, it knows better.
            np.where(charge.last_counted >= max(seen, now + 1), peak, 0.0)
            for charge, peak in zip(charges, estimate.peaks, strict=True)
        ]

    def _learn(self, estimate: Estimate, now: int, seen: int, lacking: Mapping[str, float]) -> None:
        count = min(max((seen - estimate.known_from) // 2, 1), LONGEST_DAYS * self.day)
        if count > self.day:
            count -= count % self.day
        view = self.network.view
        before, _ = self._repeated(
            view(max(seen - 2 * count, estimate.known_from), count, now), now, lacking
        )
        peaks, prices = self._repeated(view(seen - count, count, now), now, lacking)
        peaks = np.minimum(before, peaks)
        if (latest := LATEST_DAYS * self.day) < count:
            still, _ = self._repeated(view(seen - latest, latest, now), now, lacking)
            peaks = np.minimum(peaks, still)
        estimate.peaks, estimate.prices = peaks.tolist(), (prices * (1 + MARGIN)).tolist()

    def _repeated(
        self, view: View, now: int, lacking: Mapping[str, float]
    ) -> tuple[Floats, Floats]:
        try:
            return self._stretch(view, elastic=False).repeated(view, now, lacking)
        except InfeasibleError:
            return self._stretch(view, elastic=True).repeated(view, now, lacking)

    def _stretch(self, view: View, elastic: bool) -> "_RepeatedWeeks":
        shape = (len(view.indices), elastic)
        if shape not in self._stretches:
            self._stretches[shape] = _RepeatedWeeks(self.network, view, self.past, elastic)
        return self._stretches[shape]


class _RepeatedWeeks(Formulation):
    def __init__(self, network: Network, view: View, past: Schedule | None, elastic: bool) -> None:
        self.charges, self.past = [charge for _, charge in network.charges], past
        units = [replace(u, charges=[c.as_one_period() for c in u.charges]) for u in network.units]
        storages = [replace(storage, sizing=None) for storage in network.storages]
        network = replace(network, units=units, storages=storages)
        frame = Frame(network, view, Periods.of(view.indices))
        self.ports = by_name(storages if past else [], partial(StoragePorts, frame))
        self.stores = by_name([] if past else storages, partial(StorageBalance, frame))
        sizes = by_name(self.stores, lambda store: StorageSize(store, elastic))
        self.cycles = by_name(sizes, Cycle)
        super().__init__(frame, [*self.stores, *sizes])
        self.may_be_infeasible = not elastic
        assert self.peak_charges
        self.peak_columns = [charge.peaks[0] for charge in self.peak_charges.charges]
        self.states = states_at_start(network)  # a stretch that repeats has no past

    def repeated(self, view: View, now: int, lacking: Mapping[str, float]) -> tuple[Floats, Floats]:
        """The peaks that pay, and the mean price of a kWh in each store."""
        program, frame = self.program, self.frame
        if self.past:
            for ports, q_in, q_out in zip(self.ports, self.past.q_in, self.past.q_out, strict=True):
                ports.fix(q_in[view.steps], q_out[view.steps])
        self.set_window(Window(view, self.states))
        program.cost[self.peak_columns] = [c.price * _share(c, view, now) for c in self.charges]
        share = min(frame.count / (frame.network.timeline.count - now), 1.0)
        for store, cycle in zip(self.stores, self.cycles, strict=True):
            program.row_bounds[:, cycle.rows] = share * lacking.get(store.name, 0.0)
        peaks, duals = self.relaxed()[self.peak_columns], program.lp.duals()
        prices = np.array([-duals[store.rows].mean() for store in self.stores])
        return peaks, np.clip(prices, -program.penalty, program.penalty)


def _share(charge: PeakCharge, view: View, now: int) -> float:
    """The stretch's part of what is left of the period."""
    left = charge.counts[now : charge.ends[charge.periods[now]]].sum()
    return float(max(charge.counts_in_season[view.steps].sum(), 1) / max(left, 1))
