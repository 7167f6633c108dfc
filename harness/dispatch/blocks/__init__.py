"""The pieces of the formulation, together one MILP. Each file opens with its equations."""

from ...network import Network
from ...network.schedule import Booked
from .block import Block
from .bus_balance import BusBalance
from .commitment import Commitments
from .frame import Frame
from .meter import Meters
from .min_power import MinPowers
from .modes import Modes
from .order import by_name
from .peak_charge import PeakCharges
from .storage_balance import StorageBalance
from .temperature_levels import TemperatureLevels
from .unit import Units
from .unit_size import UnitSizes
from .window import Level, TerminalValue, Window

FLOWS: list[type[Block]] = [BusBalance, Units]
"""In every program, before the storages' blocks, which are each way of planning's own choice."""

RULES: list[type[Block]] = [
    UnitSizes,
    MinPowers,
    Commitments,
    Modes,
    PeakCharges,
    Meters,
    TemperatureLevels,
]
"""In every program that they apply to, and last, as they may read what the others have written."""


def couples(network: Network) -> bool:
    """Whether anything but its storages ties the plant's steps together."""
    return any(block.couples(network) for block in (*FLOWS, *RULES))


def bill(booked: Booked) -> dict[str, float]:
    """The costs of a run so far, by item; what a sink earns is negative."""
    costs: dict[str, float] = {}
    blocks: list[type[Block]] = [*FLOWS, *RULES, StorageBalance]
    for block in blocks:
        for item, cost in block.bill(booked).items():
            costs[item] = costs.get(item, 0.0) + cost
    return costs


__all__ = [
    "FLOWS",
    "RULES",
    "Block",
    "Frame",
    "Level",
    "TerminalValue",
    "Window",
    "bill",
    "by_name",
    "couples",
]
