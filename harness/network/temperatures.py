"""Gives loads and units their temperatures, and tells where those do not fit together."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from fmus.errors import InputError

from ..basics.notes import Notes
from ..scenario import schema
from .cascade import Cascade, Stream, cascades_of
from .lay_out import Signals
from .parts import Load, Network, Storage, Unit
from .signal import Signal
from .span import COLD, LIMIT_KEYS, SAME, WARM, Span

WELL_BELOW = 0.1  # of a store's span
ICE = Signal(0.0)  # degC


def load_of(name: str, key: str, sign: int, spec: schema.Load, signals: Signals) -> Load:
    load = Load(name, key, spec.bus, sign, signals(spec.power))
    if not (spec.temp_supply and spec.temp_return):
        return load
    supply, back = signals(spec.temp_supply), signals(spec.temp_return)
    span = Span(supply, back) if sign < 0 else Span(back, supply)
    if not (supply.live or back.live):
        hot, cold, power, _ = np.broadcast_arrays(
            span.hot.truth, span.cold.truth, load.power.truth, signals.timeline.edges[1:]
        )
        if (is_crossed := (hot < cold - SAME) & (power != 0)).any():
            raise InputError(
                f"{key}.temp_supply: at {signals.timeline.at(int(is_crossed.argmax()))} it is "
                f"{'below' if sign < 0 else 'above'} temp_return; correct one of them"
            )
        if (power < 0).any():
            raise InputError(
                f"{key}.power: with temperatures it cannot be negative, as it is at "
                f"{signals.timeline.at(int((power < 0).argmax()))}; give that part its own table"
            )
    return replace(load, span=span)


def with_limits(unit: Unit, spec: Any, signals: Signals, heat_buses: set[str]) -> Unit:
    """`temp_max` holds where it gives heat, and `temp_min` where it takes heat off.

    Of several outputs, those on `heat_buses` are heat, or else the main one.
    """
    ports = list(unit.ports)
    for sign, side in ((WARM, "hot"), (COLD, "cold")):
        key = LIMIT_KEYS[sign]
        if not (value := getattr(spec, key, None)):
            continue
        found = [i for i, p in enumerate(ports) if p.sign == sign and p.variable != "drive"]
        if not found:
            raise InputError(f"{unit.key}.{key}: it is for a `{side}` bus; give one, or remove it")
        limit = signals(value)
        for i in [i for i in found if ports[i].bus in heat_buses] or found[:1]:
            ports[i] = ports[i]._replace(span=Span(limit, limit))
    return replace(unit, ports=ports)


def buses_with_temperatures(loads: list[Load], storages: list[Storage]) -> set[str]:
    stored = {bus for each in storages if each.span for bus in (each.bus_in, each.bus_out)}
    return stored | {load.bus for load in loads if load.span}


def check_temperatures(network: Network, notes: Notes) -> None:
    cascades = cascades_of(network)
    for cascade in cascades:
        _check_storages(cascade, network, notes)
        for text in [*_without_effect(cascade), *_out_of_reach(cascade), *_too_cool(cascade)]:
            notes.warn(text)
    for text in [*_passed_on(cascades), *_cops_for_less(network)]:
        notes.warn(text)


def _check_storages(cascade: Cascade, network: Network, notes: Notes) -> None:
    for storage in network.storages:
        if cascade.bus not in (storage.bus_in, storage.bus_out):
            continue
        key = f"storage.{storage.name}"
        if not storage.span:
            raise InputError(
                f"{key}: the bus {cascade.bus!r} has temperature levels, so give the temp_h and "
                "temp_c between which this storage works"
            )
        for name, end in (("temp_h", storage.span.hot), ("temp_c", storage.span.cold)):
            if name in storage.model.variables and name not in storage.parameters:
                notes.guess(f"{key}.{name} is not given, and is taken as {end.truth:g} degC")


def _without_effect(cascade: Cascade) -> Iterator[str]:
    if not any(user.span for user in cascade.users):
        for supplier, _ in cascade.limits():
            if not supplier.is_stored:
                yield (
                    f"{supplier.span_key} has no effect, as nothing that it serves on the bus "
                    f"{cascade.bus!r} names a temperature; give temp_supply and temp_return"
                )


def _out_of_reach(cascade: Cascade) -> Iterator[str]:
    uphill = cascade.uphill
    stored_here = {user.key for user in cascade.users if user.is_stored}
    suppliers = [each for each in cascade.suppliers if each.key not in stored_here]
    limits = [each.span.far_end(uphill) for each in suppliers if each.span]
    if not suppliers or len(limits) < len(suppliers) or any(limit.live for limit in limits):
        return
    reach = uphill * max(uphill * cascade.furthest(limit) for limit in limits)
    for user in cascade.users:
        if user.span and not (end := user.span.far_end(uphill)).live:
            needed = cascade.furthest(end)
            if uphill * (needed - reach) > SAME:
                outcome = "it cannot be charged" if user.is_stored else "that part may be unmet"
                yield (
                    f"{user.key} needs {needed:.4g} degC, but nothing that feeds the bus "
                    f"{cascade.bus!r} gets {cascade.word} {reach:.4g} degC, so {outcome}"
                )


def _too_cool(cascade: Cascade) -> Iterator[str]:
    """A store whose near end lies downhill of every return."""
    uphill = cascade.uphill
    loads = [user for user in cascade.users if user.flow == "load"]
    returns = [load.span.near_end(uphill) for load in loads if load.span]
    if not loads or len(returns) < len(loads) or any(each.live for each in returns):
        return
    nearest = uphill * min(float(np.min(uphill * each.truth)) for each in returns)
    for store in cascade.suppliers:
        if store.span and store.is_stored:
            lost = 1 - store.span.beyond(Signal(nearest - uphill * 2 * SAME), uphill).truth
            if lost > WELL_BELOW:
                key, word = ("temp_c", "below") if uphill == WARM else ("temp_h", "above")
                yield (
                    f"{store.key}.{key} is {word} every return on the bus {cascade.bus!r}, so "
                    f"{100 * lost:.0f} % of its capacity could not be drawn, although the plans "
                    f"count on it; set it to {nearest:.4g} degC"
                )


def _passed_on(cascades: list[Cascade]) -> Iterator[str]:
    """A converter between two buses with levels takes any heat, and could give it back hotter."""

    def converters(streams: list[Stream]) -> set[str]:
        return {s.key for s in streams if s.key.startswith("converter.") and not s.span}

    for giving in cascades:
        for taking in cascades:
            if taking.uphill == giving.uphill and taking.limits():
                for key in sorted(converters(taking.users) & converters(giving.suppliers)):
                    yield (
                        f"{key} takes any temperature from the bus {taking.bus!r}, and reaches any "
                        f"on {giving.bus!r}; if it only passes heat on, set its "
                        f"{LIMIT_KEYS[giving.uphill]}"
                    )


def _cops_for_less(network: Network) -> Iterator[str]:
    """A machine that charges a store further than the temperature that its COP is for."""
    for unit in network.units:
        useful = unit.ports[0]
        uphill, side = useful.sign, useful.variable
        assumed = network.signals.get(f"{unit.key}.cop.temp_{side}")
        if useful.span or not assumed or assumed.live:
            continue
        mildest = uphill * float(np.min(uphill * assumed.truth))
        for storage in network.storages:
            if useful.bus != (storage.bus_in if uphill == WARM else storage.bus_out):
                continue
            end = storage.span.far_end(uphill) if storage.span else None
            if not end and uphill == COLD and storage.lumped_model().energy_knee:
                end = ICE
            if end and uphill * (end.truth - mildest) > SAME:
                yield (
                    f"{unit.key} charges storage.{storage.name} to {end.truth:.4g} degC with a COP "
                    f"for {mildest:.4g} degC; if it reaches no further, set {unit.key}."
                    f"{LIMIT_KEYS[uphill]}, or else correct cop.temp_{side}"
                )
