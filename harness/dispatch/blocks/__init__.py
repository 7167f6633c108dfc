"""The pieces of the formulation. Each file opens with its equations."""

from .balance import Balance
from .commitment import Commitments
from .frame import Block, Frame, Guide, Level, Window
from .meter import Meters
from .peak_charge import PeakCharges
from .store import Store
from .unit import Units
from .unit_size import UnitSizes

PLANT: list[type[Block]] = [Balance, Units, UnitSizes, Commitments, PeakCharges, Meters]
"""In every program, whichever way it plans. The storages' blocks are each way's own choice."""

BILLED: list[type[Block]] = [*PLANT, Store]

__all__ = ["BILLED", "PLANT", "Block", "Frame", "Guide", "Level", "Window"]
