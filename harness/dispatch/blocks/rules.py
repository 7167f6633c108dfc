"""The table of contents of the formulation: which blocks a plant has, and in which order."""

import inspect
from collections.abc import Collection
from typing import Any

from ...network import Network, Shortcut
from .block import Block, LinkingBlock
from .bus_balance import BusBalance
from .commitment import Commitments
from .meter import Meters
from .min_power import MinPowers
from .modes import Modes
from .peak_charge import PeakCharges
from .ramp import Ramps
from .temperature_levels import TemperatureLevels
from .unit import Units
from .unit_size import UnitSizes

RULES: list[type[Block]] = [BusBalance, Units, UnitSizes, MinPowers, Commitments, Ramps]
"""A new rule goes here."""

LAST_RULES: list[type[Block]] = [Modes, PeakCharges, Meters, TemperatureLevels]
"""These follow the storages' blocks too, as they read what the others have written."""


def rules_of(network: Network) -> list[type[Block]]:
    """The blocks in each of its programs. Those of its storages differ with the way to plan."""
    return [rule for rule in (*RULES, *network.blocks, *LAST_RULES) if rule.applies(network)]


def linking_rules(network: Network) -> list[type[LinkingBlock[Any]]]:
    """Those with a memory."""
    linking = [rule for rule in rules_of(network) if issubclass(rule, LinkingBlock)]
    for rule in linking:
        if inspect.isabstract(rule) or not (hasattr(rule, "name") and hasattr(rule, "state_type")):
            raise TypeError(
                f"{rule.__name__} links steps and keeps no state; give it a `name`, a "
                "`state_type`, `initial` and `advance`"
            )
        if [other.name for other in linking if hasattr(other, "name")].count(rule.name) > 1:
            raise TypeError(f"{rule.__name__} shares the name {rule.name!r}; change its `name`")
    return linking


def looks_ahead(network: Network) -> bool:
    """Whether its units must be planned over several steps. For a peak, one step is enough."""
    return any(rule is not PeakCharges for rule in linking_rules(network))


def binding_steps(network: Network) -> int:
    """For how many steps what a unit does now may leave it no choice."""
    return max((rule.binding_steps(network) for rule in linking_rules(network)), default=1)


def may_take(
    shortcut: Shortcut,
    network: Network,
    understands: Collection[type[Block]] = (),
    saves_time: bool = True,
) -> bool:
    """A shortcut is off beside any linking block that it does not say it `understands`.

    So a new rule is slow at first, and never wrong.
    """
    effort = network.effort
    if shortcut not in effort.shortcuts or not (saves_time or effort.is_eager):
        return False
    return all(rule in understands for rule in linking_rules(network))
