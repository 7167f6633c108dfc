"""The variables of dispatcher.fmu, from its manifest."""

import re
from collections.abc import Mapping
from typing import Any

from components.variables import JOULE, KELVIN, ONE, WATT, Unit, Variable, added
from fmus.errors import InputError

from ..network.parts import KWH
from ..scenario.values import Kind

NOT_MEASURED = -1.0  # W
PER_JOULE = {"kg": -1, "m": -2, "s": 2}
UNITS = {  # by that of a bare number in a scenario, which is the one that they display
    "kW": WATT,
    "degC": KELVIN,
    "money/kWh": Unit("1/kWh", PER_JOULE, in_base=1 / KWH),
    "money/kg": Unit("1/kg", {"kg": -1}),
    "kg/kWh": Unit("kg/kWh", {"m": -2, "s": 2}, in_base=1 / KWH),
}


def variables_of(about: Mapping[str, Any]) -> dict[str, Variable]:
    """What format 2 has added is numbered last. A manifest of format 1 has none of it."""
    variables = {}
    for (store, name), start in zip(about["stores"].items(), about["levels"], strict=True):
        variables[f"{name}.energy"] = Variable("input", start, JOULE, f"What {store} holds")
        for port, way in (("q_in", "into"), ("q_out", "out of")):
            variables[f"{name}.{port}_set"] = Variable("output", 0.0, WATT, f"Heat {way} {store}")
    for name, column in about["units"].values():
        what = f"The flow {column.removesuffix(' [kW]')}"
        variables[f"{name}.power"] = Variable("output", 0.0, WATT, what)
        if about["format_version"] > 1:
            what += f" as measured since the last step; {NOT_MEASURED:g} if it is not"
            variables[f"{name}.measured"] = added(2, Variable("input", NOT_MEASURED, WATT, what))
    for key, (name, kind) in about.get("live", {}).items():
        variables[name] = added(2, _live(key, Kind(*kind)))
    return variables


def _live(key: str, kind: Kind) -> Variable:
    unit = UNITS.get(kind.unit, ONE)
    start = unit.from_display(0.0 if kind.low <= 0 else 1.0)
    return Variable("input", start, unit, f"The present value of {key}")


def variable_names(names: list[str], dotted: bool = False) -> dict[str, str]:
    """In the letters that FMI allows. Those that are `dotted` keep their parts."""
    found: dict[str, str] = {}
    for name in names:
        parts = name.split(".") if dotted else [name]
        plain = ".".join(re.sub(r"[^A-Za-z0-9_]|^(?=\d)|^$", "_", part) for part in parts)
        if (other := found.setdefault(plain, name)) != name:
            raise InputError(f"{other!r} and {name!r} would share their variables; rename one")
    return {name: plain for plain, name in found.items()}
