"""Spares a window its LP where the last plan's next step is still the only best one.

With no forecast errors, only the far end of a window is news, and that seldom changes its first
step. `FirstStep` can show this for a window of plain steps. Any other window is solved.

A store that loses nothing by waiting has many equal plans. `FirstStep` does not know the tie-breaks
that choose among those, so no such plan is kept.
"""

import math
from functools import cached_property
from itertools import pairwise

import numpy as np

from ...basics.arrays import Flags
from ...network import Network, PlanningForm, Shortcut, View
from ..blocks import TerminalValue, Window
from ..blocks.rules import may_take
from ..blocks.tie_breaks import loses_by_waiting
from ..plan import Plan
from ..planner import SolvedProgram
from ..solver.binaries import TOLERANCE
from .first_step import Ahead, FirstStep
from .step_costs import StepProbe

LEAST_OVERLAP = 16  # windows over each step; with fewer, the proof takes as long as their LPs
LEAST_RETAINED = 1e-3  # of a stored kWh, after a horizon
PROBED_AT_ONCE = 800  # steps, or four horizons if that is more; a shorter run has little to gain
MOST_MISSES = 400  # windows in a row that had to be solved; then the probing is given up
WORTHLESS = TerminalValue(0.0, 0.0, 0.0, np.zeros(0), np.zeros(1))


class PlanKeeper:
    """Tells whether the last plan of a closed loop may be kept for a later window."""

    def __init__(self, network: Network, form: PlanningForm) -> None:
        [self.storage], self.form = network.storages, form
        self._near = TOLERANCE + 1e-8 * form.high  # kWh
        self._first_step = FirstStep(form, network.horizon, self._near)
        self._steps = _PlainSteps(network, form, self._near)
        self._tie: float | None = None  # that of the last plan; None if it cannot be kept
        self._misses = 0  # windows in a row

    @classmethod
    def of(cls, network: Network) -> "PlanKeeper | None":
        """If all steps are foreseen, and nothing but one store's linear balance ties them."""
        horizon = network.horizon
        if len(network.storages) != 1 or network.sensors or network.view(0, horizon, 0).known:
            return None
        [storage] = network.storages
        form = PlanningForm(storage, network.timeline.step)
        is_bounded = storage.one_way or max(form.in_max, form.out_max) < math.inf
        is_linear = not (storage.has_reserve or form.knee or form.power_limits())
        retained = max(form.keep / form.hold, 0.0)
        loses_some = loses_by_waiting(form) and retained**horizon >= LEAST_RETAINED
        if not (storage.is_exact and is_bounded and is_linear and loses_some):
            return None
        is_long = (
            network.timeline.count >= PROBED_AT_ONCE and horizon >= LEAST_OVERLAP * network.replan
        )
        return (
            cls(network, form)
            if may_take(Shortcut.KEPT_PLANS, network, saves_time=is_long)
            else None
        )

    def see(self, solved: SolvedProgram) -> None:
        """A new plan. It can be kept if it is an LP's optimum, and has no yes or no in it but
        which way the store runs."""
        formulation, found = solved
        [store] = formulation.stores
        other_pairs = [pair for pair in solved.program.pairs if pair.first is not store.q_in]
        is_lp = found and found.valid and found.choices is None
        can_be_kept = is_lp and not (other_pairs or formulation.beyond_limits)
        self._tie = formulation.frame.prices.tie if can_be_kept else None

    def is_still_best(self, plan: Plan, window: Window, steps: int) -> bool:
        """Whether this window's LP would begin with the same `steps` as the last `plan` has."""
        is_best = self._misses < MOST_MISSES and self._goes_on_best(plan, window, steps)
        self._misses = 0 if is_best else self._misses + 1
        return is_best

    def _goes_on_best(self, plan: Plan, window: Window, steps: int) -> bool:
        done = window.view.steps.start - plan.first
        if self._tie is None or window.is_final or not 0 < done <= plan.schedule.count - steps:
            return False
        planned, *following = plan.levels[0, done - 1 : done + steps].tolist()
        level = window.levels[self.storage.name].energy
        is_on_plan = abs(level - planned) <= self._near
        return is_on_plan and self._are_best(window, [level, *following], self._tie)

    def _are_best(self, window: Window, levels: list[float], tie: float) -> bool:
        """Whether the window's best plans all begin with these levels, in kWh."""
        name, margin = self.storage.name, tie / 4
        left = window.terminal_values.get(name, WORTHLESS)
        if left is WORTHLESS and window.targets[name] is not None:
            return False
        lowest, highest = self._steps.prices
        if left.level_at(lowest - margin) < self.form.high:
            return False
        if left.level_at(highest + margin) > self.form.low:
            return False
        ahead = self._steps.ahead(window.view.steps, tie)
        return ahead is not None and all(
            self._first_step.is_best(before, after, ahead.part(slice(step, None)), left, margin)
            for step, (before, after) in enumerate(pairwise(levels))
        )


class _PlainSteps:
    """The steps' costs against the intake, probed for a stretch at a time.

    A step is plain if it can keep the store within its limits, and neither sheds load nor burns
    heat at any of the `prices` for a stored kWh. Those leave out the prices at which a store
    would burn heat in every step; between plain steps, a stored kWh never has one of them.
    """

    def __init__(self, network: Network, form: PlanningForm, near: float) -> None:
        [self.storage] = network.storages
        self.network, self.form, self.near = network, form, near
        self.size = min(max(PROBED_AT_ONCE, 4 * network.horizon), network.timeline.count)
        round_trip = form.round_trip if form.can_burn else 1.0
        self.prices = (0.0 if round_trip < 1 else -math.inf, 0.0 if round_trip > 1 else math.inf)
        self._stretch = slice(0, 0)

    def ahead(self, steps: slice, tie: float) -> Ahead | None:
        """None unless all of them are plain. `tie` is what it costs to draw a kWh."""
        if not (self._stretch.start <= steps.start and steps.stop <= self._stretch.stop):
            first = min(steps.start, self.network.timeline.count - self.size)
            self._stretch = slice(first, first + self.size)
            self._ahead, self._is_plain = self._probed(View(self._stretch), tie)
        at = slice(steps.start - self._stretch.start, steps.stop - self._stretch.start)
        return self._ahead.part(at) if self._is_plain[at].all() else None

    @cached_property
    def _probe(self) -> StepProbe:
        return StepProbe.for_parts_of(self.network, View(slice(0, self.size)))

    def _probed(self, view: View, tie: float) -> tuple[Ahead, Flags]:
        form, storage, dt = self.form, self.storage, self.network.timeline.hours
        temp_env = np.broadcast_to(storage.temp_env.seen(view), self.size)
        losses = dt * form.loss(0.0, temp_env)
        most = np.tile([[form.in_max], [form.out_max]], self.size)
        if storage.one_way:
            ample = 2 * (form.hold * form.high + np.abs(losses)) / dt
            most = np.minimum(most, [ample / form.gain_in, ample * form.gain_out])
        probed = self._probe.costs(
            Window(view, {}), storage.name, {storage.name: most}, [{}], self.prices, tie
        )
        corners, costs = probed.intakes[:, 0], probed.costs[:, 0]
        is_plain = probed.is_exact[:, 0] & (probed.missed[:, 0] <= TOLERANCE)
        widths, (lowest, highest) = np.diff(corners), self.prices
        slopes = np.full((self.size, corners.shape[1] + 1), highest)
        slopes[:, 0] = lowest
        np.divide(np.diff(costs), widths, out=slopes[:, 1:-1], where=widths > 0)
        at_low, at_high = (dt * form.loss(level, temp_env) for level in (form.low, form.high))
        is_plain &= (corners[:, 0] <= at_high + self.near) & (corners[:, -1] >= at_low - self.near)
        if form.can_burn:  # in a piece from drawing to charging, it would do both
            is_plain &= ~((corners[:, :-1] < -self.near) & (corners[:, 1:] > self.near)).any(axis=1)
        return Ahead(corners, widths, slopes, losses), is_plain
