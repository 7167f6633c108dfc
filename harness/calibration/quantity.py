"""A model's variables as a user sees them: a class's in a scenario's units, an FMU's in its own."""

import math
from dataclasses import dataclass, replace
from typing import Any

from components import MODELS, Slave
from components.variables import FINITE, Variable
from fmus.errors import InputError
from fmus.units import Measure, measure, parameter_value, split_quantity

from ..hosting.fmu import REALS, Link
from ..hosting.foreign import start_holders
from ..plants.mapping import unit_name


@dataclass(frozen=True)
class Quantity:
    """`link` converts to `unit`, in which the bounds are too."""

    link: Link
    unit: str  # empty where an FMU declares none that is known
    low: float = -math.inf
    high: float = math.inf
    settable: bool = False
    mean: bool = False
    declared: Variable | None = None
    start: Any = None
    carried_by: str = ""  # of an outlet: its flow
    alias: Link | None = None  # takes the start value in its place

    @property
    def is_real(self) -> bool:
        return self.link.type in REALS

    @property
    def is_temperature(self) -> bool:
        return self.unit in ("degC", "K")

    def unbounded(self) -> "Quantity":
        return replace(self, low=-math.inf, high=math.inf)

    @property
    def label(self) -> str:
        return "-" if self.unit in ("", "1") else self.unit

    def value(self, given: object) -> Any:
        if self.declared:
            value = parameter_value(self.declared, given, display=True)
            if self.is_real:
                value = float(f"{self.declared.unit.to_display(value):.14g}")
        elif self.link.type == "String":
            return str(given)
        elif isinstance(given, str):
            number, unit = split_quantity(given)
            value = self.converted(number, unit) if unit else number
        elif isinstance(given, int | float):
            value = given
        else:
            raise InputError(f"{given!r:.60} is not allowed: it must be one number")
        if not self.is_real and value % 1:
            raise InputError(f"{given!r} is not allowed: it must be a whole number")
        if not self.low <= value <= self.high:
            raise InputError(self.complaint(value))
        return value

    def converted(self, value: Any, unit: Measure) -> Any:
        """A variable with no unit is taken to be in SI."""
        if self.unit:
            return unit.convert(value, self.unit)
        return value * float(unit.size.factor) + float(unit.size.offset)

    def complaint(self, value: float) -> str:
        side, bound = ("most", self.high) if value > self.high else ("least", self.low)
        return f"{self.text(value)} is not allowed: it must be at {side} {self.text(bound)}"

    def text(self, value: float) -> str:
        return f"{value:.6g} {self.unit if self.unit != '1' else ''}".strip()


def of_a_class(model: type[Slave], description: Any) -> dict[str, Quantity]:
    links, found = Link.all_of(description), {}
    for name, variable, index in model.scalars():
        if name in links:
            unit = variable.unit
            low, high = (
                float(f"{unit.to_display(b):.14g}") if abs(b) < FINITE else b * math.inf
                for b in (variable.low, variable.high)
            )
            found[name] = Quantity(
                replace(links[name], factor=unit.factor, offset=unit.offset),
                unit.shown,
                low,
                high,
                variable.causality in ("parameter", "input"),
                variable.mean,
                replace(variable, size=0),
                unit.to_display(variable.starts[index or 0])
                if variable.kind is float
                else variable.start,
                variable.carried_by if variable.mean else "",
            )
    return found


def of_an_fmu(description: Any) -> dict[str, Quantity]:
    """If it is an export of ours, it is known which outputs are means."""
    links, holders, found = Link.all_of(description), start_holders(description), {}
    model = exported_model(description)
    means = {name: v for name, v, _ in model.scalars() if v.mean} if model else {}
    for v in description.modelVariables:
        if v.dimensions or v.type in ("Binary", "Clock") or v.causality == "independent":
            continue
        low, high = (getattr(v, b) or getattr(v.declaredType, b, None) for b in ("min", "max"))
        holder = holders.get(v.name)
        found[v.name] = Quantity(
            links[v.name],
            _known(unit_name(v)),
            -math.inf if low is None else float(low),
            math.inf if high is None else float(high),
            settable=holder is not None,
            mean=v.name in means,
            start=_start_of(v),
            carried_by=means[v.name].carried_by if v.name in means else "",
            alias=links[holder.name] if holder and holder is not v else None,
        )
    return found


def exported_model(description: Any) -> type[Slave] | None:
    """The model of ours that an FMU was made from, if any."""
    model = None if description.version else MODELS.get(description.modelName)
    names = {variable.name for variable in description.modelVariables}
    first_edition = [s.name for s in model.scalars() if s.variable.edition == 1] if model else []
    return model if names.issuperset(first_edition) else None


def _start_of(variable: Any) -> Any:
    if variable.start is None or variable.type == "String":
        return variable.start
    if variable.type == "Boolean":
        return variable.start in ("true", "1")
    return float(variable.start) if variable.type in REALS else int(variable.start)


def _known(unit: str) -> str:
    try:
        return unit and measure(unit).text
    except InputError:
        return ""
