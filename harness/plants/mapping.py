"""Ties the variables of someone else's FMU to ours, by the scenario's names and by their units."""

import math
from typing import Any

import numpy as np

from components.variables import KELVIN, ONE, WATT, Variable
from fmus.errors import InputError, suggest
from fmus.units import measure

from ..basics.notes import Notes
from ..hosting.fmu import REALS, Link
from ..hosting.foreign import OUTPUT_ALIAS, start_holders
from ..network import Storage
from ..scenario.schema import Mapped, lumped_model_of, parameters_of

WHOLE = {"Integer", "Boolean", "Enumeration"} | {
    f"{u}Int{n}" for u in ("", "U") for n in (8, 16, 32, 64)
}
BASE_UNITS = ("kg", "m", "s", "A", "K", "mol", "cd")
SIGNED = {
    "q_set": Variable(
        "input", 0.0, WATT, "Heat requested, positive into the storage", name="q_set"
    ),
    "q": Variable("output", 0.0, WATT, "Heat that flows, positive into the storage", name="q"),
}
STATES = ("energy", "soc", "temp_mean")
TOGETHER = [("q_in_set", "q_out_set"), ("q_in", "q_out"), ("e_in", "e_out")]
TOGETHER += [("m_flow_charge", "m_flow_discharge")]
MOST_LISTED = 40


def links_of(
    storage: Storage, description: Any, followed: list[str], notes: Notes
) -> dict[str, Link]:
    """Inputs and outputs are found by our names unless mapped; parameters only if mapped.

    The temperatures that are `followed` may also be in the FMU's own names.
    """
    assert storage.foreign
    mapped, theirs = storage.foreign.variables, _Theirs(description)
    models = (lumped_model_of(storage.model), storage.model)
    ours = {scalar.name: scalar.variable for model in models for scalar in model.scalars()}
    ours = {name: v for name, v in ours.items() if v.causality in ("input", "output")} | SIGNED
    ours = {name: v for name, v in ours.items() if name not in storage.model.not_in_scenarios}
    for name in mapped.keys() - (ours := ours | parameters_of(storage.model)).keys():
        raise InputError(
            f"variables.{name} is not one of our names, which stand on the left; "
            f"{suggest(name, ours)}"
        )
    taken = {entry.name for entry in mapped.values()}
    alike = [
        n
        for n, v in ours.items()
        if v.causality != "parameter" and theirs.has(n, v) and n not in taken
    ]
    if {"eta_in", "eta_out"} & set(mapped) and "cold_duty" in theirs.variables:
        alike.append("cold_duty")  # it says what they mean
    entries = _chosen({name: Mapped(name=name) for name in alike}, mapped)
    _check_complete(entries, ours, theirs)
    for name in set(followed) - entries.keys():
        entries[name], ours[name] = Mapped(name=name), Variable("output", 0.0, KELVIN, "")

    links = {}
    for name, entry in entries.items():
        variable = theirs.number(name, entry.name, ours[name].causality)
        factor, offset = _conversion(
            name, ours[name], entry, theirs, f"storage.{storage.name}", notes
        )
        factor, offset = factor * entry.scale, offset * entry.scale + entry.offset
        links[name] = Link.of(variable, factor, offset)
        if links[name].is_fixed and ours[name].causality == "input":
            _check_steady(name, entry.name, storage, notes)
    return links


def _check_steady(ours: str, theirs: str, storage: Storage, notes: Notes) -> None:
    """Of an input of ours that is a fixed parameter in the FMU, and so is set only at the start."""
    if ours not in ("temp_env", "temp_charge", "temp_return"):
        raise InputError(f"variables.{ours}: {theirs!r} is a fixed parameter; name an input")
    if ours == "temp_env" and np.ptp(storage.temp_env.truth):
        notes.warn(
            f"storage.{storage.name}.temp_env varies, but {theirs!r} is a fixed parameter of the "
            "FMU, and keeps the first value; make it an input"
        )


def start_values(storage: Storage, description: Any) -> list[tuple[Link, float | str]]:
    """`fmu_parameters`, as the FMU takes them."""
    assert storage.foreign
    theirs, holders, values = _Theirs(description), start_holders(description), []
    for name, value in storage.foreign.parameters.items():
        theirs.named("fmu_parameters", name, "parameter")
        variable, key = holders.get(name), f"fmu_parameters: {name!r}"
        if variable is None:
            raise InputError(
                f"{key} is computed by the FMU; name a parameter, or a state with a start value"
            )
        if variable.type == "Enumeration":
            items = {item.name: int(item.value) for item in variable.declaredType.items}
            if value not in items and value not in items.values():
                raise InputError(f"{key} has no item {value!r}; {suggest(str(value), items)}")
            value = items.get(str(value), value)
        if variable.dimensions or variable.type not in {*REALS, *WHOLE, "String"}:
            raise InputError(f"{key} is no single number or text; name another variable")
        if isinstance(value, str) != (variable.type == "String") or (
            variable.type in WHOLE and float(value) % 1
        ):
            raise InputError(
                f"{key} is of the type {variable.type}, and {value!r} is not; correct it"
            )
        values.append((Link.of(variable), value))
    return values


def _chosen(alike: dict[str, Mapped], mapped: dict[str, Mapped]) -> dict[str, Mapped]:
    """What is mapped counts before what only has our name, where both would tell one thing."""
    for ways in (
        [("q_in_set", "q_out_set"), ("q_set",)],
        [("q_in", "q_out"), ("q",)],
        [(state,) for state in STATES],
    ):
        told = [way for way in ways if set(way) & set(mapped)]
        if len(told) > 1 and told[0][0] not in STATES:
            raise InputError(
                f"variables: {told[0][0]} and {told[1][0]} tell the same flow; remove one"
            )
        first = next(iter(told or [way for way in ways if set(way) & set(alike)]), ())
        spare = {name for way in ways if way != first for name in way}
        if first and first[0] in STATES:  # those that come later are only more outputs
            spare &= set(STATES[: STATES.index(first[0])])
        alike = {name: entry for name, entry in alike.items() if name not in spare}
    if not {"e_in", "e_out"} & set(mapped) and not {"e_in", "e_out"} <= set(alike):
        alike = {name: entry for name, entry in alike.items() if name not in ("e_in", "e_out")}
    return alike | mapped


def _check_complete(
    entries: dict[str, Mapped], ours: dict[str, Variable], theirs: "_Theirs"
) -> None:
    missing = [
        name
        for pair in TOGETHER
        if set(pair) & set(entries)
        for name in pair
        if name not in entries
    ]
    if not {"q_in_set", "q_out_set", "q_set", "m_flow_charge", "m_flow"} & set(entries):
        missing.append("q_in_set")
    if not set(STATES) & set(entries):
        missing.append("energy")
    if missing:
        name = missing[0]
        others = {"q_in_set": " (or one signed q_set)", "energy": " (or soc, or temp_mean)"}
        raise InputError(
            f'it has no variable for {name}; add {name} = "its name" to `variables`'
            f"{others.get(name, '')}{theirs.listing(name, ours[name].causality)}"
        )


class _Theirs:
    def __init__(self, description: Any) -> None:
        self.variables = {variable.name: variable for variable in description.modelVariables}
        self.bases = {unit.name: unit.baseUnit for unit in description.unitDefinitions}
        self.states = {v for name, v in self.variables.items() if f"der({name})" in self.variables}

    def has(self, name: str, ours: Variable) -> bool:
        found = self.variables.get(name)
        return bool(found and (found.causality == ours.causality or name not in SIGNED))

    def named(self, key: str, name: str, causality: str, ours: str = "") -> Any:
        if name not in self.variables:
            hint = suggest(name, list(self.variables)[:5000])
            hint = hint if hint.endswith("?") else "correct the name"
            listing = self.listing(ours, causality) if ours else ""
            raise InputError(f"{key}: it has no variable {name!r}; {hint}{listing}")
        return self.variables[name]

    def number(self, ours: str, name: str, causality: str) -> Any:
        variable = self.named(key := f"variables.{ours}", name, causality, ours)
        if variable.type not in {*REALS, *WHOLE} or variable.dimensions:
            raise InputError(f"{key}: {name!r} is not a single number; name another variable")
        if causality != "output" and variable.causality not in ("input", "parameter"):
            raise InputError(f"{key}: {name!r} is no input or parameter; name another variable")
        return variable

    def listing(self, ours: str, causality: str) -> str:
        """Its variables of that kind, as lines to paste. Some tools call no state an output."""
        found = [
            v
            for v in self.variables.values()
            if v.causality == causality or (causality == "output" and v in self.states)
            if not v.name.startswith(OUTPUT_ALIAS)
        ]
        lines = [
            f"{ours} = {_quoted(v.name)}  # {unit_name(v) or 'no unit'}"
            for v in found[:MOST_LISTED]
        ]
        return "\n    ".join([f"\nIts {causality}s:", *lines]) if lines else ""


def _quoted(name: str) -> str:
    return '"' + name.replace("\\", "\\\\").replace('"', '\\"') + '"'


def unit_name(variable: Any) -> str:
    return str(variable.unit or (variable.declaredType and variable.declaredType.unit) or "")


def _conversion(
    name: str, ours: Variable, entry: Mapped, theirs: _Theirs, key: str, notes: Notes
) -> tuple[float, float]:
    """By the unit's definition in the FMU or, failing that, by its name."""
    unit, scaled = unit_name(theirs.variables[entry.name]), abs(entry.scale) != 1
    if not unit:
        if ours.unit is not ONE and not (scaled or "scale" in entry.model_fields_set):
            notes.warn(f"{key}: {entry.name!r} declares no unit and is taken as {ours.unit.name}")
        return 1.0, 0.0
    base = theirs.bases.get(unit)
    exponents = {part: getattr(base, part) for part in BASE_UNITS if base and getattr(base, part)}
    if base and exponents == ours.unit.exponents and (base.factor, base.offset) != (1, 0):
        return base.factor, base.offset
    try:
        written = measure(unit)
        offset = written.convert(0.0, ours.unit.name)
        factor = written.convert(1.0, ours.unit.name) - offset
    except InputError:
        if scaled or (base and exponents == ours.unit.exponents):
            return 1.0, 0.0
        raise InputError(
            f"variables.{name}: {entry.name!r} is in {unit}, which does not convert to "
            f"{ours.unit.name}; name another variable, or give the `scale` between them"
        ) from None
    return (1.0 if math.isclose(factor, 1) else factor), offset
