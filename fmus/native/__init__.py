"""A model as an FMU with no interpreter: its Python translated to C, under one shared runtime."""

from collections.abc import Sequence
from pathlib import Path

from components.slave import BaseSlave

from ..archive import Files, source_of
from ..description import Description, Experiment
from .compiler import binaries
from .header import model_header

RUNTIME = Path(__file__).with_name("c")


def native_fmu(
    model: type[BaseSlave],
    fmi: int,
    platforms: Sequence[str],
    identifier: str,
    experiment: Experiment,
) -> Files:
    """The files of the FMU, but for its documentation. Only fmi2.c or fmi3.c is to be compiled."""
    described = Description(model, fmi, identifier, experiment, f"fmi{fmi}.c")
    names = ["declarations.h", "values.h", "runtime.h", "snapshot.h", f"fmi{fmi}.c"]
    if model.exchange:
        names += ["exchange.h", "continuous.h" if model.is_continuous() else "sampled.h"]
    sources = {name: source_of(RUNTIME / name) for name in names}
    header = model_header(model, identifier)
    guid = described.guid(sources | {"model.h": header.encode()})
    sources["model.h"] = f'{header}\n#define MODEL_GUID "{guid}"\n'.encode()
    files = {f"sources/{name}": content for name, content in sources.items()}
    files["modelDescription.xml"] = described.xml(guid)
    if fmi == 3:
        files["sources/buildDescription.xml"] = described.build_description()
    return files | binaries(identifier, sources, fmi, platforms)
