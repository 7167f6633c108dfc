"""A COP from the points of a data sheet: bilinear between them, and flat beyond them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..basics.arrays import Floats
from ..basics.timeline import Timeline
from ..scenario.values import Datasheet
from .signal import Signal, View, derived

NOTICEABLE = 0.01  # K


class CopGrid:
    """`key` is that of the COP, and the two temperatures are in degC."""

    def __init__(self, key: str, sheet: Datasheet, cold: Signal, hot: Signal) -> None:
        points = np.array(sorted(sheet.datasheet))
        self.key, self.cold, self.hot = key, cold, hot
        self.colds, self.hots = np.unique(points[:, 0]), np.unique(points[:, 1])
        self.cops = points[:, 2].reshape(len(self.colds), len(self.hots))
        self.cop = derived(self._at, cold, hot)

    def _at(self, cold: Any, hot: Any) -> Any:
        row, next_row, down = _between(cold, self.colds)
        column, next_column, across = _between(hot, self.hots)
        near, far = (
            (1 - across) * self.cops[each, column] + across * self.cops[each, next_column]
            for each in (row, next_row)
        )
        return (1 - down) * near + down * far

    def where_left(self, view: View, timeline: Timeline, is_running: Any = True) -> Iterator[str]:
        """A warning for each temperature that leaves the sheet in the first steps of a run."""
        for name, signal, axis in (("cold", self.cold, self.colds), ("hot", self.hot, self.hots)):
            values = np.broadcast_to(signal.seen(view), len(view.indices))
            beyond = np.maximum(axis[0] - values, values - axis[-1]) * is_running
            if len(steps := np.flatnonzero(beyond > NOTICEABLE)):
                yield (
                    f"{self.key}.temp_{name} leaves the data sheet ({axis[0]:g} to {axis[-1]:g} "
                    f"degC) in {len(steps)} steps, the first at {timeline.at(int(steps[0]))}, and "
                    f"goes to {values[beyond.argmax()]:.4g} degC; the COP at its edge is taken"
                )


def _between(value: Any, axis: Floats) -> tuple[Any, Any, Any]:
    """The points before and after a value, and how far it is from the one to the other."""
    place = np.interp(value, axis, np.arange(len(axis)))
    before = np.floor(place).astype(int)
    return before, np.minimum(before + 1, len(axis) - 1), place - before
