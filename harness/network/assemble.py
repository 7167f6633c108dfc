"""Builds the network that a scenario describes."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from pydantic import BaseModel

from fmus.errors import InputError

from ..basics.arrays import Floats
from ..basics.clock import HOUR
from ..basics.notes import Notes
from ..scenario import schema
from ..scenario.files import Files
from ..scenario.series import SeriesSpec
from ..scenario.values import Carnot, Curve, Datasheet, Live, Value
from ..series.align import AlignedSeries, Period, Request, align
from .connections import check_connections
from .duty import with_duty
from .investment import Terms
from .lay_out import Signals
from .modes import with_machines
from .parts import Network
from .sensors import check_sensors
from .signal import View
from .storages import storage_of, tell_of_coil
from .temperatures import buses_with_temperatures, check_temperatures, load_of, with_limits
from .units import BUILDERS, unit_of
from .water import tell_of_density, with_usable_water

DEAR_CO2 = 5.0  # for a kg


class Assembled(NamedTuple):
    """A network, how its series were read, and what was assumed or warned of on the way."""

    network: Network
    readings: list[AlignedSeries]
    notes: Notes


def values_of(scenario: schema.Scenario) -> dict[str, Value]:
    """By their dotted keys."""
    return dict(_values(scenario, ()))


def assemble(
    scenario: schema.Scenario, files: Files, feeds: dict[str, Floats] | None = None
) -> Assembled:
    """Only a dispatcher has `feeds`. Each of its keys gets the array to write values into."""
    notes, time, values = Notes(), scenario.time, values_of(scenario)
    for key, value in values.items():
        if isinstance(value.given, Live) and feeds is None:
            raise InputError(
                f'{key}: a "live" value comes with each call of a Dispatcher, and a run has no '
                "caller; give a number or a series"
            )
    control = scenario.control
    looks_back = control.outlook == "last year" and control.strategy == "mpc"
    requests = [r for key, value in values.items() for r in _requests(key, value, looks_back)]
    step = round(float(time.step) * HOUR) if time.step else None
    by_the_clock = any(isinstance(value.given, tuple) for value in values.values())
    charges = [c for source in scenario.source.values() for c in source.peak_charge.values()]
    by_the_clock |= any(charge.hours or charge.days for charge in charges)
    period = Period(time.start, time.stop, step, time.timezone, by_the_clock)
    timeline, readings = align(requests, period, files, notes)
    by_key = {reading.request.key: reading for reading in readings}
    signals = Signals(values, by_key, timeline, feeds or ())
    if feeds:
        feeds |= signals.feeds
    published = [r.request.key for r in readings if r.request.spec.published is not None]
    names, terms = _Names(scenario), Terms(scenario.economics, timeline, notes)

    loads = [
        load_of(names(table, name), f"{table}.{name}", sign, spec, signals)
        for table, sign in (("demand", -1), ("cooling_load", 1))
        for name, spec in getattr(scenario, table).items()
    ]
    made = [
        (unit_of(names(table, name), f"{table}.{name}", spec, signals, terms, notes), spec)
        for table in BUILDERS
        for name, spec in getattr(scenario, table).items()
    ]
    storages = [
        storage_of(name, spec, signals, timeline, terms, files)
        for name, spec in scenario.storage.items()
    ]
    heat_buses = buses_with_temperatures(loads, storages)
    units = with_machines([with_limits(*each, signals, heat_buses) for each in made], notes)
    co2_price = scenario.economics.co2_price
    is_open = any(part.is_open for part in storages) or any(unit.is_open for unit in units)
    network = Network(
        timeline,
        scenario.control,
        loads,
        units,
        storages,
        scenario.typical_days,
        _currency(values, readings),
        series=[reading.values for reading in readings],
        has_forecasts=any(reading.request.key.endswith(".forecast") for reading in readings),
        outlook=control.outlook or ("sizing" if is_open else "none"),
        sensors=signals.sensors,
        co2_price=signals(co2_price) if co2_price else None,
        has_weekends=any(value.is_weekly for value in values.values()),
        has_published=bool(published) and control.strategy == "mpc",
        signals=signals.by_key,
        datasheets=signals.datasheets,
    )
    if co2_price and network.co2_price:
        _check_co2_price(network, network.co2_price.mean, bool(co2_price.currency), notes)
    check_connections(network, notes)
    check_sensors(network)
    check_temperatures(network, notes)
    for grid in network.datasheets.values():
        if not grid.cop.live:
            for text in grid.where_left(View(slice(0, timeline.count)), timeline):
                notes.warn(text)
    for storage in storages:
        tell_of_coil(storage, notes)
        tell_of_density(storage, notes)
    storages = [with_usable_water(with_duty(storage, network, notes)) for storage in storages]
    network = replace(network, storages=storages)
    for key, neutral in (("forecast", "perfect"), ("outlook", "none")):
        if control.strategy == "perfect" and (told := getattr(control, key) or neutral) != neutral:
            notes.warn(f'control.{key} = "{told}" has no effect under strategy = "perfect"')
    if published and control.strategy == "perfect":
        notes.warn(f'{published[0]}.published has no effect under strategy = "perfect"')
    return Assembled(network, readings, notes)


def _check_co2_price(network: Network, per_kg: float, has_unit: bool, notes: Notes) -> None:
    if per_kg > DEAR_CO2 and not has_unit:
        notes.warn(
            f"economics.co2_price is {per_kg:g} for each kg; if it is for a tonne, write it like "
            '"100 EUR/t"'
        )
    if per_kg and not any(unit.co2 and np.any(unit.co2.truth) for unit in network.units):
        notes.warn("economics.co2_price has no effect; give the sources a `co2`")


def _values(node: object, path: tuple[str, ...]) -> Iterator[tuple[str, Value]]:
    if isinstance(node, Value):
        yield ".".join(path), node
        if isinstance(node.given, Carnot | Datasheet):
            yield from _values(node.given, path)
        elif isinstance(node.given, Curve):
            yield from _values(node.given.of, (*path, "of"))
    elif isinstance(node, BaseModel | dict):
        for key, child in dict(node).items():
            yield from _values(child, (*path, str(key)))


def _requests(key: str, value: Value, looks_back: bool) -> Iterator[Request]:
    if isinstance(spec := value.given, SeriesSpec):
        yield Request(key, spec, value.kind.unit, looks_back)
        if spec.forecast is not None:
            other = spec.model_copy(update={"column" if spec.file else "values": spec.forecast})
            yield Request(f"{key}.forecast", other, value.kind.unit)


def _currency(values: dict[str, Value], readings: list[AlignedSeries]) -> str:
    named = {value.currency: key for key, value in values.items()}
    named |= {reading.unit.currency: reading.request.key for reading in readings}
    named.pop("", None)
    if len(named) > 1:
        (first, key), (second, other) = list(named.items())[:2]
        raise InputError(
            f"{key} is in {first} and {other} in {second}; use one currency "
            "(a series takes an exchange rate as `scale`)"
        )
    return next(iter(named), "")


class _Names:
    """A name that several tables use, as a grid's source and sink may, gets its table's too."""

    def __init__(self, scenario: schema.Scenario) -> None:
        tables = [table for key, table in scenario if isinstance(table, dict) and key != "case"]
        self._uses = Counter(name for table in tables for name in table)

    def __call__(self, table: str, name: str) -> str:
        while self._uses[name] > 1:
            name = f"{name}_{table}"
            self._uses[name] += 1
        return name
