"""The temperatures over which heat is taken or given."""

from typing import Any, NamedTuple

import numpy as np

from .signal import Signal, derived

WARM, COLD = 1, -1
"""Which way is uphill on a bus: to hotter water where it heats, and to colder where it cools."""

LIMIT_KEYS = {WARM: "temp_max", COLD: "temp_min"}
SAME = 1e-9  # K


class Span(NamedTuple):
    """Heat that is spread evenly from `cold` to `hot`, in degC. A unit's limit has no width."""

    hot: Signal
    cold: Signal

    def far_end(self, uphill: int) -> Signal:
        """The end that is harder to reach."""
        return self.hot if uphill == WARM else self.cold

    def near_end(self, uphill: int) -> Signal:
        return self.far_end(-uphill)

    def beyond(self, level: Signal, uphill: int) -> Signal:
        """The share of the heat that lies uphill of a temperature."""

        def share(far: Any, near: Any, level: Any) -> Any:
            rise, width = uphill * (far - level), uphill * (far - near)
            return np.clip(rise / np.maximum(width, SAME), 0.0, 1.0) * (rise > SAME)

        return derived(share, self.far_end(uphill), self.near_end(uphill), level)
