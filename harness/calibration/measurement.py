"""A measured series on a run's grid of times."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..basics.arrays import Floats
from ..basics.clock import Seconds
from .logs import Log
from .quantity import Quantity


@dataclass(frozen=True)
class Measurement:
    """Each value is of the grid's time `first`, or a mean from there to `last`."""

    quantity: Quantity
    values: Floats
    first: Seconds
    last: Seconds | None
    weight: float
    only_while: str  # the input that must be on, if any
    height: float | None  # of a sensor, as a share

    def while_on(self, is_on: NDArray[np.bool_]) -> "Measurement":
        """Without the values at or within which an input is off. It is given for each time."""
        if self.last is None:
            kept = is_on[self.first]
            return replace(self, values=self.values[kept], first=self.first[kept])
        steps_off = np.concatenate([[0], np.cumsum(~is_on)])
        kept = steps_off[self.last] == steps_off[self.first]
        return replace(self, values=self.values[kept], first=self.first[kept], last=self.last[kept])


def value_at(log: Log, time: float) -> float | None:
    """Between the two rows around that time, or from one that lies at most a row away."""
    known = ~np.isnan(log.values)
    stamps, values = log.stamps[known], log.values[known]
    row = float(np.median(log.ends - log.starts))
    if not stamps[0] - row <= time <= stamps[-1] + row:
        return None
    return float(np.interp(time, stamps, values))
