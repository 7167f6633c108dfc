"""What the public dispatcher answers."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property, partial

import numpy as np
import pandas as pd

from ..basics.arrays import Floats
from ..books.ledger import NOTICEABLE
from ..dispatch.dispatcher import Plan, Setpoint, breaches, window_length
from ..network import Schedule, Storage, View
from ..network.effort import limit_of
from ..network.parts import KWH


@dataclass(frozen=True)
class Decision:
    """What to do in the step that begins at `time`. Each mapping is by name.

    `storages` has a `Setpoint` for each, in kW. `units` has the kW of what each one's `capacity`
    measures. `marginal_prices` are those of one more kWh from each bus, or inf if none can be had.
    `warnings` tells what the plan cannot do, and what is doubtful or was filled in of the call.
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


def decision_of(
    before: Schedule, decided: Schedule, plan: Plan, unbuilt: Iterable[str], doubts: list[str]
) -> Decision:
    """For the step that is `decided` after the one `before`. Storages that are not built rest."""
    network, now = decided.network, decided.first
    assert plan.prices is not None
    flows = zip(network.storages, decided.storage_flows(now), strict=True)
    units = zip(network.units, decided.units[:, 0].clip(0.0).tolist(), strict=True)
    return Decision(
        network.timeline.index[now],
        dict.fromkeys(unbuilt, Setpoint()) | {each.name: Setpoint(*flow) for each, flow in flows},
        {unit.name: kw for unit, kw in units},
        dict(zip(network.buses, plan.prices[:, now - plan.first].tolist(), strict=True)),
        [*_warnings(plan, now), *_breaches(before, decided), *doubts],
        partial(_table, decided, plan),
    )


def _table(decided: Schedule, plan: Plan) -> pd.DataFrame:
    """From the step that is decided on, under the names of a run's columns."""
    network, now, ahead = decided.network, decided.first, slice(decided.first - plan.first, None)
    assert plan.prices is not None
    steps = Schedule.empty(network, now, plan.schedule.stop - now)
    steps.put(plan.schedule.part(now, steps.stop))
    steps.put(decided)
    columns = {}
    for number, storage in enumerate(network.storages):
        columns[f"{storage.name}.q_in_set [kW]"] = steps.q_in[number]
        columns[f"{storage.name}.q_out_set [kW]"] = steps.q_out[number]
        columns[f"{storage.name}.energy [kWh]"] = plan.levels[number, ahead]
    for unit, kw in zip(network.units, steps.units.clip(0.0), strict=True):
        columns[f"{unit.name}.{unit.ports[0].variable} [kW]"] = kw
    for number in network.committed:
        columns[f"{network.units[number].name}.on [-]"] = steps.is_on(number)
    price = f"marginal_price [{network.currency or 'currency'}/kWh]"
    for number, bus in enumerate(network.buses):
        columns[f"{bus}.unmet [kW]"] = steps.unmet[number].clip(0.0)
        columns[f"{bus}.surplus [kW]"] = steps.surplus[number].clip(0.0)
        columns[f"{bus}.{price}"] = plan.prices[number, ahead]
    return pd.DataFrame(columns, network.timeline.index[now : steps.stop], dtype=float)


def _warnings(plan: Plan, now: int) -> Iterator[str]:
    """Of the next horizon of a plan that may be much longer."""
    network, timeline = plan.schedule.network, plan.schedule.network.timeline
    steps = plan.schedule.part(now, min(now + window_length(network), plan.schedule.stop))
    view, lacking = network.view(now, steps.count, now), {}
    for bus, unmet, surplus in zip(network.buses, steps.unmet, steps.surplus, strict=True):
        lacking[f"bus {bus!r}: load is unmet"] = unmet
        lacking[f"bus {bus!r}: a surplus cannot be taken off"] = surplus
    for unit, kw in zip(network.units, steps.units, strict=True):
        if unit.min_power:
            lacking[f"{unit.key}.min_power is missed"] = unit.least(view) - kw
    for storage, levels in zip(network.storages, plan.levels[:, now - plan.first :], strict=True):
        if storage.has_reserve:
            outside = _outside(storage, levels[: steps.count], view)
            lacking[f"storage.{storage.name} is outside its reserve"] = outside
    for text, amounts in lacking.items():
        if len(short := np.flatnonzero(amounts > NOTICEABLE)):
            at = timeline.at(now + int(short[0]))
            yield f"{text} in {len(short)} steps of the plan, the first at {at}"
    if plan.quality.timed_out:
        limit, advice = limit_of(network.control)
        yield f"the plan reached {limit}, and is only the best found so far; {advice}"


def _breaches(before: Schedule, decided: Schedule) -> Iterator[str]:
    """A unit of which the step before is not known is taken to have done as it does now."""
    steps = Schedule(before.network, before.first, np.hstack([before.table, decided.table]))
    for number in before.unknown:
        steps.units[number, 0] = steps.units[number, 1]
    for place, number in enumerate(steps.network.committed):
        if number in before.unknown:
            steps.on[place, 0] = steps.on[place, 1]
    return breaches(steps)


def _outside(storage: Storage, levels: Floats, view: View) -> Floats:
    """In kWh."""
    capacity, (least, most) = storage.lumped_model().capacity / KWH, storage.reserve(view)
    shares = levels / (capacity or 1.0)
    return np.asarray(np.maximum(np.maximum(least - shares, shares - most), 0.0) * capacity)
