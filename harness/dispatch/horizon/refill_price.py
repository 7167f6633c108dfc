"""With no outlook: what it will cost to put back a kWh that a window takes from a store.

Once in each horizon, the window is planned with each store going from half full to a little fuller.
The lowest price that a stored kWh has in that plan is the one to expect. A store that cannot be
filled in the window gets none, as nothing is known of what that will cost.
"""

from dataclasses import replace

import numpy as np

from ...loop import Readings
from ...network import Network, View
from ...network.parts import KWH
from ..blocks import States, Window
from ..planner import Planner
from ..search.options import SearchOptions
from ..state import Estimate

A_LITTLE = 1e-3  # of the range between the limits


class RefillPrices:
    def __init__(self, network: Network) -> None:
        self.network, self._planner = network, Planner(network)
        self._fuller = {s.name: -1 if s.lumped_model().cold_duty else 1 for s in network.storages}

    def update(self, estimate: Estimate, readings: Readings, view: View, states: States) -> None:
        """If it is due."""
        network = self.network
        if readings.step < estimate.due or not network.storages:
            return
        estimate.due = view.steps.stop
        levels, targets = {}, {}
        for storage in network.storages:
            name, level = storage.name, readings.levels[storage.name]
            low, high = level.low, level.high
            if storage.has_reserve and (capacity := storage.lumped_model().capacity / KWH):
                least, most = storage.reserve(view)
                low, high = max(low, np.max(least) * capacity), min(high, np.min(most) * capacity)
            middle, room = (low + high) / 2, level.high - level.low
            levels[name] = level._replace(energy=middle)
            targets[name] = middle + self._fuller[name] * A_LITTLE * room
        count = view.steps.stop - view.steps.start
        options = replace(SearchOptions.window(network, count, count), must_answer=True)
        solved = self._planner.solve(Window(view, states, levels=levels, targets=targets), options)
        estimate.prices = prices = list(estimate.prices)
        if (duals := solved.duals()) is not None:
            # Tie-breaks add a little to a price, and a priority's penalty far more.
            dearest = solved.formulation.frame.prices.dearest
            for number, store in enumerate(solved.formulation.stores):
                fuller = self._fuller[store.name]
                price = float(np.min(-fuller * duals[store.rows]))
                prices[number] = fuller * min(price, dearest) if 0 < price <= 2 * dearest else 0.0
