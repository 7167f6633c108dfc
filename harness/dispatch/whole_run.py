"""The "perfect" strategy: one plan for the whole run."""

import time
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from ..network import Network
from ..scenario.schema import Control
from .blocks import Guide, Level, Window
from .blocks.commitment import ON
from .formulation import SHORT
from .outlook import Outlook
from .plan import Plan, Planning, Quality, Targets
from .rolling import Rolling
from .schedule import Schedule

WINDOW, KEPT = 60, 40  # steps, or hours if that is more
BORROWED = 4.0  # a window may take so many times as long as is left for each later one


class WholeRun:
    def __init__(self, network: Network, targets: Targets, tick: Callable[[int], None]) -> None:
        self.network, self.targets, self.quality, self.tick = network, targets, Quality(), tick

    def plan(self, levels: Mapping[str, Level], past: Schedule) -> Plan:
        count = self.network.timeline.count
        view = self.network.view(0, count, now=0)
        planning = Planning(self.network, view, self.targets)
        guide: Guide = {}
        if self.network.committed and count > 2 * WINDOW:  # a short run takes it as a start
            guide = self._switching(levels, planning)
        plan = planning.plan(Window(view, past, levels, guide), count, self.quality, exact=True)
        if planning.relaxation is not None and not self.network.sensors:
            self.quality.bound = float(planning.program.cost @ planning.relaxation)
        return plan

    def _switching(self, levels: Mapping[str, Level], whole: Planning) -> Guide:
        """Which units are on, from overlapping windows whose ends are valued by the run's LP."""
        timeline, deadline = self.network.timeline, time.monotonic() + whole.limit
        step = timeline.hours
        longest = max(max(c[2:]) for unit in self.network.units if (c := unit.commitment))
        kept = max(min(round(KEPT / step), SHORT // 4), KEPT)
        beyond = max(kept * (WINDOW - KEPT) // KEPT, 2 * longest)
        control = Control.model_validate({"horizon": (kept + beyond) * step, "replan": kept * step})
        network = replace(self.network, control=control, outlook="sizing")
        rolling, past = Rolling(network, self.targets), Schedule(network)
        rolling.outlook = Outlook(whole, levels)
        while (now := past.done) < timeline.count:
            self.tick(now)
            share = BORROWED * kept / (BORROWED * kept + max(timeline.count - now - kept, 0))
            rolling.seconds = share * (deadline - time.monotonic())
            plan = rolling.plan(levels, past)
            past.done = min(now + kept, timeline.count)
            if plan.booked:
                past.flows[:, now : now + plan.booked] = plan.flows
            if ON in plan.guide:
                past.on[:, now : past.done] = np.nan_to_num(plan.guide[ON][:, now : past.done])
                levels = {n: Level(ends[-1]) for n, ends in zip(levels, plan.levels, strict=True)}
        if rolling.quality.timed_out and timeline.count > SHORT:
            self.quality.timed_out.add(0)
        return {ON: past.on}
