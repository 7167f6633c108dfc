"""A storage of known size in a plan that starts from its present energy."""

import math
from typing import NamedTuple

import numpy as np

from components.variables import KELVIN

from ..network import Storage, View
from ..network.parts import KW, KWH
from ..series.clock import HOUR
from ..series.numbers import Floats
from . import ranks
from .buses import Buses
from .program import TOLERANCE, span
from .store import Store

# Of the highest price, per kWh out; never booked. Among equal plans a window then takes the one
# that cycles least, and does not empty a store for nothing just before a surprise.
WEAR = 1e-5


class Level(NamedTuple):
    """In kWh. `low` and `high` narrow the model's limits where a plant knows better."""

    energy: float
    low: float = 0.0
    high: float = math.inf


class WindowStore(Store):
    def __init__(self, buses: Buses, storage: Storage, target: float, whole_run: bool) -> None:
        program, count = buses.program, buses.count
        super().__init__(buses, storage, np.arange(count), np.arange(1, count + 1))
        self.buses, self.target, self.whole_run = buses, target, whole_run
        self.lift, self.spill = self.add_slack(ranks.LEVEL, 0.0)
        self.end_row = program.rows(1)
        self.off_target = program.slack(2, ranks.LEVEL, math.inf)  # short of it, and beyond it
        self.enter_level(self.end_row, -1, 1.0)
        program.enter(self.end_row, self.off_target, [1.0, -1.0])
        if whole_run:
            program.enter(self.end_row, program.slack(2, ranks.INVENTORY, math.inf), [1.0, -1.0])
        self._in, self._out, self._rows = span(self.q_in), span(self.q_out), span(self.rows)
        self._warm, self._slack = span(self.warm), slice(self.lift[0], self.spill[-1] + 1)
        self._limits: tuple[float, float] | None = None

    def load(self, view: View, level: Level, final: bool) -> None:
        program, c, storage = self.program, self.c, self.storage
        self.start = start = max(level.energy, 0.0)
        high = max(c.low, min(c.high, level.high))
        low = min(high, max(c.low, level.low))
        inside = low <= start <= high
        if self._limits != (low, high) or not inside or storage.temp_env.varies or c.knee:
            self._load_limits(view, low, high)
            self._limits = (low, high) if inside else None
        wear = 0.0 if self.whole_run else WEAR * self.buses.highest_price
        program.cost[self._out] = (storage.marginal_cost.seen(view) + wear) * self.dt
        program.low[self._warm.start] = program.high[self._warm.start] = max(start - c.knee, 0.0)
        if c.knee:
            program.low[self.ice[0]] = program.high[self.ice[0]] = max(c.knee - start, 0.0)
        program.cost[self.off_target] = (
            ranks.LEVEL if final else ranks.TIE_BREAK
        ) * program.penalty

    def _load_limits(self, view: View, low: float, high: float) -> None:
        program, c, dt = self.program, self.c, self.dt
        self.low, self.high = low, high
        self.temp_env = np.broadcast_to(self.storage.temp_env.seen(view), len(self.rows))
        base_loss = c.loss(c.knee, self.temp_env)
        program.row_low[self._rows] = program.row_high[self._rows] = -dt * base_loss
        self._bound_level(low, high)
        program.high[self._in], program.high[self._out] = c.in_max, c.out_max
        if self.one_bus:  # what one direction alone could move, which bounds the burning of heat
            most = c.hold * max(high, self.start) / dt + np.abs(base_loss)
            program.high[self._in] = np.minimum(c.in_max, most / c.eta_in)
            program.high[self._out] = np.minimum(c.out_max, most * c.eta_out)
        if self.start > high + TOLERANCE:  # the port that pushes further out is shut
            program.high[self.q_in[0]] = 0.0
        if self.start < low - TOLERANCE:
            program.high[self.q_out[0]] = 0.0
        # Just enough slack to stay feasible: the standing loss at a limit, and a start beyond it.
        program.high[self.lift] = dt * np.maximum(c.loss(low, self.temp_env), 0.0)
        program.high[self.spill] = dt * np.maximum(-c.loss(high, self.temp_env), 0.0)
        program.high[self.lift[0]] += c.hold * max(low - self.start, 0.0)
        program.high[self.spill[0]] += c.hold * max(self.start - high, 0.0)
        program.cost[self._slack] = ranks.LEVEL * program.penalty

        target = min(max(self.target, low), high)
        program.row_low[self.end_row] = program.row_high[self.end_row] = target - c.knee
        if self.whole_run:
            # Load is never shed to make up for standing losses, nor served from the start level.
            idle = np.zeros(len(self.rows))
            drift = self.simulate(idle, idle)[-1] - target
            program.high[self.off_target] = [max(-drift, 0.0), max(drift, 0.0)]

    def _bound_level(self, low: float | Floats, high: float | Floats) -> None:
        program, knee = self.program, self.c.knee
        program.low[self.warm[1:]] = np.maximum(low - knee, 0.0)
        program.high[self.warm[1:]] = np.maximum(high - knee, 0.0)
        if knee:
            program.high[self.ice[1:]] = np.maximum(knee - low, 0.0)

    def levels(self, solution: Floats) -> Floats:
        """At the start, and after each step."""
        warm = solution[self._warm]
        return self.c.knee + warm - solution[self.ice] if self.c.knee else warm

    def setpoints(self, solution: Floats, steps: int, net: bool) -> list[tuple[float, float]]:
        """With `net`, opposite flows on one bus cancel even where that changes the balance."""
        flows = zip(
            solution[self._in][:steps].tolist(), solution[self._out][:steps].tolist(), strict=True
        )
        if self.one_bus and (net or not self.can_burn):
            return [(max(q_in - q_out, 0.0), max(q_out - q_in, 0.0)) for q_in, q_out in flows]
        return [
            (q_in if q_in > 1e-9 else 0.0, q_out if q_out > 1e-9 else 0.0) for q_in, q_out in flows
        ]

    def burns(self, solution: Floats, steps: int) -> bool:
        both = np.minimum(solution[self._in], solution[self._out])[:steps]
        return self.can_burn and bool(both.max() > TOLERANCE)

    def leaves_limits(self, solution: Floats) -> bool:
        return bool(solution[self._slack].max() > TOLERANCE)

    def allow_outside(self, solution: Floats) -> None:
        """Where the real store would be beyond a limit, so may the plan be, with that port shut."""
        program, c = self.program, self.c
        flows = np.array(self.setpoints(solution, len(self.rows), net=True))
        real = np.concatenate([[self.start], self.simulate(*flows.T)])
        margin = TOLERANCE + 1e-12 * c.capacity
        below, above = real < self.low - margin, real > self.high + margin
        highest = min(c.ceiling, real.max() + self.high)
        self._bound_level(
            np.where(below[1:], 0.0, self.low), np.where(above[1:], highest, self.high)
        )
        program.high[self.q_out[below[1:] | below[:-1]]] = 0.0
        program.high[self.q_in[above[1:] | above[:-1]]] = 0.0
        # Losses really do stop at zero, and gains at the ceiling; but not to meet the final level.
        for slack, stopped in (
            (self.lift, real[1:] <= margin),
            (self.spill, real[1:] >= c.ceiling - margin),
        ):
            rank = np.where(stopped, 2 * ranks.LEVEL, ranks.IMPOSSIBLE)
            program.cost[slack] = rank * program.penalty
        self._limits = None

    def correct_crossings(self, solution: Floats, steps: int) -> bool:
        """Give the steps in which freezing starts or ends their exact loss; False if they have it.

        A row is linear and such a step is not, so its error is moved to the right-hand side.
        """
        c, program = self.c, self.program
        if not (c.knee and c.rate) or self.model.explicit_euler:
            return False
        levels = self.levels(solution)[: steps + 1]
        warm = np.maximum(levels - c.knee, 0.0)
        planned = -self.dt * c.loss(c.knee, self.temp_env[:steps])
        for t in np.flatnonzero((warm[:-1] > TOLERANCE) != (warm[1:] > TOLERANCE)):
            self.model.energy = levels[t] * KWH
            self._step(solution[self.q_in[t]], solution[self.q_out[t]], self.temp_env[t])
            in_row = (c.hold - 1) * warm[t + 1] + (1 - c.keep) * warm[t]
            planned[t] = in_row - self.model.q_loss / KW * self.dt
        rows = self.rows[:steps]
        if np.abs(planned - program.row_low[rows]).max() <= TOLERANCE + 1e-10 * c.capacity:
            return False
        program.row_low[rows] = program.row_high[rows] = planned
        return True

    def simulate(self, q_in: Floats, q_out: Floats) -> Floats:
        """The energy after each step, by the model itself."""
        self.model.energy = self.start * KWH
        steps = zip(q_in.tolist(), q_out.tolist(), self.temp_env.tolist(), strict=True)
        return np.array([self._step(*step) / KWH for step in steps])

    def _step(self, q_in: float, q_out: float, temp_env: float) -> float:
        model = self.model
        model.energy_min, model.energy_max = self.low * KWH, self.high * KWH
        model.q_in_set, model.q_out_set = q_in * KW, q_out * KW
        model.advance(self.dt * HOUR, model.ua * (model.temp_base - KELVIN.from_display(temp_env)))
        return model.energy
