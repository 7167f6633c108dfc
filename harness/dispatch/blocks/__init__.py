"""The pieces of the formulation, together one MILP. Each file opens with its equations."""

from .block import Block, Costs, LinkingBlock
from .frame import Frame
from .order import by_name
from .window import Margin, States, TerminalValue, Window

__all__ = [
    "Block",
    "Costs",
    "Frame",
    "LinkingBlock",
    "Margin",
    "States",
    "TerminalValue",
    "Window",
    "by_name",
]
