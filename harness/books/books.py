"""The books of a finished run."""

from collections.abc import Sequence
from typing import NamedTuple

from ..dispatch.dispatcher import Sizes
from ..network import Storage
from .ledger import Ledger


class Books(NamedTuple):
    """All that results are made from."""

    ledger: Ledger
    baseline: Ledger  # of the plant without storage, over the same steps
    unbuilt: Sequence[Storage]
    level_cost: float
    sizes: Sizes | None
    is_sized: bool  # whether there was a size to choose
    by_controller: bool
