"""A storage seen from its buses alone, where its balance is the plant's business.

    0 <= q <= what the port allows;  or  q = what has flowed
    q + cut - extra = asked,  least <= the change of the level so far <= most

What has flowed is a fact. If no unit can balance it, the rest is booked as unmet or as surplus.
"""

import math
from typing import Any

import numpy as np

from ...network import PlanningForm, Storage
from ..solver.priorities import Priority
from .block import Block
from .frame import Frame
from .storage_balance import charging

EXTRA = 10.0  # times a cut: no store moves more only so that another can follow its setpoint
DRAWN = 3.0  # times a cut: a controller's setpoint is cut rather than a reserve drawn on


class StoragePorts(Block):
    def __init__(self, frame: Frame, storage: Storage) -> None:
        super().__init__(frame)
        self.storage, name = storage, storage.name
        self.form = PlanningForm(storage, frame.network.timeline.step)
        self.q_in = self.program.in_each_step(f"{name}.q_in")
        self.q_out = self.program.in_each_step(f"{name}.q_out")
        frame.connect_storage(storage, self.q_in, self.q_out)
        self._unmet = frame.imbalance(name, storage.bus_in, 1, Priority.FACT)
        self._surplus = frame.imbalance(name, storage.bus_out, -1, Priority.FACT)

    def allow(self, q_in: Any, q_out: Any) -> None:
        """Any flows up to these, in kW."""
        self._bound(0.0, q_in, 0.0, q_out)

    def fix(self, q_in: Any, q_out: Any) -> None:
        self._bound(q_in, q_in, q_out, q_out)

    def _bound(self, least_in: Any, most_in: Any, least_out: Any, most_out: Any) -> None:
        low, high = self.program.low, self.program.high
        low[self.q_in], high[self.q_in], high[self._unmet] = least_in, most_in, np.abs(least_in)
        low[self.q_out], high[self.q_out] = least_out, most_out
        high[self._surplus] = np.abs(least_out)


class Request(Block):
    """Only in the first step does a cut count. To move more counts against `insistence`."""

    def __init__(self, ports: StoragePorts, insistence: Priority) -> None:
        super().__init__(frame := ports.frame)
        program, storage, form, count = self.program, ports.storage, ports.form, frame.count
        self.ports, name = ports, storage.name
        first_step = np.where(np.arange(count) == 0, frame.dt, 0.0)
        extra_kwh = frame.dt * (EXTRA if insistence == Priority.LEVEL else 1.0)
        self._asked = []
        for port, flow in ((f"{name}.q_in", ports.q_in), (f"{name}.q_out", ports.q_out)):
            self._asked.append(rows := program.rows(f"{port}_asked", count))
            cut = program.slack(program.in_each_step(f"{port}_cut"), Priority.LEVEL, first_step)
            extra = program.slack(program.in_each_step(f"{port}_extra"), insistence, extra_kwh)
            program.enter(rows, [flow, cut, extra], [[1.0], [1.0], [-1.0]])
        self._change = program.in_each_step(f"{name}.change", low=-math.inf)
        rows = program.rows(f"{name}.change_is", count)
        program.enter(rows, self._change, -1.0)
        program.enter(rows[1:], self._change[:-1], 1.0)
        program.enter(rows, ports.q_in, frame.dt * form.gain_in)
        program.enter(rows, ports.q_out, -frame.dt / form.gain_out)
        if storage.has_reserve and insistence == Priority.CONTROLLER:
            self._reserve = program.row(f"{name}.reserve", -math.inf, math.inf)
            drawn = program.slack(
                program.columns(f"{name}.reserve_drawn", 2), Priority.LEVEL, DRAWN
            )
            program.enter(self._reserve, [self._change[0], *drawn], [1.0, 1.0, -1.0])
        if form.can_burn or (storage.one_way and count > 1):
            program.pairs.append(charging(name, ports.q_in, ports.q_out))

    def keep_reserve(self, least: float, most: float) -> None:
        """How far a controller may change the level in the first step, unless load needs more."""
        if self.ports.storage.has_reserve:
            self.program.row_low[self._reserve], self.program.row_high[self._reserve] = least, most

    def ask(self, q_in: float, q_out: float, least: Any = -math.inf, most: Any = math.inf) -> None:
        """Flows in kW, and how far the level may change in kWh."""
        program = self.program
        for rows, flow in zip(self._asked, (q_in, q_out), strict=True):
            program.row_low[rows] = program.row_high[rows] = flow
        program.low[self._change], program.high[self._change] = least, most
