"""How much work the optimizer puts into a run, and which shortcuts it may take."""

from dataclasses import dataclass
from enum import StrEnum

from ..scenario.schema import Control


class Shortcut(StrEnum):
    """A quicker way to a plan. The exact model checks what it proposes."""

    DYNAMIC_PROGRAMMING = "dynamic programming"
    KEPT_PLANS = "kept plans"
    FIRST_BASIS = "first basis"
    CUTTING_PLANES = "cutting planes"
    SEPARATE_MONTHS = "separate months"


@dataclass(frozen=True)
class Effort:
    """Every run has the default one. Tests and benchmarks pass another, to steer the search.

    No limit here looks at the clock, so a busy machine gives the same plan.
    """

    shortcuts: frozenset[Shortcut] = frozenset(Shortcut)
    is_eager: bool = False
    """Whether a shortcut is also taken in a run that is too small for it to save time."""
    branches: bool = True
    """Whether branch and bound may follow the shortcuts."""
    work: float = 5e4
    """The limit of one branch and bound; see `Milp.solve`. It is about half a minute."""
    short_run: int = 400
    """Up to so many steps, branch and bound is quick enough for a whole run."""
    few_binaries: int = 200
    """Up to so many units times steps, or broken pairs, it can also close the gap."""
    window_steps: int = 40
    """A longer run's units are switched in windows, which keep so many steps or hours each."""


def limit_of(control: Control) -> tuple[str, str]:
    """For a warning: the limit that a search has reached, and what to do about it."""
    if control.time_limit:
        return "the solver's time limit", "raise control.time_limit"
    return "the solver's work limit", "set control.time_limit to search for longer"
