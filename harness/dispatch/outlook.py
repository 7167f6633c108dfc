"""What is expected beyond the horizon: one plan of the whole run, and what it makes energy worth.

The plan gives each store a level, and a shadow price there. The worth at other levels is derived
backwards from the end. If a stored kWh is worth p, a step takes in just what costs less and gives
out just what saves more; one LP finds that net flow n(t, p) for all steps. So the level at which a
kWh is worth p follows the store's own balance:

    E(t, p) = E(t + 1, p) - n(t, p) + losses,  within the limits

Meanwhile the other stores and the peaks stay as planned.
"""

from collections.abc import Mapping

import numpy as np

from ..network import View
from ..series.arrays import Floats
from .blocks import Frame, Level, Window
from .blocks.coil import usual_powers
from .blocks.course import Course
from .blocks.end_value import Worth
from .blocks.ports import Ports
from .formulation import Formulation
from .plan import Planning
from .solver import ranks

QUANTILES = np.linspace(0, 1, 8)  # of the prices that a store meets, and of the distinct ones
MARGIN = 1e-4  # of the usual price; it keeps a window on the outlook's level among equal plans


class Outlook:
    def __init__(self, planning: Planning, levels: Mapping[str, Level]) -> None:
        """`planning` covers the whole run."""
        self.planning, view = planning, planning.frame.view
        planning.load(Window(view, levels=levels))
        planning.whole_switches = False
        planning.solve(planning.frame.count, timed=False)
        planning.whole_switches = True
        self.solution = planning.program.solve()  # once more, for the prices of the best sides
        self.duals, self.penalty = planning.program.duals(), planning.program.penalty
        self.guide = planning.decided(self.solution)
        self.levels = [store.levels(self.solution) for store in planning.stores]
        self.curves = [self._curve(course, view) for course in planning.courses]
        del self.planning, self.solution, self.duals

    def worth(self, store: int, step: int) -> Worth:
        """Of the energy at the start of a step."""
        prices, margin, edges, slopes = self.curves[store]
        return Worth(self.levels[store][step], prices[step], margin, edges[step], slopes)

    def _curve(self, course: Course, view: View) -> tuple[Floats, float, Floats, Floats]:
        store, c, most = course.store, course.c, ranks.LEVEL * self.penalty
        kept = np.where(store.levels(self.solution)[:-1] >= c.knee, c.keep, 1.0)
        prices = np.clip(-self.duals[store.rows] * kept, -most, most)
        probe = _Probe(self, course, view)
        lowest, highest = (probe.net_flow(price) for price in (-most, most))
        met = np.concatenate([prices, probe.met(self.duals, self.planning.frame), *probe.seen])
        met = np.append(met[np.abs(met) < most / 10], 0.0)
        slopes = np.unique(
            [np.quantile(x, QUANTILES, method="nearest") for x in (met, np.unique(met))]
        )
        probed = np.r_[-most, (slopes[1:] + slopes[:-1]) / 2, most]
        flows = [lowest, *map(probe.net_flow, probed[1:-1]), highest]
        edges = _levels_backwards(course, probed, np.transpose(flows))
        return prices, MARGIN * np.abs(met).mean(), edges, np.r_[-most, slopes, most]


class _Probe(Formulation):
    """All steps, each for itself, with a price on what one store takes in."""

    def __init__(self, outlook: Outlook, course: Course, view: View) -> None:
        frame, self.store = Frame(course.frame.network, view), course.store
        ports = {store: Ports(frame, store.storage) for store in outlook.planning.stores}
        super().__init__(frame, ports.values())
        for store, each in ports.items():
            flows = outlook.solution[[store.q_in, store.q_out]].clip(0.0)
            if store is self.store:
                most = flows.max() + store.c.capacity / frame.dt
                flows[:] = np.minimum(usual_powers(store.model, store.c), most)[:, None]
            each.set(flows, fixed=store is not self.store)
        self.q_in, self.q_out = columns = ports[self.store].columns
        self.program.rank[columns] = 0.0
        self.program.penalty = outlook.penalty
        self.load(Window(view, guide=outlook.guide))
        for block in self.blocks:
            block.hold()
        self.wear = self.store.storage.marginal_cost.seen(view)
        self.seen: list[Floats] = []

    def net_flow(self, price: float) -> Floats:
        c, dt = self.store.c, self.frame.dt
        self.program.cost[self.q_in] = -price * c.gain_in * dt
        self.program.cost[self.q_out] = (price / c.gain_out + self.wear) * dt
        solution = self.relaxed()
        if len(self.seen) < 2:
            self.seen.append(self.met(self.program.duals(), self.frame))
        return dt * (c.gain_in * solution[self.q_in] - solution[self.q_out] / c.gain_out)

    def met(self, duals: Floats, frame: Frame) -> Floats:
        """What a stored kWh costs to put in, and saves when taken out, at these prices of buses."""
        storage, c = self.store.storage, self.store.c
        cost, saving = (
            duals[frame.buses[bus]] / frame.dt for bus in (storage.bus_in, storage.bus_out)
        )
        return np.concatenate([cost / c.gain_in, (saving - self.wear) * c.gain_out])


def _levels_backwards(course: Course, prices: Floats, net_flows: Floats) -> Floats:
    """From a row for each step and a column for each price, the levels at which those hold."""
    c, levels = course.c, np.empty_like(net_flows)
    drawn = course.frame.dt * c.loss(c.knee, course.temp_env)[:, None] - net_flows
    if course.target is None:  # what is left is worth nothing
        level = np.where(prices > 0, course.low, course.high)
    else:
        level = np.full(len(prices), min(max(course.target, course.low), course.high))
    for step in reversed(range(len(levels))):
        above = level - c.knee
        above = np.maximum(above * c.hold, above) + drawn[step]
        above = np.where(above > 0, above / max(c.keep, 1e-9), above)
        levels[step] = level = np.clip(c.knee + above, course.low, course.high)
    return levels
