"""The keys of the file that `simulate` and `fit` take."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar

import numpy as np
import pandas as pd
from pydantic import Field, PlainValidator, model_validator

from components import MODELS
from fmus.errors import suggest

from . import values as v
from .keys import Keys, Number
from .schema import Name
from .series import SeriesSpec
from .zones import Zone


class Logged(SeriesSpec):
    logged: ClassVar[bool] = True

    @model_validator(mode="before")
    @classmethod
    def _may_be_values(cls, given: Any) -> Any:
        return {"values": given} if isinstance(given, pd.Series | np.ndarray | list) else given

    @model_validator(mode="after")
    def _is_no_plan(self) -> "Logged":
        if unknown := {"forecast", "typical_year"} & self.model_fields_set:
            raise ValueError(f"`{min(unknown)}` has no meaning for a log; remove it")
        return self


class Measured(Logged):
    weight: Annotated[Number, Field(ge=0)] = 1.0
    mean: bool | None = None

    @model_validator(mode="after")
    def _is_not_filled(self) -> "Measured":
        if self.fill is not None:
            raise ValueError("gaps in a measurement are skipped, never filled; remove `fill`")
        return self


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
    held_out: bool = False
    start: Annotated[Any, PlainValidator(_time)] = None
    stop: Annotated[Any, PlainValidator(_time)] = None
    step: v.PartSeconds | None = None
    timezone: Zone | None = None
    fmu_start_time: v.FmuTime | None = None


class Experiment(Keys):
    model: str | None = None
    fmu: Name | None = None
    fmu_step: v.PartSeconds | None = None
    fmu_start_time: v.FmuTime | None = None
    parameters: dict[str, Any] = Field(default_factory=dict)
    fit: dict[str, Guess] = Field(default_factory=dict)
    run: dict[Name, Run] = Field(default_factory=dict)

    def runs(self) -> dict[str, Run]:
        shared = {"fmu_start_time": self.fmu_start_time}
        return {
            name: run if run.fmu_start_time is not None else run.model_copy(update=shared)
            for name, run in self.run.items()
        }

    def problem(self) -> str | None:
        if (self.model is None) == (self.fmu is None):
            return "give either `model`, for one of ours, or `fmu`, for a file"
        if self.model is not None and self.model not in MODELS:
            return f"model: there is no model {self.model!r}; {suggest(self.model, MODELS)}"
        if not self.run:
            return "run: there is none; add a table like [run.first] with its `inputs`"
        return None
