"""A store that starts beyond a limit, or drifts there as nothing covers its losses.

At the lower limit, with the upper one as its mirror image:

    level + beyond >= low,  beyond = 0  or  q_out = 0
    the balance gains `stopped`,  stopped = 0  or  level = q_out = 0

So the port shuts as the model's does, and the losses stop when the store is empty. Both count
against the priority LEVEL. A program has these rows only if the plan without them fails.
"""

import math
from typing import Any

import numpy as np

from ...basics.arrays import Flags, Floats, Indices
from ..solver.binaries import TOLERANCE, Pair
from ..solver.priorities import Priority
from .storage_balance import StorageBalance

# What a kWh counts: beyond a limit in one step, and throughout; and as a loss that has stopped.
# The last is the dearest, or an LP would take it for heat from nowhere.
IN_A_STEP, THROUGHOUT, STOPPED = 0.5, 10.0, 12.0


class BeyondLimits:
    """`floor` and `top` are the rows of the limits, as upper bounds, for each level."""

    def __init__(
        self, store: StorageBalance, floor: Indices, top: Indices, capacity: int | None = None
    ) -> None:
        self.store, self.capacity, form = store, capacity, store.form
        self.lower = _Side(store, "below", 1, floor, store.q_out, 0.0, capacity)
        self.upper = _Side(store, "above", -1, top, store.q_in, form.ceiling, capacity)
        self.low, self.high = form.low, form.high

    def start_at(self, start: float, low: float, high: float) -> None:
        """Allow what the standing loss can do, and no more. The levels are in kWh."""
        self.low, self.high = low, high
        self.lower.allow(low, start)
        self.upper.allow(high, start)

    def grow_by(self, most: float) -> None:
        """Allow what the standing loss can do at a size of up to `most` times the present one."""
        for side in (self.lower, self.upper):
            side.allow_stopping(most)

    def forgive(self, solution: Floats) -> None:
        """Make it free to be beyond a limit where this solution is."""
        for side in (self.lower, self.upper):
            side.forgive(solution)

    def choices(self, solution: Floats) -> dict[str, Floats]:
        """Where the real store would be beyond its limits, if it were asked for these flows."""
        store, form, dt = self.store, self.store.form, self.store.frame.dt
        scale = 1.0 if self.capacity is None else solution[self.capacity] / (form.capacity or 1.0)
        low, high = self.low * scale, self.high * scale
        ceiling = form.ceiling * scale if form.ceiling < math.inf else math.inf
        margin = TOLERANCE + 1e-12 * high
        levels = store.levels(solution) + form.knee * (scale - 1)
        changes = levels[store.before + 1] - levels[store.before]
        changes += self.upper.stopped_in(solution) - self.lower.stopped_in(solution)
        stored = dt * form.gain_in * solution[store.q_in]
        drawn = dt * solution[store.q_out] / form.gain_out
        real, unstopped = levels.copy(), np.zeros(len(changes))
        for step, point in enumerate(store.before.tolist()):
            end = real[point] + changes[step]
            if store.storage.one_way and real[point] < low - margin:
                end += drawn[step]
            elif store.storage.one_way and real[point] > high + margin:
                end -= stored[step]
            elif end < low:
                end = min(end + drawn[step], low)
            elif end > high:
                end = max(end - stored[step], high)
            unstopped[step], real[point + 1] = end, min(max(end, 0.0), ceiling)
        return {
            **self.lower.choices(real < low - margin, unstopped < -margin),
            **self.upper.choices(real > high + margin, unstopped > ceiling + margin),
        }


class _Side:
    """`sign` is 1 at the lower limit. The `wall`, in kWh, is the level that is never passed."""

    def __init__(
        self,
        store: StorageBalance,
        word: str,
        sign: int,
        rows: Indices,
        port: Indices,
        wall: float,
        capacity: int | None,
    ) -> None:
        program, form, count, before = store.program, store.form, store.frame.count, store.before
        self.store, self.sign, self.wall = store, sign, wall
        self.name = name = f"{store.name}.{word}"
        kwh = min(IN_A_STEP, THROUGHOUT / count)
        self.beyond = program.slack(store.at_each_level(name), Priority.LEVEL, kwh)
        program.enter(rows, self.beyond, -1.0)
        pairs = {"never_after": (port, self.beyond[before + 1])}
        if store.storage.one_way:  # else heat passes through, once it is back within the limit
            pairs["never_before"] = (port, self.beyond[before])
        self.stopped = self.room = self.beyond[:0]
        if wall < math.inf:
            self.stopped = program.in_each_step(f"{name}_stopped")
            program.slack(self.stopped, Priority.LEVEL, STOPPED)
            program.enter(store.rows, self.stopped, -sign)
            self.room = program.in_each_step(f"{name}_room")
            at_knee = sign * (form.knee - wall)
            side = at_knee if capacity is None else 0.0
            room_is = program.rows(f"{name}_room_is", count, side, side)
            program.enter(room_is, self.room, 1.0)
            store.enter_level(room_is, before + 1, -sign)
            if capacity is not None:
                program.enter(room_is, capacity, -at_knee / (form.capacity or 1.0))
            pairs["has_room"] = (self.room, self.stopped)
            pairs["not_stopped"] = (port, self.stopped)
        program.pairs += [Pair(f"{name}_{key}", *both, pays=False) for key, both in pairs.items()]

    def _drift(self, level: float) -> Any:
        """How far the store moves outwards from a level in each step, at rest."""
        store = self.store
        outwards = self.sign * store.frame.dt * store.form.loss(level, store.temp_env)
        return np.broadcast_to(np.maximum(outwards, 0.0), store.frame.count)

    def allow(self, limit: float, start: float) -> None:
        program = self.store.program
        at_start = max(self.sign * (limit - start), 0.0)
        reach = at_start + np.append(0.0, np.cumsum(self._drift(limit)))
        program.high[self.beyond] = np.minimum(reach, abs(limit - self.wall))
        program.low[self.beyond[0]] = program.high[self.beyond[0]] = at_start
        program.prioritise(self.beyond[0], Priority.LEVEL, 0.0)
        self.allow_stopping(1.0)
        if len(self.stopped):
            highest = self.store.form.knee + program.high[self.store.warm].max()
            program.high[self.room] = highest if self.sign > 0 else self.wall

    def forgive(self, solution: Floats) -> None:
        columns = np.concatenate([self.beyond, self.stopped])
        self.store.program.prioritise(columns[solution[columns] > TOLERANCE], Priority.LEVEL, 0.0)

    def allow_stopping(self, growth: float) -> None:
        if len(self.stopped):
            self.store.program.high[self.stopped] = growth * self._drift(self.wall)

    def stopped_in(self, solution: Floats) -> Any:
        return solution[self.stopped] if len(self.stopped) else 0.0

    def choices(self, is_beyond: Flags, is_stopped: Flags) -> dict[str, Floats]:
        before = self.store.before
        shut = {
            "never_after": is_beyond[before + 1],
            "never_before": is_beyond[before],
            "has_room": is_stopped,
            "not_stopped": is_stopped,
        }
        return {f"{self.name}_{key}": np.where(flags, 0.0, 1.0) for key, flags in shut.items()}
