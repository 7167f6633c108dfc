"""How hard a plan is searched for: the gaps that it may leave, and the work that it may take."""

from dataclasses import dataclass
from typing import Literal

from ...network import Network

SHORT = 400  # steps; up to here branch and bound is quick enough for a whole run
FEW_SWITCHES = 200  # units times steps; up to here it is quick enough to close the gap
CLOSED_GAP, GAP, WINDOW_GAP, LOOSE_GAP = 1e-7, 1e-4, 1e-3, 5e-3
WINDOW_NODES = 1000
SIDES_SECONDS = 30.0  # unless the user sets a limit: a hard year gains nothing from minutes


@dataclass(frozen=True, slots=True)
class Effort:
    """The gaps are shares of the cost."""

    steps: int  # how many of the plan will be used
    switch_gap: float
    paying_gap: float  # where it would pay to break a pair
    gap: float  # where only other pairs are broken
    nodes: int | None
    seconds: float
    sides_seconds: float  # for branching on pairs alone
    switches: Literal["branch", "keep if harmless", "keep", "relax"] = "branch"
    """Whether the suggested states of the units are only a start, or are taken as they are."""
    branches_on_pairs: bool = True
    is_thorough: bool = True  # a plan that is made once, and not for each window
    must_answer: bool = False  # whether only branching may run out of time

    @classmethod
    def exact(cls, network: Network, count: int) -> "Effort":
        """For `count` steps that are planned once."""
        is_short, limit = count <= SHORT, network.control.time_limit
        return cls(
            steps=count,
            switch_gap=CLOSED_GAP if count * len(network.committed) <= FEW_SWITCHES else GAP,
            paying_gap=CLOSED_GAP if is_short else GAP,
            gap=CLOSED_GAP if is_short else LOOSE_GAP,
            nodes=None,
            seconds=seconds_for(network, count),
            sides_seconds=SIDES_SECONDS if limit is None else float(limit),
            switches="branch" if is_short else "keep",
        )

    @classmethod
    def window(cls, network: Network, count: int, steps: int, branches: bool = True) -> "Effort":
        """For the first `steps` of `count`. Unless it `branches`, the last plan is built on."""
        seconds = seconds_for(network, count)
        return cls(
            steps=steps,
            switch_gap=WINDOW_GAP,
            paying_gap=WINDOW_GAP,
            gap=LOOSE_GAP,
            nodes=WINDOW_NODES,
            seconds=seconds,
            sides_seconds=seconds,
            switches="branch" if branches else "keep if harmless",
            branches_on_pairs=branches,
            is_thorough=False,
        )


def seconds_for(network: Network, count: int) -> float:
    if network.control.time_limit is not None:
        return float(network.control.time_limit)
    return max(120.0 if network.committed else 60.0, 0.02 * count)
