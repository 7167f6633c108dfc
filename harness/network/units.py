"""A scenario's sources, sinks and machines as units."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from fmus.errors import InputError

from ..basics.notes import Notes
from ..basics.timeline import Timeline, duration_text
from ..scenario import schema
from .investment import Terms
from .lay_out import Signals
from .parts import Commitment, Port, RampLimits, Unit
from .signal import ONE, Signal, derived
from .tariffs import charges_of


def unit_of(name: str, key: str, spec: Any, signals: Signals, terms: Terms, notes: Notes) -> Unit:
    unit = BUILDERS[key.partition(".")[0]](name, key, spec, signals)
    if not unit.capacity.varies and unit.capacity.truth < math.inf:
        unit.rating = unit.capacity.truth
    if isinstance(spec, schema.Source):
        unit.charges = charges_of(key, spec, signals.timeline, notes)
    unit.machine = getattr(spec, "machine", None)
    if getattr(spec, "availability", None):
        if unit.rating is None and (spec.capacity or not (spec.size or unit.machine)):
            raise InputError(
                f"{key}.availability: it is a share of the capacity; give `capacity` as one "
                "number, or a `size` table"
            )
        unit.availability = signals(spec.availability)
        unit = unit if unit.rating is None else unit.with_rating(unit.rating)
    if getattr(spec, "size", None):
        unit = _sized(unit, spec.size, terms)
    if isinstance(spec, schema.Machine):
        unit.marginal_cost = signals(spec.marginal_cost) if spec.marginal_cost else None
        unit.commitment = _commitment(unit, spec, signals.timeline, notes)
        unit.on_at_start = spec.on_at_start
        if spec.hours_in_state is not None and unit.commitment:
            least = float((spec.min_up_time if spec.on_at_start else spec.min_down_time) or 0.0)
            left = (least - float(spec.hours_in_state)) / signals.timeline.hours
            unit.steps_held = max(math.ceil(left - 1e-9), 0)
    if spec.ramp_up or spec.ramp_down:
        unit.ramps = _ramps(unit, spec, signals.timeline, terms.notes)
    if spec.min_power:
        unit.min_power = signals(spec.min_power)
        _check_min_power(unit, unit.min_power, signals.timeline, notes)
    return unit


def _ramps(unit: Unit, spec: schema.Unit, timeline: Timeline, notes: Notes) -> RampLimits:
    is_sized = unit.is_open or unit.machine  # a mode's capacity is checked with its machine
    if np.max(unit.capacity.truth) == math.inf and not is_sized:
        raise InputError(f"{unit.key}.{spec.ramp_key}: it is a share of the `capacity`; give one")
    up, down = (float(ramp or math.inf) * timeline.hours for ramp in (spec.ramp_up, spec.ramp_down))
    for key, share in (("ramp_up", up), ("ramp_down", down)):
        if 1 < share < math.inf:
            rate = f"{100 * share:.4g} % of the capacity in a step"
            notes.guess(f"{unit.key}.{key}: at {rate}, it limits nothing")
    is_said_to_be_off = "on_at_start" in spec.model_fields_set and not unit.on_at_start
    return RampLimits(up, down, is_said_to_be_off)


def _check_min_power(unit: Unit, least: Signal, timeline: Timeline, notes: Notes) -> None:
    if least.live or unit.capacity.live:
        return
    is_above = np.broadcast_to(least.truth > unit.capacity.truth, timeline.count)
    if is_above.all():
        raise InputError(f"{unit.key}.min_power: it is above the capacity; lower it, or raise that")
    if is_above.any():
        notes.warn(
            f"{unit.key}.min_power is above the capacity in {is_above.sum()} steps, the first at "
            f"{timeline.at(int(is_above.argmax()))}; there the capacity counts"
        )


def _sized(unit: Unit, size: schema.UnitSize, terms: Terms) -> Unit:
    key, sizing = f"{unit.key}.size", terms.sizing(f"{unit.key}.size", size)
    if unit.capacity.varies and unit.rating is None:
        raise InputError(f"{key}: `capacity` is a series; remove it, or give it as one number")
    if unit.rating is not None and (size.min_capacity or size.max_capacity):
        raise InputError(f"{key}: `capacity` is given; remove it, or min_capacity and max_capacity")
    if unit.rating is None and not sizing.power_cost and sizing.most == math.inf:
        raise InputError(f"{key}: nothing limits it; give power_cost, power_capex or max_capacity")
    bounded = unit.rating is None and sizing.most < math.inf
    capacity = unit.availability.times(sizing.most) if bounded else unit.capacity
    return replace(unit, sizing=sizing, capacity=capacity)


def _commitment(
    unit: Unit, spec: schema.Machine, timeline: Timeline, notes: Notes
) -> Commitment | None:
    def steps(key: str) -> int:
        exact = float(getattr(spec, key) or 0.0) / timeline.hours
        whole = max(math.ceil(exact - 1e-9), 1)
        if exact > 1 and whole - exact > 1e-9:
            notes.guess(f"{unit.key}.{key} is rounded up to {duration_text(whole * timeline.step)}")
        return min(whole, timeline.count)

    found = Commitment(
        float(spec.min_load or 0.0),
        float(spec.start_cost or 0.0),
        steps("min_up_time"),
        steps("min_down_time"),
    )
    if found == (0.0, 0.0, 1, 1):
        return None
    given = next(
        k for k in ("min_load", "start_cost", "min_up_time", "min_down_time") if getattr(spec, k)
    )
    if unit.is_open:
        raise InputError(
            f"{unit.key}.{given}: it does not work on a unit whose `size` is chosen; give "
            "`capacity`, and compare several with `thermofmu sweep`"
        )
    if np.max(unit.capacity.truth) == math.inf:
        raise InputError(f"{unit.key}.{given}: it needs a `capacity`; give one")
    if not found.min_load:
        notes.warn(f"{unit.key} has no min_load, so it may stay on at no output, and never restart")
    return found


def _market(name: str, key: str, spec: schema.Market, signals: Signals) -> Unit:
    port = Port("power", spec.bus, 1 if isinstance(spec, schema.Source) else -1, ONE)
    capacity = signals(spec.capacity, math.inf)
    unit = Unit(name, key, [port], capacity, signals(spec.price), signals(spec.co2))
    if isinstance(spec, schema.Sink) and spec.meter:
        unit.meter = f"source.{spec.meter}"
    return unit


def _converter(name: str, key: str, spec: schema.Converter, signals: Signals) -> Unit:
    efficiency = signals(spec.efficiency)
    ports = [
        Port("output", spec.output, 1, ONE),
        Port("input", spec.input, -1, _inverse(efficiency)),
    ]
    for bus, share in spec.coproducts.items():
        ports.append(Port(f"to_{bus}", bus, 1, derived(np.divide, signals(share), efficiency)))
    return Unit(name, key, ports, signals(spec.capacity, math.inf))


def _heat_pump(name: str, key: str, spec: schema.HeatPump, signals: Signals) -> Unit:
    cop = signals.cop(spec.cop, heating=True)
    ports = [Port("hot", spec.hot, 1, ONE), Port("drive", spec.drive, -1, _inverse(cop))]
    if spec.cold:
        if np.min(cop.truth) < 1 and not cop.live:
            raise InputError(
                f"{key}.cop: with a cold bus it must be at least 1, not {np.min(cop.truth):g}"
            )
        ports.append(Port("cold", spec.cold, -1, derived(lambda value: 1 - 1 / value, cop)))
    return Unit(name, key, ports, signals(spec.capacity, math.inf), cop=cop)


def _chiller(name: str, key: str, spec: schema.Chiller, signals: Signals) -> Unit:
    cop = signals.cop(spec.cop, heating=False)
    ports = [Port("cold", spec.cold, -1, ONE), Port("drive", spec.drive, -1, _inverse(cop))]
    if spec.hot:
        ports.append(Port("hot", spec.hot, 1, derived(lambda value: 1 + 1 / value, cop)))
    return Unit(name, key, ports, signals(spec.capacity, math.inf), cop=cop)


def _inverse(signal: Signal) -> Signal:
    return derived(lambda value: 1 / value, signal)


BUILDERS: dict[str, Callable[[str, str, Any, Signals], Unit]] = {
    "source": _market,
    "sink": _market,
    "converter": _converter,
    "heat_pump": _heat_pump,
    "chiller": _chiller,
}
