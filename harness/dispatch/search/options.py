"""How hard a plan is searched for: the gaps that it may leave, and the work that it may take.

No limit here looks at the clock, so a busy machine gives the same plan. Only a `time_limit` that
the user sets does, and it takes the place of the limit on work.
"""

import math
from dataclasses import dataclass
from typing import Literal

from ...network import Network

SHORT = 400  # steps; up to here branch and bound is quick enough for a whole run
FEW_SWITCHES = 200  # units times steps, or broken pairs; up to here it can close the gap
CLOSED_GAP, GAP, WINDOW_GAP, LOOSE_GAP = 1e-7, 1e-4, 1e-3, 5e-3
WINDOW_NODES = 1000
WORK = 5e4  # see `Milp.solve`; about half a minute on a laptop


@dataclass(frozen=True, slots=True)
class SearchOptions:
    """The gaps are shares of the cost."""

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

    @classmethod
    def exact(cls, network: Network, count: int) -> "SearchOptions":
        """For `count` steps that are planned once."""
        is_short = count <= SHORT
        is_quick = count * len(network.committed) <= FEW_SWITCHES if network.committed else is_short
        asked = network.control.gap
        return cls(
            steps=count,
            switch_gap=_gap(network, CLOSED_GAP if is_quick else GAP),
            paying_gap=_gap(network, CLOSED_GAP if is_short else GAP),
            gap=_gap(network, CLOSED_GAP if is_short else LOOSE_GAP),
            nodes=None,
            seconds=_seconds(network),
            work=_work(network),
            trusts=not (is_quick or asked),
            switches="branch" if is_short or asked else "keep",
        )

    @classmethod
    def window(
        cls, network: Network, count: int, steps: int, branches: bool = True
    ) -> "SearchOptions":
        """For the first `steps` of `count`. Unless it `branches`, the last plan is built on."""
        is_quick = network.timeline.count * len(network.committed) <= FEW_SWITCHES
        return cls(
            steps=steps,
            switch_gap=_gap(network, WINDOW_GAP),
            paying_gap=_gap(network, WINDOW_GAP),
            gap=_gap(network, LOOSE_GAP),
            nodes=None if network.control.gap else WINDOW_NODES,
            seconds=_seconds(network),
            work=_work(network),
            trusts=not (network.control.gap or (is_quick and not network.is_endless)),
            switches="branch" if branches else "keep if harmless",
            branches_on_pairs=branches,
            is_thorough=False,
        )


def limit_of(network: Network) -> tuple[str, str]:
    """For a warning: the limit that a search has reached, and what to do about it."""
    if network.control.time_limit:
        return "the solver's time limit", "raise control.time_limit"
    return "the solver's work limit", "set control.time_limit to search for longer"


def _gap(network: Network, default: float) -> float:
    return float(network.control.gap or default)


def _seconds(network: Network) -> float:
    return float(network.control.time_limit or math.inf)


def _work(network: Network) -> float:
    return math.inf if network.control.time_limit else WORK
