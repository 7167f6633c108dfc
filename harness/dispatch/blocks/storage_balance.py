"""A storage's energy balance, in its model's own planning form.

The level is knee + warm - ice, and in each step

    hold warm' - ice' = keep warm - ice + dt (gain_in q_in - q_out / gain_out - loss(knee))
    warm = 0  or  ice = 0;  on one bus, q_in = 0  or  q_out = 0
    cost = hours * marginal_cost * q_out

Only a store with a knee has `ice`. Its limits and its ends come from `Trajectory`, or from
`StorageSize` and `Cycle`.
"""

from typing import Any

import numpy as np

from ...basics.arrays import Floats, Indices
from ...network import PlanningForm, Storage
from ...network.schedule import Schedule
from ..solver.binaries import TOLERANCE, Pair
from ..solver.matrix import span
from ..solver.program import Expression
from .block import Block, Costs
from .frame import Frame
from .window import Window

NOISE = 1e-9  # kW


def charging(name: str, q_in: Indices, q_out: Indices) -> Pair:
    """A store runs one way at a time."""
    return Pair(f"{name}.charging", q_in, q_out, pays=True)


class StorageBalance(Block):
    def __init__(self, frame: Frame, storage: Storage) -> None:
        super().__init__(frame)
        program, count, dt, name = self.program, frame.count, frame.dt, storage.name
        self.storage, self.name = storage, name
        self.form = form = PlanningForm(storage, frame.network.timeline.step)
        # Each run of steps has one level more than it has steps.
        self.before = before = np.arange(count) + (frame.periods.run_of if frame.periods else 0)
        self.q_in = program.in_each_step(f"{name}.q_in", high=form.in_max)
        self.q_out = program.in_each_step(f"{name}.q_out", high=form.out_max)
        self.warm = self.at_each_level(f"{name}.warm" if form.knee else f"{name}.level")
        self.ice = self.at_each_level(f"{name}.ice") if form.knee else self.warm[:0]
        self.rows = program.rows(f"{name}.energy_balance", count)
        frame.connect_storage(storage, self.q_in, self.q_out)
        program.enter(self.rows, self.q_in, -dt * form.gain_in)
        program.enter(self.rows, self.q_out, dt / form.gain_out)
        program.enter(self.rows, self.warm[before + 1], form.hold)
        program.enter(self.rows, self.warm[before], -form.keep)
        frame.prices.see_ratio(name, form.conversion_ratio)
        if form.can_burn:
            program.pairs.append(charging(name, self.q_in, self.q_out))
        if form.knee:
            self._enter_ice()
        self.loss_elsewhere: Any = 0.0  # kW that another block has put into the rows
        self._in, self._out = span(self.q_in), span(self.q_out)
        self._rows, self._warm = span(self.rows), span(self.warm)

    def at_each_level(self, name: str) -> Indices:
        """Columns for the start and for the end of each step, to which the latter belong."""
        columns, frame = self.program.columns(name, int(self.before[-1]) + 2), self.frame
        if frame.periods and len(frame.periods.runs) > 1:  # no step leads from one to the next
            return columns
        return self.program.placed(columns, np.append(0, np.arange(frame.count)))

    def _enter_ice(self) -> None:
        program, form, name = self.program, self.form, self.name
        program.enter(self.rows, self.ice[self.before + 1], -1.0)
        program.enter(self.rows, self.ice[self.before], 1.0)
        terms = [(1.0, self.warm), (-1.0, self.ice)]
        program.expressions.append(Expression(f"{name}.level", form.knee, terms))
        if form.loss_rate or form.power_limits():  # else only their difference matters
            program.pairs.append(Pair(f"{name}.thawed", self.warm, self.ice, pays=False))

    def enter_level(self, rows: Any, points: Any, factor: Any) -> None:
        """Add factor * (level - knee) at `points` to `rows`."""
        self.program.enter(rows, self.warm[points], factor)
        if self.form.knee:
            self.program.enter(rows, self.ice[points], -factor)

    def set_window(self, window: Window) -> None:
        frame, program, storage = self.frame, self.program, self.storage
        self.temp_env = storage.temp_env.seen(window.view)
        loss = self.form.loss(self.form.knee, self.temp_env) - self.loss_elsewhere
        program.row_low[self._rows] = program.row_high[self._rows] = -frame.dt * loss
        price = storage.marginal_cost.seen(window.view)
        if storage.marginal_cost.varies or price:
            frame.prices.see_price(self.name, price)
            program.cost[self._out] = price * frame.hours

    def drifts_beyond(self, low: float, high: float) -> bool:
        """Whether its surroundings could take it beyond these limits, in kWh."""
        at_low, at_high = self.form.loss(low, self.temp_env), self.form.loss(high, self.temp_env)
        return bool(np.any(at_low > 0) or np.any(at_high < 0))

    def levels(self, solution: Floats) -> Floats:
        """In kWh, at the start and after each step."""
        warm = solution[self._warm]
        return self.form.knee + warm - solution[self.ice] if self.form.knee else warm

    def setpoints(self, solution: Floats, net: bool) -> tuple[Floats, Floats]:
        """With `net`, opposite flows on one bus cancel even where that changes the balance."""
        q_in, q_out = solution[self._in], solution[self._out]
        if self.storage.one_way and (net or not self.form.can_burn):
            return np.maximum(q_in - q_out, 0.0), np.maximum(q_out - q_in, 0.0)
        return np.where(q_in > NOISE, q_in, 0.0), np.where(q_out > NOISE, q_out, 0.0)

    def exact_losses(self, solution: Floats, steps: int) -> tuple[Indices, Floats]:
        """Rows, and the right-hand sides with which they hold exactly for this solution.

        A step in which freezing starts or ends is not linear, so its row has a small error.
        """
        form, dt = self.form, self.frame.dt
        if not (form.knee and form.loss_rate) or form.explicit:
            return self.rows[:0], np.zeros(0)
        levels = self.levels(solution)[: steps + 1]
        warm = np.maximum(levels - form.knee, 0.0)
        temp_env = np.broadcast_to(self.temp_env, self.frame.count)[:steps]
        sides = -dt * form.loss(form.knee, temp_env)
        for t in np.flatnonzero((warm[:-1] > TOLERANCE) != (warm[1:] > TOLERANCE)):
            asked = solution[self.q_in[t]], solution[self.q_out[t]]
            end, q_in, q_out = form.step(levels[t], *asked, temp_env[t])
            lost = dt * (form.gain_in * q_in - q_out / form.gain_out) - (end - levels[t])
            sides[t] = (form.hold - 1) * warm[t + 1] + (1 - form.keep) * warm[t] - lost
        return self.rows[:steps], sides

    @staticmethod
    def bill(steps: Schedule) -> Costs:
        hours = steps.network.timeline.hours
        return {
            f"{storage.name} (discharge)": hours * q_out * steps.of(storage.marginal_cost)
            for storage, q_out in zip(steps.network.storages, steps.q_out, strict=True)
            if storage.has_wear
        }
