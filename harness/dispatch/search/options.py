"""How one plan is searched for: the gaps that it may leave, and the work that it may take.

Only a `time_limit` that the user sets looks at the clock. It takes the place of the limit on work.
"""

import math
from dataclasses import dataclass
from typing import Literal

from ...network import Effort, Network

CLOSED_GAP, GAP, WINDOW_GAP, LOOSE_GAP = 1e-7, 1e-4, 1e-3, 5e-3
WINDOW_NODES = 1000


@dataclass(frozen=True, slots=True)
class SearchOptions:
    """The gaps are shares of the cost."""

    effort: Effort
    steps: int  # how many of the plan will be used
    switch_gap: float
    paying_gap: float  # where it would pay to break a pair
    gap: float  # where only other pairs are broken
    nodes: int | None
    seconds: float
    work: float
    trusts: bool  # whether a plan from dynamic programming stands with no proof
    switches: Literal["branch", "keep if harmless", "keep", "relax"] = "branch"
    """Whether the suggested states of the units are only a start, or are taken as they are."""
    branches_on_switches: bool = True
    branches_on_pairs: bool = True
    is_thorough: bool = True  # a plan that is made once, and not for each window
    must_answer: bool = False  # whether only branching may run out of time

    @property
    def is_short(self) -> bool:
        """Whether branch and bound is quick enough for so many steps."""
        return self.steps <= self.effort.short_run

    @classmethod
    def exact(cls, network: Network, count: int) -> "SearchOptions":
        """For `count` steps that are planned once."""
        is_short = count <= network.effort.short_run
        is_quick = has_few_switches(network, count) if network.committed else is_short
        asked = network.control.gap
        return cls(
            network.effort,
            steps=count,
            switch_gap=_gap(network, CLOSED_GAP if is_quick else GAP),
            paying_gap=_gap(network, CLOSED_GAP if is_short else GAP),
            gap=_gap(network, CLOSED_GAP if is_short else LOOSE_GAP),
            nodes=None,
            seconds=float(network.control.time_limit or math.inf),
            work=math.inf if network.control.time_limit else network.effort.work,
            trusts=not (is_quick or asked),
            switches="branch" if is_short or asked else "keep",
        )

    @classmethod
    def window(
        cls, network: Network, count: int, steps: int, branches: bool = True
    ) -> "SearchOptions":
        """For the first `steps` of `count`. Unless it `branches`, the last plan is built on."""
        is_quick = has_few_switches(network, network.timeline.count)
        return cls(
            network.effort,
            steps=steps,
            switch_gap=_gap(network, WINDOW_GAP),
            paying_gap=_gap(network, WINDOW_GAP),
            gap=_gap(network, LOOSE_GAP),
            nodes=None if network.control.gap else WINDOW_NODES,
            seconds=float(network.control.time_limit or math.inf),
            work=math.inf if network.control.time_limit else network.effort.work,
            trusts=not (network.control.gap or (is_quick and not network.is_endless)),
            switches="branch" if branches else "keep if harmless",
            branches_on_pairs=branches,
            is_thorough=False,
        )


def has_few_switches(network: Network, count: int) -> bool:
    """Whether branch and bound can close the gap on the units' states in so many steps."""
    return count * len(network.committed) <= network.effort.few_binaries


def _gap(network: Network, default: float) -> float:
    return float(network.control.gap or default)
