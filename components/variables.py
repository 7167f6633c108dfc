"""Variable declarations: the one source of model descriptions, checks, scenario keys and docs."""

import math
import sys
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any, ClassVar, Literal, NamedTuple, TypeVar, cast

FREEZING = 273.15
FINITE = sys.float_info.max
NO_LIMIT = 1e30  # not infinity, which several FMI tools cannot read as a start value

EXCHANGE_EDITION = 0
EXCHANGE_REFERENCES = 1000  # the first value reference of what only Model Exchange has

Causality = Literal["input", "output", "parameter", "calculatedParameter", "local", "internal"]
Number = TypeVar("Number", float, int, bool)

Declared = TypeVar("Declared")


@dataclass(frozen=True)
class Unit:
    """An SI unit and the one people read it in: display = factor * SI + offset.

    `exponents` are those of kg, m, s and K, and `nominal` is the size of a usual value.
    """

    name: str
    exponents: dict[str, int] = field(hash=False)
    nominal: float = 1.0
    display: str = ""
    factor: float = 1.0
    offset: float = 0.0
    in_base: float = 1.0  # its size in base units, for one that is not SI, such as a price per kWh

    @property
    def shown(self) -> str:
        return self.display or self.name

    def to_display(self, value: Any) -> Any:
        return value * self.factor + self.offset

    def from_display(self, value: Any) -> Any:
        return (value - self.offset) / self.factor


ONE = Unit("1", {})
METRE = Unit("m", {"m": 1})
METRE_AS_MM = Unit("m", {"m": 1}, 0.1, "mm", 1e3)
CUBIC_METRE = Unit("m3", {"m": 3})
KILOGRAM = Unit("kg", {"kg": 1}, 1e3)
KELVIN = Unit("K", {"K": 1}, 300.0, "degC", 1.0, -FREEZING)
WATT = Unit("W", {"kg": 1, "m": 2, "s": -3}, 1e4, "kW", 1e-3)
JOULE = Unit("J", {"kg": 1, "m": 2, "s": -2}, 1e9, "kWh", 1 / 3.6e6)
SECOND = Unit("s", {"s": 1})
PER_SECOND = Unit("1/s", {"s": -1})
KELVIN_PER_SECOND = Unit("K/s", {"K": 1, "s": -1})
PER_SECOND_AS_HOURLY = Unit("1/s", {"s": -1}, 1e-6, "1/h", 3600.0)
KG_PER_S = Unit("kg/s", {"kg": 1, "s": -1})
KG_PER_M3 = Unit("kg/m3", {"kg": 1, "m": -3}, 1e3)
J_PER_KG = Unit("J/kg", {"m": 2, "s": -2}, 1e5)
J_PER_KG_K = Unit("J/(kg.K)", {"m": 2, "s": -2, "K": -1}, 1e3)
W_PER_K = Unit("W/K", {"kg": 1, "m": 2, "s": -3, "K": -1}, 10.0)
W_PER_M_K = Unit("W/(m.K)", {"kg": 1, "m": 1, "s": -3, "K": -1})
W_PER_M2_K = Unit("W/(m2.K)", {"kg": 1, "s": -3, "K": -1})

COLDEST = 200.0  # K. No store is this cold, so a lower number was typed in degC.
HOTTEST = FREEZING + 1000.0
TINY = 1e-6  # the lower bound of whatever is divided by
HUGE = 1e9  # the upper bound of dimensions and material data, which keeps their products finite


@dataclass(frozen=True)
class Variable:
    """One declared variable; an array if it has a `size`."""

    causality: Causality
    start: float
    unit: Unit
    description: str
    low: float = -FINITE
    high: float = FINITE
    size: int = 0
    tunable: bool = False
    request: bool = False
    name: str = ""
    edition: int = 1
    mean: bool = False  # over the last step; in Model Exchange, of the moment
    carried_by: str = ""  # of an inlet or an outlet: the mass flow that has it
    exchange: bool = False  # whether only Model Exchange has it
    derivative_of: str = ""
    total_of: str = ""  # of an output that sums up a flow
    is_indicator: bool = False
    growth: tuple[int, int] | None = None  # of an internal array: the edition, and the size before
    profile: tuple[float, ...] = ()  # an array's own start values, where they differ

    @property
    def starts(self) -> tuple[float, ...]:
        return self.profile or (self.start,) * (self.size or 1)

    @property
    def kind(self) -> type:
        return type(self.start)

    @property
    def variability(self) -> str:
        if self.causality in ("input", "output", "local"):
            return "continuous"
        return "tunable" if self.tunable else "fixed"

    def starting_at(self, value: Any) -> "Variable":
        """With another default; an array takes one value, or one for each element."""
        if self.size and isinstance(value, Iterable):
            return replace(self, profile=tuple(map(float, value)))
        return replace(self, start=self.kind(value), profile=())

    def allowed(self, display: bool = False) -> str:
        """The range in words, in SI or in the display unit."""
        low, high = (self.quantity(bound, display) for bound in (self.low, self.high))
        if self.high < FINITE:
            return f"between {low} and {high}" if self.low > -FINITE else f"at most {high}"
        if self.low > -FINITE:
            return f"at least {low}" if self.high == math.inf else f"finite and at least {low}"
        return "a finite number"

    def quantity(self, value: float, display: bool = False) -> str:
        """A value with its unit."""
        if display:
            return f"{self.unit.to_display(value):.10g}{_suffix(self.unit.shown)}"
        return f"{value:.10g}{_suffix(self.unit.name)}"

    @property
    def complaint(self) -> str:
        """The message for a value out of range; printf-style, so that the C runtime shares it."""
        hint = " (temperatures are in kelvin: 0 degC is 273.15 K)" if self.unit is KELVIN else ""
        rest = f"{_suffix(self.unit.name)} is not allowed: it must be {self.allowed()}{hint}"
        return f"{self.name} = %.10g{rest.replace('%', '%%')}"


def _suffix(unit: str) -> str:
    return "" if unit == "1" else f" {unit}"


# To a type checker a declaration is the value that it becomes on an instance.
def _declare(*fields: Any, **options: Any) -> Any:
    return Variable(*fields, **options)


def parameter(
    start: Number, unit: Unit, description: str, low: float = -FINITE, high: float = FINITE
) -> Number:
    """A value that is fixed once initialisation ends. `start`, `low` and `high` are in SI.

    It is a whole number if `start` is an int and `unit` is ONE, and else a float.
    """
    value = start if unit is ONE else float(start)
    declared: Number = _declare("parameter", value, unit, description, low, high)
    return declared


def parameters(
    size: int, start: float, unit: Unit, description: str, low: float, high: float
) -> Any:
    """A list of `size` parameters, which hosts see as name[1], name[2] and so on."""
    return _declare("parameter", float(start), unit, description, low, high, size)


def switch(start: bool, description: str, tunable: bool = False) -> bool:
    """A boolean parameter; a tunable one may change between steps."""
    declared: bool = _declare("parameter", start, ONE, description, tunable=tunable)
    return declared


def signal(
    start: float, unit: Unit, description: str, low: float = -FINITE, high: float = FINITE
) -> float:
    """An input, constant over a step. `start`, `low` and `high` are in SI."""
    declared: float = _declare("input", float(start), unit, description, low, high)
    return declared


def inlet(start: float, description: str, carried_by: str) -> float:
    """The temperature of an input flow, in K. Its mean over a time is weighted by that flow."""
    declared: float = _declare(
        "input", float(start), KELVIN, description, COLDEST, HOTTEST, carried_by=carried_by
    )
    return declared


def request(unit: Unit, description: str) -> float:
    """An input flow. A negative one reaches the model as 0, and the slave warns of it once."""
    declared: float = _declare("input", 0.0, unit, description, request=True)
    return declared


def output(
    unit: Unit, description: str, low: float = -FINITE, high: float = FINITE, size: int = 0
) -> Any:
    """A value that follows from the state, between `low` and `high` in SI; a list with a `size`."""
    return _declare("output", 0.0, unit, description, low, high, size)


def total(flow: str, description: str) -> float:
    """The heat that a flow has carried since the start, in J."""
    declared: float = _declare("output", 0.0, JOULE, description, total_of=flow)
    return declared


def mean(unit: Unit, description: str) -> float:
    """An output that depends on the inputs at once, and so is given as its mean over a step."""
    declared: float = _declare(
        "output", 0.0, unit, f"{description}, mean of the last step", mean=True
    )
    return declared


def outlet(description: str, carried_by: str) -> float:
    """The mean temperature of a flow that leaves. At rest a sensor there reads its pipe."""
    declared = replace(cast(Variable, mean(KELVIN, description)), carried_by=carried_by)
    return cast(float, declared)


def calculated(unit: Unit, description: str) -> float:
    """A parameter that initialisation derives from the others."""
    declared: float = _declare("calculatedParameter", 0.0, unit, description, 0.0)
    return declared


def internal(unit: Unit, description: str, size: int = 0) -> Any:
    """State that hosts do not see, but that is saved and restored with the rest."""
    return _declare("internal", 0.0, unit, description, size=size)


def added(edition: int, declared: Declared) -> Declared:
    """A variable that a released model gains, in an edition higher than any that it has.

    It is numbered and saved after all of earlier editions, so these keep their value references,
    and their states are a prefix of the new one.
    """
    return cast(Declared, replace(cast(Variable, declared), edition=edition))


def grown(edition: int, size: int, declared: Declared) -> Declared:
    """An internal array that becomes longer. Its new elements are saved as if they were `added`."""
    variable = cast(Variable, declared)
    return cast(Declared, replace(variable, size=size, growth=(edition, variable.size)))


def exchanged(declared: Declared) -> Declared:
    """A variable that only Model Exchange FMUs have. It is numbered apart."""
    variable = replace(cast(Variable, declared), edition=EXCHANGE_EDITION, exchange=True)
    return cast(Declared, variable)


def derivative(state: str, unit: Unit = WATT) -> float:
    """For Model Exchange: how fast the variable named `state` changes, in its unit per second."""
    declared: float = _declare("local", 0.0, unit, f"Derivative of {state}", derivative_of=state)
    return exchanged(declared)


def indicator(description: str) -> float:
    """A state event is due when it changes its sign."""
    declared: float = _declare("local", 0.0, ONE, description, is_indicator=True)
    return exchanged(declared)


class Scalar(NamedTuple):
    """What a host sees of a variable, or of one element of an array."""

    name: str
    variable: Variable
    index: int | None  # type: ignore[assignment]


class Circuit(NamedTuple):
    """A fluid that passes through a store, by the names of its variables."""

    name: str
    flow: str
    inlet: str
    outlet: str
    heat_capacity: str
    heights: tuple[str, ...] = ()  # of the inlet and the outlet, if it matters which is which


def _as_inherited(cls: type, variable: Variable) -> Variable:
    """By Python's own order of bases. A plain value under its name is another default."""
    owner = next(base for base in cls.__mro__ if variable.name in vars(base))
    value = vars(owner)[variable.name]
    if variable.name in vars(owner).get("_all", ()):
        return cast(Variable, vars(owner)["_all"][variable.name])
    if value is None or isinstance(value, Variable):
        return variable
    if not isinstance(value, Real | tuple | list):
        raise TypeError(f"{variable.name} is a variable already; give it a number in SI, or rename")
    return variable.starting_at(value)


class Declarations:
    """Gathers the declarations of a class and its bases into `variables`, by name."""

    variables: ClassVar[dict[str, Variable]] = {}
    exchange: ClassVar[bool] = False  # whether `variables` has those of Model Exchange
    _all: ClassVar[dict[str, Variable]] = {}

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        found: dict[str, Variable] = {}
        for base in reversed(cls.__bases__):
            found |= getattr(base, "_all", {})
        for name, variable in found.items():
            found[name] = _as_inherited(cls, variable)
        for name, value in list(vars(cls).items()):
            if isinstance(value, Variable):
                found[name] = replace(value, name=name)
                setattr(cls, name, value.start)
            elif value is None:  # an inherited variable that does not apply
                found.pop(name, None)
        order = ["input", "output", "parameter", "calculatedParameter", "local", "internal"]
        ordered = sorted(found.values(), key=lambda v: (v.edition, order.index(v.causality)))
        cls._all = {variable.name: variable for variable in ordered}
        cls.variables = {v.name: v for v in ordered if cls.exchange or not v.exchange}

    @classmethod
    def declared(cls, causality: Causality) -> dict[str, Variable]:
        return {name: v for name, v in cls.variables.items() if v.causality == causality}

    @classmethod
    def scalars(cls) -> list[Scalar]:
        """In order of value reference."""
        scalars = []
        for name, variable in cls.variables.items():
            if variable.causality == "internal":
                continue
            if variable.size:
                scalars += [Scalar(f"{name}[{i + 1}]", variable, i) for i in range(variable.size)]
            else:
                shown = f"der({variable.derivative_of})" if variable.derivative_of else name
                scalars.append(Scalar(shown, variable, None))
        return scalars

    @classmethod
    def time_reference(cls) -> int:
        """FMI 3's `time` follows the first edition. Every kind of FMU leaves that number free."""
        return sum(scalar.variable.edition == 1 for scalar in cls.scalars())

    @classmethod
    def references(cls) -> dict[int, Scalar]:
        time, scalars = cls.time_reference(), cls.scalars()
        apart = [scalar for scalar in scalars if scalar.variable.exchange]
        common = [scalar for scalar in scalars if not scalar.variable.exchange]
        numbers = [number for number in range(len(common) + 1) if number != time]
        return dict(zip(numbers, common, strict=False)) | dict(
            enumerate(apart, EXCHANGE_REFERENCES)
        )

    @classmethod
    def states(cls) -> list[str]:
        return [v.derivative_of for v in cls.variables.values() if v.derivative_of]

    @classmethod
    def indicators(cls) -> list[str]:
        return [name for name, v in cls.variables.items() if v.is_indicator]


AMBIENT: Variable = _declare(
    "input", FREEZING + 10, KELVIN, "Temperature of the surroundings", COLDEST, FREEZING + 150
)
TEMP_ENV = cast(float, AMBIENT)  # as a model declares it
