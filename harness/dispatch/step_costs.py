"""What each step costs against one store's net intake, as the blocks have it.

Many steps are solved at once, each for itself, with a price on what the store takes in. A very high
and a very low price give the ends of each step's curve. The slope between two known corners, taken
as the price, gives a corner between them, or shows that there is none.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..network import Network, Unit
from ..series.arrays import Flags, Floats
from .blocks import Frame, Window, by_name
from .blocks.storage_balance import charging
from .blocks.storage_ports import StoragePorts
from .formulation import Formulation
from .solver.binaries import TOLERANCE, Choices
from .solver.priorities import Priority
from .solver.program import NO_STEP
from .stages.dynamic_programming import StepCosts

AT_ONCE = 200  # steps; HiGHS takes longer for each step of a larger program
MOST_PROBES = 16  # of one option
STRAIGHT = 1e-7  # of the costs; a corner that lies less far below a chord is none


class _Points(NamedTuple):
    """For each step, one or several: its intake in kWh, and what it then costs."""

    intakes: Floats
    costs: Floats
    is_exact: Flags  # for each step


class StepProbe(Formulation):
    """Whatever is on, it has a solution: a bus that cannot balance pays a penalty."""

    def __init__(self, network: Network, window: Window) -> None:
        network = replace(network, units=[_without_memory(unit) for unit in network.units])
        count = len(window.view.indices)
        frame = Frame(network, window.view.part(0, math.ceil(count / math.ceil(count / AT_ONCE))))
        ports = by_name(network.storages, lambda storage: StoragePorts(frame, storage))
        self.ports = {each.storage.name: each for each in ports}
        for each in ports:
            if each.form.can_burn:
                frame.program.pairs.append(charging(each.storage.name, each.q_in, each.q_out))
        self._open = [
            frame.imbalance(f"{bus}.forced", bus, sign, Priority.CONTROLLER)
            for bus in frame.buses
            for sign in (1, -1)
        ]
        super().__init__(frame, ports)
        for name, each in self.ports.items():
            frame.prices.see_ratio(name, max(each.form.round_trip, 1 / each.form.round_trip))
        self.program.high[self._open] = np.inf
        self.program.lp.expect_separate_steps()
        steps = self.program.steps(frame.count)
        self._columns = np.flatnonzero(steps != NO_STEP)
        self._steps = steps[self._columns]

    def costs(
        self,
        window: Window,
        store: str | None,
        flows: Mapping[str, Floats],
        options: Sequence[Mapping[str, Floats]],
        prices: tuple[float, float] = (-math.inf, math.inf),
        tie: float = 0.0,
    ) -> StepCosts:
        """`flows` has the most q_in and q_out of the `store`, and those that the others keep.

        Each of the `options` has choices for each step, by the name of a switch or a pair.
        The curves reach as far as their slopes lie between the `prices`. Each kWh that is drawn
        costs `tie` more.
        """
        count, size = len(window.view.indices), self.frame.count
        intakes, costs = np.zeros((2, count, len(options), MOST_PROBES + 2))
        is_exact = np.zeros((count, len(options)), dtype=bool)
        corners, penalty = 1, 0.0
        for first in [*range(0, count - size, size), count - size]:
            at = slice(first, first + size)
            part = replace(window, view=window.view.part(first, size))
            self._set(part, store, {name: rows[:, at] for name, rows in flows.items()}, tie)
            penalty = max(penalty, self.program.penalty)
            for number, option in enumerate(options):
                named = {name: values[at] for name, values in option.items()}
                choices = self.program.binaries.from_named(named)
                if store:
                    curve = self._curve(self.ports[store], choices, prices)
                else:
                    curve = self._point(choices)
                intakes[at, number] = _padded(curve.intakes)
                costs[at, number] = _padded(curve.costs)
                is_exact[at, number] = curve.is_exact
                corners = max(corners, curve.intakes.shape[1])
        found = intakes[..., :corners].copy(), costs[..., :corners].copy()
        return StepCosts(*found, penalty * Priority.LOAD, is_exact)

    def _set(
        self, window: Window, store: str | None, flows: Mapping[str, Floats], tie: float
    ) -> None:
        for name, ports in self.ports.items():
            (ports.allow if name == store else ports.fix)(*flows[name])
            wear = ports.storage.marginal_cost.seen(window.view)
            self.frame.prices.see_price(name, wear)
            self.program.cost[ports.q_out] = (wear + tie) * self.frame.dt
        self.program.steering[:] = 0.0
        self.set_window(window)
        for block in self.blocks:
            block.decouple()

    def _by_step(self, of_columns: Floats) -> Floats:
        return np.bincount(self._steps, of_columns[self._columns], self.frame.count).astype(float)

    def _priced(self, solution: Floats) -> tuple[Floats, Flags]:
        """What each step costs, and whether it keeps all priorities."""
        missed = self._by_step(self.program.weight * solution)
        costs = self._by_step(self.program.cost * solution) + self.program.penalty * missed
        return costs, missed <= TOLERANCE

    def _point(self, choices: Choices) -> _Points:
        """The whole curve of a plant with no store."""
        costs, is_exact = self._priced(self.program.solve(choices))
        return _Points(np.zeros((len(costs), 1)), costs[:, None], is_exact)

    def _at_price(self, ports: StoragePorts, choices: Choices, price: Floats | float) -> _Points:
        program, form, dt = self.program, ports.form, self.frame.dt
        stored, drawn = dt * form.gain_in, dt / form.gain_out
        program.steering[ports.q_in], program.steering[ports.q_out] = -price * stored, price * drawn
        solution = program.solve(choices)
        q_in, q_out = solution[ports.q_in], solution[ports.q_out]
        costs, is_exact = self._priced(solution)
        if form.can_burn:
            is_exact &= np.minimum(q_in, q_out) <= TOLERANCE
        return _Points(stored * q_in - drawn * q_out, costs, is_exact)

    def _curve(self, ports: StoragePorts, choices: Choices, prices: tuple[float, float]) -> _Points:
        """The corners of each step, in a row; the last one is repeated to fill it."""
        dearest = 2 * self.frame.prices.dearest
        lowest, highest = np.clip(prices, -dearest, dearest)
        first, last = (self._at_price(ports, choices, price) for price in (lowest, highest))
        intakes = np.column_stack([first.intakes, last.intakes])
        costs = np.column_stack([first.costs, last.costs])
        is_exact = first.is_exact & last.is_exact
        steps, at = np.arange(len(intakes)), np.zeros(len(intakes), dtype=int)
        price = np.full(len(steps), highest)
        for probes in range(MOST_PROBES + 1):
            then = np.minimum(at + 1, intakes.shape[1] - 1)
            width = intakes[steps, then] - intakes[steps, at]
            is_open = width > TOLERANCE
            if probes == MOST_PROBES or not is_open.any():
                break
            rise = costs[steps, then] - costs[steps, at]
            price = np.divide(rise, width, out=price, where=is_open)
            intake, cost, is_fine = self._at_price(ports, choices, price)
            below = costs[steps, at] + price * (intake - intakes[steps, at]) - cost
            is_corner = is_open & (below > STRAIGHT * (np.abs(cost) + np.abs(rise)) + 1e-9)
            is_exact &= is_fine | ~is_corner
            intakes = np.column_stack([intakes, np.where(is_corner, intake, intakes[:, -1])])
            costs = np.column_stack([costs, np.where(is_corner, cost, costs[:, -1])])
            order = np.argsort(intakes, axis=1, kind="stable")
            intakes, costs = (np.take_along_axis(each, order, axis=1) for each in (intakes, costs))
            at += is_open & ~is_corner
        corners = int((intakes < intakes[:, -1:]).sum(axis=1).max()) + 1
        return _Points(intakes[:, :corners], costs[:, :corners], is_exact & ~is_open)


def _without_memory(unit: Unit) -> Unit:
    if not unit.commitment:
        return unit
    rule = unit.commitment._replace(start_cost=0.0, up=1, down=1)
    return replace(unit, commitment=rule, steps_held=0)


def _padded(corners: Floats) -> Floats:
    return corners[:, np.minimum(np.arange(MOST_PROBES + 2), corners.shape[1] - 1)]
