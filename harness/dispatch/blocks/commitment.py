"""A unit that is on or off.

    min_load capacity on <= flow <= capacity on,  on in {0, 1}
    on(t) - on(t - 1) = start(t) - stop(t),  cost = start_cost * sum of the starts
    the starts of the last `up` steps <= on,  the stops of the last `down` steps <= 1 - on

A unit is off wherever its capacity is zero, which also ends its minimum time. Its status fixes the
first steps. Where that forces a unit to run and nothing can take its output, the rest is booked as
surplus.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...basics.arrays import Flags
from ...network import Network, Schedule, Unit, View
from ..solver.binaries import Switch
from .block import Costs, LinkingBlock
from .frame import Frame
from .window import Window


@dataclass(frozen=True)
class Status:
    """Whether a unit is on, and for how many steps it has been so."""

    on: bool
    steps: int

    def after(self, is_on: Flags) -> "Status":
        """These further steps."""
        others = np.flatnonzero(is_on != is_on[-1])
        if len(others):
            return Status(bool(is_on[-1]), len(is_on) - 1 - int(others[-1]))
        earlier = self.steps if is_on[-1] == self.on else 0
        return Status(bool(is_on[-1]), earlier + len(is_on))


class Commitments(LinkingBlock[dict[str, Status]]):
    """The rules of all units that are on or off. The state is by the unit's key."""

    name = "commitment"
    guides_settlement = True
    state_type = dict[str, Status]

    def __init__(self, frame: Frame) -> None:
        super().__init__(frame)
        self.units = [_Committed(frame, i) for i, unit in frame.numbered_units() if unit.commitment]

    @staticmethod
    def applies(network: Network) -> bool:
        return bool(network.committed)

    def set_window(self, window: Window) -> None:
        for each in self.units:
            each.go_on_from(self.state(window)[each.unit.key], window.view)

    @staticmethod
    def initial(before: Schedule) -> dict[str, Status]:
        """Unless the scenario holds it, a unit has been on or off long enough to switch at once."""
        state = {}
        for number, unit in enumerate(before.network.units):
            if rule := unit.commitment:
                on = bool(before.is_on(number)[-1])
                held = unit.steps_held if on == unit.on_at_start else 0
                state[unit.key] = Status(on, (rule.up if on else rule.down) - held)
        return state

    @staticmethod
    def advance(state: dict[str, Status], steps: Schedule) -> tuple[dict[str, Status], Costs]:
        following, costs = {}, {}
        for number, unit in enumerate(steps.network.units):
            if rule := unit.commitment:
                status, is_on = state[unit.key], steps.is_on(number)
                following[unit.key] = status.after(is_on)
                if rule.start_cost:
                    was_on = np.concatenate([[status.on], is_on[:-1]])
                    costs[f"{unit.name} (starts)"] = rule.start_cost * (is_on & ~was_on)
        return following, costs

    @staticmethod
    def binding_steps(network: Network) -> int:
        return max(max(rule.up, rule.down) for unit in network.units if (rule := unit.commitment))


def switch_name(unit: Unit) -> str:
    return f"{unit.name}.on"


class OnOrOff:
    """What holds of a committed unit within each step: the first line of the equations."""

    def __init__(self, frame: Frame, number: int) -> None:
        self.frame, self.program, self.number = frame, frame.program, number
        self.unit = unit = frame.network.units[number]
        assert unit.commitment
        self.rule, program, flow = unit.commitment, frame.program, frame.flows[number]
        self.on = on = frame.on[number] = program.in_each_step(switch_name(unit), high=1.0)
        self.capacity = capacity = np.broadcast_to(unit.capacity.seen(frame.view), frame.count)
        self.most = program.at_most(f"{unit.name}.max_load", (1, flow), (-capacity, on))
        min_load = self.rule.min_load * capacity
        self.least = program.at_most(f"{unit.name}.min_load", (-1, flow), (min_load, on))

    def look_through(self, view: View) -> None:
        """Put in the capacity of these steps."""
        capacity, on = np.broadcast_to(self.unit.capacity.seen(view), len(self.on)), self.on
        if len(moved := np.flatnonzero(capacity != self.capacity)):
            change = self.program.lp.change_entries
            change(self.most[moved], on[moved], -capacity[moved])
            change(self.least[moved], on[moved], self.rule.min_load * capacity[moved])
        self.capacity = capacity


class _Committed(OnOrOff):
    """With its starts and its minimum times."""

    def __init__(self, frame: Frame, number: int) -> None:
        super().__init__(frame, number)
        program, count, unit, rule, on = self.program, frame.count, self.unit, self.rule, self.on
        start_cost = rule.start_cost * frame.hours / frame.dt
        starts = program.columns(f"{unit.name}.start", count, start_cost, high=1.0)
        stops = program.columns(f"{unit.name}.stop", count, high=1.0)
        program.switches.append(Switch(switch_name(unit), on, starts, stops, rule.up, rule.down))
        self.changes = program.rows(f"{unit.name}.switching", count)
        program.enter(self.changes, [on, starts, stops], [[1.0], [-1.0], [1.0]])
        frame.enter_earlier(self.changes, on, -1.0)
        for key, columns, steps, sign in (
            ("min_up_time", starts, rule.up, -1.0),
            ("min_down_time", stops, rule.down, 1.0),
        ):
            if steps > 1:
                rows = program.rows(f"{unit.name}.{key}", count, -math.inf, max(sign, 0.0))
                program.enter(rows, on, sign)
                for lag in range(min(steps, count)):
                    frame.enter_earlier(rows, columns, 1.0, lag)
        is_a_window = count < frame.network.timeline.count
        self.may_be_held = (rule.up > 1 and is_a_window) or (unit.on_at_start and unit.steps_held)
        if self.may_be_held and not frame.is_cyclic:
            frame.allow_forcing(number)
        smallest = (rule.min_load or 1.0) * float(np.max(unit.capacity.truth)) * frame.dt
        frame.prices.surcharge += rule.start_cost / max(smallest, 1.0)

    def go_on_from(self, status: Status, view: View) -> None:
        self.look_through(view)
        program, rule, on = self.program, self.rule, self.on
        is_available = self.capacity > 0
        program.low[on], program.high[on] = 0.0, is_available
        if self.frame.is_cyclic:
            return
        program.row_low[self.changes[0]] = program.row_high[self.changes[0]] = status.on
        if status.on:
            held = max(rule.up - status.steps, 0)
            program.low[on[:held]] = np.logical_and.accumulate(is_available[:held])
        else:
            program.high[on[: max(rule.down - status.steps, 0)]] = 0.0
        if self.may_be_held:
            self.frame.force(self.number, program.low[on] * rule.min_load * self.capacity)
