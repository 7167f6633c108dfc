"""The arrays that hold series, and places in them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Flags = NDArray[np.bool]


def largest(values: Any) -> float:
    """The greatest magnitude. It is quick for one value, as each settled step asks for several."""
    values = np.asarray(values)
    return float(abs(values.item()) if values.size == 1 else np.abs(values).max(initial=0.0))
