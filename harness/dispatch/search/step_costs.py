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

from ...basics.arrays import Flags, Floats
from ...network import Network, Unit
from ..blocks import Frame, Window, by_name
from ..blocks.storage_balance import charging
from ..blocks.storage_ports import StoragePorts
from ..formulation import Formulation
from ..solver.binaries import TOLERANCE, Choices
from ..solver.priorities import Priority
from ..solver.program import NO_STEP

AT_ONCE = 200  # steps; HiGHS takes longer for each step of a larger program
MOST_PROBES = 16  # of one option
STRAIGHT = 1e-7  # of the costs; a corner that lies less far below a chord is none


class Curves(NamedTuple):
    """Costs against the intake, by step and then by option. The last corner of each may repeat.

    What a step misses of the priorities is the same all along its curve, as no price outweighs it.
    """

    intakes: Floats  # kWh, rising along the last axis
    costs: Floats
    missed: Floats  # kWh, each times the value of its priority
    is_exact: Flags  # whether it has all its corners, and none of them burns heat

    def from_step(self, first: int) -> "Curves":
        at = slice(first, None)
        return Curves(self.intakes[at], self.costs[at], self.missed[at], self.is_exact[at])

    def with_corners(self, count: int) -> "Curves":
        corners = np.minimum(np.arange(count), self.costs.shape[-1] - 1)
        return self._replace(intakes=self.intakes[..., corners], costs=self.costs[..., corners])


def joined(parts: Sequence[Curves], axis: int) -> Curves:
    """Along the steps, which are axis 0, or along the options."""
    corners = max(part.costs.shape[-1] for part in parts)
    fields = zip(*(part.with_corners(corners) for part in parts), strict=True)
    return Curves(*(np.concatenate(field, axis) for field in fields))


class _Point(NamedTuple):
    """Of each step's curve."""

    intake: Floats
    cost: Floats
    burns: Flags
    solution: Floats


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
            frame.prices.see_ratio(name, each.form.conversion_ratio)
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
    ) -> Curves:
        """`flows` has the most q_in and q_out of the `store`, and those that the others keep.

        Each of the `options` has choices for each step, by the name of a switch or a pair.
        The curves reach as far as their slopes lie between the `prices`. Each kWh that is drawn
        costs `tie` more.
        """
        count, size = len(window.view.indices), self.frame.count
        parts = []
        for wanted in range(0, count, size):
            first = min(wanted, count - size)  # the last part overlaps the one before
            at = slice(first, first + size)
            part = replace(window, view=window.view.part(first, size))
            self._set(part, store, {name: rows[:, at] for name, rows in flows.items()}, tie)
            by_option = []
            for option in options:
                named = {name: values[at] for name, values in option.items()}
                choices = self.program.binaries.from_named(named)
                if store:
                    by_option.append(self._curves(self.ports[store], choices, prices))
                else:
                    by_option.append(self._points(choices))
            parts.append(joined(by_option, axis=1).from_step(wanted - first))
        return joined(parts, axis=0)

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
        on = self.program.binaries.on
        self.program.low[on], self.program.high[on] = 0.0, 1.0  # whatever the units did before

    def _by_step(self, of_columns: Floats) -> Floats:
        return np.bincount(self._steps, of_columns[self._columns], self.frame.count).astype(float)

    def _points(self, choices: Choices) -> Curves:
        """With no store, a curve is one point."""
        solution, count = self.program.solve(choices), self.frame.count
        costs = self._by_step(self.program.cost * solution)[:, None]
        missed = self._by_step(self.program.weight * solution)
        return _of_one_option(np.zeros_like(costs), costs, missed, np.ones(count, dtype=bool))

    def _at_price(self, ports: StoragePorts, choices: Choices, price: Floats | float) -> _Point:
        program, form, dt = self.program, ports.form, self.frame.dt
        stored, drawn = dt * form.gain_in, dt / form.gain_out
        program.steering[ports.q_in], program.steering[ports.q_out] = -price * stored, price * drawn
        solution = program.solve(choices)
        q_in, q_out = solution[ports.q_in], solution[ports.q_out]
        burns = form.can_burn & (np.minimum(q_in, q_out) > TOLERANCE)
        cost = self._by_step(program.cost * solution)
        return _Point(stored * q_in - drawn * q_out, cost, burns, solution)

    def _curves(self, ports: StoragePorts, choices: Choices, prices: tuple[float, float]) -> Curves:
        dearest = 2 * self.frame.prices.dearest
        lowest, highest = np.clip(prices, -dearest, dearest)
        first, last = (self._at_price(ports, choices, price) for price in (lowest, highest))
        intakes = np.column_stack([first.intake, last.intake])
        costs = np.column_stack([first.cost, last.cost])
        burns = first.burns | last.burns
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
            intake, cost, burns_there, _ = self._at_price(ports, choices, price)
            below = costs[steps, at] + price * (intake - intakes[steps, at]) - cost
            is_corner = is_open & (below > STRAIGHT * (np.abs(cost) + np.abs(rise)) + 1e-9)
            burns |= burns_there & is_corner
            intakes = np.column_stack([intakes, np.where(is_corner, intake, intakes[:, -1])])
            costs = np.column_stack([costs, np.where(is_corner, cost, costs[:, -1])])
            order = np.argsort(intakes, axis=1, kind="stable")
            intakes, costs = (np.take_along_axis(each, order, axis=1) for each in (intakes, costs))
            at += is_open & ~is_corner
        corners = int((intakes < intakes[:, -1:]).sum(axis=1).max()) + 1
        missed = self._by_step(self.program.weight * first.solution)
        return _of_one_option(intakes[:, :corners], costs[:, :corners], missed, ~(burns | is_open))


def _of_one_option(intakes: Floats, costs: Floats, missed: Floats, is_exact: Flags) -> Curves:
    return Curves(intakes[:, None], costs[:, None], missed[:, None], is_exact[:, None])


def _without_memory(unit: Unit) -> Unit:
    if not unit.commitment:
        return unit
    rule = unit.commitment._replace(start_cost=0.0, up=1, down=1)
    return replace(unit, commitment=rule, steps_held=0)
