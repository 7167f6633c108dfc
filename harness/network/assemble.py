"""Builds the network that a scenario describes."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from pydantic import BaseModel

from components.variables import FREEZING
from fmus.errors import InputError

from ..scenario import schema
from ..scenario.files import Files
from ..scenario.series import SeriesSpec
from ..scenario.values import Carnot, Followed, Value
from ..series.align import Period, Reading, Request, align
from ..series.arrays import Floats
from ..series.notes import Notes
from ..series.times.clock import DAY, HOUR, wall_clock
from ..series.times.timeline import Timeline
from ..series.times.trace import resample
from .connections import check_connections
from .duty import with_duty
from .parts import Load, Network, Port, Sensor, Unit
from .sensors import check_sensors
from .signal import Signal, derived
from .storages import storage_of, tell_of_coil
from .tariffs import charges_of

ONE = Signal(1.0)
QUARTER = HOUR // 4  # the finest `daily`, and the finest offset of any zone


def assemble(scenario: schema.Scenario, files: Files) -> Network:
    notes, time = Notes(), scenario.time
    values = dict(_values(scenario, ()))
    control = scenario.control
    looks_back = control.outlook == "last year" and control.strategy == "mpc"
    requests = [r for key, value in values.items() for r in _requests(key, value, looks_back)]
    step = round(float(time.step) * HOUR) if time.step else None
    by_the_clock = any(isinstance(value.given, tuple) for value in values.values())
    period = Period(time.start, time.stop, step, time.timezone, by_the_clock)
    timeline, readings = align(requests, period, files, notes)
    signals = _Signals(values, {reading.request.key: reading for reading in readings}, timeline)
    names = _Names(scenario)

    loads = [
        Load(names(table, name), f"{table}.{name}", spec.bus, sign, signals(spec.power))
        for table, sign in (("demand", -1), ("cooling_load", 1))
        for name, spec in getattr(scenario, table).items()
    ]
    units = [
        build(names(table, name), f"{table}.{name}", spec, signals)
        for table, build in UNIT_BUILDERS.items()
        for name, spec in getattr(scenario, table).items()
    ]
    storages = [
        storage_of(name, spec, signals, timeline, files) for name, spec in scenario.storage.items()
    ]
    currency = _currency(values, readings)
    network = Network(
        timeline,
        scenario.control,
        loads,
        units,
        storages,
        scenario.typical_days,
        currency,
        readings,
        notes,
        control.outlook or ("sizing" if any(s.is_open for s in storages) else "none"),
    )
    network.sensors = signals.sensors
    check_connections(network)
    check_sensors(network)
    for storage in storages:
        tell_of_coil(storage, notes)
    network.storages = [with_duty(storage, network) for storage in storages]
    for key, neutral in (("forecast", "perfect"), ("outlook", "none")):
        if control.strategy == "perfect" and (value := getattr(control, key) or neutral) != neutral:
            notes.warn(f'control.{key} = "{value}" has no effect under strategy = "perfect"')
    return network


def _values(node: object, path: tuple[str, ...]) -> Iterator[tuple[str, Value]]:
    if isinstance(node, Value):
        yield ".".join(path), node
        if isinstance(node.given, Carnot):
            yield from _values(node.given, path)
    elif isinstance(node, BaseModel | dict):
        for key, child in dict(node).items():
            yield from _values(child, (*path, str(key)))


def _requests(key: str, value: Value, looks_back: bool) -> Iterator[Request]:
    if isinstance(spec := value.given, SeriesSpec):
        yield Request(key, spec, value.kind.unit, looks_back)
        if spec.forecast is not None:
            other = spec.model_copy(update={"column" if spec.file else "values": spec.forecast})
            yield Request(f"{key}.forecast", other, value.kind.unit)


def _currency(values: dict[str, Value], readings: list[Reading]) -> str:
    named = {value.currency: key for key, value in values.items()}
    named |= {reading.currency: reading.request.key for reading in readings}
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
        tables = [table for _, table in scenario if isinstance(table, dict)]
        self._uses = Counter(name for table in tables for name in table)

    def __call__(self, table: str, name: str) -> str:
        while self._uses[name] > 1:
            name = f"{name}_{table}"
            self._uses[name] += 1
        return name


class _Signals:
    """Turns a value into a signal on the timeline."""

    def __init__(
        self, values: dict[str, Value], readings: dict[str, Reading], timeline: Timeline
    ) -> None:
        self._keys = {value: key for key, value in values.items()}
        self._readings = readings
        self.timeline = timeline
        self.sensors: list[Sensor] = []

    def __call__(self, value: Value | None, default: float = 0.0) -> Signal:
        if value is None:
            return Signal(default)
        if isinstance(value.given, float):
            return Signal(value.given)
        if isinstance(value.given, tuple):
            return Signal(self._repeated(np.array(value.given)))
        key = self._keys[value]
        if isinstance(followed := value.given, Followed):
            values = np.zeros(self.timeline.count)
            self.sensors.append(Sensor(key, followed.storage, followed.variable, values))
            return derived(lambda temp: temp + followed.offset, Signal(values, live=True))
        forecast = f"{key}.forecast" in self._readings
        return Signal(
            self._checked(key, value),
            self._checked(f"{key}.forecast", value) if forecast else None,
            measured=True,
            last_year=self._last_year(key, value),
        )

    def _last_year(self, key: str, value: Value) -> Floats | None:
        values, kind = self._readings[key].last_year, value.kind
        if values is not None and len(wrong := values[(values < kind.low) | (values > kind.high)]):
            raise InputError(f"{key}: in the year before the run, {kind.complaint(wrong[0])}")
        return values

    def _checked(self, key: str, value: Value) -> Floats:
        values, kind = self._readings[key].values, value.kind
        for step in np.flatnonzero(~((values >= kind.low) & (values <= kind.high)))[:1]:
            raise InputError(
                f"{key}: at {self.timeline.at(int(step))}, {kind.complaint(values[step])}"
            )
        return values

    def _repeated(self, day: Floats) -> Floats:
        timeline = self.timeline
        edges = np.arange(timeline.start // QUARTER * QUARTER, timeline.stop + QUARTER, QUARTER)
        slots = wall_clock(edges[:-1], timeline.zone) % DAY * len(day) // DAY
        return resample(edges, day[slots], timeline)

    def cop(self, value: Value, heating: bool) -> Signal:
        if not isinstance(carnot := value.given, Carnot):
            return self(value)

        def formula(hot: Floats, cold: Floats) -> Floats:
            useful = (hot if heating else cold) + FREEZING
            return carnot.carnot_share * useful / np.maximum(hot - cold, carnot.min_lift)

        return derived(formula, self(carnot.temp_hot), self(carnot.temp_cold))


def _market(name: str, key: str, spec: schema.Market, signals: _Signals) -> Unit:
    port = Port("power", spec.bus, 1 if isinstance(spec, schema.Source) else -1, ONE)
    capacity = signals(spec.capacity, math.inf)
    unit = Unit(name, key, [port], capacity, signals(spec.price), signals(spec.co2))
    if isinstance(spec, schema.Source):
        unit.charges = charges_of(spec, signals.timeline)
    if isinstance(spec, schema.Sink) and spec.meter:
        unit.meter = f"source.{spec.meter}"
    return unit


def _converter(name: str, key: str, spec: schema.Converter, signals: _Signals) -> Unit:
    efficiency = signals(spec.efficiency)
    ports = [
        Port("output", spec.output, 1, ONE),
        Port("input", spec.input, -1, _inverse(efficiency)),
    ]
    for bus, share in spec.coproducts.items():
        ports.append(Port(f"to_{bus}", bus, 1, derived(np.divide, signals(share), efficiency)))
    return Unit(name, key, ports, signals(spec.capacity, math.inf))


def _heat_pump(name: str, key: str, spec: schema.HeatPump, signals: _Signals) -> Unit:
    cop = signals.cop(spec.cop, heating=True)
    ports = [Port("hot", spec.hot, 1, ONE), Port("drive", spec.drive, -1, _inverse(cop))]
    if spec.cold:
        if np.min(cop.truth) < 1 and not cop.live:
            raise InputError(
                f"{key}.cop: with a cold bus it must be at least 1, not {np.min(cop.truth):g}"
            )
        ports.append(Port("cold", spec.cold, -1, derived(lambda value: 1 - 1 / value, cop)))
    return Unit(name, key, ports, signals(spec.capacity, math.inf), cop=cop)


def _chiller(name: str, key: str, spec: schema.Chiller, signals: _Signals) -> Unit:
    cop = signals.cop(spec.cop, heating=False)
    ports = [Port("cold", spec.cold, -1, ONE), Port("drive", spec.drive, -1, _inverse(cop))]
    if spec.hot:
        ports.append(Port("hot", spec.hot, 1, derived(lambda value: 1 + 1 / value, cop)))
    return Unit(name, key, ports, signals(spec.capacity, math.inf), cop=cop)


def _inverse(signal: Signal) -> Signal:
    return derived(lambda value: 1 / value, signal)


UNIT_BUILDERS: dict[str, Callable[[str, str, Any, _Signals], Unit]] = {
    "source": _market,
    "sink": _market,
    "converter": _converter,
    "heat_pump": _heat_pump,
    "chiller": _chiller,
}
