"""From the live dispatcher's memory to its saved state."""

import math
from functools import cache
from typing import Any

from pydantic import TypeAdapter

from ...basics.arrays import Floats
from ...basics.timeline import duration_text
from ...basics.zones import name_of
from ...dispatch.dispatcher import Plan, States, TrackRecord
from ...network import Network, Schedule
from ...network.parts import KWH
from ..memory import Memory
from . import schema


def saved(memory: Memory) -> schema.State:
    network, optimizer, past = memory.stretch.network, memory.optimizer, memory.past
    timeline, estimate = network.timeline, optimizer.estimate
    stores = zip(network.storages, memory.levels, memory.expected, estimate.prices, strict=True)
    return schema.State(
        format_version=2,
        plant=plant_of(network),
        origin=timeline.start,
        timezone=name_of(timeline.index[0]) if network.is_endless and timeline.zone else None,
        stores={
            storage.name: schema.Store(
                start=[optimizer.start_levels[storage.name].energy],
                measured=[level],
                expected=[expected],
                refill_price=price,
                lacking=estimate.lacking.get(storage.name, 0.0),
                records=_records(optimizer.records.get(storage.name), network),
            )
            for storage, level, expected, price in stores
        },
        start_temperatures=dict(optimizer.start_temperatures),
        decided=_steps(memory.decided),
        blocks=_blocks(optimizer.blocks),
        before=_steps(past.step),
        blocks_before=None if past.earlier is None else _blocks(past.earlier),
        silences=dict(past.silences),
        estimate=schema.Estimate(
            peaks={c.key: kw for (_, c), kw in zip(network.charges, estimate.peaks, strict=True)},
            due=timeline.time_of(estimate.due),
            known_from=timeline.time_of(estimate.known_from),
        ),
        plan=_plan(optimizer.plan, memory) if optimizer.plan else None,
        forecasts={
            key: schema.Forecast(
                time=timeline.time_of(fed.first), values=schema.written(fed.values)
            )
            for key, fed in memory.fed.items()
        },
    )


def plant_of(network: Network) -> dict[str, str]:
    """What a state rests on. Prices, loads and the units' capacities may change under it."""
    plant = {"time.step": duration_text(network.timeline.step)}
    for storage in network.storages:
        kwh = storage.lumped_model().capacity / KWH
        plant[f"storage.{storage.name}"] = f"a {storage.model.identifier} of {kwh:.6g} kWh"
    for unit in network.units:
        buses = " and ".join(port.bus for port in unit.ports)
        plant[unit.key] = f"{'switched ' if unit.commitment else ''}on the bus {buses}"
        for charge in unit.charges:
            plant[charge.key] = f"billed for each {charge.spec.period}"
    return plant | {sensor.key: f"that of storage.{sensor.storage}" for sensor in network.sensors}


@cache
def adapter_of(state_type: Any) -> TypeAdapter[Any]:
    return TypeAdapter(state_type)


def _records(record: TrackRecord | None, network: Network) -> list[schema.Record]:
    if not record:
        return []
    latest = schema.Record(
        time=network.timeline.time_of(record.step),
        level=record.level.energy,
        drift=(record.lower.drift, record.upper.drift),
        refusal=(record.lower.refusal, record.upper.refusal),
        proven=(record.lower.proven, record.upper.proven),
    )
    return [*_records(record.earlier, network), latest]


def _blocks(states: States) -> schema.Blocks:
    return {
        b.name: adapter_of(b.state_type).dump_python(state, mode="json")
        for b, state in states.items()
    }


def _steps(steps: Schedule) -> schema.Steps:
    network = steps.network
    tables: dict[str, Any] = {
        table: dict(zip(names, getattr(steps, table).tolist(), strict=True))
        for table, names in network.row_names.items()
    }
    unknown = [network.units[number].key for number in sorted(steps.unknown)]
    return schema.Steps(time=network.timeline.time_of(steps.first), unknown=unknown, **tables)


def _plan(plan: Plan, memory: Memory) -> schema.Plan:
    network, time_of = memory.stretch.network, memory.stretch.network.timeline.time_of
    assert plan.prices is not None
    levels = zip(network.storages, plan.levels, strict=True)
    return schema.Plan(
        scenario=memory.stretch.fingerprint,
        steps=_steps(plan.schedule),
        states={storage.name: row[:, None].tolist() for storage, row in levels},
        replan_at=time_of(memory.optimizer.replan_at),
        branch_at=time_of(memory.optimizer.branch_at),
        exact_until=time_of(plan.exact_until),
        is_whole_run=plan.is_whole_run,
        is_found=plan.is_found,
        is_late=bool(plan.quality.timed_out),
        peaks={
            c.key: row.tolist() for (_, c), row in zip(network.charges, plan.peaks, strict=False)
        },
        choices={name: _or_null(row) for name, row in plan.choices.items()},
        temperatures={key: row.tolist() for key, row in plan.temperatures.items()},
        prices=dict(zip(network.buses, map(_or_null, plan.prices), strict=True)),
    )


def _or_null(values: Floats) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in values.tolist()]
