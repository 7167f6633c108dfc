"""The "mpc" strategy: a plan for each window, on a program that is built once and solved warm.

Its either-or rules are settled by LPs alone: binaries take ten times as long, and add a thousandth
to the saving.
"""

import math
from collections.abc import Mapping

from ..network import Network
from ..series.clock import HOUR
from ..series.timeline import duration_text
from .blocks import Level, Window
from .plan import Plan, Planning, Quality
from .schedule import Schedule

# Among equal plans a window takes the one that cycles least, and so does not empty a store for
# nothing just before a surprise.
WEAR = 1e-5


class Rolling:
    def __init__(self, network: Network, targets: Mapping[str, float]) -> None:
        self.network, self.targets, self.quality = network, targets, Quality()
        self.replan = _steps(network, "replan")
        self.horizon = max(_steps(network, "horizon"), self.replan)
        self._planning: Planning | None = None

    def plan(self, levels: Mapping[str, Level], past: Schedule) -> Plan:
        now, remaining = past.done, self.network.timeline.count - past.done
        count = min(self.horizon, remaining)
        view = self.network.view(now, count, now)
        if not self._planning or self._planning.frame.count != count:
            self._planning = Planning(self.network, view, self.targets, WEAR)
        window = Window(view, past, levels)
        return self._planning.plan(window, min(self.replan, remaining), self.quality)


def _steps(network: Network, key: str) -> int:
    step, seconds = network.timeline.step, round(float(getattr(network.control, key)) * HOUR)
    steps = max(1, math.ceil(seconds / step))
    if steps * step != seconds and key in network.control.model_fields_set:
        network.notes.warn(f"control.{key} is rounded up to {duration_text(steps * step)}")
    return steps
