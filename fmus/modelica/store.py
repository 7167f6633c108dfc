"""What the templates ask of a model."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass

from components import Slave
from components.variables import Circuit, Variable

from .syntax import array, identifier

RESULTS = ("output", "calculatedParameter")


@dataclass(frozen=True)
class Store:
    """The C takes and gives arrays, which have their variables in the order of declaration."""

    model: type[Slave]

    @property
    def name(self) -> str:
        return self.model.identifier

    @property
    def prefix(self) -> str:
        return f"ThermoFMU_{self.name}"

    @property
    def summary(self) -> str:
        return (self.model.__doc__ or self.name).partition("\n")[0].rstrip(".")

    @property
    def equations(self) -> str:
        return sys.modules[self.model.__module__].__doc__ or ""

    @property
    def circuits(self) -> tuple[Circuit, ...]:
        return self.model.circuits

    def has(self, *names: str) -> bool:
        return all(name in self.model.variables for name in names)

    def of(self, causality: str) -> list[Variable]:
        return [v for v in self.model.variables.values() if v.causality == causality]

    def scalars(self, *causalities: str) -> list[str]:
        return [s.name for s in self.model.scalars() if s.variable.causality in causalities]

    @property
    def result_count(self) -> int:
        return len(self.scalars(*RESULTS))

    def at(self, name: str) -> str:
        """The index or the range of a variable among the results."""
        size = self.model.variables[name].size
        first = self.scalars(*RESULTS).index(f"{name}[1]" if size else name) + 1
        return f"{first}:{first + size - 1}" if size else str(first)

    def settings(self, is_reversed: str = "") -> str:
        """All parameters. A circuit's heights are swapped if `is_reversed`; {} is its name."""
        values = {}
        for name, variable, index in self.model.scalars():
            if variable.causality == "parameter":
                value = identifier(variable.name) + ("" if index is None else f"[{index + 1}]")
                values[name] = f"if {value} then 1 else 0" if variable.kind is bool else value
        for circuit in self.circuits if is_reversed else ():
            for own, other in zip(circuit.heights, reversed(circuit.heights), strict=True):
                values[own] = f"if {is_reversed.format(circuit.name)} then {other} else {own}"
        return array(values.values())

    @property
    def signals(self) -> list[Variable]:
        """The inputs that no circuit gives."""
        piped = {name for circuit in self.circuits for name in (circuit.flow, circuit.inlet)}
        return [v for v in self.of("input") if v.name not in piped]

    def piped_inputs(self, flow: str, inlet: str, signal: str) -> str:
        """All inputs, each by one of these forms, with {} for its circuit's name or its own."""
        values = {v.name: signal.format(v.name) for v in self.of("input")}
        for circuit in self.circuits:
            values[circuit.flow] = flow.format(circuit.name)
            values[circuit.inlet] = inlet.format(circuit.name)
        return array(values.values())

    @property
    def media(self) -> Mapping[str, str]:
        """By the parameter for its specific heat. Circuits that share that have one fluid."""
        media: dict[str, str] = {}
        for circuit in self.circuits:
            media.setdefault(circuit.heat_capacity, f"Medium_{circuit.name}" if media else "Medium")
        return media

    @property
    def holds_its_medium(self) -> bool:
        """Whether the first circuit's fluid is the one that it stores."""
        return "heat_capacity" in self.media and "density" in self.model.declared("parameter")
