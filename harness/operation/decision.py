"""What the public dispatcher answers."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property

import numpy as np
import pandas as pd

from ..basics.arrays import Floats
from ..books.ledger import NOTICEABLE
from ..dispatch.search.options import limit_of
from ..dispatch.strategies.controller import Setpoint
from ..network import Network, Storage, View
from ..network.parts import KWH
from .held import Held


@dataclass(frozen=True)
class Decision:
    """What to do in the step that begins at `time`. Each mapping is by name.

    `storages` has a `Setpoint` for each, in kW. `units` has the kW of what each one's `capacity`
    measures. `marginal_prices` are those of one more kWh from each bus, or inf if none can be had.
    `warnings` tells what the plan cannot do.
    """

    time: datetime
    storages: Mapping[str, Setpoint]
    units: Mapping[str, float]
    marginal_prices: Mapping[str, float]
    warnings: list[str]
    _table: Callable[[], pd.DataFrame] = field(repr=False, compare=False)

    @cached_property
    def plan(self) -> pd.DataFrame:
        """The horizon, with a row for each step. A level is that at the end of its step."""
        return self._table()


def warnings_of(held: Held, network: Network, now: int) -> Iterator[str]:
    """Of the next horizon of a plan that may be much longer."""
    timeline, first = network.timeline, now - held.first
    count = min(len(held.units[0]) - first, round(float(network.control.horizon) / timeline.hours))
    view, part = network.view(now, max(count, 1), now), slice(first, first + max(count, 1))
    lacking = {}
    for bus, unmet, surplus in zip(network.buses, held.unmet, held.surplus, strict=True):
        lacking[f"bus {bus!r}: load is unmet"] = np.add(unmet[part], surplus[part])
    for unit, flows in zip(network.units, held.units, strict=True):
        if unit.min_power:
            lacking[f"{unit.key}.min_power is missed"] = unit.least(view) - np.array(flows[part])
    for storage, levels in zip(network.storages, held.levels, strict=True):
        if storage.has_reserve:
            lacking[f"storage.{storage.name} is outside its reserve"] = _outside(
                storage, levels[part], view
            )
    for text, amounts in lacking.items():
        if len(steps := np.flatnonzero(amounts > NOTICEABLE)):
            at = timeline.at(now + int(steps[0]))
            yield f"{text} in {len(steps)} steps of the plan, the first at {at}"
    if held.is_late:
        limit, advice = limit_of(network)
        yield f"the plan reached {limit}, and is only the best found so far; {advice}"


def _outside(storage: Storage, levels: list[float], view: View) -> Floats:
    """In kWh."""
    capacity, (least, most) = storage.lumped_model().capacity / KWH, storage.reserve(view)
    shares = np.array(levels) / (capacity or 1.0)
    return np.asarray(np.maximum(np.maximum(least - shares, shares - most), 0.0) * capacity)
