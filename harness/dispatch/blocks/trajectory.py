"""A store of known size, on its way from its present level to a target.

    level(0) = the measured one,  low <= level <= high,  level(end) + short - over = target

The target binds only the plans that reach the end of the run; for the others it breaks ties.
Where a window has a value for what it leaves, that takes its place.
A plan of the whole run may fall short by no more than the store loses at rest.
"""

import math
from typing import Any

import numpy as np

from ...basics.arrays import Floats
from ..solver.priorities import Priority
from .beyond_limits import BeyondLimits
from .block import Block
from .power_limits import limit_powers
from .storage_balance import StorageBalance
from .window import Window


class Trajectory(Block):
    """Only if it is `elastic` can the store be beyond its limits."""

    def __init__(self, store: StorageBalance, elastic: bool, whole_run: bool) -> None:
        super().__init__(store.frame)
        program, name = self.program, store.name
        self.store, self.form, self.whole_run = store, store.form, whole_run
        limit_powers(store)
        self.end_row = program.row(f"{name}.end_level")
        store.enter_level(self.end_row, -1, 1.0)
        # For a cold store, to be short of cold is to be above the target.
        self.fuller = -1.0 if store.form.cold_duty else 1.0
        self.short, self.over = program.column(f"{name}.short"), program.column(f"{name}.over")
        program.enter(self.end_row, [self.short, self.over], [self.fuller, -self.fuller])
        if whole_run:
            spent = program.columns(f"{name}.first_filling_spent", 1)
            program.enter(self.end_row, program.slack(spent, Priority.FIRST_FILLING), self.fuller)
        self.beyond: BeyondLimits | None = None
        if elastic:
            self.floor = program.rows(f"{name}.lower_limit", len(store.warm), low=-math.inf)
            self.top = program.rows(f"{name}.upper_limit", len(store.warm), low=-math.inf)
            store.enter_level(self.floor, slice(None), -1.0)
            store.enter_level(self.top, slice(None), 1.0)
            self.beyond = BeyondLimits(store, self.floor, self.top)
        form = store.form
        self._has_slow_ports = max(form.in_max, form.out_max) * self.frame.dt < form.high / 2
        self._depends_on_weather = store.storage.temp_env.varies and (
            whole_run or not self._has_slow_ports
        )
        self._binds: tuple[bool, float] | None = None
        self._written: tuple[float, float, float | None] | None = None

    def set_window(self, window: Window) -> None:
        program, store, knee = self.program, self.store, self.form.knee
        level, self.target = window.levels[store.name], window.targets.get(store.name)
        if self.target is not None:
            self.target = store.storage.within_reserve(self.target, self.form.capacity, window.view)
        self.low, self.high = level.low, level.high
        self.start = start = min(max(level.energy, 0.0), self.form.ceiling)
        if level.is_inside:
            self.start = start = min(max(start, self.low), self.high)
        program.low[store.warm[0]] = program.high[store.warm[0]] = max(start - knee, 0.0)
        if knee:
            program.low[store.ice[0]] = program.high[store.ice[0]] = max(knee - start, 0.0)
        self.moving_limits = self._giving_way()
        limits = (self.low, self.high, self.target)
        is_steady = self.moving_limits is None and not (self.beyond or self._depends_on_weather)
        if limits != self._written or not is_steady:
            self.set_limits()
            self._set_target()
            self._written = limits
        is_due = window.is_final or store.storage.ends_each_plan(self.frame.network)
        is_free = self.target is None or (store.name in window.terminal_values)
        self.must_reach_target = binds = is_due and not is_free
        tie = 0.0 if binds or is_free else self.frame.prices.tie / 2
        if (binds, tie) != self._binds:
            self._binds, misses = (binds, tie), [self.short, self.over]
            program.prioritise(misses, Priority.LEVEL, 1.0 if binds else 0.0)
            program.ties[misses] = tie

    def _giving_way(self) -> Floats | None:
        """The lower and the upper limit after each step, where they are not the store's own.

        What cannot be used now, as in the mixed layers of a tank, has its losses too. So such a
        limit gives way as a store at rest would, and no unit runs only to hold it.
        """
        form, low, high = self.form, self.low, self.high
        if self.whole_run or self.beyond or (low <= form.low and high >= form.high):
            return None
        temp_env = np.broadcast_to(self.store.temp_env, self.frame.count)
        lower = form.at_rest(low, temp_env).clip(min(form.low, low), low)
        return np.array([lower, form.at_rest(high, temp_env).clip(high, max(form.high, high))])

    @property
    def last_limits(self) -> tuple[float, float]:
        """In kWh, after the last step."""
        if self.moving_limits is None:
            return self.low, self.high
        return float(self.moving_limits[0, -1]), float(self.moving_limits[1, -1])

    def set_limits(self) -> None:
        program, store, form, dt = self.program, self.store, self.form, self.frame.dt
        highest = max(self.high, self.start)
        if self.beyond:
            gains = np.maximum(-dt * form.loss(self.high, store.temp_env), 0.0)
            reach = highest + np.broadcast_to(gains, self.frame.count).sum()
            self._bound_level(0.0, min(reach, form.ceiling))
            program.row_high[self.floor] = form.knee - self.low
            program.row_high[self.top] = self.high - form.knee
            self.beyond.start_at(self.start, self.low, self.high)
        elif self.moving_limits is None:
            self._bound_level(self.low, self.high)
        else:
            self._bound_level(*self.moving_limits)
        if store.storage.one_way and not self._has_slow_ports:
            # What one direction alone could move, which bounds the burning of heat in the LP.
            most = form.hold * highest / dt + np.abs(form.loss(form.knee, store.temp_env))
            program.high[store.q_in] = np.minimum(form.in_max, most / form.gain_in)
            program.high[store.q_out] = np.minimum(form.out_max, most * form.gain_out)

    def hold_level(self) -> None:
        """Keep the level as it starts, until `set_limits`."""
        self._bound_level(self.start, self.start)
        self._written = None

    def _bound_level(self, low: Any, high: Any) -> None:
        program, store, knee = self.program, self.store, self.form.knee
        program.low[store.warm[1:]] = np.maximum(low - knee, 0.0)
        program.high[store.warm[1:]] = np.maximum(high - knee, 0.0)
        if knee:
            program.low[store.ice[1:]] = np.maximum(knee - high, 0.0)
            program.high[store.ice[1:]] = np.maximum(knee - low, 0.0)

    def _set_target(self) -> None:
        program = self.program
        program.high[self.short] = math.inf
        if self.target is None:
            return
        low, high = self.last_limits
        target = min(max(self.target, low), high)
        program.row_low[self.end_row] = program.row_high[self.end_row] = target - self.form.knee
        if self.whole_run:
            temp_env = np.broadcast_to(self.store.temp_env, self.frame.count)
            level = self.form.at_rest(self.start, temp_env)[-1]
            program.high[self.short] = max(self.fuller * (target - level), 0.0)

    def lacking(self, solution: Floats) -> float:
        """What a plan leaves to be bought back, in kWh: heat, or with a minus sign cold."""
        if self.target is None:
            return 0.0
        return self.fuller * max(float(solution[self.short] - solution[self.over]), 0.0)
