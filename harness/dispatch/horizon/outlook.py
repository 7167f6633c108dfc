"""What is expected beyond the horizon: one plan of the whole run, and what it makes energy worth.

The plan gives each store a level, and a shadow price there. The worth at other levels is derived
backwards from the end. If a stored kWh is worth p, a step takes in just what costs less and gives
out just what saves more; one LP finds that net flow n(t, p) for all steps. So the level at which a
kWh is worth p follows the store's own balance:

    E(t, p) = E(t + 1, p) - n(t, p) + losses,  within the limits

Meanwhile the other stores and the peaks stay as planned. A unit may be partly on, but only where
the plan has it on, and a meter keeps the way that the plan has chosen for it. Other rules with a
memory count in the plan's level and price, and not in the worth at other levels.
"""

from typing import NamedTuple

import numpy as np

from ...basics.arrays import Floats
from ..blocks import Frame, TerminalValue, Window
from ..blocks.trajectory import Trajectory
from ..planner import SolvedProgram
from ..search.step_costs import StepProbe

QUANTILES = np.linspace(0, 1, 8)  # of the prices that a store meets, and of the distinct ones
MARGIN = 1e-4  # of the usual price; it keeps a window on the outlook's level among equal plans


class _Curve(NamedTuple):
    """The fields of a `TerminalValue`, for each step."""

    levels: Floats
    prices: Floats
    margin: float
    edges: Floats
    slopes: Floats


class Outlook:
    """`levels` has each store's kWh at the start and after each step, and `peaks` the plan's kW."""

    def __init__(self, solved: SolvedProgram) -> None:
        """From a plan of the whole run, which is solved again as an LP to have prices."""
        formulation, found = solved
        assert found
        program, binaries = solved.program, solved.program.binaries
        choices = binaries.all_open() if found.choices is None else found.choices.copy()
        states = choices[binaries.of_switches]
        states[states == 1] = np.nan
        self._solution, self._duals = program.solve(choices), program.lp.duals()
        self.peaks = formulation.peaks(self._solution)
        self._flows = {
            s.name: self._solution[[s.q_in, s.q_out]].clip(0.0) for s in formulation.stores
        }
        ways = {
            pair.name
            for pair in program.pairs
            if any(pair.first is s.q_in for s in formulation.stores)
        }
        self._choices = {
            name: each for name, each in binaries.named(choices).items() if name not in ways
        }
        self._curves = {each.store.name: self._curve(each) for each in formulation.trajectories}
        self.levels = np.reshape(
            [c.levels for c in self._curves.values()], (-1, formulation.frame.count + 1)
        )

    def terminal_values(self, step: int) -> dict[str, TerminalValue]:
        """Of the energy at the start of a step, by store."""
        return {
            name: TerminalValue(levels[step], prices[step], margin, edges[step], slopes)
            for name, (levels, prices, margin, edges, slopes) in self._curves.items()
        }

    def _curve(self, trajectory: Trajectory) -> _Curve:
        store, form, frame = trajectory.store, trajectory.form, trajectory.frame
        levels, most = store.levels(self._solution), frame.program.penalty
        kept = np.where(levels[:-1] >= form.knee, form.keep, 1.0)
        prices = np.clip(-self._duals[store.rows] * kept, -most, most)
        probe = self._probe(trajectory)
        ports, choices = probe.ports[store.name], probe.program.binaries.from_named(self._choices)
        met, extremes = [prices, _prices_met(trajectory, frame, self._duals)], []
        for price in (-most, most):
            extremes.append(probe.at_price(ports, choices, price).intake)
            met.append(_prices_met(trajectory, probe.frame, probe.program.lp.duals()))
        usual = np.concatenate(met)
        usual = np.append(usual[np.abs(usual) < most / 10], 0.0)
        slopes = np.unique(
            [np.quantile(x, QUANTILES, method="nearest") for x in (usual, np.unique(usual))]
        )
        between = (slopes[1:] + slopes[:-1]) / 2
        intakes = [probe.at_price(ports, choices, price).intake for price in between]
        net_flows = np.transpose([extremes[0], *intakes, extremes[1]])
        edges = _levels_backwards(trajectory, np.r_[-most, between, most], net_flows)
        return _Curve(
            levels, prices, MARGIN * np.abs(usual).mean(), edges, np.r_[-most, slopes, most]
        )

    def _probe(self, trajectory: Trajectory) -> StepProbe:
        """All steps, each for itself, in which this one store is free."""
        name, form, frame = trajectory.store.name, trajectory.form, trajectory.frame
        most = np.minimum(
            [form.usual_in, form.usual_out], self._flows[name].max() + form.capacity / frame.dt
        )
        probe = StepProbe(frame.network, frame.view)
        probe.frame.prices.see_worth("the plan", frame.program.penalty)
        probe.ask(Window(frame.view, {}, self.peaks), name, self._flows | {name: most})
        return probe


def _prices_met(trajectory: Trajectory, frame: Frame, duals: Floats) -> Floats:
    """What a stored kWh costs to put in, and saves when taken out, at these prices of buses."""
    storage, form = trajectory.store.storage, trajectory.form
    cost = frame.marginal_prices(duals, storage.bus_in, storage.name)
    saving = frame.marginal_prices(duals, storage.bus_out, storage.name)
    wear = storage.marginal_cost.seen(frame.view)
    return np.concatenate([cost / form.gain_in, (saving - wear) * form.gain_out])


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
