"""Finds the steps of a plan in which it would be dear if a store fell short, and prices a margin.

Each step is tried by itself, with the store moving a little less than is planned. That is dear if
the step then needs a higher peak or another unit, and dearer still if even those do not mend it.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..basics.arrays import Flags, Floats
from ..network import Network
from .blocks import Margin, Window
from .blocks.storage_balance import StorageBalance
from .planner import SolvedProgram
from .search.step_costs import StepProbe
from .solver.program import NOISE
from .track_record import CHANCES, TrackRecord

PEAK = 2.0  # times the dearest kWh
START = 25.0  # times its cost, spread over the likely shortfall: a drift is then worth half of it
UNMET = 4.0  # times a priority's penalty
IN_ALL = 0.5  # of that penalty, for a kWh over all steps: no margin outranks a priority
SLIGHT = 1e-4  # of a store's capacity


class Margins:
    def __init__(self, network: Network) -> None:
        self.network = network
        self._probe: StepProbe | None = None

    def for_plan(
        self, solved: SolvedProgram, window: Window, records: Mapping[str, TrackRecord]
    ) -> dict[str, Margin]:
        """By storage, for those that have a record; empty if no shortfall would be dear."""
        if not (records and solved.found and solved.found.valid):
            return {}
        margins, most = {}, IN_ALL * solved.program.penalty
        for store in solved.formulation.stores:
            if record := records.get(store.name):
                widths = np.array([record.lower.widths, record.upper.widths])
                prices = self._prices(solved, window, store, likely=widths[:, :2].sum(axis=1))
                costs = CHANCES[:, None] * prices[:, None, :]
                costs = np.minimum(costs, most / max(int(np.count_nonzero(prices)), 1))
                margins[store.name] = Margin((record.level.low, record.level.high), widths, costs)
        return margins if any(margin.costs.any() for margin in margins.values()) else {}

    def _prices(
        self, solved: SolvedProgram, window: Window, store: StorageBalance, likely: Floats
    ) -> Floats:
        """Of a kWh that it does not give, and of one that it does not take, in each step.

        `likely` has the kWh by which it may fall short on either side.
        """
        formulation, found = solved
        assert found
        frame, values, form = formulation.frame, found.values, store.form
        flows = {s.name: np.array(s.setpoints(values, net=False)) for s in formulation.stores}
        q_in, q_out = flows[store.name]
        intake = form.gain_in * q_in - q_out / form.gain_out
        moved = np.array([-intake * form.gain_out, intake / form.gain_in])
        likely = np.where(likely > SLIGHT * form.capacity, likely, 0.0)
        less = np.clip(moved, 0.0, likely[:, None] / frame.dt)
        if not (less > NOISE).any():
            return np.zeros(less.shape)
        flows[store.name] = np.maximum([q_in - less[1], q_out - less[0]], 0.0)

        def fails(peaks: list[Floats], switches: Mapping[str, Floats]) -> Flags:
            probed = replace(window, view=frame.view, expected_peaks=peaks)
            missed = self._probe_for(probed).costs(probed, None, flows, [switches]).missed[:, 0]
            return np.asarray((missed > SLIGHT * less.max()) & (less > NOISE))

        peaks = formulation.peaks(values)
        switches = {switch.name: values[switch.on].round() for switch in solved.program.switches}
        is_dear = is_unmet = fails(peaks, switches)
        if is_dear.any() and (peaks or switches):
            is_unmet = fails([np.full_like(each, math.inf) for each in peaks], {})
        # A start costs as much for the first kWh that is lacking as for all of them.
        starts = [unit.commitment.start_cost for unit in self.network.units if unit.commitment]
        of_a_start = START * max(starts, default=0.0) / np.maximum(likely[:, None], NOISE)
        price = np.maximum(PEAK * frame.prices.dearest, of_a_start)
        return np.where(is_unmet, UNMET * frame.prices.penalty, is_dear * price)

    def _probe_for(self, window: Window) -> StepProbe:
        if not self._probe or self._probe.frame.count > len(window.view.indices):
            self._probe = StepProbe.for_parts_of(self.network, window.view)
        return self._probe
