"""A unit that is on or off.

    min_load capacity on <= flow <= capacity on,  on in {0, 1}
    on(t) - on(t - 1) = start(t) - stop(t),  cost = start_cost * sum of the starts
    the starts of the last `up` steps <= on,  the stops of the last `down` steps <= 1 - on

A unit is off wherever its capacity is zero, which also ends its minimum time. What was booked fixes
the first steps. Where that forces a unit to run and nothing can take its output, the rest is booked
as surplus. A typical day follows on itself.
"""

import math

import numpy as np

from ...basics.arrays import Indices
from ...network import Network, Unit
from ...network.schedule import Booked
from ..history import History
from ..solver.binaries import Switch
from ..solver.priorities import Priority
from .block import Block
from .frame import Frame
from .window import Window


class Commitments(Block):
    def __init__(self, frame: Frame) -> None:
        super().__init__(frame)
        self.units = [
            _Committed(frame, frame.network.committed.index(i))
            for i, unit in frame.numbered_units()
            if unit.commitment
        ]

    @staticmethod
    def applies(network: Network) -> bool:
        return bool(network.committed)

    @staticmethod
    def couples(network: Network) -> bool:
        return bool(network.committed)

    def set_window(self, window: Window) -> None:
        history = window.history or History.at_start(self.frame.network)
        for unit in self.units:
            unit.set_window(window, history)

    def decouple(self) -> None:
        for unit in self.units:
            for rows in (unit.changes, *unit.timed):
                self.program.row_low[rows], self.program.row_high[rows] = -math.inf, math.inf

    @staticmethod
    def bill(schedule: Booked) -> dict[str, float]:
        return {
            f"{unit.name} (starts)": unit.commitment.start_cost * schedule.starts(i)
            for i, unit in enumerate(schedule.network.units)
            if unit.commitment and unit.commitment.start_cost
        }


def switch_name(unit: Unit) -> str:
    return f"{unit.name}.on"


class _Committed:
    def __init__(self, frame: Frame, number: int) -> None:
        network, program, count = frame.network, frame.program, frame.count
        self.frame, self.program, self.number = frame, program, number
        self.unit = unit = network.units[network.committed[number]]
        assert unit.commitment
        self.rule = rule = unit.commitment
        flow, name = frame.flows[network.committed[number]], unit.name
        self.cyclic = bool(frame.periods and count < network.timeline.count)
        self.on = on = program.columns(switch_name(unit), count, high=1.0)

        self.capacity = capacity = np.broadcast_to(unit.capacity.seen(frame.view), count)
        self.most = program.at_most(f"{name}.max_load", (1, flow), (-capacity, on))
        self.least = program.at_most(f"{name}.min_load", (-1, flow), (rule.min_load * capacity, on))
        start_cost = rule.start_cost * frame.hours / frame.dt
        starts = program.columns(f"{name}.start", count, start_cost, high=1.0)
        stops = program.columns(f"{name}.stop", count, high=1.0)
        program.switches.append(Switch(switch_name(unit), on, starts, stops, rule.up, rule.down))
        self.changes = program.rows(f"{name}.switching", count)
        program.enter(self.changes, [on, starts, stops], [[1.0], [-1.0], [1.0]])
        program.enter(*self._earlier(self.changes, on, 1), -1.0)
        self.timed = []
        for key, columns, steps, sign in (
            ("min_up_time", starts, rule.up, -1.0),
            ("min_down_time", stops, rule.down, 1.0),
        ):
            if steps > 1:
                rows = program.rows(f"{name}.{key}", count, -math.inf, max(sign, 0.0))
                program.enter(rows, on, sign)
                for lag in range(min(steps, count)):
                    program.enter(*self._earlier(rows, columns, lag), 1.0)
                self.timed.append(rows)
        self.forced = []
        may_be_held = rule.up > 1 and count < network.timeline.count
        if (may_be_held or (unit.on_at_start and unit.steps_held)) and not self.cyclic:
            for variable, bus, sign, share, _ in unit.ports:
                columns = frame.imbalance(f"{name}.{variable}", bus, -sign, Priority.FACT)
                self.forced.append((columns, share))
        smallest = (rule.min_load or 1.0) * float(np.max(unit.capacity.truth)) * frame.dt
        frame.prices.surcharge += rule.start_cost / max(smallest, 1.0)

    def _earlier(self, rows: Indices, columns: Indices, lag: int) -> tuple[Indices, Indices]:
        """Each row that has one, with the column `lag` steps before its own."""
        if not (self.cyclic and self.frame.periods):
            return rows[lag:], columns[: len(columns) - lag]
        lengths = np.array([len(run) for run in self.frame.periods.runs])
        first = np.repeat(np.cumsum(lengths) - lengths, lengths)
        length = np.repeat(lengths, lengths)
        earlier = first + (np.arange(len(rows)) - first - lag) % length
        return rows[lag < length], columns[earlier[lag < length]]

    def set_window(self, window: Window, history: History) -> None:
        program, rule, on, view = self.program, self.rule, self.on, window.view
        capacity = np.broadcast_to(self.unit.capacity.seen(view), len(on))
        if len(moved := np.flatnonzero(capacity != self.capacity)):
            program.lp.change_entries(self.most[moved], on[moved], -capacity[moved])
            program.lp.change_entries(self.least[moved], on[moved], rule.min_load * capacity[moved])
        self.capacity = capacity
        is_available = capacity > 0
        program.low[on], program.high[on] = 0.0, is_available
        if self.cyclic:
            return
        was_on, steps = history.on[self.number], history.steps_in_state[self.number]
        program.row_low[self.changes[0]] = program.row_high[self.changes[0]] = was_on
        if was_on:
            held = max(rule.up - steps, 0)
            program.low[on[:held]] = np.logical_and.accumulate(is_available[:held])
        else:
            program.high[on[: max(rule.down - steps, 0)]] = 0.0
        for columns, share in self.forced:
            program.high[columns] = program.low[on] * rule.min_load * capacity * share.seen(view)
