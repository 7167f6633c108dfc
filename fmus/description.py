"""modelDescription.xml for FMI 2 and 3, and for either interface, from a model's declarations."""

import uuid
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from components.slave import BaseSlave
from components.variables import FINITE, Variable

from .archive import digest
from .dependencies import inputs_at_start
from .own.source import source_of_model

TOLERANCE = 1e-7
TYPE_NAMES = {
    2: {float: "Real", int: "Integer", bool: "Boolean"},
    3: {float: "Float64", int: "Int32", bool: "Boolean"},
}
LOG_CATEGORIES = {
    "logStatusWarning": "Requests that were not taken as they came",
    "logStatusError": "Bad parameters, bad inputs and calls that were refused",
}


class Experiment(NamedTuple):
    stop: float = 86400.0
    step: float = 900.0


@dataclass(frozen=True)
class Description:
    model: type[BaseSlave]
    fmi: int
    identifier: str
    experiment: Experiment
    c_source: str = ""
    needs_tool: bool = False

    def guid(self, code: Mapping[str, bytes]) -> str:
        """One that changes with the code and with the description."""
        return f"{{{uuid.UUID(digest({'modelDescription.xml': self.xml(''), **code}))}}}"

    def xml(self, guid: str) -> bytes:
        root = Element(
            "fmiModelDescription",
            {
                "fmiVersion": f"{self.fmi}.0",
                "modelName": self.model.identifier,
                "guid" if self.fmi == 2 else "instantiationToken": guid,
                "description": printable(self.model.__doc__ or ""),
                "generationTool": "thermofmu",
                "variableNamingConvention": "structured",
            },
        )
        if source := source_of_model(self.model):
            root.set("version", source.key)  # ours have none, so no other is taken for one of them
        if self.fmi == 2 and self.model.exchange:
            root.set("numberOfEventIndicators", str(len(self.model.indicators())))
        root.extend([self._interface(), self._units()])
        categories = SubElement(root, "LogCategories")
        for name, description in LOG_CATEGORIES.items():
            SubElement(categories, "Category", name=name, description=description)
        stop, step = self.experiment
        times = {"startTime": 0.0, "stopTime": stop, "tolerance": TOLERANCE, "stepSize": step}
        SubElement(root, "DefaultExperiment", {key: repr(value) for key, value in times.items()})
        root.extend([self._variables(), self._structure()])
        return serialized(root)

    def build_description(self) -> bytes:
        """FMI 3's sources/buildDescription.xml."""
        root = Element("fmiBuildDescription", fmiVersion="3.0")
        configuration = SubElement(root, "BuildConfiguration", modelIdentifier=self.identifier)
        sources = SubElement(configuration, "SourceFileSet", language="C99")
        SubElement(sources, "SourceFile", name=self.c_source)
        return serialized(root)

    def _interface(self) -> Element:
        state = "FMUstate" if self.fmi == 2 else "FMUState"
        flags = {
            "modelIdentifier": self.identifier,
            "needsExecutionTool": str(self.needs_tool).lower(),
        }
        if self.model.exchange:
            flags["providesDirectionalDerivative" + "s" * (self.fmi == 3)] = "true"
        else:
            flags["canHandleVariableCommunicationStepSize"] = "true"
        flags |= {f"canGetAndSet{state}": "true", f"canSerialize{state}": "true"}
        interface = Element("ModelExchange" if self.model.exchange else "CoSimulation", flags)
        if self.fmi == 2:
            interface.set("canNotUseMemoryManagementFunctions", "true")
            if self.c_source:
                SubElement(SubElement(interface, "SourceFiles"), "File", name=self.c_source)
        return interface

    def _units(self) -> Element:
        definitions = Element("UnitDefinitions")
        elements: dict[str, Element] = {}
        units = {(v.unit.name, v.unit.display): v.unit for _, v, _ in self.model.scalars()}
        for (name, display), unit in sorted(units.items()):
            if name not in elements:
                elements[name] = SubElement(definitions, "Unit", name=name)
                base = {key: str(exponent) for key, exponent in unit.exponents.items()}
                scale = {"factor": repr(unit.in_base)} if unit.in_base != 1 else {}
                SubElement(elements[name], "BaseUnit", base | scale)
            if display:
                conversion = {
                    "name": display,
                    "factor": repr(unit.factor),
                    "offset": repr(unit.offset),
                }
                SubElement(elements[name], "DisplayUnit", conversion)
        if self.fmi == 3 and "s" not in elements:
            SubElement(SubElement(definitions, "Unit", name="s"), "BaseUnit", s="1")
        return definitions

    def _numbers(self) -> dict[str, int]:
        """By name. FMI 2 counts positions, FMI 3 value references."""
        references = enumerate(self.model.references().items(), 1)
        if self.fmi == 2:
            return {scalar.name: place for place, (_, scalar) in references}
        return {s.name: ref for _, (ref, s) in references} | {"time": self.model.time_reference()}

    def _variables(self) -> Element:
        model, variables, numbers = self.model, Element("ModelVariables"), self._numbers()
        for reference, (name, variable, index) in model.references().items():
            about = printable(variable.description)
            if model.is_continuous():
                about = about.replace(", mean of the last step", "").replace(
                    "flowed in,", "flows in,"
                )
            sampled = (
                model.exchange and not model.is_continuous() and variable.causality == "output"
            )
            common = {
                "name": name,
                "valueReference": str(reference),
                "description": about
                + (f" ({(index or 0) + 1} of {variable.size})" if variable.size else ""),
                "causality": variable.causality,
                "variability": "discrete" if sampled else variable.variability,
            }
            if variable.causality != "input":
                common["initial"] = "exact" if variable.causality == "parameter" else "calculated"
            typed = _typed(variable, index)
            if variable.derivative_of:
                typed["derivative"] = str(numbers[variable.derivative_of])
            if name in model.states():
                typed["reinit"] = "true"
            type_name = TYPE_NAMES[self.fmi][variable.kind]
            if self.fmi == 2:
                SubElement(SubElement(variables, "ScalarVariable", common), type_name, typed)
            else:
                SubElement(variables, type_name, common | typed)
        if self.fmi == 3:
            time = {"name": "time", "valueReference": str(model.time_reference())}
            SubElement(
                variables, "Float64", time, description="Time", causality="independent", unit="s"
            )
        return variables

    def _depends_on(self, variable: Variable) -> list[str]:
        """Only a flow of the moment depends on the inputs, and so can close an algebraic loop."""
        model = self.model
        if variable.name in model.states():
            return [variable.name]
        if not model.is_continuous():
            return self._sampled_depends_on(variable)
        states = [name for name in model.states() if not model.variables[name].total_of]
        if not (variable.mean or variable.causality == "local"):
            return states
        # FMI 2 lists no parameters here.
        tunable = [v.name for v in model.variables.values() if v.tunable and self.fmi == 3]
        return [*states, *model.declared("input"), *tunable]

    def _sampled_depends_on(self, variable: Variable) -> list[str]:
        if variable.is_indicator:
            return ["time"]
        if not variable.derivative_of:
            return []
        drifting = self.model.variables[variable.derivative_of.removesuffix("_drift")]
        return [name for name in (drifting.name, drifting.carried_by) if name]

    def _structure(self) -> Element:
        numbers, scalars = self._numbers(), list(self.model.references().values())
        parameters = [s.name for s in scalars if s.variable.causality == "parameter"]
        outputs = [s for s in scalars if s.variable.causality == "output"]
        rates = [s for s in scalars if s.variable.derivative_of]
        states = [s for s in scalars if s.name in self.model.states()]
        initial = [
            s
            for s in scalars
            if s in outputs + rates + states or s.variable.causality == "calculatedParameter"
        ]
        lists = {"Outputs": outputs, "Derivatives": rates, "InitialUnknowns": initial}
        tags = {
            "Outputs": "Output",
            "Derivatives": "ContinuousStateDerivative",
            "InitialUnknowns": "InitialUnknown",
        }
        if self.fmi == 3:
            lists["EventIndicator"] = [s for s in scalars if s.name in self.model.indicators()]
        structure = Element("ModelStructure")
        for name, unknowns in lists.items():
            parent = SubElement(structure, name) if self.fmi == 2 and unknowns else structure
            tag, key = (
                ("Unknown", "index") if self.fmi == 2 else (tags.get(name, name), "valueReference")
            )
            for scalar in unknowns:
                known = self._depends_on(scalar.variable)
                if unknowns is initial:
                    known = parameters + [n for n in known if n not in self.model.states()]
                    known += inputs_at_start(self.model)[scalar.variable.name]
                dependencies = " ".join(map(str, sorted({numbers[n] for n in known})))
                SubElement(
                    parent, tag, {key: str(numbers[scalar.name]), "dependencies": dependencies}
                )
        return structure


def printable(text: str) -> str:
    """On one line, and without the characters that XML cannot hold."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def serialized(root: Element) -> bytes:
    indent(root)
    text: bytes = tostring(root, encoding="UTF-8", xml_declaration=True)
    return text + b"\n"


def _typed(variable: Variable, index: int | None) -> dict[str, str]:
    attributes = {}
    if variable.kind is float:
        attributes = {"unit": variable.unit.name, "nominal": repr(variable.unit.nominal)}
        if variable.derivative_of:
            del attributes["nominal"]  # with one, CasADi's own differences are wrong
        if variable.unit.display:
            attributes["displayUnit"] = variable.unit.display
    for name, bound in (("min", variable.low), ("max", variable.high)):
        if abs(bound) < FINITE:
            attributes[name] = repr(variable.kind(bound))
    if variable.causality in ("input", "parameter"):
        attributes["start"] = repr(variable.starts[index or 0]).lower()
    return attributes
