"""A model as an FMU with no interpreter: its Python translated to C, under one shared runtime."""

from collections.abc import Sequence
from pathlib import Path

from components import Slave

from ..archive import Files, source_of
from ..description import build_description, guid_of, model_description
from .compiler import binaries
from .header import model_header

RUNTIME = Path(__file__).with_name("c")


def c_sources(model: type[Slave], fmi: int) -> tuple[Files, str]:
    """The sources, of which only fmi2.c or fmi3.c is to be compiled, and their GUID."""
    names = ["declarations.h", "runtime.h", "snapshot.h", f"fmi{fmi}.c"]
    sources = {name: source_of(RUNTIME / name) for name in names}
    header = model_header(model)
    guid = guid_of(model, sources | {"model.h": header.encode()}, fmi)
    sources["model.h"] = f'{header}\n#define MODEL_GUID "{guid}"\n'.encode()
    return sources, guid


def native_fmu(model: type[Slave], fmi: int, platforms: Sequence[str]) -> Files:
    """The files of the FMU, but for its documentation."""
    sources, guid = c_sources(model, fmi)
    files = {f"sources/{name}": content for name, content in sources.items()}
    files["modelDescription.xml"] = model_description(model, guid, fmi, f"fmi{fmi}.c")
    if fmi == 3:
        files["sources/buildDescription.xml"] = build_description(model, "fmi3.c")
    return files | binaries(model.identifier, sources, fmi, platforms)
