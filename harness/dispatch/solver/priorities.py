"""What a plan cares about, in order: the priorities below, then its cost, and then ties.

A column may count against a priority, as unmet load does against LOAD. Branch and bound takes the
priorities strictly one after the other. An LP takes them at once, as penalties: a kWh costs the
priority's value times a price that is above the real cost of any kWh.
"""

from enum import IntEnum


class Priority(IntEnum):
    FACT = 40_000
    """What has flowed, and what a unit gives while it must stay on, is taken up by the buses."""
    FIRST_FILLING = 2_000
    """Sizing ends where it began, and a whole run serves no load from heat it cannot put back."""
    CONTROLLER = 1_000
    """A store moves no more than the user's controller asked for."""
    LOAD = 100
    """All load is served."""
    MIN_POWER = 30
    """A unit runs at least at its `min_power`."""
    LEVEL = 1
    """A store reaches its end level, keeps its limits and its reserve, and follows its setpoint."""


TIE = 1e-6
"""What a kWh costs that only breaks ties: a tenth of the last digit of a price per MWh."""

TIE_SHARE = 1e-4
"""Where all prices are tiny, a tie-break is no more than this share of the highest."""
