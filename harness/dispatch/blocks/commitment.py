"""A unit that is on or off.

    min_load capacity on <= flow <= capacity on,  on in {0, 1}
    on(t) - on(t - 1) = start(t) - stop(t),  cost = start_cost * sum of the starts
    the starts of the last `up` steps <= on,  the stops of the last `down` steps <= 1 - on

What was booked fixes the first steps. Where that forces a unit to run and nothing can take its
output, the rest is booked as surplus. A typical day follows on itself.
"""

import math

import numpy as np

from ...network import Network
from ...series.arrays import Flags, Floats, Indices
from ..schedule import Schedule
from ..solver import ranks
from ..solver.split import Switch
from .frame import Block, Frame, Guide, Window

ON = "on"
"""In a guide: a row for each committed unit and a column for each step; NaN where it is open."""


class Commitments(Block):
    def __init__(self, frame: Frame) -> None:
        super().__init__(frame)
        self.units = [_Switched(frame, k) for k in range(len(frame.network.committed))]
        self.switches = [unit.switch for unit in self.units]

    @staticmethod
    def applies(network: Network) -> bool:
        return bool(network.committed)

    @staticmethod
    def couples(network: Network) -> bool:
        return bool(network.committed)

    def load(self, window: Window) -> None:
        for unit in self.units:
            unit.load(window)

    def hold(self) -> None:
        for unit in self.units:
            unit.average()

    def decided(self, solution: Floats) -> Guide:
        on = np.full((len(self.units), self.frame.network.timeline.count), np.nan)
        found = solution[[switch.columns for switch in self.switches]]
        on[:, self.frame.view.steps] = np.where(
            abs(found - found.round()) < 1e-6, found.round(), np.nan
        )
        return {ON: on}

    @staticmethod
    def bill(schedule: Schedule) -> dict[str, float]:
        return {
            f"{unit.name} (starts)": unit.commitment.start_cost * schedule.starts(i)
            for i, unit in enumerate(schedule.network.units)
            if unit.commitment and unit.commitment.start_cost
        }


class _Switched:
    def __init__(self, frame: Frame, number: int) -> None:
        network, program, count = frame.network, frame.program, frame.count
        self.frame, self.program, self.number = frame, program, number
        self.unit = unit = network.units[i := network.committed[number]]
        assert unit.commitment
        self.rule = rule = unit.commitment
        self.cyclic = bool(frame.periods and count < network.timeline.count)
        self.on = on = program.columns(count, high=1.0)
        frame.booked.append((Schedule.on_row(network, number), on))

        self.capacity = np.broadcast_to(unit.capacity.seen(frame.view), count)
        self.most = program.at_most((1, frame.flows[i]), (-self.capacity, on))
        self.least = program.at_most((-1, frame.flows[i]), (rule.min_load * self.capacity, on))
        starts = program.columns(count, rule.start_cost * frame.hours / frame.dt, high=1.0)
        stops = program.columns(count, high=1.0)
        self.switch = Switch(on, starts, stops, rule.up, rule.down, np.full(count, np.nan))
        self.changes = program.rows(count)
        program.enter(self.changes, [on, starts, stops], [[1.0], [-1.0], [1.0]])
        program.enter(*self._earlier(self.changes, on, 1), -1.0)
        self.timed = []
        for columns, steps, sign in ((starts, rule.up, -1.0), (stops, rule.down, 1.0)):
            if steps > 1:
                self.timed.append(rows := program.rows(count, -math.inf, max(sign, 0.0)))
                program.enter(rows, on, sign)
                for lag in range(min(steps, count)):
                    program.enter(*self._earlier(rows, columns, lag), 1.0)
        self.forced = [
            (frame.imbalance(port.bus, -port.sign, ranks.IMPOSSIBLE), port.share)
            for port in (unit.ports if rule.up > 1 and frame.count < network.timeline.count else [])
        ]
        smallest = (rule.min_load or 1.0) * float(np.max(unit.capacity.truth)) * frame.dt
        frame.surcharge += rule.start_cost / max(smallest, 1.0)

    def _earlier(self, rows: Indices, columns: Indices, lag: int) -> tuple[Indices, Indices]:
        """Each row that has one, with the column `lag` steps before its own."""
        if not (self.cyclic and self.frame.periods):
            return rows[lag:], columns[: len(columns) - lag]
        lengths = np.array([len(run) for run in self.frame.periods.runs])
        first, length = (
            np.repeat(np.cumsum(lengths) - lengths, lengths),
            np.repeat(lengths, lengths),
        )
        earlier = first + (np.arange(len(rows)) - first - lag) % length
        return rows[lag < length], columns[earlier[lag < length]]

    def load(self, window: Window) -> None:
        program, rule, on, view = self.program, self.rule, self.on, window.view
        capacity = np.broadcast_to(self.unit.capacity.seen(view), len(on))
        if len(moved := np.flatnonzero(capacity != self.capacity)):
            program.change(self.most[moved], on[moved], -capacity[moved])
            program.change(self.least[moved], on[moved], rule.min_load * capacity[moved])
        self.capacity = capacity
        program.low[on], program.high[on] = 0.0, 1.0
        self.switch.suggested[:] = (
            window.guide[ON][self.number, view.steps] if ON in window.guide else np.nan
        )
        if self.cyclic:
            return
        was_on, held = self._before(window)
        program.row_low[self.changes[0]] = program.row_high[self.changes[0]] = was_on
        program.low[on[:held]] = program.high[on[:held]] = was_on
        for columns, share in self.forced:
            program.high[columns] = program.low[on] * rule.min_load * capacity * share.seen(view)

    def _before(self, window: Window) -> tuple[bool, int]:
        """Whether it is on, and for how many steps it must stay so."""
        rule, now = self.rule, window.now
        longest = max(rule.up, rule.down)
        past: Flags | list[bool]
        past = window.past.on[self.number, max(now - longest, 0) : now] > 0.5 if window.past else []
        states = np.concatenate([[self.unit.on_at_start] * (now < longest), past]).astype(bool)
        others = np.flatnonzero(states != (was_on := bool(states[-1])))
        if not len(others):
            return was_on, 0
        return was_on, max(
            (rule.up if was_on else rule.down) - int(len(states) - 1 - others[-1]), 0
        )

    def average(self) -> None:
        """Let each step stand for itself, with any load."""
        for rows in (self.changes, *self.timed):
            self.program.row_low[rows], self.program.row_high[rows] = -math.inf, math.inf
