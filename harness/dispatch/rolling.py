"""The "mpc" strategy: a plan for each window, on a program that is built once and solved warm.

Its either-or rules are settled by LPs alone: binaries take ten times as long, and add a thousandth
to the saving.
"""

import math
from collections.abc import Mapping

import numpy as np

from ..network import Network, View
from ..series.times.clock import HOUR
from ..series.times.timeline import duration_text
from .blocks import Guide, Level, Window
from .blocks.coil import usual_powers
from .blocks.commitment import ON
from .blocks.end_value import Worth
from .blocks.store import Coefficients
from .experience import Experience
from .outlook import MARGIN, Outlook
from .plan import Plan, Planning, Quality, Targets
from .schedule import Schedule

# Among equal plans a window takes the one that cycles least, and so does not empty a store for
# nothing just before a surprise.
WEAR = 1e-5
BRANCHINGS_PER_HORIZON = 6


class Rolling:
    def __init__(self, network: Network, targets: Targets) -> None:
        self.network, self.targets, self.quality = network, targets, Quality()
        self.replan = _steps(network, "replan")
        self.horizon = max(_steps(network, "horizon"), self.replan)
        self.outlook: Outlook | None = None
        self.experience = Experience(network, self.horizon)
        self._planning: Planning | None = None
        self._switching: Guide = {}  # which units the last plan had on
        self._branch_at = 0
        self.seconds: float | None = None  # for the next plan, in place of the scenario's limit
        if network.outlook == "none":
            _warn_of_slow_stores(network, self.horizon)

    def plan(self, levels: Mapping[str, Level], past: Schedule) -> Plan:
        network, now = self.network, past.done
        remaining = network.timeline.count - now
        count = min(self.horizon, remaining)
        if not (now or self.outlook) and count < remaining and network.outlook != "none":
            self.outlook = Outlook(Planning(network, _outlook_view(network), self.targets), levels)
        guide, worths = self._beyond(now + count, past)
        view = network.view(now, count, now)
        if not (planning := self._planning) or planning.frame.count != count:
            pieces = [len(worth.slopes) if worth else 0 for worth in worths]
            planning = self._planning = Planning(network, view, self.targets, WEAR, pieces)
            planning.program.penalty = self.outlook.penalty if self.outlook else 0.0
        for value, worth in zip(planning.values, filter(None, worths), strict=True):
            value.worth = worth
        planning.limit = planning.limit if self.seconds is None else self.seconds
        if not network.committed:
            window = Window(view, past, levels, guide)
            return planning.plan(window, min(self.replan, remaining), self.quality)
        # With no forecasts, only the far end of a window is news, so units are not switched anew.
        if now >= self._branch_at or view.known is not None:
            self._switching, self._branch_at = {}, now + self.horizon // BRANCHINGS_PER_HORIZON
        window = Window(view, past, levels, {**guide, **self._switching})
        plan = planning.plan(window, min(self.replan, remaining), self.quality)
        self._switching = {key: on for key, on in plan.guide.items() if key == ON}
        return plan

    def _beyond(self, end: int, past: Schedule) -> tuple[Guide, list[Worth | None]]:
        """The peaks to expect, and the worth of what a window leaves in each store."""
        network = self.network
        if self.outlook:
            end = min(end, network.timeline.count - 1)
            return {key: value for key, value in self.outlook.guide.items() if key != ON}, [
                self.outlook.worth(i, end) for i in range(len(self.targets))
            ]
        if not network.charges:
            return {}, []
        # A store must be refilled under the peaks, so what it lacks is worth what that costs.
        courses = self._planning.courses if self._planning else []
        lacking = {course.store.storage.name: course.lacking() for course in courses}
        guide, worths = self.experience.expected(past, lacking), []
        for target, price in zip(self.targets.values(), self.experience.prices, strict=True):
            slopes, margin = np.array([min(price, 0.0), max(price, 0.0)]), MARGIN * abs(price)
            worths.append(
                None
                if target is None
                else Worth(target, 0.0, margin, np.array([target]), slopes * (1 + MARGIN))
            )
        return guide, worths


def _outlook_view(network: Network) -> View:
    steps = slice(0, network.timeline.count)
    if network.outlook == "perfect":  # the forecast columns, where there are any
        return View(steps, known=1)
    return View(steps, last_year=network.outlook == "last year")


def _steps(network: Network, key: str) -> int:
    step, seconds = network.timeline.step, round(float(getattr(network.control, key)) * HOUR)
    steps = max(1, math.ceil(seconds / step))
    if steps * step != seconds and key in network.control.model_fields_set:
        network.notes.warn(f"control.{key} is rounded up to {duration_text(steps * step)}")
    return steps


def _warn_of_slow_stores(network: Network, horizon: int) -> None:
    timeline = network.timeline
    loads = [np.abs(load.truth).max() for load in network.net_loads.values()]
    for storage in network.storages:
        c = Coefficients.of(model := storage.planner(), timeline.step)
        power = min(*usual_powers(model, c), max(loads, default=0.0) or math.inf)
        if (
            power
            and timeline.count > horizon < (hours := (c.high - c.low) / power) / timeline.hours
        ):
            network.notes.warn(
                f"storage.{storage.name} takes {hours:,.0f} h to fill or drain, and a plan "
                f"sees only {horizon * timeline.hours:g} h, so much of its saving may be missed; "
                'set control.outlook = "perfect" or "last year"'
            )
