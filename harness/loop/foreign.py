"""Someone else's FMU: unpacked, checked, and its variables tied to ours by their units."""

import io
import math
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import fmpy

from components.variables import ONE, Variable
from fmus.errors import InputError, suggest
from fmus.units import measure

from ..network import Storage
from ..network.parts import ForeignFmu
from ..scenario.schema import parameters_of, planner_of
from ..series.notes import Notes
from .fmu import Link

NUMERIC = {"Real", "Integer", "Boolean", "Float32", "Float64"}
NUMERIC |= {f"{sign}Int{bits}" for sign in ("", "U") for bits in (8, 16, 32, 64)}
BASE_UNITS = ("kg", "m", "s", "A", "K", "mol", "cd")


@contextmanager
def unpacked_fmu(storage: Storage, notes: Notes) -> Iterator[tuple[Path, Any, dict[str, Link]]]:
    """Gives the folder, the model description and the links."""
    assert storage.foreign
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        try:
            description = _unpack(storage.foreign, Path(folder))
            links = _links(storage, description, notes)
        except InputError as error:
            raise refusal(storage, error) from None
        yield Path(folder), description, links


def check_fmu(storage: Storage, notes: Notes) -> None:
    """Refuse what can be refused without running the storage's own FMU, if it has one."""
    if storage.foreign:
        with unpacked_fmu(storage, notes):
            pass


def refusal(storage: Storage, cause: object) -> InputError:
    assert storage.foreign
    return InputError(f"storage.{storage.name}: {storage.foreign.file}: {cause}")


def _unpack(foreign: ForeignFmu, folder: Path) -> Any:
    """Returns the model description."""
    try:
        with zipfile.ZipFile(io.BytesIO(foreign.content)) as archive:
            archive.extractall(folder)
        description = fmpy.read_model_description(folder, validate=False)
    except Exception as error:  # zipfile, lxml and fmpy each have their own
        raise InputError(f"it is not a readable FMU ({error}); export it again") from None
    if description.fmiVersion == "1.0" or description.coSimulation is None:
        raise InputError("it is not an FMI 2 or 3 co-simulation FMU; export it as one")
    system = fmpy.platform if description.fmiVersion == "2.0" else fmpy.platform_tuple
    binary = description.coSimulation.modelIdentifier + fmpy.sharedLibraryExtension
    if not (folder / "binaries" / system / binary).is_file():
        others = ", ".join(sorted(path.name for path in folder.glob("binaries/*"))) or "none"
        raise InputError(
            f"it has no binary for this machine (binaries/{system}/{binary}; it has: {others}); "
            "export it for this platform, or compile its sources with `fmpy compile`"
        )
    return description


def _links(storage: Storage, description: Any, notes: Notes) -> dict[str, Link]:
    """Inputs and outputs are found by our names unless mapped; parameters only if mapped."""
    foreign = storage.foreign
    assert foreign
    declared = planner_of(storage.model).variables | storage.model.variables
    ours = {n: v for n, v in declared.items() if v.causality in ("input", "output") and not v.size}
    ours |= parameters_of(storage.model)
    theirs = {variable.name: variable for variable in description.modelVariables}
    for name in foreign.variables.keys() - ours.keys():
        raise InputError(
            f"variables.{name} is not one of our names, which stand on the left; "
            f"{suggest(name, ours)}"
        )
    names = {n: n for n, v in ours.items() if v.causality != "parameter" and n in theirs}
    if {"eta_in", "eta_out"} & set(foreign.variables) and "cold_duty" in theirs:
        names["cold_duty"] = "cold_duty"  # it says what they mean
    names |= foreign.variables
    fluid = "m_flow_charge" in names
    needed = ["m_flow_charge", "m_flow_discharge"] if fluid else ["q_in_set", "q_out_set"]
    for name in [*needed, "q_in", "q_out", "soc" if "soc" in names else "energy"]:
        if name not in names:
            raise InputError(
                f'it has no variable for {name}; add {name} = "its name" to `variables` '
                f"(it has {', '.join(list(theirs)[:40])})"
            )
    if fluid and not description.coSimulation.canGetAndSetFMUstate:
        raise InputError("mass flows need an FMU that can get and set its state; export it so")

    links = {}
    for name, their_name in names.items():
        variable = _variable(
            f"variables.{name}", their_name, theirs, ours[name].causality != "output"
        )
        factor, offset = _conversion(ours[name], variable, description, storage.name, notes)
        links[name] = Link(variable.valueReference, variable.type, factor, offset)
    for name in foreign.parameters:
        variable = _variable("fmu_parameters", name, theirs, settable=True)
        links[f"fmu_parameters.{name}"] = Link(variable.valueReference, variable.type)
    return links


def _variable(key: str, name: str, theirs: dict[str, Any], settable: bool) -> Any:
    if name not in theirs:
        raise InputError(
            f"{key}: it has no variable {name!r}; {suggest(name, list(theirs)[:5000])}"
        )
    variable = theirs[name]
    if variable.type not in NUMERIC or variable.dimensions:
        raise InputError(f"{key}: {name!r} is not a single number; name another variable")
    if settable and variable.causality not in ("input", "parameter"):
        raise InputError(f"{key}: {name!r} is no input or parameter; name another variable")
    return variable


def _conversion(
    ours: Variable, theirs: Any, description: Any, storage: str, notes: Notes
) -> tuple[float, float]:
    """By the unit's definition in the FMU or, failing that, by its name."""
    unit = theirs.unit or (theirs.declaredType and theirs.declaredType.unit)
    if not unit:
        if ours.unit is not ONE:
            notes.warn(
                f"storage.{storage}: {theirs.name!r} declares no unit "
                f"and is taken as {ours.unit.name}"
            )
        return 1.0, 0.0
    base = next((u.baseUnit for u in description.unitDefinitions if u.name == unit), None)
    exponents = {name: getattr(base, name) for name in BASE_UNITS if base and getattr(base, name)}
    if base and exponents == ours.unit.exponents and (base.factor, base.offset) != (1, 0):
        return base.factor, base.offset
    try:
        written = measure(unit)
        offset = written.convert(0.0, ours.unit.name)
        factor = written.convert(1.0, ours.unit.name) - offset
    except InputError:
        if base and exponents == ours.unit.exponents:
            return 1.0, 0.0
        raise InputError(
            f"variables.{ours.name}: {theirs.name!r} is in {unit}, which does not convert to "
            f"{ours.unit.name}; name another variable"
        ) from None
    return (1.0 if math.isclose(factor, 1) else factor), offset
