"""From a saved state of any released version to the live dispatcher's memory."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fmus.errors import InputError

from ...dispatch.dispatcher import (
    Estimate,
    OptimizerState,
    Plan,
    Side,
    States,
    TrackRecord,
    advanced,
    linking_rules,
)
from ...loop import Level, Quality
from ...network import Network, PlanningForm, Schedule
from ..feeds import Fed
from ..measurements import Silence
from ..memory import Memory, Past
from ..stretch import Stretch
from . import schema, version_1
from .saving import adapter_of, plant_of


def validated(plain: Any) -> schema.State | version_1.State | None:
    """None for the state of a dispatcher that had not been called yet."""
    version = plain.get("format_version") if isinstance(plain, Mapping) else None
    if isinstance(version, int) and version > schema.FORMAT_VERSION:
        raise InputError(f"state: its format_version, {version}, is of a later release; update")
    if version in (1, 2) and len(plain) == 1:
        return None
    with schema.refusing_damage():
        return (version_1.State if version == 1 else schema.State).model_validate(plain)


def restored(state: schema.State | version_1.State, stretch: Stretch) -> Memory:
    """On this stretch's timeline. What was planned or estimated for another scenario is dropped."""
    network = stretch.network
    with schema.refusing_damage():
        if isinstance(state, version_1.State):
            state = version_1.migrated(state, network, plant_of(network))
        schema.check_plant(state.plant, plant_of(network))
        stores = [state.stores[storage.name] for storage in network.storages]
        before, decided = _steps(state.before, network, 1), _steps(state.decided, network, 1)
        earlier = None
        if state.blocks_before is not None:
            unseen = Schedule.unseen(network, before.first - 1, 1, before.on)
            earlier = _blocks(state.blocks_before, unseen)
        fed = {
            key: Fed(
                _step_at(each.time, network), [x if x is None else float(x) for x in each.values]
            )
            for key, each in state.forecasts.items()
        }
        past = Past(before, earlier, {key: Silence(*each) for key, each in state.silences.items()})
        memory = Memory(stretch, past, [_level(s.measured) for s in stores], fed)
        memory.decided, memory.expected = decided, [_level(s.expected) for s in stores]
        memory.optimizer = _optimizer(state, stretch, _blocks(state.blocks, before))
        # No digest can tell whether the code of a caller's block has changed.
        if state.plan and state.plan.scenario == stretch.fingerprint and not network.blocks:
            _hold(state.plan, memory.optimizer, network)
            memory.optimizer.estimate.due = _step_at(state.estimate.due, network)
        if decided.stop <= network.timeline.count:  # a block's entry may lack a unit
            advanced(memory.optimizer.blocks, decided)
        return memory


def _step_at(time: int, network: Network) -> int:
    step, rest = divmod(time - network.timeline.start, network.timeline.step)
    if rest:
        raise InputError("state: its steps begin at other times than the scenario's; align them")
    return step


def _level(vector: list[float]) -> float:
    [energy] = vector
    return energy


def _steps(saved: schema.Steps, network: Network, count: int) -> Schedule:
    steps, names = Schedule.empty(network, _step_at(saved.time, network), count), network.row_names
    for table, keys in names.items():
        rows = getattr(saved, table)
        for key, row in zip(keys, getattr(steps, table), strict=True):
            if key in rows or table in ("units", "on"):
                row[:] = np.reshape(rows[key], count)
    steps.unknown = frozenset(map(names["units"].index, saved.unknown))
    return steps


def _blocks(saved: schema.Blocks, before: Schedule) -> States:
    """A rule that the scenario has gained begins from the step `before`."""
    return {
        rule: adapter_of(rule.state_type).validate_python(saved[rule.name])
        if rule.name in saved
        else rule.initial(before)
        for rule in linking_rules(before.network)
    }


def _optimizer(state: schema.State, stretch: Stretch, blocks: States) -> OptimizerState:
    network, live = stretch.network, [k for k, s in stretch.plain.signals.items() if s.live]
    start, prices, lacking = {}, [], {}
    records: dict[str, TrackRecord] = {}
    for storage in network.storages:
        store, form = state.stores[storage.name], PlanningForm(storage, network.timeline.step)
        start[storage.name] = Level(_level(store.start), form.low, form.high)
        prices.append(store.refill_price)
        lacking[storage.name] = store.lacking
        for each in store.records:
            lower, upper = map(Side, each.drift, each.refusal, each.proven)
            step, level = _step_at(each.time, network), Level(each.level, form.low, form.high)
            records[storage.name] = TrackRecord(
                step, level, lower, upper, records.get(storage.name)
            )
    peaks = [state.estimate.peaks[charge.key] for _, charge in network.charges]
    # Of a live value, an earlier release kept less of the past.
    kept = [state.forecasts[key].time for key in live if key in state.forecasts]
    known_from = max(_step_at(max([state.estimate.known_from, *kept]), network), 0)
    temperatures = {sensor.key: state.start_temperatures[sensor.key] for sensor in network.sensors}
    estimate = Estimate(peaks, prices, lacking, 0, known_from)
    return OptimizerState(start, temperatures, blocks, estimate, records=records)


def _hold(saved: schema.Plan, optimizer: OptimizerState, network: Network) -> None:
    count = len(saved.steps.units[network.units[0].key])
    steps = _steps(saved.steps, network, count)
    levels = [list(map(_level, saved.states[storage.name])) for storage in network.storages]
    prices = np.array([saved.prices[bus] for bus in network.buses], dtype=float)
    optimizer.plan = Plan(
        steps,
        np.reshape(levels, (len(levels), count)),
        _step_at(saved.exact_until, network),
        Quality(timed_out=(steps.first,) if saved.is_late else ()),
        saved.is_whole_run,
        saved.is_found,
        [np.array(saved.peaks[charge.key]) for _, charge in network.charges if saved.is_found],
        {name: np.array(row, dtype=float) for name, row in saved.choices.items()},
        {key: np.array(row) for key, row in saved.temperatures.items()},
        np.where(np.isnan(prices), np.inf, prices).reshape(len(prices), count),
    )
    optimizer.replan_at = min(_step_at(saved.replan_at, network), steps.stop)
    optimizer.branch_at = _step_at(saved.branch_at, network)
