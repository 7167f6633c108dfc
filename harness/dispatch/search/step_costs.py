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
from ...basics.threads import on_second_core
from ...network import Network, View
from ..blocks import Block, Frame, LinkingBlock, Window, by_name
from ..blocks.commitment import Commitments, OnOrOff, switch_name
from ..blocks.peak_charge import PeakCharges
from ..blocks.rules import rules_of
from ..blocks.storage_balance import charging
from ..blocks.storage_ports import StoragePorts
from ..formulation import Formulation
from ..solver.binaries import TOLERANCE, Choices, Switch
from ..solver.priorities import Priority
from ..solver.program import NO_STEP

AT_ONCE = 200  # steps; HiGHS takes longer for each step of a larger program
MANY_PARTS = 8  # half of so many are solved on a second core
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


class Point(NamedTuple):
    """Of each step's curve."""

    intake: Floats
    cost: Floats
    burns: Flags
    solution: Floats


class _FreeSwitches(Block):
    """Units are on or off as they are told, whatever they did in the step before."""

    def __init__(self, frame: Frame) -> None:
        super().__init__(frame)
        self.units = [OnOrOff(frame, i) for i, unit in frame.numbered_units() if unit.commitment]
        for each in self.units:
            none = each.on[:0]
            self.program.switches.append(Switch(switch_name(each.unit), each.on, none, none, 1, 1))

    def set_window(self, window: Window) -> None:
        for each in self.units:
            each.look_through(window.view)
            self.frame.force(each.number, each.rule.min_load * each.capacity)


class _GivenPeaks(Block):
    """No source goes above the peaks that are expected, and up to those it pays nothing."""

    def __init__(self, frame: Frame) -> None:
        super().__init__(frame)
        charged = sorted(
            {number for number, _ in frame.network.charges}, key=lambda n: frame.flows[n][0]
        )
        self.rows = {n: self.program.at_most("peak", (1, frame.flows[n])) for n in charged}

    def set_window(self, window: Window) -> None:
        high, steps = self.program.row_high, window.view.steps
        high[[*self.rows.values()]] = math.inf
        for (number, charge), peaks in zip(
            self.frame.network.charges, window.expected_peaks, strict=True
        ):
            most = np.where(charge.counts[steps], peaks[charge.periods[steps]], math.inf)
            high[self.rows[number]] = np.minimum(high[self.rows[number]], most)


STAND_INS: dict[type[Block], type[Block]] = {Commitments: _FreeSwitches, PeakCharges: _GivenPeaks}
"""What a probe has in the place of a linking block. Any other is left out."""


class StepProbe(Formulation):
    """Some steps, each for itself. A bus that cannot balance what is on only pays a penalty."""

    def __init__(self, network: Network, view: View) -> None:
        frame = Frame(network, view)
        ports = by_name(network.storages, lambda storage: StoragePorts(frame, storage))
        self.ports = {each.storage.name: each for each in ports}
        for each in ports:
            if each.form.can_burn:
                frame.program.pairs.append(charging(each.storage.name, each.q_in, each.q_out))
        forced = [
            frame.imbalance(f"{bus}.forced", bus, sign, Priority.CONTROLLER)
            for bus in (frame.buses if network.committed else ())
            for sign in (1, -1)
        ]
        rules = [STAND_INS.get(rule, rule) for rule in rules_of(network)]
        super().__init__(frame, ports, [r for r in rules if not issubclass(r, LinkingBlock)])
        for name, each in self.ports.items():
            frame.prices.see_ratio(name, each.form.conversion_ratio)
        self.program.high[forced] = np.inf
        self.program.lp.expect_separate_steps()
        self._columns = np.flatnonzero(self.program.steps != NO_STEP)
        self._steps = self.program.steps[self._columns]

    @classmethod
    def for_parts_of(cls, network: Network, view: View) -> "StepProbe":
        """One that finds the `costs` of so many steps soonest, a part at a time."""
        count = len(view.indices)
        return cls(network, view.part(0, math.ceil(count / math.ceil(count / AT_ONCE))))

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

        def of_part(probe: StepProbe, wanted: int) -> Curves:
            first = min(wanted, count - size)  # the last part overlaps the one before
            at = slice(first, first + size)
            part = replace(window, view=window.view.part(first, size))
            probe.ask(part, store, {name: rows[:, at] for name, rows in flows.items()}, tie)
            by_option = []
            for option in options:
                named = {name: values[at] for name, values in option.items()}
                choices = probe.program.binaries.from_named(named)
                if store:
                    by_option.append(probe._curves(probe.ports[store], choices, prices))
                else:
                    by_option.append(probe._points(choices))
            return joined(by_option, axis=1).from_step(wanted - first)

        firsts = range(0, count, size)
        if len(firsts) < MANY_PARTS:
            return joined([of_part(self, first) for first in firsts], axis=0)
        half, twin = len(firsts) // 2, StepProbe(self.frame.network, self.frame.view)
        later = on_second_core(lambda: [of_part(twin, first) for first in firsts[half:]])
        earlier = [of_part(self, first) for first in firsts[:half]]
        return joined(earlier + later.result(), axis=0)

    def ask(
        self, window: Window, store: str | None, flows: Mapping[str, Floats], tie: float = 0.0
    ) -> None:
        """Set it to a window of its own length. The rest is as for `costs`."""
        for name, ports in self.ports.items():
            (ports.allow if name == store else ports.fix)(*flows[name])
            wear = ports.storage.marginal_cost.seen(window.view)
            self.frame.prices.see_price(name, wear)
            self.program.cost[ports.q_out] = (wear + tie) * self.frame.dt
        self.program.steering[:] = 0.0
        self.set_window(window)

    def _by_step(self, of_columns: Floats) -> Floats:
        return np.bincount(self._steps, of_columns[self._columns], self.frame.count).astype(float)

    def _points(self, choices: Choices) -> Curves:
        """With no store, a curve is one point."""
        solution, count = self.program.solve(choices), self.frame.count
        costs = self._by_step(self.program.cost * solution)[:, None]
        missed = self._by_step(self.program.weight * solution)
        return _of_one_option(np.zeros_like(costs), costs, missed, np.ones(count, dtype=bool))

    def at_price(self, ports: StoragePorts, choices: Choices, price: Floats | float) -> Point:
        """What each step does if a kWh in this store is worth `price`."""
        program, form, dt = self.program, ports.form, self.frame.dt
        stored, drawn = dt * form.gain_in, dt / form.gain_out
        program.steering[ports.q_in], program.steering[ports.q_out] = -price * stored, price * drawn
        solution = program.solve(choices)
        q_in, q_out = solution[ports.q_in], solution[ports.q_out]
        burns = form.can_burn & (np.minimum(q_in, q_out) > TOLERANCE)
        cost = self._by_step(program.cost * solution)
        return Point(stored * q_in - drawn * q_out, cost, burns, solution)

    def _curves(self, ports: StoragePorts, choices: Choices, prices: tuple[float, float]) -> Curves:
        dearest = 2 * self.frame.prices.dearest
        lowest, highest = np.clip(prices, -dearest, dearest)
        first, last = (self.at_price(ports, choices, price) for price in (lowest, highest))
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
            intake, cost, burns_there, _ = self.at_price(ports, choices, price)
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
