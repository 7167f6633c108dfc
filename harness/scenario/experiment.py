"""The keys of the file that `simulate` and `fit` take."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from components import Slave
from fmus.errors import InputError

from ..basics.zones import Zone
from . import values as v
from .keys import Keys, Number
from .schema import Name
from .series import SeriesSpec


class Logged(SeriesSpec):
    logged: ClassVar[bool] = True

    density: v.Density | None = None

    @model_validator(mode="before")
    @classmethod
    def _may_be_values(cls, given: Any) -> Any:
        return {"values": given} if isinstance(given, pd.Series | np.ndarray | list) else given

    @model_validator(mode="after")
    def _is_no_plan(self) -> "Logged":
        if unknown := {"forecast", "published", "typical_year"} & self.model_fields_set:
            raise ValueError(f"`{min(unknown)}` has no meaning for a log; remove it")
        return self


def _input_or_false(given: object) -> object:
    if given is not False and not (isinstance(given, str) and given):
        raise ValueError(f"{given!r:.60} is not allowed: name an input, or write false")
    return given


class Measured(Logged):
    weight: Annotated[Number, Field(ge=0)] = 1.0
    mean: bool | None = None
    only_while: Annotated[Any, PlainValidator(_input_or_false)] = None

    @model_validator(mode="after")
    def _is_not_filled(self) -> "Measured":
        if self.fill is not None:
            raise ValueError("gaps in a measurement are skipped, never filled; remove `fill`")
        return self


class Sensor(Measured):
    """Its column is that of its own name, unless it says otherwise."""

    height: Annotated[Number, Field(ge=0, le=1)]


def _sensors(given: Any) -> Any:
    def whole(name: str, sensor: Any) -> Any:
        table = sensor if isinstance(sensor, Mapping) else {"height": sensor}
        return table if "values" in table else {"column": name, **table}

    return {n: whole(n, s) for n, s in given.items()} if isinstance(given, Mapping) else given


class Guess(Keys):
    start: Any
    min: Any = None
    max: Any = None

    @model_validator(mode="before")
    @classmethod
    def _may_be_a_value(cls, given: Any) -> Any:
        return given if isinstance(given, Mapping) else {"start": given}


def _input(given: object) -> object:
    is_series = isinstance(given, Mapping | pd.Series | np.ndarray | list)
    return Logged.model_validate(given) if is_series else given


def _time(given: object) -> object:
    """A date, or a span since the log's time 0, of which a bare number is seconds."""
    is_span = isinstance(given, int | float) or str(given).strip()[-1:] in tuple("sndh")
    return float(v.constant(v.Kind("s"), given)) if is_span else v.moment(given)


class Run(Keys):
    parameters: dict[str, Any] = Field(default_factory=dict)
    inputs: dict[str, Annotated[Any, PlainValidator(_input)]] = Field(default_factory=dict)
    measured: dict[str, Measured] = Field(default_factory=dict)
    sensors: Annotated[dict[Name, Sensor], BeforeValidator(_sensors)] = Field(default_factory=dict)
    file: str | None = None
    initial: Literal["measured", False] = False
    held_out: bool = False
    start: Annotated[Any, PlainValidator(_time)] = None
    stop: Annotated[Any, PlainValidator(_time)] = None
    step: v.PartSeconds | None = None
    timezone: Zone | None = None
    fmu_start_time: v.FmuTime | None = None

    def over(self, shared: "Run") -> "Run":
        """With all of `shared` that this run does not give. A series is replaced as a whole."""
        given = {
            key: getattr(shared, key) for key in shared.model_fields_set - self.model_fields_set
        }
        own = {*self.parameters, *self.inputs}  # a constant input may stand in either
        for table in ("parameters", "inputs"):
            others = {n: x for n, x in getattr(shared, table).items() if n not in own}
            given[table] = others | getattr(self, table)
        for table in ("measured", "sensors"):
            given[table] = getattr(shared, table) | getattr(self, table)
        return self.model_copy(update=given)

    def with_its_file(self, key: str) -> "Run":
        tables = {table: dict(getattr(self, table)) for table in ("inputs", "measured", "sensors")}
        for table, entries in tables.items():
            for name, series in entries.items():
                if isinstance(series, Logged) and series.file is None and series.values is None:
                    if self.file is None:
                        raise InputError(
                            f"{key}.{table}.{name}: a series needs either `file` or `values`; give "
                            'it one, or give its run a file = "log.csv"'
                        )
                    entries[name] = series.model_copy(update={"file": self.file})
        return self.model_copy(update=tables)


class Experiment(Keys):
    model: type[Slave] | None = None
    fmu: Name | None = None
    fmu_step: v.PartSeconds | None = None
    fmu_start_time: v.FmuTime | None = None
    parameters: dict[str, Any] = Field(default_factory=dict)
    fit: dict[str, Guess] = Field(default_factory=dict)
    every_run: Run = Field(default_factory=Run)
    run: dict[Name, Run] = Field(default_factory=dict)

    def runs(self) -> dict[str, Run]:
        """Each whole: with what all runs share, and with a file for each series."""
        shared = self.every_run.over(
            Run().model_copy(update={"fmu_start_time": self.fmu_start_time})
        )
        return {
            name: run.over(shared).with_its_file(f"run.{name}") for name, run in self.run.items()
        }

    def problem(self) -> str | None:
        if (self.model is None) == (self.fmu is None):
            return "give either `model`, for one of ours or your own class, or `fmu`, for an FMU"
        if not self.run:
            return "run: there is none; add a table like [run.first] with its `inputs`"
        return None
