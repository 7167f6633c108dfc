"""What each step costs against one store's net intake, as the blocks have it.

Many steps are solved at once, each for itself, with a price on what the store takes in. A very high
and a very low price give the ends of each step's curve. The slope between two known corners, taken
as the price, gives a corner between them, or shows that there is none.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..network import Network, Unit
from ..series.arrays import Flags, Floats
from .blocks import Frame, Window, by_name
from .blocks.storage_ports import StoragePorts
from .formulation import Formulation
from .solver.disjunction import NO_STEP, steps_of
from .solver.priorities import Priority
from .stages.dynamic_programming import StepCosts

AT_ONCE = 400  # steps; HiGHS takes longer for each step of a larger program
MOST_PROBES = 16  # of one combination of units
STRAIGHT = 1e-7  # of the costs; a corner that lies less far below a chord is none


class StepProbe(Formulation):
    """Whatever is on, it has a solution: a bus that cannot balance pays a penalty."""

    def __init__(self, network: Network, window: Window) -> None:
        network = replace(network, units=[_without_memory(unit) for unit in network.units])
        count = len(window.view.indices)
        frame = Frame(network, window.view.part(0, math.ceil(count / math.ceil(count / AT_ONCE))))
        ports = by_name(network.storages, lambda storage: StoragePorts(frame, storage))
        self.ports = {each.storage.name: each for each in ports}
        self._open = [
            frame.imbalance(f"{bus}.forced", bus, sign, Priority.CONTROLLER)
            for bus in frame.buses
            for sign in (1, -1)
        ]
        super().__init__(frame, ports)
        self.program.high[self._open] = np.inf
        steps = steps_of(self.program)
        self._columns = np.flatnonzero(steps != NO_STEP)
        self._steps = steps[self._columns]

    def costs(
        self, window: Window, store: str | None, flows: Mapping[str, Floats], states: Flags
    ) -> StepCosts:
        """`flows` has the most q_in and q_out of the `store`, and those that the others keep.

        `states` has, for each combination, a row for each switch with its state in each step.
        """
        count, size = states.shape[-1], self.frame.count
        intakes, costs = np.zeros((2, count, len(states), MOST_PROBES + 2))
        corners, penalty = 1, 0.0
        for first in [*range(0, count - size, size), count - size]:
            at = slice(first, first + size)
            part = replace(window, view=window.view.part(first, size))
            self._set(part, store, {name: rows[:, at] for name, rows in flows.items()})
            on, penalty = self.program.binaries.on, max(penalty, self.program.penalty)
            for combination, state in enumerate(states):
                self.program.low[on] = self.program.high[on] = state[:, at].ravel()
                curve = self._curve(self.ports[store] if store else None)
                intakes[at, combination], costs[at, combination] = map(_padded, curve)
                corners = max(corners, curve[0].shape[1])
        found = intakes[..., :corners].copy(), costs[..., :corners].copy()
        return StepCosts(*found, penalty * Priority.LOAD)

    def _set(self, window: Window, store: str | None, flows: Mapping[str, Floats]) -> None:
        for name, ports in self.ports.items():
            (ports.allow if name == store else ports.fix)(*flows[name])
            wear = ports.storage.marginal_cost.seen(window.view)
            self.program.cost[ports.q_out] = wear * self.frame.dt
        self.set_window(window)
        for block in self.blocks:
            block.decouple()

    def _solved(self, ports: StoragePorts | None, price: Floats | float) -> tuple[Floats, Floats]:
        """Each step's intake in kWh, and its cost."""
        program, count, dt = self.program, self.frame.count, self.frame.dt
        program.steering[:] = 0.0
        if ports:
            stored, drawn = dt * ports.form.gain_in, dt / ports.form.gain_out
            program.steering[ports.q_in] = -price * stored
            program.steering[ports.q_out] = price * drawn
        solution = program.solve()
        paid = (program.cost + program.weight * program.penalty) * solution
        costs = np.bincount(self._steps, paid[self._columns], count).astype(float)
        if not ports:
            return np.zeros(count), costs
        return stored * solution[ports.q_in] - drawn * solution[ports.q_out], costs

    def _curve(self, ports: StoragePorts | None) -> tuple[Floats, Floats]:
        """The corners of each step, in a row; the last one is repeated to fill it."""
        dearest = 2 * self.frame.prices.dearest
        ends = [self._solved(ports, price) for price in (-dearest, dearest)[: 2 if ports else 1]]
        intakes, costs = (np.stack(each, axis=1) for each in zip(*ends, strict=True))
        steps, at = np.arange(len(intakes)), np.zeros(len(intakes), dtype=int)
        price = np.full(len(steps), dearest)
        for _ in range(MOST_PROBES):
            then = np.minimum(at + 1, intakes.shape[1] - 1)
            width = intakes[steps, then] - intakes[steps, at]
            if not (is_open := width > 1e-6).any():
                break
            rise = costs[steps, then] - costs[steps, at]
            price = np.divide(rise, width, out=price, where=is_open)
            intake, cost = self._solved(ports, price)
            below = costs[steps, at] + price * (intake - intakes[steps, at]) - cost
            is_corner = is_open & (below > STRAIGHT * (np.abs(cost) + np.abs(rise)) + 1e-9)
            intakes = np.column_stack([intakes, np.where(is_corner, intake, intakes[:, -1])])
            costs = np.column_stack([costs, np.where(is_corner, cost, costs[:, -1])])
            order = np.argsort(intakes, axis=1, kind="stable")
            intakes, costs = (np.take_along_axis(each, order, axis=1) for each in (intakes, costs))
            at += is_open & ~is_corner
        corners = int((intakes < intakes[:, -1:]).sum(axis=1).max()) + 1
        return intakes[:, :corners], costs[:, :corners]


def _without_memory(unit: Unit) -> Unit:
    if not unit.commitment:
        return unit
    rule = unit.commitment._replace(start_cost=0.0, up=1, down=1)
    return replace(unit, commitment=rule, steps_held=0)


def _padded(corners: Floats) -> Floats:
    return corners[:, np.minimum(np.arange(MOST_PROBES + 2), corners.shape[1] - 1)]
