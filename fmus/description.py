"""modelDescription.xml for FMI 2 and 3, from a model's declarations."""

import uuid
from collections.abc import Mapping
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from components import Slave
from components.variables import FINITE, Variable

from .archive import digest

DEFAULT_STOP = 86400.0
DEFAULT_STEP = 900.0
TYPE_NAMES = {
    2: {float: "Real", int: "Integer", bool: "Boolean"},
    3: {float: "Float64", int: "Int32", bool: "Boolean"},
}
LOG_CATEGORIES = {
    "logStatusWarning": "Requests that were not taken as they came",
    "logStatusError": "Bad parameters, bad inputs and calls that were refused",
}


def guid_of(model: type[Slave], code: Mapping[str, bytes], fmi: int) -> str:
    """A GUID that changes with the code and with the description."""
    described = {"modelDescription.xml": model_description(model, "", fmi), **code}
    return f"{{{uuid.UUID(digest(described))}}}"


def model_description(model: type[Slave], guid: str, fmi: int, c_source: str = "") -> bytes:
    root = Element(
        "fmiModelDescription",
        {
            "fmiVersion": f"{fmi}.0",
            "modelName": model.identifier,
            "guid" if fmi == 2 else "instantiationToken": guid,
            "description": model.__doc__ or "",
            "generationTool": "thermofmu",
            "variableNamingConvention": "structured",
        },
    )
    state = "FMUstate" if fmi == 2 else "FMUState"
    interface = SubElement(
        root,
        "CoSimulation",
        {
            "modelIdentifier": model.identifier,
            "needsExecutionTool": "false",
            "canHandleVariableCommunicationStepSize": "true",
            f"canGetAndSet{state}": "true",
            f"canSerialize{state}": "true",
        },
    )
    if fmi == 2:
        interface.set("canNotUseMemoryManagementFunctions", "true")
        if c_source:
            SubElement(SubElement(interface, "SourceFiles"), "File", name=c_source)
    root.append(_units(model, fmi))
    categories = SubElement(root, "LogCategories")
    for name, description in LOG_CATEGORIES.items():
        SubElement(categories, "Category", name=name, description=description)
    times = {"startTime": "0.0", "stopTime": str(DEFAULT_STOP), "stepSize": str(DEFAULT_STEP)}
    SubElement(root, "DefaultExperiment", times)
    root.append(_variables(model, fmi))
    root.append(_structure(model, fmi))
    return _serialized(root)


def build_description(model: type[Slave], c_source: str) -> bytes:
    """FMI 3's sources/buildDescription.xml."""
    root = Element("fmiBuildDescription", fmiVersion="3.0")
    configuration = SubElement(root, "BuildConfiguration", modelIdentifier=model.identifier)
    sources = SubElement(configuration, "SourceFileSet", language="C99")
    SubElement(sources, "SourceFile", name=c_source)
    return _serialized(root)


def _serialized(root: Element) -> bytes:
    indent(root)
    text: bytes = tostring(root, encoding="UTF-8", xml_declaration=True)
    return text + b"\n"


def _units(model: type[Slave], fmi: int) -> Element:
    definitions = Element("UnitDefinitions")
    elements: dict[str, Element] = {}
    units = {(v.unit.name, v.unit.display): v.unit for _, v, _ in model.scalars()}
    for (name, display), unit in sorted(units.items()):
        if name not in elements:
            elements[name] = SubElement(definitions, "Unit", name=name)
            SubElement(elements[name], "BaseUnit", {k: str(e) for k, e in unit.exponents.items()})
        if display:
            conversion = {"factor": repr(unit.factor), "offset": repr(unit.offset)}
            SubElement(elements[name], "DisplayUnit", name=display, **conversion)  # type: ignore[arg-type]
    if fmi == 3:
        SubElement(SubElement(definitions, "Unit", name="s"), "BaseUnit", s="1")
    return definitions


def _variables(model: type[Slave], fmi: int) -> Element:
    variables = Element("ModelVariables")
    for reference, (name, variable, index) in model.references().items():
        place = "" if index is None else f" ({index + 1} of {variable.size})"
        common = {
            "name": name,
            "valueReference": str(reference),
            "description": variable.description + place,
            "causality": variable.causality,
            "variability": variable.variability,
        }
        if variable.causality != "input":
            common["initial"] = "exact" if variable.causality == "parameter" else "calculated"
        type_name = TYPE_NAMES[fmi][variable.kind]
        if fmi == 2:
            SubElement(SubElement(variables, "ScalarVariable", common), type_name, _typed(variable))
        else:
            SubElement(variables, type_name, common | _typed(variable))
    if fmi == 3:
        time = {
            "name": "time",
            "valueReference": str(model.time_reference()),
            "description": "Time",
        }
        SubElement(variables, "Float64", time, causality="independent", unit="s")
    return variables


def _typed(variable: Variable) -> dict[str, str]:
    attributes = {}
    if variable.kind is float:
        attributes = {"unit": variable.unit.name, "nominal": repr(variable.unit.nominal)}
        if variable.unit.display:
            attributes["displayUnit"] = variable.unit.display
    for name, bound in (("min", variable.low), ("max", variable.high)):
        if abs(bound) < FINITE:
            attributes[name] = repr(variable.kind(bound))
    if variable.causality in ("input", "parameter"):
        attributes["start"] = repr(variable.start).lower()
    return attributes


def _structure(model: type[Slave], fmi: int) -> Element:
    """Outputs depend on no input, so hosts see no algebraic loop, at the start or later."""

    def numbers(*causalities: str) -> list[str]:
        # FMI 2 counts positions, FMI 3 value references.
        scalars = enumerate(model.scalars(), 1) if fmi == 2 else model.references().items()
        return [str(number) for number, (_, v, _) in scalars if v.causality in causalities]

    structure = Element("ModelStructure")
    for name, unknowns, dependencies in (
        ("Output", numbers("output"), ""),
        (
            "InitialUnknown",
            numbers("output", "calculatedParameter"),
            " ".join(numbers("parameter")),
        ),
    ):
        parent = SubElement(structure, f"{name}s") if fmi == 2 else structure
        tag, key = ("Unknown", "index") if fmi == 2 else (name, "valueReference")
        for number in unknowns:
            SubElement(parent, tag, {key: number, "dependencies": dependencies})
    return structure
