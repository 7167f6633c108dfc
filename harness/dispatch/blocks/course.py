"""A store of known size, on its way from its present level to a target.

    level(0) = the FMU's,  low <= level <= high,  level(end) + short - beyond = target

The target, if there is one, binds only the plans that reach the end of the run; for the others it
breaks ties. Where nothing can hold the limits, the plan follows the real store beyond them.
"""

import math

import numpy as np

from components.variables import KELVIN

from ...network.parts import KW, KWH
from ...series.arrays import Floats
from ...series.times.clock import HOUR
from ..solver import ranks
from ..solver.program import TOLERANCE, span
from .coil import limit_by_coil
from .frame import Block, Window
from .store import Store


class Course(Block):
    def __init__(self, store: Store, target: float | None) -> None:
        super().__init__(store.frame)
        program, self.store, self.c, self.target = self.program, store, store.c, target
        self.limits = store.c.low, store.c.high
        self.lift, self.spill = store.add_slack(ranks.LEVEL, 0.0)
        limit_by_coil(store)
        self.end_row = program.rows(1)
        self.off_target = program.columns(2)  # short of it, and beyond it
        store.enter_level(self.end_row, -1, 1.0)
        program.enter(self.end_row, self.off_target, [1.0, -1.0])
        self.whole_run = self.frame.count == self.frame.network.timeline.count
        if self.whole_run:
            program.enter(self.end_row, program.columns(2, rank=ranks.INVENTORY), [1.0, -1.0])
        self._slack, self._off = span(np.r_[self.lift, self.spill]), span(self.off_target)
        self._loaded: tuple[float, float, float | None] | None = None

    def load(self, window: Window) -> None:
        program, store, c = self.program, self.store, self.c
        level = window.levels[store.storage.name]
        self.start = start = max(level.energy, 0.0)
        self.high = max(self.limits[0], min(self.limits[1], level.high))
        self.low = min(self.high, max(self.limits[0], level.low))
        inside, limits = self.low <= start <= self.high, (self.low, self.high, self.target)
        if self._loaded != limits or not inside or store.storage.temp_env.varies:
            self._load_limits()
            self._loaded = limits if inside else None
        program.low[store.warm[0]] = program.high[store.warm[0]] = max(start - c.knee, 0.0)
        if c.knee:
            program.low[store.ice[0]] = program.high[store.ice[0]] = max(c.knee - start, 0.0)
        self.final = window.view.steps.stop == self.frame.network.timeline.count
        if self.target is not None:
            program.rank[self._off] = ranks.LEVEL if self.final else ranks.TIE_BREAK
        self._released = False

    def lacking(self) -> float:
        """What the last plan left to be bought back: heat, or with a minus sign cold."""
        if self.target is None:
            return 0.0
        short, beyond = self.program.latest[self._off]
        return float(
            min(short - beyond, 0.0) if self.store.model.cold_duty else max(short - beyond, 0.0)
        )

    def _load_limits(self) -> None:
        program, store, c, dt = self.program, self.store, self.c, self.frame.dt
        low, high = self.low, self.high
        self.temp_env = np.broadcast_to(store.temp_env, self.frame.count)
        self._bound_level(low, high)
        # What one direction alone could move, which bounds the burning of heat on one bus.
        most = c.hold * max(high, self.start) / dt + np.abs(c.loss(c.knee, store.temp_env))
        most = most if store.storage.one_way else math.inf
        program.high[store.q_in] = np.minimum(c.in_max, most / c.gain_in)
        program.high[store.q_out] = np.minimum(c.out_max, most * c.gain_out)
        if self.start > high + TOLERANCE:  # the port that pushes further out is shut
            program.high[store.q_in[0]] = 0.0
        if self.start < low - TOLERANCE:
            program.high[store.q_out[0]] = 0.0
        # Just enough slack to stay feasible: the standing loss at a limit, and a start beyond it.
        program.high[self.lift] = dt * np.maximum(c.loss(low, store.temp_env), 0.0)
        program.high[self.spill] = dt * np.maximum(-c.loss(high, store.temp_env), 0.0)
        program.high[self.lift[0]] += c.hold * max(low - self.start, 0.0)
        program.high[self.spill[0]] += c.hold * max(self.start - high, 0.0)
        program.rank[self._slack] = ranks.LEVEL

        if self.target is None:
            return
        target = min(max(self.target, low), high)
        program.row_low[self.end_row] = program.row_high[self.end_row] = target - c.knee
        if self.whole_run:
            # Load is never shed to make up for standing losses, nor served from the start level.
            drift = self._simulate([(0.0, 0.0)] * self.frame.count)[-1] - target
            program.high[self.off_target] = [max(-drift, 0.0), max(drift, 0.0)]

    def _bound_level(self, low: float | Floats, high: float | Floats) -> None:
        program, store, knee = self.program, self.store, self.c.knee
        program.low[store.warm[1:]] = np.maximum(low - knee, 0.0)
        program.high[store.warm[1:]] = np.maximum(high - knee, 0.0)
        if knee:
            program.high[store.ice[1:]] = np.maximum(knee - low, 0.0)

    def release(self, solution: Floats) -> bool:
        """Where the real store would be beyond a limit, so may the plan be, with that port shut."""
        if self._released or solution[self._slack].max() <= TOLERANCE:
            return False
        program, store, c = self.program, self.store, self.c
        real = self._simulate(store.setpoints(solution, self.frame.count, net=True))
        margin = TOLERANCE + 1e-12 * c.capacity
        below, above = real < self.low - margin, real > self.high + margin
        highest = min(c.ceiling, real.max() + self.high)
        self._bound_level(
            np.where(below[1:], 0.0, self.low), np.where(above[1:], highest, self.high)
        )
        program.high[store.q_out[below[1:] | below[:-1]]] = 0.0
        program.high[store.q_in[above[1:] | above[:-1]]] = 0.0
        # Losses really do stop at zero, and gains at the ceiling; but not to meet the final level.
        stopped = np.r_[real[1:] <= margin, real[1:] >= c.ceiling - margin]
        program.rank[self._slack] = np.where(stopped, 2 * ranks.LEVEL, ranks.IMPOSSIBLE)
        self._loaded, self._released = None, True
        return True

    def correct(self, solution: Floats, steps: int) -> bool:
        """Give the steps in which freezing starts or ends their exact loss.

        A row is linear and such a step is not, so its error is moved to the right-hand side.
        """
        program, store, c, dt = self.program, self.store, self.c, self.frame.dt
        if not (c.knee and c.rate) or store.model.explicit_euler:
            return False
        levels = store.levels(solution)[: steps + 1]
        warm = np.maximum(levels - c.knee, 0.0)
        planned = -dt * c.loss(c.knee, self.temp_env[:steps])
        for t in np.flatnonzero((warm[:-1] > TOLERANCE) != (warm[1:] > TOLERANCE)):
            store.model.energy = levels[t] * KWH
            self._step(solution[store.q_in[t]], solution[store.q_out[t]], self.temp_env[t])
            in_row = (c.hold - 1) * warm[t + 1] + (1 - c.keep) * warm[t]
            planned[t] = in_row - store.model.q_loss / KW * dt
        rows = store.rows[:steps]
        if np.abs(planned - program.row_low[rows]).max() <= TOLERANCE + 1e-10 * c.capacity:
            return False
        program.row_low[rows] = program.row_high[rows] = planned
        return True

    def _simulate(self, flows: list[tuple[float, float]]) -> Floats:
        """The level at the start and after each step, by the model itself."""
        self.store.model.energy = self.start * KWH
        steps = zip(flows, self.temp_env.tolist(), strict=True)
        return np.array([self.start, *(self._step(*flow, temp) / KWH for flow, temp in steps)])

    def _step(self, q_in: float, q_out: float, temp_env: float) -> float:
        model = self.store.model
        model.energy_min, model.energy_max = self.low * KWH, self.high * KWH
        model.q_in_set, model.q_out_set = q_in * KW, q_out * KW
        base_loss = model.ua * (model.temp_base - KELVIN.from_display(temp_env))
        model.advance(self.frame.dt * HOUR, base_loss)
        return model.energy
