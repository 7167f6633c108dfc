"""All that a finished run has to tell."""

from collections.abc import Sequence
from typing import NamedTuple

from ..books.ledger import Ledger
from ..dispatch.sizing.program import Sizes
from ..network import Storage
from ..plants.stores import Plant


class Record(NamedTuple):
    plant: Plant
    baseline: Ledger  # of the plant without storage
    unbuilt: Sequence[Storage]
    level_cost: float
    sizes: Sizes | None  # of sizes
    is_sized: bool  # whether there was a size to choose
    by_controller: bool
