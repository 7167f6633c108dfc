"""What is expected beyond the horizon: one plan of the whole run, and what it makes energy worth.

The plan gives each store a level, and a shadow price there. The worth at other levels is derived
backwards from the end. If a stored kWh is worth p, a step takes in just what costs less and gives
out just what saves more; one LP finds that net flow n(t, p) for all steps. So the level at which a
kWh is worth p follows the store's own balance:

    E(t, p) = E(t + 1, p) - n(t, p) + losses,  within the limits

Meanwhile the other stores and the peaks stay as planned. A unit may be partly on, but only where
the plan has it on, and a meter keeps the way that the plan has chosen for it.
"""

from typing import NamedTuple

import numpy as np

from ...basics.arrays import Floats
from ..blocks import Frame, TerminalValue, Window, by_name
from ..blocks.storage_ports import StoragePorts
from ..blocks.trajectory import Trajectory
from ..formulation import Formulation
from ..plan_program import PlanProgram
from ..planner import Plan
from ..solver.binaries import Choices

QUANTILES = np.linspace(0, 1, 8)  # of the prices that a store meets, and of the distinct ones
MARGIN = 1e-4  # of the usual price; it keeps a window on the outlook's level among equal plans


class _Curve(NamedTuple):
    """The fields of a `TerminalValue`, for each step."""

    levels: Floats
    prices: Floats
    margin: float
    edges: Floats
    slopes: Floats


class _Priced(NamedTuple):
    """A plan of the whole run as an LP, which has prices."""

    planning: PlanProgram
    choices: Choices  # only those that forbid something
    solution: Floats
    duals: Floats


class Outlook:
    def __init__(self, plan: Plan) -> None:
        """`plan` covers the whole run."""
        planning, solved = plan
        assert solved
        program, choices = planning.program, planning.program.binaries.all_open()
        if solved.choices is not None:
            choices[:] = solved.choices
            states = choices[program.binaries.of_switches]
            states[states == 1] = np.nan
        priced = _Priced(planning, choices, program.solve(choices), program.lp.duals())
        self.peaks = planning.peaks(priced.solution)
        self._curves = {each.store.name: _curve(priced, each) for each in planning.trajectories}

    def levels(self, first: int, stop: int) -> list[Floats]:
        """Of each store after these steps, in kWh."""
        return [curve.levels[first + 1 : stop + 1] for curve in self._curves.values()]

    def terminal_values(self, step: int) -> dict[str, TerminalValue]:
        """Of the energy at the start of a step, by store."""
        return {
            name: TerminalValue(levels[step], prices[step], margin, edges[step], slopes)
            for name, (levels, prices, margin, edges, slopes) in self._curves.items()
        }


def _curve(priced: _Priced, trajectory: Trajectory) -> _Curve:
    store, form, most = trajectory.store, trajectory.form, priced.planning.program.penalty
    levels = store.levels(priced.solution)
    kept = np.where(levels[:-1] >= form.knee, form.keep, 1.0)
    prices = np.clip(-priced.duals[store.rows] * kept, -most, most)
    probe = _Probe(priced, trajectory)
    lowest, highest = (probe.net_flow(price) for price in (-most, most))
    met = np.concatenate([prices, probe.met(priced.duals, store.frame), *probe.seen])
    met = np.append(met[np.abs(met) < most / 10], 0.0)
    slopes = np.unique([np.quantile(x, QUANTILES, method="nearest") for x in (met, np.unique(met))])
    probed = np.r_[-most, (slopes[1:] + slopes[:-1]) / 2, most]
    flows = [lowest, *map(probe.net_flow, probed[1:-1]), highest]
    edges = _levels_backwards(trajectory, probed, np.transpose(flows))
    return _Curve(levels, prices, MARGIN * np.abs(met).mean(), edges, np.r_[-most, slopes, most])


class _Probe(Formulation):
    """All steps, each for itself, with a price on what one store takes in."""

    def __init__(self, priced: _Priced, trajectory: Trajectory) -> None:
        planning, solution, view = priced.planning, priced.solution, trajectory.frame.view
        frame, self.store = Frame(planning.frame.network, view), trajectory.store
        made = by_name(planning.stores, lambda store: StoragePorts(frame, store.storage))
        ports = dict(zip(planning.stores, made, strict=True))
        super().__init__(frame, ports.values())
        self.ports, form = ports[self.store], self.store.form
        for store, each in ports.items():
            flows = solution[[store.q_in, store.q_out]].clip(0.0)
            if each is self.ports:
                most = flows.max() + form.capacity / frame.dt
                each.allow(min(form.usual_in, most), min(form.usual_out, most))
            else:
                each.fix(*flows)
        frame.prices.see_worth("the plan", planning.program.penalty)
        self.set_window(Window(view, expected_peaks=planning.peaks(solution)))
        for block in self.blocks:
            block.decouple()
        planned = planning.program.binaries.named(priced.choices)
        self.choices = self.program.binaries.from_named(planned)
        self.wear = self.store.storage.marginal_cost.seen(view)
        self.seen: list[Floats] = []

    def net_flow(self, price: float) -> Floats:
        form, dt, q_in, q_out = self.store.form, self.frame.dt, self.ports.q_in, self.ports.q_out
        self.program.cost[q_in] = -price * form.gain_in * dt
        self.program.cost[q_out] = (price / form.gain_out + self.wear) * dt
        solution = self.program.solve(self.choices)
        if len(self.seen) < 2:
            self.seen.append(self.met(self.program.lp.duals(), self.frame))
        return dt * (form.gain_in * solution[q_in] - solution[q_out] / form.gain_out)

    def met(self, duals: Floats, frame: Frame) -> Floats:
        """What a stored kWh costs to put in, and saves when taken out, at these prices of buses."""
        storage, form = self.store.storage, self.store.form
        cost, saving = (
            frame.marginal_prices(duals, bus, storage.name)
            for bus in (storage.bus_in, storage.bus_out)
        )
        return np.concatenate([cost / form.gain_in, (saving - self.wear) * form.gain_out])


def _levels_backwards(trajectory: Trajectory, prices: Floats, net_flows: Floats) -> Floats:
    """From a row for each step and a column for each price, the levels at which those hold."""
    form, low, high = trajectory.form, trajectory.low, trajectory.high
    loss = np.reshape(form.loss(form.knee, trajectory.store.temp_env), (-1, 1))
    drawn, levels = trajectory.frame.dt * loss - net_flows, np.empty_like(net_flows)
    if trajectory.target is None:  # what is left is worth nothing
        level = np.where(prices > 0, low, high)
    else:
        level = np.full(len(prices), min(max(trajectory.target, low), high))
    storage, count = trajectory.store.storage, len(levels)
    least, most = (np.broadcast_to(x, count) for x in storage.reserve(trajectory.frame.view))
    for step in reversed(range(count)):
        if storage.has_reserve and form.capacity:
            level = np.clip(level, least[step] * form.capacity, most[step] * form.capacity)
        above = level - form.knee
        above = np.maximum(above * form.hold, above) + drawn[step]
        above = np.where(above > 0, above / max(form.keep, 1e-9), above)
        levels[step] = level = np.clip(form.knee + above, low, high)
    return levels
