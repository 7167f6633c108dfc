"""A unit whose flow may change only so fast. With u and d the kW by which it may rise and fall,

    flow(t) - flow(t - 1) <= u,  or max(min_load capacity, u) in a step in which it starts
    flow(t - 1) - flow(t) <= d,  or max(min_load capacity, d) in a step in which it stops

The flow before the window is a fact, and the quickest way down from there is always allowed. It
breaks a ramp only where the capacity leaves no other way, as in an outage that no plan foresaw.
Where nothing can take what the unit gives on that way, the rest is booked as surplus.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fmus.errors import InputError

from ...basics.arrays import Floats, Indices
from ...network import Network, Schedule, Unit
from ..solver.binaries import TOLERANCE
from .block import Costs, LinkingBlock
from .frame import Frame
from .prices import OFF_COURSE
from .window import Window

NOTICEABLE = 1e-3  # kW


@dataclass(frozen=True)
class Output:
    """What a unit did in one step, in kW. A `capacity` of None is that of the next step."""

    flow: float
    on: bool
    capacity: float | None = None


class Ramps(LinkingBlock[dict[str, Output]]):
    """The ramps of all units. The state is by key, and a unit not in it may begin at any flow."""

    name = "ramps"
    guides_settlement = True
    state_type = dict[str, Output]

    def __init__(self, frame: Frame) -> None:
        super().__init__(frame)
        self.units = [_Ramped(frame, i) for i, unit in frame.numbered_units() if unit.ramps]

    @staticmethod
    def applies(network: Network) -> bool:
        return any(unit.ramps for unit in network.units)

    def set_window(self, window: Window) -> None:
        for each in self.units:
            each.go_on_from(self.state(window).get(each.unit.key), window)

    @staticmethod
    def initial(before: Schedule) -> dict[str, Output]:
        state = {}
        for number, unit in enumerate(before.network.units):
            was_off = not before.is_on(number)[-1]
            if unit.ramps and (was_off if unit.commitment else unit.ramps.begins_at_zero):
                state[unit.key] = Output(0.0, on=False)
        return Ramps.advance(state, before)[0]

    @staticmethod
    def advance(state: dict[str, Output], steps: Schedule) -> tuple[dict[str, Output], Costs]:
        """A unit whose flow is not known has stayed where it was."""
        following = dict(state)
        for number, unit in enumerate(steps.network.units):
            if unit.ramps and number not in steps.unknown:
                capacity = float(np.ravel(steps.of(unit.capacity))[-1])
                following[unit.key] = Output(
                    max(float(steps.units[number, -1]), 0.0),
                    bool(steps.is_on(number)[-1]),
                    capacity if capacity < math.inf else None,
                )
        return following, {}

    @staticmethod
    def binding_steps(network: Network) -> int:
        return max(unit.ramps.steps for unit in network.units if unit.ramps)

    @staticmethod
    def breaches(run: Schedule) -> Iterator[str]:
        for number, unit in enumerate(run.network.units):
            capacity = np.broadcast_to(run.of(unit.capacity), run.count)
            for ramp in _ramps_of(unit, np.arange(1, run.count), np.arange(run.count - 1)):
                excess = ramp.limit(capacity).excess(run.units[number], run.is_on(number))
                if len(steps := np.flatnonzero(excess > NOTICEABLE)):
                    yield (
                        f"{unit.key}.{ramp.key} is broken in {len(steps)} steps, the first at "
                        f"{run.timeline.at(int(steps[0]) + 1)}, by up to "
                        f"{excess.max():.4g} kW, as its capacity changes faster than that"
                    )


class _Limit(NamedTuple):
    """flow[high] - flow[low] <= if_high_on on[high] + if_low_on on[low] + constant, in kW."""

    high: Indices
    low: Indices
    if_high_on: Any
    if_low_on: Any
    constant: Floats

    def excess(self, flow: Floats, on: Any) -> Floats:
        allowed = self.if_high_on * on[self.high] + self.if_low_on * on[self.low] + self.constant
        return np.asarray(flow[self.high] - flow[self.low] - allowed)


class _Ramp(NamedTuple):
    """One direction of a unit's ramps: the flow in the steps `high` against that in `low`."""

    unit: Unit
    key: str
    share: float  # of the capacity, in a step
    high: Indices
    low: Indices

    def limit(self, capacity: Floats) -> _Limit:
        change = _change(self.unit, self.share, capacity)[self.high]
        if not self.unit.commitment:
            return _Limit(self.high, self.low, 0.0, 0.0, change)
        least = self.unit.commitment.min_load * capacity
        at_a_switch = np.maximum(least[self.high], change)
        # The constant is 0 unless the capacity jumps. It keeps the row from barring the switch
        # in the other direction.
        constant = np.maximum(at_a_switch - change - least[self.low], 0.0)
        return _Limit(self.high, self.low, at_a_switch - constant, change - at_a_switch, constant)


def _ramps_of(unit: Unit, steps: Indices, previous: Indices) -> list[_Ramp]:
    if not unit.ramps:
        return []
    up = _Ramp(unit, "ramp_up", unit.ramps.up, steps, previous)
    down = _Ramp(unit, "ramp_down", unit.ramps.down, previous, steps)
    return [ramp for ramp in (up, down) if ramp.share < math.inf]


def _change(unit: Unit, share: float, capacity: Floats) -> Floats:
    """The kW by which the flow may change: a share of the rating, or of a capacity that varies."""
    if share == math.inf:
        return np.full(len(capacity), math.inf)
    if unit.is_open or unit.sized_with:  # its row has a share of the rating's column instead
        return np.zeros(len(capacity))
    return share * (capacity if unit.rating is None else np.full(len(capacity), unit.rating))


class _Ramped:
    """The rows of one unit's ramps.

    Its arrays have one entry more than there are steps. That is for the step before the window,
    and stands last, so that step 0 finds it at the index -1.
    """

    def __init__(self, frame: Frame, number: int) -> None:
        self.frame, self.program, self.number = frame, frame.program, number
        self.unit = unit = frame.network.units[number]
        assert unit.ramps
        program, name, self.shares = frame.program, unit.name, (unit.ramps.up, unit.ramps.down)
        self.flow = np.append(frame.flows[number], program.column(f"{name}.flow_before", high=0.0))
        if unit.commitment:
            self.on = np.append(frame.on[number], program.column(f"{name}.on_before", high=0.0))
        self.capacity = self._capacity_after(None)
        self.ramps = _ramps_of(unit, np.arange(frame.count), frame.earlier_steps(1))
        self.limits = [ramp.limit(self.capacity) for ramp in self.ramps]
        self.rows = [self._rows(*each) for each in zip(self.ramps, self.limits, strict=True)]
        if not frame.is_cyclic:
            frame.allow_forcing(number)
        if frame.settles:
            self.on_course = program.row(f"{name}.on_course", -math.inf, math.inf)
            self.off_course = program.columns(f"{name}.off_course", 2)
            program.enter(self.on_course, [self.flow[0], *self.off_course], [1.0, 1.0, -1.0])
        # One more kWh in one step may take one more in each step of the ramp that leads there.
        frame.prices.see_ratio(unit.key, min(unit.ramps.steps, frame.count))

    def _rows(self, ramp: _Ramp, limit: _Limit) -> Indices:
        program, name = self.program, f"{self.unit.name}.{ramp.key}"
        rows = program.at_most(name, (1, self.flow[ramp.high]), (-1, self.flow[ramp.low]))
        if self.unit.commitment:
            program.enter(rows, self.on[ramp.high], -limit.if_high_on)
            program.enter(rows, self.on[ramp.low], -limit.if_low_on)
        if self.number in self.frame.ratings:
            program.enter(rows, self.frame.ratings[self.number], -ramp.share)
        return rows

    def _capacity_after(self, before: Output | None) -> Floats:
        seen = np.broadcast_to(self.unit.capacity.seen(self.frame.view), self.frame.count)
        if self.unit.capacity.live and np.isinf(seen).any():
            raise InputError(f"{self.unit.key}.capacity: a ramp is a share of it; keep it finite")
        return np.append(
            seen, seen[0] if not before or before.capacity is None else before.capacity
        )

    def go_on_from(self, before: Output | None, window: Window) -> None:
        program, frame = self.program, self.frame
        self._follow(self._capacity_after(before))
        for rows, limit in zip(self.rows, self.limits, strict=True):
            program.row_high[rows] = limit.constant
        if frame.is_cyclic:
            return
        flow, on = self._quickest_way_down(before)
        program.bounds[:, self.flow[-1]] = flow[-1]
        if self.unit.commitment:
            program.low[self.on], program.high[self.on[-1]] = on, on[-1]
        frame.force(self.number, flow[:-1])
        for rows, limit in zip(self.rows, self.limits, strict=True):
            program.row_high[rows] += np.maximum(limit.excess(flow, on), 0.0)
            if before is None:
                program.row_high[rows[0]] = math.inf
        if frame.settles:
            self._stay_on_course(window.planned)

    def _follow(self, capacity: Floats) -> None:
        """Put in the limits of this capacity."""
        if np.array_equal(capacity, self.capacity):
            return
        self.capacity, self.limits = capacity, [ramp.limit(capacity) for ramp in self.ramps]
        for rows, limit in zip(self.rows, self.limits, strict=True) if self.unit.commitment else ():
            self.program.lp.change_entries(rows, self.on[limit.high], -limit.if_high_on)
            self.program.lp.change_entries(rows, self.on[limit.low], -limit.if_low_on)

    def _quickest_way_down(self, before: Output | None) -> tuple[Floats, Floats]:
        """The flows of a unit that stops as soon as it may, and where it is on."""
        unit, capacity, count = self.unit, self.capacity, self.frame.count
        rise, fall = (_change(unit, share, capacity) for share in self.shares)
        flow, on, least = np.zeros((3, count + 1))
        if unit.commitment:
            on[:-1], least = self.program.low[self.on[:-1]], unit.commitment.min_load * capacity
        if before:
            flow[-1], on[-1] = before.flow, before.on
        steps = 0
        while steps < count and capacity[steps] > 0:
            may_stop = flow[steps - 1] <= max(least[steps - 1], fall[steps - 1]) + TOLERANCE
            if may_stop and not on[steps]:
                break
            lowest = max(flow[steps - 1] - fall[steps - 1], least[steps])
            flow[steps], on[steps] = min(lowest, capacity[steps]), 1.0
            steps += 1
        # Where its minimum load rises, it must begin to follow in time.
        highest = np.minimum(capacity, (before.flow if before else math.inf) + rise.cumsum())
        for step in reversed(range(steps - 1)):
            flow[step] = max(flow[step], min(flow[step + 1] - rise[step + 1], highest[step]))
        return flow, on

    def _stay_on_course(self, planned: Schedule | None) -> None:
        """A step that is settled for itself is to leave the plan's next step within reach."""
        program, frame, unit = self.program, self.frame, self.unit
        program.row_bounds[:, self.on_course] = -math.inf, math.inf
        if planned is None or planned.count < 2:
            return
        following = planned.units[self.number, 1]
        rise, fall = (_change(unit, share, self.capacity)[0] for share in self.shares)
        if unit.commitment and not planned.is_on(self.number)[:2].all():
            rise, fall = math.inf, max(fall, unit.commitment.min_load * self.capacity[0])
        program.row_bounds[:, self.on_course] = following - rise, following + fall
        program.steering[self.off_course] = OFF_COURSE * frame.prices.dearest * frame.dt
