"""The tables of a scenario and their keys."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, cast

from pydantic import ConfigDict, Field, field_validator, model_validator

from components import MODELS, Slave
from components.balance import LumpedStorage
from components.variables import Variable
from fmus.errors import suggest

from . import values as v
from .keys import Keys, Number
from .zones import Zone

Name = Annotated[str, Field(min_length=1)]


class Time(Keys):
    start: v.Moment | None = None
    stop: v.Moment | None = None
    step: v.Hours | None = None
    timezone: Zone | None = None

    @field_validator("step")
    @classmethod
    def _from_a_minute_to_a_day(cls, step: v.Value) -> v.Value:
        if not 60 <= round(float(step) * 3600) <= 86400:
            raise ValueError(f'{float(step):g} h is not allowed: it must be from "1min" to "1d"')
        return step


class Control(Keys):
    strategy: Literal["mpc", "perfect"] = "mpc"
    horizon: v.Hours = v.Value(v.HOURS, 48.0)
    replan: v.Hours = v.Value(v.HOURS, 1.0)
    forecast: Literal["perfect", "persistence"] = "perfect"
    outlook: Literal["none", "perfect", "last year"] | None = None
    time_limit: v.Seconds | None = None

    @model_validator(mode="after")
    def _is_consistent(self) -> "Control":
        if (
            self.strategy == "mpc"
            and "replan" in self.model_fields_set
            and float(self.replan) > float(self.horizon)
        ):
            raise ValueError("`replan` is longer than `horizon`; shorten it, or look further ahead")
        return self


class Load(Keys):
    bus: Name
    power: v.Power


class Market(Keys):
    bus: Name
    price: v.Price | None = None
    capacity: v.Capacity | None = None
    co2: v.Emission | None = None


class Sink(Market):
    meter: Name | None = None


class Source(Market):
    monthly_peak_price: v.PeakPrice | None = None


class Converter(Keys):
    input: Name
    output: Name
    efficiency: v.Ratio = v.Value(v.RATIO, 1.0)
    capacity: v.Capacity | None = None
    coproducts: dict[Name, v.Share] = Field(default_factory=dict)


class HeatPump(Keys):
    drive: Name
    hot: Name
    cold: Name | None = None
    cop: v.Cop
    capacity: v.Capacity | None = None


class Chiller(Keys):
    drive: Name
    cold: Name
    hot: Name | None = None
    cop: v.Cop
    capacity: v.Capacity | None = None


class Size(Keys):
    energy_cost: v.EnergyCost | None = None
    power_cost: v.PowerCost | None = None
    hours: v.Hours | None = None
    min_capacity: v.Energy | None = None
    max_capacity: v.Energy | None = None


def planner_of(model: type[Slave]) -> type[LumpedStorage]:
    """The lumped model that the optimizer takes for this one."""
    return cast(type[LumpedStorage], getattr(model, "planned_as", model))


def parameters_of(model: type[Slave]) -> dict[str, Variable]:
    return planner_of(model).declared("parameter") | model.declared("parameter")


class Mapped(Keys):
    """A variable of the user's FMU: ours = theirs * scale + offset, in SI."""

    name: Name
    scale: Number = 1.0
    offset: Number = 0.0

    @model_validator(mode="before")
    @classmethod
    def _may_be_a_name(cls, given: Any) -> Any:
        return {"name": given} if isinstance(given, str) else given

    @field_validator("scale")
    @classmethod
    def _is_not_zero(cls, scale: float) -> float:
        if not scale:
            raise ValueError("0 is not allowed; give the factor from its value to ours")
        return scale


class Storage(Keys):
    """Besides these keys it takes the parameters of its model."""

    model_config = ConfigDict(extra="allow")

    model: str
    bus: Name | None = None
    bus_in: Name | None = None
    bus_out: Name | None = None
    marginal_cost: v.MarginalCost | None = None
    temp_env: v.Ambient | None = None
    soc_end: v.EndLevel | None = None
    size: Size | None = None
    fmu: Name | None = None
    variables: dict[str, Mapped] = Field(default_factory=dict)
    fmu_parameters: dict[str, bool | int | Number | str] = Field(default_factory=dict)
    fmu_step: v.PartSeconds | None = None

    @classmethod
    def known_keys(cls, table: Mapping[str, Any]) -> list[str]:
        model = MODELS.get(str(table.get("model")))
        if model is None:  # that is the mistake to report
            return [*cls.model_fields, *(table if "model" in table else _all_parameters())]
        keys = [key for key in cls.model_fields if key != "temp_env" or key in model.variables]
        return [*keys, *parameters_of(model)]

    @field_validator("model")
    @classmethod
    def _exists(cls, name: str) -> str:
        if name not in MODELS:
            raise ValueError(f"there is no model {name!r}; {suggest(name, MODELS)}")
        return name

    @model_validator(mode="after")
    def _is_connected(self) -> "Storage":
        ports = [bus is not None for bus in (self.bus, self.bus_in, self.bus_out)]
        if ports not in ([True, False, False], [False, True, True]):
            raise ValueError("give either `bus`, or both `bus_in` and `bus_out`")
        if (self.variables or self.fmu_parameters) and not self.fmu:
            raise ValueError("`variables` and `fmu_parameters` belong to an FMU; name it in `fmu`")
        return self


def _all_parameters() -> list[str]:
    return [name for model in MODELS.values() for name in parameters_of(model)]


class TypicalDays(Keys):
    count: Annotated[int, Field(ge=1, strict=True)] | None = None
    days: dict[Any, Annotated[Number, Field(gt=0)]] | None = None
    linked: bool | None = None

    @model_validator(mode="after")
    def _has_one_form(self) -> "TypicalDays":
        if (self.count is None) == (not self.days):
            raise ValueError('give either count = 12 or days = { "2024-01-15" = 31, ... }')
        return self


class Scenario(Keys):
    time: Time = Field(default_factory=Time)
    control: Control = Field(default_factory=Control)
    demand: dict[Name, Load] = Field(default_factory=dict)
    cooling_load: dict[Name, Load] = Field(default_factory=dict)
    source: dict[Name, Source] = Field(default_factory=dict)
    sink: dict[Name, Sink] = Field(default_factory=dict)
    converter: dict[Name, Converter] = Field(default_factory=dict)
    heat_pump: dict[Name, HeatPump] = Field(default_factory=dict)
    chiller: dict[Name, Chiller] = Field(default_factory=dict)
    storage: dict[Name, Storage] = Field(default_factory=dict)
    typical_days: TypicalDays | None = None
