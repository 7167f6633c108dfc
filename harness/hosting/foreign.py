"""Someone else's FMU: unpacked, checked for what it needs to run here, and its tool's habits."""

import io
import re
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import fmpy

from fmus.errors import InputError

OPENMODELICA_EXPORT = 'fmuType="cs" and --fmiFlags=s:cvode'
OUTPUT_ALIAS = "_D_outputAlias_"  # OpenModelica puts it before a state that is an output


@contextmanager
def unpacked(content: bytes) -> Iterator[tuple[Path, Any]]:
    """Gives the folder and the model description."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        yield Path(folder), _unpack(content, Path(folder))


def _unpack(content: bytes, folder: Path) -> Any:
    """Returns the model description."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            archive.extractall(folder)
        description = fmpy.read_model_description(folder, validate=False)
    except Exception as error:  # zipfile, lxml and fmpy each have their own
        raise InputError(f"it is not a readable FMU ({error}); export it again") from None
    if description.fmiVersion == "1.0" or description.coSimulation is None:
        raise InputError(
            "it is not an FMI 2 or 3 co-simulation FMU; export it as one "
            f"(in OpenModelica, with {OPENMODELICA_EXPORT})"
        )
    system = fmpy.platform if description.fmiVersion == "2.0" else fmpy.platform_tuple
    binary = description.coSimulation.modelIdentifier + fmpy.sharedLibraryExtension
    if not (folder / "binaries" / system / binary).is_file():
        others = ", ".join(sorted(path.name for path in folder.glob("binaries/*"))) or "none"
        raise InputError(
            f"it has no binary for this machine (binaries/{system}/{binary}; it has: {others}); "
            "export it for this platform, or compile its sources with `fmpy compile`"
        )
    return description


def is_from_openmodelica(description: Any) -> bool:
    return "OpenModelica" in (description.generationTool or "")


def solver_advice(folder: Path, description: Any) -> str:
    """The end of a message about a failure, if that may be the fault of the FMU's solver."""
    flags = b"".join(path.read_bytes() for path in folder.glob("resources/*_flags.json"))
    if not is_from_openmodelica(description) or re.search(rb'"s"\s*:\s*"cvode"', flags):
        return ""
    return (
        "; it steps by Euler's method, under which a stiff model blows up, so first export it "
        f"again with {OPENMODELICA_EXPORT}"
    )


def can_roll_back(description: Any, told: bool | None) -> bool:
    """OpenModelica offers a rollback that corrupts the parameters, so it needs to be `told`."""
    offered = bool(description.coSimulation.canGetAndSetFMUstate)
    if told and not offered:
        raise InputError("fmu_rollback: it cannot save its state; remove the key")
    return offered and not is_from_openmodelica(description) if told is None else told


def takes_start_value(variable: Any) -> bool:
    is_free = variable.causality in ("input", "parameter", "structuralParameter")
    return variable.variability != "constant" and (
        is_free or variable.initial in ("exact", "approx")
    )


def start_holders(description: Any) -> dict[str, Any]:
    """By name, the variable that takes its start value: itself, or an alias of it."""
    variables = description.modelVariables
    holders = {v.name: v for v in variables if takes_start_value(v)}
    by_reference = {(v.type, v.valueReference): v for v in holders.values()}
    for variable in variables:
        alias = holders.get(OUTPUT_ALIAS + variable.name)
        if alias := alias or by_reference.get((variable.type, variable.valueReference)):
            holders.setdefault(variable.name, alias)
    return holders
