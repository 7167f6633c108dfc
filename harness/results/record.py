"""All that a finished run has to tell."""

from collections.abc import Sequence
from typing import NamedTuple

from ..dispatch.sizing_program import Choice
from ..loop.ledger import Ledger
from ..loop.plant import Plant
from ..network import Storage


class Record(NamedTuple):
    plant: Plant
    baseline: Ledger  # of the plant without storage
    unbuilt: Sequence[Storage]
    level_cost: float
    choice: Choice | None  # of sizes
    is_sized: bool  # whether there was a size to choose
    by_controller: bool
