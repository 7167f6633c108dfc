"""A value in a scenario: a number, a text with a unit, a series, a repeating day or a formula."""

import itertools
import math
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field, PlainValidator, field_validator

from components.variables import AMBIENT, KELVIN
from fmus.errors import InputError
from fmus.units import measure, split_quantity

from .keys import Keys, Number
from .series import SeriesSpec


@dataclass(frozen=True)
class Kind:
    """The unit of a bare number, and the range that makes sense."""

    unit: str
    low: float = -1e15
    high: float = 1e15

    def complaint(self, value: float) -> str:
        unit = "" if self.unit == "1" else f" {self.unit.replace('money/', 'per ')}"
        bound = f"at most {self.high:g}" if value > self.high else f"at least {self.low:g}"
        return f"{value:g}{unit} is not allowed: it must be {bound}{unit}"


POWER = Kind("kW")
CAPACITY = Kind("kW", 0.0, math.inf)
ENERGY = Kind("kWh", 0.0)
PRICE = Kind("money/kWh", -1e9, 1e9)
COST_PER_KWH = Kind("money/kWh", 0.0, 1e9)
COST_PER_M3 = Kind("money/m3", 0.0, 1e9)
COST_PER_KW = Kind("money/kW", 0.0, 1e9)
EMISSION = Kind("kg/kWh")
RATIO = Kind("1", 1e-3, 1e3)
SHARE = Kind("1", 0.0, 1e3)
FRACTION = Kind("1", 0.0, 1.0)
AVAILABILITY = Kind("1", 0.0, 2.0)
RAMP = Kind("1/h", 1e-4, 1e4)
MONEY = Kind("money", 0.0)
TEMPERATURE = Kind("degC", -100.0, 1000.0)
AROUND = Kind("degC", KELVIN.to_display(AMBIENT.low), KELVIN.to_display(AMBIENT.high))
HOURS = Kind("h", 1e-6, 1e6)
SECONDS = Kind("s", 0.0, math.inf)
AS_WRITTEN = Kind("")  # what a curve is of: it stays in its own unit


class Live:
    """A value that comes with each call of the dispatcher."""


@dataclass(frozen=True, eq=False)
class Curve:
    """Linear between its points, and flat beyond them."""

    x: tuple[float, ...]
    y: tuple[float, ...]
    of: "Value"


@dataclass(frozen=True, eq=False)
class Value:
    kind: Kind
    given: "float | tuple[float, ...] | SeriesSpec | Curve | Carnot | Datasheet | Followed | Live"
    currency: str = ""
    may_vary: bool = False  # in time, so that a caller of the dispatcher may give it

    @property
    def is_weekly(self) -> bool:
        """A tuple is a day, or else the quarter hours of a week from Monday."""
        return isinstance(self.given, tuple) and len(self.given) > 96

    def __float__(self) -> float:
        assert isinstance(self.given, float)
        return self.given


def constant(kind: Kind, given: object, period: str = "") -> Value:
    """`period` is one that the unit may name although it goes without saying, as in EUR/kW/a."""
    currency = ""
    if isinstance(given, timedelta):
        given = f"{given.total_seconds()} s"
    if isinstance(given, str):
        text = given.strip()
        for word in period.split():
            text = text.removesuffix(f"/{word}")
        number, unit = split_quantity(text)
        if unit:
            number = unit.convert(number, kind.unit) if kind.unit else number
            currency = unit.currency
    elif isinstance(given, int | float | np.number) and not isinstance(given, bool):
        number = float(given)
    else:
        raise InputError(
            f'it must be one number, bare or with a unit like "60 MW", not {given!r:.60}'
        )
    if not kind.low <= number <= kind.high:
        raise InputError(kind.complaint(number))
    return Value(kind, float(number), currency)


class Daily(Keys):
    daily: list[Any]
    weekend: list[Any] | None = None
    unit: str | None = None


def varying(kind: Kind, given: object) -> Value:
    if isinstance(given, str) and given.strip() == "live":
        return Value(kind, Live(), may_vary=True)
    return replace(_in_time(kind, given), may_vary=True)


def _in_time(kind: Kind, given: object) -> Value:
    if isinstance(given, pd.Series | np.ndarray | list):
        given = {"values": given}
    if not isinstance(given, Mapping):
        return constant(kind, given)
    if "of" in given or any(str(key).lower().startswith("cur") for key in given):
        return _curve(kind, Points.model_validate(given))
    if any(str(key).lower().startswith("dai") for key in given):
        return _daily(kind, Daily.model_validate(given))
    return Value(kind, SeriesSpec.model_validate(given))


def _daily(kind: Kind, day: Daily) -> Value:
    unit, days = measure(day.unit).text if day.unit else "", []
    if kind is AS_WRITTEN and any(isinstance(v, str) for v in [*day.daily, *(day.weekend or ())]):
        raise InputError("a curve's x is in one unit, so give `daily` as bare numbers")
    for key in ("daily", "weekend")[: 1 + (day.weekend is not None)]:
        if len(written := getattr(day, key)) not in (24, 48, 96):
            raise InputError(f"`{key}` has {len(written)} values; give 24 (or 48, or 96)")
        days.append([constant(kind, f"{v} {unit}" if unit else v) for v in written])
    if len(currencies := {value.currency for values in days for value in values} - {""}) > 1:
        raise InputError(f"`daily` mixes {' and '.join(sorted(currencies))}; use one currency")
    if len(days) > 1:
        days = [[v for v in values for _ in range(96 // len(values))] for values in days]
        days = days[:1] * 5 + days[1:] * 2
    return Value(kind, tuple(float(v) for values in days for v in values), "".join(currencies))


def _argument(given: object) -> Value:
    if isinstance(given, Mapping) and "storage" in given:
        raise InputError("a curve cannot follow a storage; a COP can, as a `datasheet`")
    if isinstance(given, Mapping) and given.get("cumulative"):
        raise InputError("a curve cannot be of a meter's readings; give it the power")
    return varying(AS_WRITTEN, given)


class Points(Keys):
    curve: Annotated[list[tuple[Number, Any]], Field(min_length=2)]
    of: Annotated[Value, PlainValidator(_argument)]
    unit: str | None = None


def _curve(kind: Kind, points: Points) -> Value:
    unit = measure(points.unit).text if points.unit else ""
    by_x = {x: constant(kind, f"{y} {unit}" if unit else y) for x, y in points.curve}
    if len(by_x) < len(points.curve):
        raise InputError("`curve` has two points with the same x; move one of them a little")
    if not all(math.isfinite(float(y)) for y in by_x.values()):
        raise InputError("`curve` has a y that is not finite; give a number")
    if len(currencies := {y.currency for y in by_x.values()} - {""}) > 1:
        raise InputError(f"`curve` mixes {' and '.join(sorted(currencies))}; use one currency")
    x = tuple(sorted(by_x))
    curve = Curve(x, tuple(float(by_x[each]) for each in x), points.of)
    return Value(kind, curve, "".join(currencies))


def _varying(kind: Kind) -> PlainValidator:
    return PlainValidator(lambda given: varying(kind, given))


def _constant(kind: Kind, period: str = "") -> PlainValidator:
    return PlainValidator(lambda given: constant(kind, given, period))


def _per_kwh_or_volume(period: str = "") -> PlainValidator:
    def read(given: object) -> Value:
        with suppress(InputError):
            if isinstance(given, str) and "/" in given:
                return constant(COST_PER_M3, given, period)
        return constant(COST_PER_KWH, given, period)

    return PlainValidator(read)


def _ramp(given: object) -> Value:
    """A share of the capacity in an hour, which may be written like "15 %" or "0.02/min"."""
    if isinstance(given, str):
        share, _, time = given.partition("/")
        with suppress(InputError):
            given = f"{100 * float(constant(SHARE, share))} %/{time or 'h'}"
    try:
        return constant(RAMP, given)
    except InputError as error:
        raise InputError(f'{error}. A ramp is a share of the capacity, like "15 %/h"') from None


Power = Annotated[Value, _varying(POWER)]
Capacity = Annotated[Value, _varying(CAPACITY)]
Price = Annotated[Value, _varying(PRICE)]
MarginalCost = Annotated[Value, _varying(COST_PER_KWH)]
Emission = Annotated[Value, _varying(EMISSION)]
Ratio = Annotated[Value, _varying(RATIO)]
Share = Annotated[Value, _varying(SHARE)]
Ambient = Annotated[Value, _varying(AROUND)]
WaterTemperature = Annotated[Value, _varying(TEMPERATURE)]
Energy = Annotated[Value, _constant(ENERGY)]
PeakPrice = Annotated[Value, _constant(COST_PER_KW, "month")]
EnergyCost = Annotated[Value, _per_kwh_or_volume("a year yr")]
PowerCost = Annotated[Value, _constant(COST_PER_KW, "a year yr")]
YearlyPeakPrice = Annotated[Value, _constant(COST_PER_KW, "month a year yr")]
EnergyCapex = Annotated[Value, _per_kwh_or_volume()]
PowerCapex = Annotated[Value, _constant(COST_PER_KW)]
Money = Annotated[Value, _constant(MONEY)]
YearlyMoney = Annotated[Value, _constant(MONEY, "a year yr")]
Co2Price = Annotated[Value, _varying(Kind("money/kg", 0.0, 1e9))]
Rating = Annotated[Value, _constant(Kind("kW", 0.0))]
Fraction = Annotated[Value, _constant(FRACTION)]
Ramp = Annotated[Value, PlainValidator(_ramp)]
Level = Annotated[Value, _varying(FRACTION)]
MinPower = Annotated[Value, _varying(Kind("kW", 0.0))]
YearlyFraction = Annotated[Value, _constant(FRACTION, "a year yr")]
Availability = Annotated[Value, _varying(AVAILABILITY)]
Years = Annotated[Value, _constant(Kind("year", 1e-2, 1e3))]
HoursOrNone = Annotated[Value, _constant(Kind("h", 0.0, 1e6))]
Hours = Annotated[Value, _constant(HOURS)]
PartSeconds = Annotated[Value, _constant(Kind("s", 1e-6, 1e9))]
Seconds = Annotated[Value, _constant(SECONDS)]
Density = Annotated[Value, _constant(Kind("kg/m3", 1e-2, 2e4))]
FmuTime = Annotated[Value, _constant(Kind("s", -1e10, 1e10))]


class Followed(Keys):
    """A temperature output of a storage, plus `offset` in kelvin."""

    storage: str
    variable: str
    offset: Number = 0.0


def _temperature(given: object) -> Value:
    if isinstance(given, Mapping) and {"storage", "variable"} & set(given):
        return Value(TEMPERATURE, Followed.model_validate(given))
    return varying(TEMPERATURE, given)


Temperature = Annotated[Value, PlainValidator(_temperature)]


class Carnot(Keys):
    """A share of the Carnot value. `min_lift` keeps it finite where the temperatures meet."""

    carnot_share: Annotated[Number, Field(gt=0, le=1)]
    temp_hot: Temperature
    temp_cold: Temperature
    min_lift: Annotated[Number, Field(ge=1)] = 5.0


class Datasheet(Keys):
    """Points of temp_cold, temp_hot and the COP, with each pair of those temperatures once."""

    datasheet: Annotated[list[tuple[Number, Number, Number]], Field(min_length=2)]
    temp_hot: Temperature
    temp_cold: Temperature

    @field_validator("datasheet")
    @classmethod
    def _is_a_full_grid(cls, points: list[Any]) -> list[Any]:
        for cold, hot, cop in points:
            if not RATIO.low <= cop <= RATIO.high:
                raise ValueError(f"at {cold:g} and {hot:g} degC, {RATIO.complaint(cop)}")
        if all(cold > hot for cold, hot, _ in points):
            raise ValueError("each point is [temp_cold, temp_hot, cop]; swap the temperatures")
        counts = Counter((cold, hot) for cold, hot, _ in points)
        colds, hots = (sorted(set(axis)) for axis in zip(*counts, strict=True))
        for cold, hot in itertools.product(colds, hots):
            if counts[cold, hot] != 1:
                raise ValueError(
                    f"it has {counts[cold, hot] or 'no'} points at [{cold:g}, {hot:g}]; give one "
                    "for each pair of its temperatures"
                )
        return points


def _cop(given: object) -> Value:
    if isinstance(given, Mapping) and any(str(key).startswith("data") for key in given):
        return Value(RATIO, Datasheet.model_validate(given))
    if isinstance(given, Mapping) and any(str(key).startswith(("carnot", "temp")) for key in given):
        return Value(RATIO, Carnot.model_validate(given))
    return varying(RATIO, given)


def moment(given: object) -> datetime:
    if isinstance(given, str):
        try:
            given = datetime.fromisoformat(given.strip())
        except ValueError:
            raise InputError(
                f"{given!r} is not a time; write it like 2024-01-31T00:00:00"
            ) from None
    if not isinstance(given, date) or not 1700 < given.year < 2250:
        raise InputError(f"{given} is not a time; write it like 2024-01-31T00:00:00")
    if not isinstance(given, datetime):
        return datetime.combine(given, time())
    plain: datetime = given.to_pydatetime(warn=False) if isinstance(given, pd.Timestamp) else given
    return plain


def _end_level(given: object) -> float | str:
    if isinstance(given, str) and given.strip().isalpha():
        if given != "free":
            raise InputError(f'{given!r} is not allowed: give a level from 0 to 1, or "free"')
        return given
    return float(constant(Kind("1", 0.0, 1.0), given))


EndLevel = Annotated[float | str, PlainValidator(_end_level)]
Cop = Annotated[Value, PlainValidator(_cop)]
Moment = Annotated[datetime, PlainValidator(moment)]
