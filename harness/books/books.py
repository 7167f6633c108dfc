"""The books of a finished run."""

from collections.abc import Sequence
from typing import NamedTuple

from ..dispatch.dispatcher import Sizes, window_length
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

    @property
    def horizon_hours(self) -> float | None:
        """How far each plan of a closed loop has seen."""
        network = self.ledger.network
        is_closed_loop = network.control.strategy == "mpc" and not self.by_controller
        steps = min(window_length(network), network.timeline.count)
        return steps * network.timeline.hours if is_closed_loop else None
