"""The tables of a scenario and their keys."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, cast

from pydantic import ConfigDict, Field, field_validator, model_validator

from components import MODELS, Slave
from components.balance import LumpedStorage
from components.cylinder import Cylinder
from components.variables import Scalar, Variable

from ..basics.zones import Zone
from . import values as v
from .keys import Keys, Number

Name = Annotated[str, Field(min_length=1)]
Hour = Annotated[Number, Field(ge=0, le=24)]
Month = Annotated[int, Field(ge=1, le=12, strict=True)]
SPAN_KEYS = ("temp_h", "temp_c")  # of any storage, whether or not its model has them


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
    forecast: Literal["perfect", "persistence", "learned"] = "perfect"
    outlook: Literal["none", "perfect", "last year"] | None = None
    time_limit: v.Seconds | None = None
    gap: v.Fraction | None = None

    @model_validator(mode="after")
    def _is_consistent(self) -> "Control":
        if (
            self.strategy == "mpc"
            and "replan" in self.model_fields_set
            and float(self.replan) > float(self.horizon)
        ):
            raise ValueError("`replan` is longer than `horizon`; shorten it, or look further ahead")
        return self


class Economics(Keys):
    interest: v.YearlyFraction | None = None
    co2_price: v.Co2Price | None = None


class Investment(Keys):
    """A `_cost` is for a year; a `_capex` is paid once in a `lifetime`."""

    power_cost: v.PowerCost | None = None
    power_capex: v.PowerCapex | None = None
    fixed_cost: v.YearlyMoney | None = None
    fixed_capex: v.Money | None = None
    lifetime: v.Years | None = None
    maintenance: v.YearlyFraction | None = None

    @model_validator(mode="after")
    def _spreads_its_capex(self) -> "Investment":
        bought = sorted(key for key in self.model_fields_set if key.endswith("_capex"))
        if bought and not self.lifetime:
            raise ValueError(f"`{bought[0]}` is spread over a `lifetime`; give that, in years")
        if not bought and (self.lifetime or self.maintenance):
            raise ValueError(
                "`lifetime` and `maintenance` belong to a `_capex`, as a `_cost` is for a year "
                "already; give the purchase price as `_capex`, or remove them"
            )
        return self


class UnitSize(Investment):
    min_capacity: v.Rating | None = None
    max_capacity: v.Rating | None = None


class Size(Investment):
    energy_cost: v.EnergyCost | None = None
    energy_capex: v.EnergyCapex | None = None
    hours: v.Hours | None = None
    min_capacity: v.Energy | None = None
    max_capacity: v.Energy | None = None


class PeakCharge(Keys):
    price: v.YearlyPeakPrice
    period: Literal["month", "year"] = "month"
    hours: tuple[Hour, Hour] | None = None
    days: Literal["weekdays", "weekends"] | None = None
    months: Annotated[list[Month], Field(min_length=1)] | None = None
    ratchet: v.Fraction | None = None
    so_far: v.Rating | None = None

    @model_validator(mode="before")
    @classmethod
    def _is_priced_for_its_period(cls, table: Any) -> Any:
        if isinstance(table, Mapping):
            others = ("/month",) if table.get("period") == "year" else ("/a", "/year", "/yr")
            if str(table.get("price")).strip().endswith(others):
                raise ValueError(
                    f"`price` is for each `period`, but is {table['price']!r}; change one"
                )
        return table

    @model_validator(mode="after")
    def _is_consistent(self) -> "PeakCharge":
        if self.ratchet and self.period == "year":
            raise ValueError('`ratchet` ties months together; remove it, or set period = "month"')
        if self.hours and self.hours[0] == self.hours[1]:
            raise ValueError("`hours` begins where it ends; leave it out for the whole day")
        return self


class Load(Keys):
    bus: Name
    power: v.Power
    temp_supply: v.WaterTemperature | None = None
    temp_return: v.WaterTemperature | None = None

    @model_validator(mode="after")
    def _has_both_temperatures(self) -> "Load":
        if (self.temp_supply is None) != (self.temp_return is None):
            raise ValueError(
                "give both `temp_supply` and `temp_return`; they are the same for a load that "
                "takes all its heat at one temperature"
            )
        return self


class Unit(Keys):
    """What sources, sinks and machines have in common."""

    capacity: v.Capacity | None = None
    min_power: v.MinPower | None = None
    ramp_up: v.Ramp | None = None
    ramp_down: v.Ramp | None = None

    @property
    def ramp_key(self) -> str:
        """The first of the two that is given."""
        return "ramp_up" if self.ramp_up else "ramp_down"


class Market(Unit):
    bus: Name
    price: v.Price | None = None
    co2: v.Emission | None = None


class Sink(Market):
    meter: Name | None = None
    temp_min: v.WaterTemperature | None = None


class Source(Market):
    monthly_peak_price: v.PeakPrice | None = None
    peak_charge: dict[Name, PeakCharge] = Field(default_factory=dict)
    availability: v.Availability | None = None
    size: UnitSize | None = None
    temp_max: v.WaterTemperature | None = None


class Machine(Unit):
    marginal_cost: v.MarginalCost | None = None
    min_load: v.Fraction | None = None
    start_cost: v.Money | None = None
    min_up_time: v.HoursOrNone | None = None
    min_down_time: v.HoursOrNone | None = None
    on_at_start: bool = False
    hours_in_state: v.HoursOrNone | None = None
    availability: v.Availability | None = None
    machine: Name | None = None
    temp_max: v.WaterTemperature | None = None
    temp_min: v.WaterTemperature | None = None
    size: UnitSize | None = None


class Converter(Machine):
    input: Name
    output: Name
    efficiency: v.Ratio = v.Value(v.RATIO, 1.0)
    coproducts: dict[Name, v.Share] = Field(default_factory=dict)


class HeatPump(Machine):
    drive: Name
    hot: Name
    cold: Name | None = None
    cop: v.Cop


class Chiller(Machine):
    drive: Name
    cold: Name
    hot: Name | None = None
    cop: v.Cop


def lumped_model_of(model: type[Slave]) -> type[LumpedStorage]:
    """The lumped model that the optimizer takes for this one."""
    return cast(type[LumpedStorage], model.planned_as or model)


def outputs_of(model: type[Slave]) -> list[Scalar]:
    """Those that a scenario knows."""
    outputs = [scalar for scalar in model.scalars() if scalar.variable.causality == "output"]
    return [scalar for scalar in outputs if scalar.name not in model.not_in_scenarios]


def parameters_of(model: type[Slave]) -> dict[str, Variable]:
    """Its own, and those of its lumped model that it does not work out itself."""
    planners = getattr(lumped_model_of(model), "variables", {}).values()
    others = {v.name: v for v in planners if v.causality == "parameter"}
    worked_out = model.variables.keys() - model.declared("parameter").keys()
    return {n: v for n, v in others.items() if n not in worked_out} | model.declared("parameter")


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

    model: type[Slave]
    bus: Name | None = None
    bus_in: Name | None = None
    bus_out: Name | None = None
    marginal_cost: v.MarginalCost | None = None
    temp_env: v.Ambient | None = None
    soc_end: v.EndLevel | None = None
    soc_min: v.Level | None = None
    soc_max: v.Level | None = None
    size: Size | None = None
    fmu: Name | None = None
    variables: dict[str, Mapped] = Field(default_factory=dict)
    fmu_parameters: dict[str, bool | int | Number | str] = Field(default_factory=dict)
    fmu_step: v.PartSeconds | None = None
    fmu_rollback: Annotated[bool, Field(strict=True)] | None = None
    fmu_start_time: v.FmuTime | None = None

    @classmethod
    def known_keys(cls, table: Mapping[str, Any]) -> list[str]:
        if (model := table.get("model")) is None:  # that is the mistake to report
            return [*cls.model_fields, *_all_parameters()]
        keys = [key for key in cls.model_fields if key != "temp_env" or key in model.variables]
        keys += ["volume"] if issubclass(model, Cylinder) else []
        return list(dict.fromkeys([*keys, *parameters_of(model), *SPAN_KEYS]))

    @model_validator(mode="before")
    @classmethod
    def _has_only_what_a_plan_can_use(cls, table: Any) -> Any:
        if isinstance(table, Mapping) and (model := table.get("model")):
            mapped = table.get("variables")
            for key in [*table, *(mapped if isinstance(mapped, Mapping) else ())]:
                if key in model.not_in_scenarios:
                    raise ValueError(
                        f"{key}: a scenario cannot run a tank's coils yet; remove it, or step the "
                        "tank with `thermofmu simulate` or as an FMU"
                    )
            for key in sorted(table.keys() & model.declared("input").keys() - {"temp_env"}):
                raise ValueError(f"{key}: of a model's inputs, a scenario gives only `temp_env`")
        return table

    @model_validator(mode="after")
    def _is_connected(self) -> "Storage":
        ports = [bus is not None for bus in (self.bus, self.bus_in, self.bus_out)]
        if ports not in ([True, False, False], [False, True, True]):
            raise ValueError("give either `bus`, or both `bus_in` and `bus_out`")
        if (self.variables or self.fmu_parameters) and not self.fmu:
            raise ValueError("`variables` and `fmu_parameters` belong to an FMU; name it in `fmu`")
        for key in ("fmu_rollback", "fmu_start_time"):
            if getattr(self, key) is not None and not self.fmu:
                raise ValueError(f"`{key}` belongs to an FMU of your own; name it in `fmu`")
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
    economics: Economics = Field(default_factory=Economics)
    demand: dict[Name, Load] = Field(default_factory=dict)
    cooling_load: dict[Name, Load] = Field(default_factory=dict)
    source: dict[Name, Source] = Field(default_factory=dict)
    sink: dict[Name, Sink] = Field(default_factory=dict)
    converter: dict[Name, Converter] = Field(default_factory=dict)
    heat_pump: dict[Name, HeatPump] = Field(default_factory=dict)
    chiller: dict[Name, Chiller] = Field(default_factory=dict)
    storage: dict[Name, Storage] = Field(default_factory=dict)
    typical_days: TypicalDays | None = None
    case: dict[Name, dict[str, Any]] = Field(default_factory=dict)  # only a sweep reads these
