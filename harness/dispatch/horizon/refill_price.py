"""With no outlook: what it will cost to put back a kWh that a window takes from a store.

Once in each horizon, the window is planned with each store going from half full to a little fuller.
The lowest price that a stored kWh has in that plan is the one to expect. A store that cannot be
filled in the window gets none, as nothing is known of what that will cost.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...network import Network, View
from ...network.parts import KWH
from ..blocks import Window
from ..decision import Measurements
from ..planner import Planner
from ..search.options import SearchOptions
from ..solver.simplex import InfeasibleError
from ..state import Estimate

A_LITTLE = 1e-3  # of the range between the limits


class RefillPrices:
    def __init__(self, network: Network) -> None:
        self.network, self._planner = network, Planner(network)
        self._fuller = {s.name: -1 if s.lumped_model().cold_duty else 1 for s in network.storages}

    def update(self, estimate: Estimate, measured: Measurements, view: View) -> None:
        """If it is due."""
        network = self.network
        if measured.step < estimate.due or not network.storages:
            return
        estimate.due = view.steps.stop
        levels, targets = {}, {}
        for storage in network.storages:
            name, level = storage.name, measured.levels[storage.name]
            low, high = level.low, level.high
            if storage.has_reserve and (capacity := storage.lumped_model().capacity / KWH):
                least, most = storage.reserve(view)
                low, high = max(low, np.max(least) * capacity), min(high, np.min(most) * capacity)
            middle, room = (low + high) / 2, level.high - level.low
            levels[name] = level._replace(energy=middle)
            targets[name] = middle + self._fuller[name] * A_LITTLE * room
        count = view.steps.stop - view.steps.start
        options = replace(SearchOptions.window(network, count, count), must_answer=True)
        planning, solved = self._planner.plan(Window(view, levels=levels, targets=targets), options)
        assert solved
        with suppress(InfeasibleError):
            if solved.choices is not None or planning.cops:  # the last LP may have been another
                planning.program.solve(solved.choices)
            duals, dearest = planning.program.lp.duals(), planning.frame.prices.dearest
            for number, store in enumerate(planning.stores):
                fuller = self._fuller[store.name]
                price = float(np.min(-fuller * duals[store.rows]))
                estimate.prices[number] = fuller * price if 0 < price <= dearest else 0.0
